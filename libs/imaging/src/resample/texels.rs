//! Resamples RGBA in linear light.

use std::ops::Range;

use bakehouse_assets::image::{Content, Size, TexelFormat, Texels, Wrap};
use glam::Vec4;

use super::{Filter, Taps};

/// Taps along an axis, with the source's index for each weight.
struct Axis<'a> {
    taps: &'a Taps,
    indices: Vec<u32>,
}

impl<'a> Axis<'a> {
    fn new(taps: &'a Taps, length: u32, wrap: Wrap) -> Self {
        let run = |first: &isize| (*first as i64..).take(taps.length);
        let indices = taps.firsts.iter().flat_map(run).map(|at| wrap.texel(at, length)).collect();
        Self { taps, indices }
    }

    /// The source pixels that count towards one of the result, with their weights.
    fn at(&self, pixel: usize) -> impl Iterator<Item = (u32, f32)> {
        let run = pixel * self.taps.length..(pixel + 1) * self.taps.length;
        self.indices[run.clone()].iter().copied().zip(self.taps.weights[run].iter().copied())
    }
}

/// Filters an image of size `source`, whose premultiplied rows `row` gives. Returns a function that
/// fills any one row of the result.
pub fn resample_rows<Row: IntoIterator<Item = Vec4>>(
    source: Size,
    [across, down]: &[Taps; 2],
    wrap: [Wrap; 2],
    row: impl Fn(u32) -> Row,
) -> impl Fn(u32, &mut [Vec4]) {
    let across = Axis::new(across, source.width, wrap[0]);
    let down = Axis::new(down, source.height, wrap[1]);
    move |y, values| {
        let mut sums = vec![Vec4::ZERO; source.width as usize];
        for (at, weight) in down.at(y as usize).filter(|(_, weight)| *weight != 0.0) {
            sums.iter_mut().zip(row(at)).for_each(|(sum, value)| *sum += value * weight);
        }
        for (x, value) in values.iter_mut().enumerate() {
            *value = across.at(x).map(|(at, weight)| sums[at as usize] * weight).sum();
        }
    }
}

/// Stretches the columns and rows of `window` over `size`, [bilinearly](Taps::bilinear).
pub fn resample_window(
    image: &Texels,
    window: [Range<f64>; 2],
    size: Size,
    wrap: [Wrap; 2],
) -> Texels {
    let [columns, rows] = window;
    let taps = [Taps::bilinear(columns, size.width), Taps::bilinear(rows, size.height)];
    filtered(image, &taps, size, wrap)
}

/// The whole image at another size. With no `filter`, each texel is the mean of the area it covers.
/// A filter with negative lobes suits neither transparency nor a high range.
pub fn resize(image: &Texels, size: Size, filter: Option<Filter>, wrap: [Wrap; 2]) -> Texels {
    let sides = [(image.size.width, size.width), (image.size.height, size.height)];
    let taps = sides.map(|(from, to)| match filter {
        Some(filter) if from != to => {
            Taps::new(filter, 0..to as isize, f64::from(from) / f64::from(to))
        }
        _ => Taps::area(from, to),
    });
    filtered(image, &taps, size, wrap)
}

fn filtered(image: &Texels, taps: &[Taps; 2], size: Size, wrap: [Wrap; 2]) -> Texels {
    let TexelFormat { content, has_alpha, .. } = image.format;
    // Only in colour is alpha coverage. Elsewhere it is a channel like the others.
    let is_fourth_channel = has_alpha && content != Content::Color;
    let weigh = move |value| if is_fourth_channel { value } else { content.premultiply(value) };
    let fill = resample_rows(image.size, taps, wrap, |y| image.values(y).into_iter().map(weigh));
    Texels::from_rows(size, image.format, |y, values| {
        fill(y, values);
        for value in values {
            *value = match is_fourth_channel {
                true => content.resolve(value.with_w(1.0)).with_w(value.w),
                false => content.resolve(*value),
            };
        }
    })
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::{Bitmap, Precision};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, picture, sizes, wraps};

    proptest! {
        #![proptest_config(config(100))]

        #[test]
        fn a_flat_colour_stays_and_the_area_filter_keeps_the_mean(
            from in sizes(), to in sizes(), wrap in wraps(),
        ) {
            let flat = Texels::filled(from, TexelFormat::default(), Vec4::new(0.1, 0.5, 0.9, 1.0));
            for filter in [None, Some(Filter::Lanczos), Some(Filter::BICUBIC)] {
                let resized = resize(&flat, to, filter, wrap);
                prop_assert_eq!(resized.data, flat.data[..3].repeat(to.area() as usize));
            }
            let bitmap = Bitmap { size: from, has_alpha: false, data: picture(from, 3) };
            let image = Texels::of_bitmap(bitmap, Content::Color).converted(Precision::U16, false);
            let mean = |it: &Texels| {
                (0..it.size.height).flat_map(|y| it.values(y)).sum::<Vec4>() / it.size.area() as f32
            };
            prop_assert!(mean(&resize(&image, to, None, wrap)).abs_diff_eq(mean(&image), 2e-4));
        }
    }
}

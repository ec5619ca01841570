//! Resizes the maps of a material, each as its content asks.

use std::ops::Range;

use glam::{Vec3, Vec4};

use super::{Content, Size, Texels};
use crate::mesh::Wrap;

/// Lets wholly transparent texels keep their mean colour, which bilinear filtering still sees.
const LEAST_WEIGHT: f32 = 1e-6;
const ALPHA_STEPS: usize = 1020;

impl Content {
    /// A linear value as it is to be summed: colour counts by its alpha.
    #[doc(hidden)]
    pub fn weighted(self, value: Vec4) -> Vec4 {
        value.with_w(1.0) * value.w.max(LEAST_WEIGHT)
    }

    /// The value that a mean of [weighted](Self::weighted) ones stands for. A normal has unit length.
    #[doc(hidden)]
    pub fn resolved(self, mean: Vec4) -> Vec4 {
        let value = mean.truncate() / mean.w;
        match self {
            Self::Normal => ((value - 0.5).normalize_or(Vec3::Z) * 0.5 + 0.5).extend(1.0),
            _ => value.extend(mean.w),
        }
    }

    /// The value of empty space: opaque black, or a flat normal.
    pub fn background(self) -> Vec4 {
        if self == Self::Normal { Vec4::new(0.5, 0.5, 1.0, 1.0) } else { Vec4::W }
    }
}

impl Texels {
    /// The next mip level. Sides round up, and an odd one is completed by `wrap`.
    #[must_use]
    pub fn halved(&self, wrap: [Wrap; 2]) -> Self {
        let size = self.size.halved();
        self.resampled([size.width, size.height].map(|side| 0.0..2.0 * f64::from(side)), size, wrap)
    }

    /// Stretches the columns and rows of `window` over `size`, with one bilinear sample for each
    /// texel. That suits any enlargement, and reductions down to a half.
    #[must_use]
    #[doc(hidden)]
    pub fn resampled(&self, window: [Range<f64>; 2], size: Size, wrap: [Wrap; 2]) -> Self {
        let taps = |axis: usize, count: u32, length: u32| -> Vec<_> {
            let step = (window[axis].end - window[axis].start) / f64::from(count);
            let tap = |index| {
                let at = window[axis].start + (f64::from(index) + 0.5) * step - 0.5;
                let pair = [0, 1].map(|next| wrap[axis].texel(at.floor() as i64 + next, length));
                (pair, (at - at.floor()) as f32)
            };
            (0..count).map(tap).collect()
        };
        let columns = taps(0, size.width, self.size.width);
        let (rows, content) = (taps(1, size.height, self.size.height), self.format.content);
        Self::from_rows(size, self.format, |y, values| {
            let (pair, share) = rows[y as usize];
            let [mut row, below] = pair.map(|y| self.values(y));
            for (value, below) in row.iter_mut().zip(below) {
                *value = content.weighted(*value).lerp(content.weighted(below), share);
            }
            for (value, &([left, right], share)) in values.iter_mut().zip(&columns) {
                *value = content.resolved(row[left as usize].lerp(row[right as usize], share));
            }
        })
    }

    /// The share of the texels that pass an alpha test.
    #[doc(hidden)]
    pub fn coverage(&self, cutoff: f32) -> f64 {
        let passing = |y| self.values(y).iter().filter(|value| value.w >= cutoff).count();
        (0..self.size.height).map(passing).sum::<usize>() as f64 / self.size.area() as f64
    }

    /// Scales alpha so that as near to `coverage` of the texels as can be pass an alpha test.
    /// Without that, leaves and fences thin out or close up with each mip level.
    #[doc(hidden)]
    pub fn keep_coverage(&mut self, cutoff: f32, coverage: f64) {
        let mut counts = [0_u64; ALPHA_STEPS + 1];
        for value in (0..self.size.height).flat_map(|y| self.values(y)) {
            counts[(value.w.clamp(0.0, 1.0) * ALPHA_STEPS as f32).round() as usize] += 1;
        }
        // The test is to fall between the last alpha that passes and the first that fails.
        let (mut missing, mut passes, mut fails) = (coverage * self.size.area() as f64, None, 0.0);
        for (step, &count) in counts.iter().enumerate().skip(1).rev().filter(|it| *it.1 > 0) {
            let alpha = step as f32 / ALPHA_STEPS as f32;
            if missing < count as f64 / 2.0 {
                fails = alpha;
                break;
            }
            (missing, passes) = (missing - count as f64, Some(alpha));
        }
        let threshold = match passes {
            _ if fails < cutoff && passes.is_none_or(|passes| cutoff <= passes) => return,
            Some(passes) => f32::midpoint(passes, fails.max(0.9 * passes)),
            None => 1.05 * fails,
        };
        let scale = cutoff / threshold;
        self.update(|it| it.with_w((it.w * scale).min(1.0)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::Bitmap;

    fn row(content: Content, texels: &[[u8; 4]]) -> Texels {
        let size = Size::new(texels.len() as u32, 1);
        Texels::of_bitmap(Bitmap { size, has_alpha: true, data: texels.concat() }, content)
    }

    #[test]
    fn light_is_averaged_by_alpha_data_as_it_is_and_normals_to_unit_length() {
        let halved = |content, texels: &[_], wrap| row(content, texels).halved([wrap; 2]).data;
        let [black, white, clear] = [[0, 0, 0, 255], [255; 4], [0; 4]];
        assert_eq!(halved(Content::Color, &[black, white], Wrap::Clamp), [188, 188, 188, 255]);
        assert_eq!(halved(Content::Color, &[clear, white], Wrap::Clamp), [255, 255, 255, 128]);
        assert_eq!(halved(Content::Orm, &[black, white], Wrap::Clamp), [128, 128, 128, 255]);
        assert_eq!(halved(Content::Color, &[black, black, white], Wrap::Clamp)[4], 255);
        assert_eq!(halved(Content::Color, &[black, black, white], Wrap::Repeat)[4], 188);
        let ridge = [[38, 128, 218, 255], [218, 128, 218, 255]];
        assert_eq!(halved(Content::Normal, &ridge, Wrap::Clamp), [128, 128, 255, 255]);
    }

    #[test]
    fn coverage_is_kept_whether_alpha_has_to_rise_or_to_fall() {
        let ramp: Vec<_> = (0..200).map(|alpha| [9, 9, 9, alpha]).collect();
        for wanted in [0.0, 0.1, 0.36, 0.8] {
            let mut texels = row(Content::Color, &ramp);
            texels.keep_coverage(0.5, wanted);
            assert!((texels.coverage(0.5) - wanted).abs() < 0.011, "{wanted}");
        }
    }
}

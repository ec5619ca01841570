//! Halves 8-bit colour quickly, in linear light, with colour weighted by alpha.

use bakehouse_assets::image::{Size, Texels, Wrap};
use bakehouse_assets::simd::simd_level;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u16x32};

use super::fixed_point::{CODES, Codes, linear, linear_x32};

/// Bytes of a row that are worked on at a time: whole pairs of texels, whole vectors,
/// and few enough to stay in the fastest cache.
const RUN: usize = 1536;
const LANES: usize = 32;
/// With room for the right-hand neighbour of the last texel.
type Means = [u16; RUN + 4];

/// Fills `out` with rows of the halved image, from `first_row`. An odd side is completed by `wrap`.
pub fn halve_rows(image: &Texels, wrap: [Wrap; 2], first_row: u32, out: &mut [u8]) {
    let (level, codes) = (simd_level(), &*CODES);
    let Size { width, height } = image.size;
    let channels = image.format.bytes();
    let mut means = [0; RUN + 4];
    let mut halve = |rows: [&[u8]; 2], out: &mut [u8]| {
        if image.format.has_alpha {
            halve_rgba(level, codes, rows, &mut means, out);
        } else {
            halve_rgb(level, codes, rows, &mut means, out);
        }
    };
    for (y, out) in (first_row..).zip(out.chunks_exact_mut(width.div_ceil(2) as usize * channels)) {
        let rows = [2 * y, 2 * y + 1].map(|y| image.row(wrap[1].texel(y.into(), height)));
        let (paired, odd) = out.split_at_mut(width as usize / 2 * channels);
        halve(rows, paired);
        if !odd.is_empty() {
            let columns = [width - 1, wrap[0].texel(width.into(), width)];
            let [top, bottom] =
                rows.map(|row| columns.map(|x| &row[x as usize * channels..][..channels]).concat());
            halve([&top, &bottom], odd);
        }
    }
}

fn halve_rgb(
    level: Level,
    codes: &Codes,
    [top, bottom]: [&[u8]; 2],
    means: &mut Means,
    out: &mut [u8],
) {
    for ((top, bottom), out) in top.chunks(RUN).zip(bottom.chunks(RUN)).zip(out.chunks_mut(RUN / 2))
    {
        dispatch!(level, simd => mean_of_four::<_, 3>(simd, top, bottom, means));
        for (out, means) in out.as_chunks_mut::<3>().0.iter_mut().zip(means.as_chunks::<6>().0) {
            *out = [codes.nearest(means[0]), codes.nearest(means[1]), codes.nearest(means[2])];
        }
    }
}

/// The linear mean of the 2×2 samples at every texel, although only every other one is needed.
/// That is cheaper than shuffling them apart, which the table look-ups that follow do for free.
#[inline(always)]
fn mean_of_four<S: Simd, const CHANNELS: usize>(
    simd: S,
    top: &[u8],
    bottom: &[u8],
    means: &mut Means,
) {
    let ((tops, top_rest), (bottoms, bottom_rest)) = (top.as_chunks(), bottom.as_chunks());
    for (column, (top, bottom)) in means.as_chunks_mut().0.iter_mut().zip(tops.iter().zip(bottoms))
    {
        (linear_x32(simd, top) + linear_x32(simd, bottom)).store_array(column);
    }
    for (column, (top, bottom)) in
        means[tops.len() * LANES..].iter_mut().zip(top_rest.iter().zip(bottom_rest))
    {
        *column = linear(*top) + linear(*bottom);
    }
    for start in (0..top.len()).step_by(LANES) {
        let left = u16x32::from_slice(simd, &means[start..start + LANES]);
        let right = u16x32::from_slice(simd, &means[start + CHANNELS..][..LANES]);
        ((left + right + 2) >> 2).store_slice(&mut means[start..start + LANES]);
    }
}

fn halve_rgba(
    level: Level,
    codes: &Codes,
    [top, bottom]: [&[u8]; 2],
    means: &mut Means,
    out: &mut [u8],
) {
    for ((top, bottom), out) in top.chunks(RUN).zip(bottom.chunks(RUN)).zip(out.chunks_mut(RUN / 2))
    {
        dispatch!(level, simd => mean_of_four::<_, 4>(simd, top, bottom, means));
        let squares = top.as_chunks::<8>().0.iter().zip(bottom.as_chunks::<8>().0);
        let means = squares.zip(means.as_chunks::<8>().0);
        for (out, ((top, bottom), means)) in out.as_chunks_mut::<4>().0.iter_mut().zip(means) {
            // Wholly transparent texels keep their plain mean too, as bilinear filtering sees it.
            let alpha = top[3];
            *out = if [top[7], bottom[3], bottom[7]] == [alpha; 3] {
                [codes.nearest(means[0]), codes.nearest(means[1]), codes.nearest(means[2]), alpha]
            } else {
                weighted_mean(codes, [&top[..4], &top[4..], &bottom[..4], &bottom[4..]])
            };
        }
    }
}

/// Of four texels that are not all transparent.
fn weighted_mean(codes: &Codes, texels: [&[u8]; 4]) -> [u8; 4] {
    let alpha: u32 = texels.iter().map(|texel| u32::from(texel[3])).sum();
    let color = |channel: usize| {
        let weighted = texels.map(|texel| u32::from(linear(texel[channel])) * u32::from(texel[3]));
        codes.nearest(((weighted.iter().sum::<u32>() + alpha / 2) / alpha) as u16)
    };
    [color(0), color(1), color(2), ((alpha + 2) / 4) as u8]
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::{Bitmap, Content};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn halved(width: u32, has_alpha: bool, data: Vec<u8>, wrap: Wrap) -> Vec<u8> {
        let channels = 3 + usize::from(has_alpha);
        let size = Size::new(width, (data.len() / channels) as u32 / width);
        let mut out = vec![0; size.halved().area() as usize * channels];
        let image = Texels::of_bitmap(Bitmap { size, has_alpha, data }, Content::Color);
        halve_rows(&image, [wrap; 2], 0, &mut out);
        out
    }

    #[test]
    fn a_checkerboard_gives_188_and_a_flat_colour_itself() {
        assert_eq!(
            halved(2, false, [[0; 3], [255; 3], [255; 3], [0; 3]].concat(), Wrap::Clamp),
            [188; 3]
        );
        for code in 0..=255 {
            assert_eq!(halved(200, false, vec![code; 1200], Wrap::Clamp), [code; 300]);
        }
    }

    #[test]
    fn a_transparent_texel_lends_no_colour() {
        assert_eq!(
            halved(2, true, [[200, 100, 50, 255], [0; 4]].concat(), Wrap::Clamp),
            [200, 100, 50, 128]
        );
    }

    #[test]
    fn an_odd_side_is_completed_as_the_sampler_would() {
        let row = [[255; 3], [255; 3], [0; 3]].concat();
        assert_eq!(halved(3, false, row.clone(), Wrap::Clamp)[3..], [0; 3]);
        assert_eq!(halved(3, false, row, Wrap::Repeat)[3..], [188; 3]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..ProptestConfig::with_cases(100) })]

        #[test]
        fn every_texel_is_the_rounded_mean_in_linear_light(data in prop::collection::vec(any::<u8>(), 1800), dim in 0..6) {
            let data: Vec<u8> = data.iter().map(|code| code >> dim).collect();
            let light = |code: u8| match f64::from(code) / 255.0 {
                value if value <= 0.04045 => value / 12.92,
                value => ((value + 0.055) / 1.055).powf(2.4),
            };
            for (index, found) in halved(300, false, data.clone(), Wrap::Clamp).into_iter().enumerate() {
                let first = index / 3 * 6 + index % 3;
                let mean = [0, 3, 900, 903].map(|step| light(data[first + step])).iter().sum::<f64>() / 4.0;
                let exact = 255.0 * if mean <= 0.0031308 { mean * 12.92 } else { 1.055 * mean.powf(1.0 / 2.4) - 0.055 };
                prop_assert!((f64::from(found) - exact).abs() < 0.8, "{found} for {exact}");
            }
        }
    }
}

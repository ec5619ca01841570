//! RGB as the planes of a 4:2:0 JPEG.
//!
//! libjpeg-turbo finds the chroma of every pixel and then averages it, a row at a time. Averaging
//! first, in loops that the compiler vectorises, takes a seventh off the time to encode a tile.

use fearless_simd::{Level, dispatch};

use bakehouse_assets::image::{Bitmap, Size};

/// Rows that are worked on at a time: few enough for a tile's to stay in the fastest cache.
const BAND: usize = 8;

/// JFIF's weights of red, green and blue, in 65,536ths.
pub(super) const LUMA: [u16; 3] = [19_595, 38_470, 7_471];
pub(super) const BLUE_CHROMA: [i32; 3] = [-11_059, -21_709, 32_768];
pub(super) const RED_CHROMA: [i32; 3] = [32_768, -27_439, -5_329];
/// From the weighted sum of four pixels to chroma. A half rounds down, or pure blue and pure red
/// would give 256.
pub(super) const CHROMA_SHIFT: i32 = 18;
pub(super) const CHROMA_OFFSET: i32 = (128 << CHROMA_SHIFT) + (1 << (CHROMA_SHIFT - 1)) - 1;

/// Luma, and both kinds of chroma at half the size. Reused from picture to picture.
#[derive(Debug, Default)]
pub(super) struct Planes {
    size: Size,
    samples: Vec<u8>,
    /// The red, green and blue of one band.
    channels: [Vec<u8>; 3],
}

impl Planes {
    /// Whether the picture is whole squares of four RGB pixels, as tiles are.
    pub fn can_hold(bitmap: &Bitmap) -> bool {
        let Size { width, height } = bitmap.size;
        !bitmap.has_alpha && width.is_multiple_of(2) && height.is_multiple_of(2)
    }

    pub fn fill(&mut self, level: Level, bitmap: &Bitmap) {
        self.size = bitmap.size;
        self.samples.resize(bitmap.data.len() / 2, 0);
        let width = bitmap.size.width as usize;
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = level.as_avx2().filter(|_| width >= super::planes_avx2::RUN) {
            let (luma, chroma) = self.samples.split_at_mut(bitmap.data.len() / 3);
            let (blue, red) = chroma.split_at_mut(chroma.len() / 2);
            let chroma = blue.chunks_mut(width / 2).zip(red.chunks_mut(width / 2));
            let rows = bitmap.data.chunks(6 * width).zip(luma.chunks_mut(2 * width));
            for ((rgb, luma), (blue, red)) in rows.zip(chroma) {
                super::planes_avx2::convert_rows(avx2, rgb, luma, blue, red);
            }
            return;
        }
        let band = width * BAND;
        self.channels.iter_mut().for_each(|channel| channel.resize(band, 0));
        dispatch!(level, _ => self.convert(&bitmap.data));
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Y, Cb and Cr, one after another and without padding.
    pub fn samples(&self) -> &[u8] {
        &self.samples
    }

    #[inline(always)]
    fn convert(&mut self, rgb: &[u8]) {
        let (pixels, width) = (rgb.as_chunks::<3>().0, self.size.width as usize);
        let (luma, chroma) = self.samples.split_at_mut(pixels.len());
        let (blue, red) = chroma.split_at_mut(pixels.len() / 4);
        let mut chroma_rows = blue.chunks_mut(width / 2).zip(red.chunks_mut(width / 2));
        let [r, g, b] = &mut self.channels;
        for (pixels, luma) in pixels.chunks(width * BAND).zip(luma.chunks_mut(width * BAND)) {
            split(pixels, luma, r, g, b);
            for (top, (blue, red)) in (0..pixels.len()).step_by(2 * width).zip(&mut chroma_rows) {
                halve([&r[top..], &g[top..], &b[top..]], blue, red);
            }
        }
    }
}

#[inline(always)]
fn split(pixels: &[[u8; 3]], luma: &mut [u8], r: &mut [u8], g: &mut [u8], b: &mut [u8]) {
    for ((((pixel, luma), r), g), b) in pixels.iter().zip(luma).zip(r).zip(g).zip(b) {
        [*r, *g, *b] = *pixel;
        // Each byte of the weights has a sum of its own, so that both fit 16-bit lanes.
        let (r, g, b) = (u16::from(*r), u16::from(*g), u16::from(*b));
        let high = (LUMA[0] >> 8) * r + (LUMA[1] >> 8) * g + (LUMA[2] >> 8) * b;
        let low = (LUMA[0] & 255) * r + (LUMA[1] & 255) * g + (LUMA[2] & 255) * b;
        *luma = ((high + (low >> 8) + 128) >> 8) as u8;
    }
}

/// One row of chroma, from the first two rows of each channel.
#[inline(always)]
fn halve([r, g, b]: [&[u8]; 3], blue: &mut [u8], red: &mut [u8]) {
    let count = blue.len();
    let (r, g, b) = (pairs(r, count), pairs(g, count), pairs(b, count));
    for (x, (blue, red)) in blue.iter_mut().zip(&mut red[..count]).enumerate() {
        let sums = [sum(r[0][x], r[1][x]), sum(g[0][x], g[1][x]), sum(b[0][x], b[1][x])];
        (*blue, *red) = (chroma(BLUE_CHROMA, sums), chroma(RED_CHROMA, sums));
    }
}

#[inline(always)]
fn pairs(channel: &[u8], count: usize) -> [&[[u8; 2]]; 2] {
    let pairs = channel.as_chunks().0;
    [&pairs[..count], &pairs[count..][..count]]
}

#[inline(always)]
fn sum(top: [u8; 2], bottom: [u8; 2]) -> i32 {
    let (top, bottom) = (u16::from_le_bytes(top), u16::from_le_bytes(bottom));
    i32::from((top & 255) + (top >> 8) + (bottom & 255) + (bottom >> 8))
}

/// Of the sums of four pixels.
#[inline(always)]
fn chroma(weights: [i32; 3], [r, g, b]: [i32; 3]) -> u8 {
    ((weights[0] * r + weights[1] * g + weights[2] * b + CHROMA_OFFSET) >> CHROMA_SHIFT) as u8
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Checks every sample against BT.601, at every instruction set.
    fn check(planes: &mut Planes, width: usize, data: &[u8]) {
        let size = Size::new(width as u32, (data.len() / 3 / width) as u32);
        let bitmap = Bitmap { size, has_alpha: false, data: data.to_vec() };
        let pixels = data.as_chunks::<3>().0;
        let value = |at: usize, channel: usize| f64::from(pixels[at][channel]);
        let luma = |at| 0.299 * value(at, 0) + 0.587 * value(at, 1) + 0.114 * value(at, 2);
        let mut exact: Vec<f64> = (0..pixels.len()).map(luma).collect();
        for (channel, range) in [(2, 1.772), (0, 1.402)] {
            let corners = (0..pixels.len())
                .filter(|at| at.is_multiple_of(2) && (at / width).is_multiple_of(2));
            exact.extend(corners.map(|at| {
                let square = [at, at + 1, at + width, at + width + 1];
                let sum: f64 = square.map(|at| value(at, channel) - luma(at)).iter().sum();
                128.0 + sum / 4.0 / range
            }));
        }
        planes.fill(Level::baseline(), &bitmap);
        let plain = planes.samples().to_vec();
        assert_eq!(plain.len(), exact.len());
        for (found, exact) in plain.iter().zip(exact) {
            assert!((f64::from(*found) - exact).abs() < 0.505, "{found} for {exact}");
        }
        planes.fill(Level::new(), &bitmap);
        assert_eq!(planes.samples(), plain);
    }

    #[test]
    fn the_corners_of_the_colour_cube_do_not_wrap_round() {
        for corner in 0..8 {
            let colour = [1, 2, 4].map(|bit| if corner & bit == 0 { 0 } else { 255 });
            check(&mut Planes::default(), 2, &colour.repeat(4));
            check(&mut Planes::default(), 18, &colour.repeat(36));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), ..ProptestConfig::with_cases(30) })]

        #[test]
        fn every_sample_is_the_rounded_one_of_bt_601(
            halves in prop::collection::vec((1..70usize, 1..10usize), 2),
            data in prop::collection::vec(any::<u8>(), 140 * 20 * 3),
        ) {
            let mut planes = Planes::default();
            for (across, down) in halves {
                check(&mut planes, 2 * across, &data[..across * down * 12]);
            }
        }
    }
}

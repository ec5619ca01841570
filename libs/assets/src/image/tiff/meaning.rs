//! Makes the numbers of a TIFF mean what [`Channels`] and [`Samples`] say.

use super::samples::Number;
use super::{PALETTE, WHITE_IS_ZERO, YCBCR};
use crate::Result;
use crate::image::format::{Format, unsupported};
use crate::image::{Channels, Depth, Samples};

pub struct Meaning {
    pub photometric: u32,
    pub number: Number,
    /// As stored: grey for a palette's indices.
    pub channels: Channels,
    /// The colour of each index.
    pub palette: Vec<[u8; 3]>,
}

/// `map` holds all the reds, then the greens, then the blues.
pub fn palette(map: &[u64]) -> Vec<[u8; 3]> {
    // Entries are 8-bit values times 256 or 257, or from some old writers the values themselves.
    let shift = if map.iter().all(|&entry| entry < 256) { 0 } else { 8 };
    let entries = map.len() / 3;
    let colour = |index| [0, 1, 2].map(|band| (map[band * entries + index] >> shift) as u8);
    (0..entries).map(colour).collect()
}

impl Meaning {
    /// The channels and the depth of what [`Self::resolve`] returns.
    pub fn resolved(&self) -> Result<(Channels, Depth)> {
        let bits = self.number.bits();
        match (self.photometric, self.number.depth()) {
            (PALETTE, Depth::F32) => Err(unsupported(format!("{bits}-bit palette TIFF"))),
            (PALETTE, _) => Ok((Channels::Rgb.with_alpha(self.channels.has_alpha()), Depth::U8)),
            (YCBCR, _) if self.number != Number::Unsigned(8) => {
                Err(unsupported(format!("{bits}-bit YCbCr TIFF")))
            }
            (_, depth) => Ok((self.channels, depth)),
        }
    }

    pub fn resolve(&self, mut samples: Samples) -> Result<Samples> {
        let (step, max) = (self.channels.count(), self.number.max());
        match (&mut samples, self.number) {
            (Samples::U8(all), _) if self.photometric == PALETTE => return self.look_up(all),
            (Samples::U16(all), _) if self.photometric == PALETTE => return self.look_up(all),
            (Samples::U8(all), Number::Unsigned(..8)) => {
                all.iter_mut().for_each(|it| *it = stretched((*it).into(), max, 255) as u8);
            }
            (Samples::U16(all), Number::Unsigned(..16)) => {
                all.iter_mut().for_each(|it| *it = stretched((*it).into(), max, 65_535) as u16);
            }
            // One band of wide or signed integers is heights, or other numbers with a unit.
            (Samples::F32(all), Number::Unsigned(_) | Number::Signed(_)) => {
                let first = usize::from(self.channels.colours() == 1);
                let fractions = all.chunks_exact_mut(step).flat_map(|pixel| &mut pixel[first..]);
                fractions.for_each(|it| *it = (f64::from(*it) / max) as f32);
            }
            _ => {}
        }
        match (self.photometric, &mut samples) {
            (WHITE_IS_ZERO, Samples::U8(all)) => {
                all.iter_mut().step_by(step).for_each(|v| *v = !*v)
            }
            (WHITE_IS_ZERO, Samples::U16(all)) => {
                all.iter_mut().step_by(step).for_each(|v| *v = !*v);
            }
            (WHITE_IS_ZERO, Samples::F32(all)) if matches!(self.number, Number::Float(_)) => {
                all.iter_mut().step_by(step).for_each(|v| *v = 1.0 - *v);
            }
            (YCBCR, Samples::U8(all)) => {
                for pixel in all.chunks_exact_mut(step) {
                    let [y, cb, cr] = [pixel[0], pixel[1], pixel[2]].map(f32::from);
                    let (cb, cr) = (cb - 128.0, cr - 128.0);
                    let rgb = [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb];
                    pixel[..3].copy_from_slice(&rgb.map(|value| (value + 0.5) as u8));
                }
            }
            _ => {}
        }
        Ok(samples)
    }

    fn look_up<T: Copy + Into<u32>>(&self, indices: &[T]) -> Result<Samples> {
        let mut colours = Vec::with_capacity(indices.len() * 3);
        for pixel in indices.chunks_exact(self.channels.count()) {
            let colour = self.palette.get(pixel[0].into() as usize);
            colours
                .extend(colour.ok_or_else(|| Format::Tiff.unreadable("its palette is too short"))?);
            let alpha = |it: &T| stretched((*it).into(), self.number.max(), 255) as u8;
            colours.extend(pixel[1..].iter().map(alpha));
        }
        Ok(Samples::U8(colours))
    }
}

/// A sample of up to `max`, on a scale of up to `full`.
fn stretched(sample: u32, max: f64, full: u32) -> u32 {
    (sample * full + max as u32 / 2) / max as u32
}

/// For each pixel, 0 if all its `bands` are the `no_data` sample, and otherwise 255.
pub fn coverage(samples: &Samples, bands: usize, no_data: f64) -> Vec<u8> {
    fn of<T>(samples: &[T], bands: usize, is_absent: impl Fn(&T) -> bool) -> Vec<u8> {
        let alpha = |pixel: &[T]| if pixel.iter().all(&is_absent) { 0 } else { u8::MAX };
        samples.chunks_exact(bands).map(alpha).collect()
    }
    match samples {
        Samples::U8(all) => of(all, bands, |it| *it == no_data as u8),
        Samples::U16(all) => of(all, bands, |it| *it == no_data as u16),
        Samples::F32(all) => of(all, bands, |it| *it == no_data as f32 || it.is_nan()),
    }
}

/// The pixels with `alpha` as a further band. A float that is hidden becomes 0, as the mark of
/// no data is often NaN or the least number there is.
pub fn with_alpha(samples: &Samples, alpha: &[u8]) -> Samples {
    fn joined<T: Copy + Default>(all: &[T], alpha: &[u8], finish: impl Fn(&mut [T], u8)) -> Vec<T> {
        let bands = all.len() / alpha.len();
        let mut joined = vec![T::default(); all.len() + alpha.len()];
        let pixels = joined.chunks_exact_mut(bands + 1).zip(all.chunks_exact(bands));
        for ((out, pixel), alpha) in pixels.zip(alpha) {
            out.iter_mut().zip(pixel).for_each(|(out, sample)| *out = *sample);
            finish(out, *alpha);
        }
        joined
    }
    match samples {
        Samples::U8(all) => Samples::U8(joined(all, alpha, |it, alpha| it[it.len() - 1] = alpha)),
        Samples::U16(all) => {
            Samples::U16(joined(all, alpha, |it, alpha| it[it.len() - 1] = u16::from(alpha) * 257))
        }
        Samples::F32(all) => Samples::F32(joined(all, alpha, |pixel, alpha| match alpha {
            0 => pixel.fill(0.0),
            _ => pixel[pixel.len() - 1] = f32::from(alpha) / 255.0,
        })),
    }
}

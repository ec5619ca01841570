//! Sums components, in 16-bit integers: one instruction multiplies and adds 16 of them.

use bakehouse_assets::prefetch::prefetch;
use bakehouse_assets::simd::simd_level;
use fearless_simd::{Simd, SimdBase, SimdIntWiden, dispatch, f32x8, i16x16, i32x8};
use glam::Vec3;

use super::{Factors, LANES};
use crate::btf::dome::Blend;

/// Texels are asked for this many evaluations before they are needed.
const AHEAD: usize = 4;

impl Factors {
    /// Sets each of `values` to the stored luminance and chrominance of a texel, in a blend of rows.
    pub fn evaluate(&self, texels: &[usize], blends: &[Blend], values: &mut [Vec3]) {
        // The table is far larger than a cache. A texel's end may be on a further line.
        let announce = |&texel: &usize| {
            let bytes = self.texel(texel);
            prefetch(&bytes[..self.stride()]);
            prefetch(&bytes[self.stride()]);
        };
        texels.iter().take(AHEAD).for_each(announce);
        dispatch!(simd_level(), simd => {
            for (at, ((&texel, blend), value)) in texels.iter().zip(blends).zip(values).enumerate() {
                texels.get(at + AHEAD).inspect(|texel| announce(texel));
                *value = match blend.has_three_rows {
                    true => self.sum::<_, 3>(simd, texel, blend),
                    false => self.sum::<_, 9>(simd, texel, blend),
                };
            }
        });
    }

    #[inline(always)]
    fn sum<S: Simd, const ROWS: usize>(&self, simd: S, texel: usize, blend: &Blend) -> Vec3 {
        let (mut value, mut sums) = (Vec3::ZERO, [0.0; 3]);
        for corner in 0..ROWS {
            value += blend.weights[corner] * self.biases[blend.rows[corner] as usize];
        }
        for (channel, scales) in self.scales.iter().enumerate() {
            let (first, count) = (self.bounds[channel], scales.len());
            let (bytes, per_unit) =
                (chunks(&self.texel(texel)[first..], count), 1.0 / self.units[channel]);
            let mut rows = [bytes; ROWS];
            for (row, &number) in rows.iter_mut().zip(&blend.rows) {
                *row = chunks(&self.rows[number as usize * self.stride() + first..], count);
            }
            let mut products = [i32x8::splat(simd, 0); ROWS];
            for chunk in 0..count {
                let mut scaled = [0; LANES];
                for lane in 0..LANES {
                    scaled[lane] =
                        round(f32::from(bytes[chunk][lane]) * scales[chunk][lane] * per_unit);
                }
                let scaled = i16x16::from_slice(simd, &scaled);
                for corner in 0..ROWS {
                    products[corner] +=
                        scaled.pairwise_dot_product(widened(simd, &rows[corner][chunk]));
                }
            }
            let mut blended = f32x8::splat(simd, 0.0);
            for (products, weight) in products.into_iter().zip(blend.weights) {
                blended += simd.cvt_f32_i32x8(products) * weight;
            }
            sums[channel] = total(blended);
        }
        value + Vec3::from(sums) * Vec3::from(self.units)
    }

    /// As [`Self::evaluate`], of a run of texels in one blend. Returns a plane for each channel.
    pub fn picture(&self, first: usize, count: usize, blend: &Blend) -> [Vec<f32>; 3] {
        let corners = || blend.rows.iter().map(|&row| row as usize).zip(blend.weights);
        let bias: Vec3 = corners().map(|(row, weight)| weight * self.biases[row]).sum();
        // The weights of a blend may add up to more than 1.
        let units = self.units.map(|unit| 2.0 * unit);
        let weights = [0, 1, 2].map(|channel| {
            let weight = |(at, scale): (usize, &f32)| {
                let byte =
                    |row| f32::from(self.rows[row * self.stride() + self.bounds[channel] + at]);
                let blended: f32 = corners().map(|(row, weight)| weight * byte(row)).sum();
                round(blended * scale / units[channel])
            };
            Vec::from_iter(self.scales[channel].as_flattened().iter().enumerate().map(weight))
        });
        let mut planes = [(); 3].map(|()| vec![0.0; count]);
        dispatch!(simd_level(), simd => {
            for texel in 0..count {
                let bytes = self.texel(first + texel);
                for (channel, plane) in planes.iter_mut().enumerate() {
                    let bytes = bytes[self.bounds[channel]..].as_chunks().0;
                    let mut products = i32x8::splat(simd, 0);
                    for (weights, bytes) in weights[channel].as_chunks::<LANES>().0.iter().zip(bytes) {
                        products += widened(simd, bytes).pairwise_dot_product(i16x16::from_slice(simd, weights));
                    }
                    plane[texel] = bias[channel] + units[channel] * total(simd.cvt_f32_i32x8(products));
                }
            }
        });
        planes
    }

    /// A texel's bytes, and all after them.
    #[inline(always)]
    fn texel(&self, number: usize) -> &[i8] {
        &self.texels[number * self.stride()..]
    }
}

#[inline(always)]
fn chunks(bytes: &[i8], count: usize) -> &[[i8; LANES]] {
    &bytes.as_chunks().0[..count]
}

#[inline(always)]
fn widened<S: Simd>(simd: S, bytes: &[i8; LANES]) -> i16x16<S> {
    let mut wide = [0; LANES];
    for lane in 0..LANES {
        wide[lane] = i16::from(bytes[lane]);
    }
    i16x16::from_slice(simd, &wide)
}

/// The low bits of a sum: a cast would saturate, which does not vectorize.
#[inline(always)]
pub fn round(value: f32) -> i16 {
    (value + 12_582_912.0).to_bits() as i16
}

/// In one order at every SIMD level.
#[inline(always)]
fn total<S: Simd>(sums: f32x8<S>) -> f32 {
    let (low, high) = sums.simd.split_f32x8(sums);
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

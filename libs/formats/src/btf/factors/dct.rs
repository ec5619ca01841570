//! The orthonormal cosine transform of blocks of up to 16 × 16 values.

use std::f64::consts::PI;
use std::sync::OnceLock;

use bakehouse_assets::image::Size;
use bakehouse_assets::simd::simd_level;
use fearless_simd::{SimdBase, dispatch, f32x16};

pub const SIDE: usize = 16;
pub type Square<T> = [[T; SIDE]; SIDE];

/// A block of one of several images that follow each other in a plane.
#[derive(Clone, Copy)]
pub struct Block {
    /// The number of its image.
    pub image: usize,
    pub width: usize,
    pub height: usize,
    first: usize,
    stride: usize,
}

impl Block {
    /// In rows from the top, image after image. Those at the right and the bottom may be smaller.
    pub fn all(sizes: impl Iterator<Item = Size>) -> Vec<Self> {
        let (mut blocks, mut start) = (Vec::new(), 0);
        for (image, size) in sizes.enumerate() {
            let (stride, rows) = (size.width as usize, size.height as usize);
            for y in (0..rows).step_by(SIDE) {
                blocks.extend((0..stride).step_by(SIDE).map(|x| Self {
                    image,
                    width: SIDE.min(stride - x),
                    height: SIDE.min(rows - y),
                    first: start + y * stride + x,
                    stride,
                }));
            }
            start += stride * rows;
        }
        blocks
    }

    /// Its values, with zeros to the right and below.
    pub fn read(&self, plane: &[f32]) -> Square<f32> {
        let mut values = [[0.0; SIDE]; SIDE];
        for (y, row) in values.iter_mut().enumerate().take(self.height) {
            row[..self.width].copy_from_slice(&plane[self.first + y * self.stride..][..self.width]);
        }
        values
    }

    pub fn write(&self, values: &Square<f32>, plane: &mut [f32]) {
        for (y, row) in values.iter().enumerate().take(self.height) {
            plane[self.first + y * self.stride..][..self.width].copy_from_slice(&row[..self.width]);
        }
    }

    pub fn to_frequencies(self, values: &Square<f32>) -> Square<f32> {
        let (across, down) = (cosines(self.width), cosines(self.height));
        product(&down.by_frequency, &product(values, &across.by_place))
    }

    pub fn to_values(self, frequencies: &Square<f32>) -> Square<f32> {
        let (across, down) = (cosines(self.width), cosines(self.height));
        product(&down.by_place, &product(frequencies, &across.by_frequency))
    }
}

/// A matrix and its transpose, which is its inverse.
struct Cosines {
    by_frequency: Square<f32>,
    by_place: Square<f32>,
}

fn cosines(length: usize) -> &'static Cosines {
    static ALL: OnceLock<Vec<Cosines>> = OnceLock::new();
    let of_length = |length: usize| {
        let mut cosines =
            Cosines { by_frequency: [[0.0; SIDE]; SIDE], by_place: [[0.0; SIDE]; SIDE] };
        for (frequency, place) in (0..length * length).map(|at| (at / length, at % length)) {
            let norm = (if frequency == 0 { 1.0 } else { 2.0 } / length as f64).sqrt();
            let angle = PI * frequency as f64 * (place as f64 + 0.5) / length as f64;
            cosines.by_frequency[frequency][place] = (norm * angle.cos()) as f32;
            cosines.by_place[place][frequency] = cosines.by_frequency[frequency][place];
        }
        cosines
    };
    &ALL.get_or_init(|| (1..=SIDE).map(of_length).collect())[length - 1]
}

fn product(a: &Square<f32>, b: &Square<f32>) -> Square<f32> {
    let mut result = [[0.0; SIDE]; SIDE];
    dispatch!(simd_level(), simd => {
        for (result, a) in result.iter_mut().zip(a) {
            let mut sums = f32x16::splat(simd, 0.0);
            for (&factor, b) in a.iter().zip(b) {
                sums += f32x16::from_slice(simd, b) * factor;
            }
            *result = sums.to_array();
        }
    });
    result
}

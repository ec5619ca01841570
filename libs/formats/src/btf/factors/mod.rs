//! A material as a sum of components, each a picture times a weight for every measured image.
//!
//! `encode` turns components into streams, and `decode` turns those into tables of bytes, which
//! `sum` evaluates. Both code the pictures' `dct` by way of `model` and `range`.

mod dct;
mod decode;
mod encode;
mod model;
mod range;
mod sum;
#[cfg(test)]
mod tests;

use bakehouse_assets::image::Size;
pub use encode::{Component, Components};
use glam::Vec3;

use super::Description;

/// The most components of one channel.
pub const MAX_RANK: usize = 1024;
/// The most texels of one set of factors.
const MAX_TEXELS: u64 = 1 << 24;
/// A stream holds the pictures of as many components as make up this many texels.
const STREAM_TEXELS: usize = 1 << 20;
/// The most lights that may have a transform.
pub const MAX_TRANSFORMED_LIGHTS: usize = 256;
/// The entries of that transform are whole multiples of this.
const TRANSFORM_STEP: f32 = 1.0 / 4096.0;
const LANES: usize = 16;

/// Which levels of every material a set of factors holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Levels {
    /// Level 0.
    Full,
    /// From level 1 down to one texel.
    Mips,
}

/// One level of one material.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The number of the material.
    pub material: usize,
    /// Texels across and down.
    pub size: Size,
    /// Its quantizer's step over that of its set. A small level is cheap, and so kept finer.
    pub fineness: f32,
}

impl Levels {
    /// In the order of their texels.
    pub fn of(self, description: &Description) -> Vec<Level> {
        let mut levels = Vec::new();
        for (material, sample) in description.samples.iter().enumerate() {
            let mut level = Level { material, size: sample.size, fineness: 1.0 };
            if self == Self::Full {
                levels.push(level);
            }
            while self == Self::Mips && level.size.area() > 1 {
                let Size { width, height } = level.size;
                level.size = Size::new((width / 2).max(1), (height / 2).max(1));
                levels.push(level);
                level.fineness = (0.5 * level.fineness).max(0.125);
            }
        }
        levels
    }
}

/// A set of factors as the file holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct Coded {
    /// The components of luminance, and of each chrominance.
    pub(super) ranks: [usize; 3],
    pub(super) step: f32,
    /// The weights, and then the pictures.
    pub(super) streams: Vec<Vec<u8>>,
}

impl Coded {
    /// What it adds to a file.
    pub fn bytes(&self) -> u64 {
        let words = self.streams.iter().map(|stream| 1 + stream.len().div_ceil(4));
        4 * (5 + words.sum::<usize>()) as u64
    }

    /// The components of all channels.
    pub fn rank(&self) -> usize {
        self.ranks.iter().sum()
    }
}

/// A set of factors in memory: a byte for each component of each texel, and of each image.
pub(super) struct Factors {
    pub ranks: [usize; 3],
    /// Of the streams of the pictures and of the weights.
    pub file_bytes: [usize; 2],
    /// Where each channel starts in a texel or a row, and where the last ends. Multiples of 4.
    bounds: [usize; 4],
    /// For each channel, what the product of two bytes stands for. 0 past its rank.
    scales: [Vec<[f32; LANES]>; 3],
    /// For each channel, a byte times a scale is at most 32,512 of these.
    units: [f32; 3],
    /// Both end in `LANES` bytes more, so that the last lanes can be loaded.
    texels: Vec<i8>,
    rows: Vec<i8>,
    /// For each row, the value of a texel whose bytes are 0.
    biases: Vec<Vec3>,
}

impl Factors {
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.bounds[3]
    }

    pub fn texel_count(&self) -> usize {
        (self.texels.len() - LANES) / self.stride()
    }

    pub fn row_count(&self) -> usize {
        self.biases.len()
    }

    /// The words that [`Self::append_to`] adds.
    pub fn words(&self) -> usize {
        let row_words = 3 + self.stride() / 4;
        4 + self.stride() + self.row_count() * row_words + self.texel_count() * self.stride() / 4
    }

    /// Appends what the shader reads: the words at which each channel ends, the place of the
    /// texels, the scales, the rows with their biases first, and the texels.
    pub fn append_to(&self, words: &mut Vec<u32>) {
        let word = |bytes: &[i8; 4]| u32::from_le_bytes(bytes.map(i8::cast_unsigned));
        let texels = &self.texels[..self.texels.len() - LANES];
        let place = words.len() + self.words() - texels.len() / 4;
        words.extend(self.bounds[1..].iter().map(|end| *end as u32 / 4).chain([place as u32]));
        for (scales, bounds) in self.scales.iter().zip(self.bounds.windows(2)) {
            words
                .extend(scales.as_flattened()[..bounds[1] - bounds[0]].iter().map(|s| s.to_bits()));
        }
        for (bias, row) in self.biases.iter().zip(self.rows.chunks_exact(self.stride())) {
            words.extend(bias.to_array().map(f32::to_bits));
            words.extend(row.as_chunks().0.iter().map(word));
        }
        words.extend(texels.as_chunks().0.iter().map(word));
    }
}

/// The number of pictures in each stream but the last.
fn pictures_in_a_stream(texels: usize) -> usize {
    STREAM_TEXELS.div_ceil(texels)
}

fn texels_of(levels: &[Level]) -> u64 {
    levels.iter().map(|level| level.size.area()).sum()
}

//! One of JPEG's tables: what it does to a plane, and what it tells of the plane before.

use bakehouse_assets::simd::simd_level;
use bakehouse_imaging::plane::Plane;
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

use super::dct::{Block, DCT, loaded};

/// The luminance steps of the JPEG standard's annex K, which most encoders scale.
pub const STANDARD: [[u8; 8]; 8] = [
    [16, 11, 10, 16, 24, 40, 51, 61],
    [12, 12, 14, 19, 26, 58, 60, 55],
    [14, 13, 16, 24, 40, 57, 69, 56],
    [14, 17, 22, 29, 51, 87, 80, 62],
    [18, 22, 37, 56, 68, 109, 103, 77],
    [24, 35, 55, 64, 81, 104, 113, 92],
    [49, 64, 78, 87, 103, 121, 120, 101],
    [72, 92, 95, 98, 112, 100, 103, 99],
];

/// How far a coefficient may move, in steps. It was rounded by half a step at most.
#[derive(Clone, Copy)]
pub struct Leeway {
    /// One that was rounded to zero, and any other.
    pub zero: f32,
    pub other: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantiser {
    /// None is under 1.
    pub steps: Block,
}

impl Quantiser {
    /// The standard table, times `scale`.
    pub fn standard(scale: f32) -> Self {
        let step = |step: u8| (f32::from(step) * scale).round().clamp(1.0, 255.0);
        Self { steps: STANDARD.map(|row| row.map(step)) }
    }

    /// The quality setting of libjpeg that comes nearest.
    pub fn quality(&self) -> u8 {
        let total = |table: &Self| table.steps.as_flattened().iter().sum::<f32>();
        let miss = |quality: &u8| {
            let percent = match u32::from(*quality) {
                low @ ..50 => 5000 / low,
                high => 200 - 2 * high,
            };
            (total(&Self::standard(percent as f32 / 100.0)) - total(self)).abs() as u32
        };
        (1..=100).min_by_key(miss).unwrap_or(100)
    }

    /// The mean step of the three longest waves, which are seldom zero.
    pub fn coarseness(&self) -> f32 {
        (self.steps[0][1] + self.steps[1][0] + self.steps[1][1]) / 3.0
    }

    /// `plane` as it would be decoded. A block starts at `origin`.
    pub fn compressed(&self, plane: &Plane, origin: [isize; 2]) -> Plane {
        dispatch!(simd_level(), simd => DCT.assemble(simd, plane, origin, #[inline(always)] |left, top| {
            let mut block = DCT.forward(simd, plane, left, top);
            for (values, steps) in block.iter_mut().zip(loaded(simd, &self.steps)) {
                *values = (*values / steps).round_ties_even() * steps;
            }
            block
        }))
    }

    /// `guess`, drawn toward `decoded` until it could have been compressed to that.
    ///
    /// The intervals are centred on the decoded coefficients, and not on multiples of the steps, so
    /// they also suit pixels that were clipped, or that lie past the image's edge.
    pub fn constrained(
        &self,
        guess: &Plane,
        decoded: &Plane,
        origin: [isize; 2],
        leeway: Leeway,
    ) -> Plane {
        dispatch!(simd_level(), simd => DCT.assemble(simd, guess, origin, #[inline(always)] |left, top| {
            let mut block = DCT.forward(simd, guess, left, top);
            let (known, steps) = (DCT.forward(simd, decoded, left, top), loaded(simd, &self.steps));
            let (zero, other) = (f32x8::splat(simd, leeway.zero), f32x8::splat(simd, leeway.other));
            for ((values, known), steps) in block.iter_mut().zip(known).zip(steps) {
                let limit = steps * known.abs().simd_lt(steps * 0.5).select(zero, other);
                // A soft limit: the truth is seldom at the very end of its interval.
                let change = *values - known;
                let share = (change / limit) * (change / limit);
                *values = known + change / (share * share + 1.0).sqrt().sqrt();
            }
            block
        }))
    }
}

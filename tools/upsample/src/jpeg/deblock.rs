//! Removes block edges and ringing from one plane.
//!
//! In blocks that are shifted off the file's grid, the damage spreads thinly over many coefficients,
//! while true detail stays in a few. So the faint ones are dropped, the blocks of many shifts are
//! averaged, and the result is held to the file's quantisation intervals.

use bakehouse_assets::simd::simd_level;
use bakehouse_imaging::plane::{Plane, Rect};
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

use super::dct::{DCT, SIDE, loaded};
use super::quantiser::{Leeway, Quantiser};

const LEEWAY: Leeway = Leeway { zero: 0.42, other: 0.31 };

/// Every row has a block at every fourth pixel: 16 of the 64 shifts. More gain nothing.
const GAP: usize = 4;

/// A block of the file starts at `origin`. Reads 14 pixels around each.
pub fn deblocked(decoded: &Plane, quantiser: &Quantiser, origin: [isize; 2]) -> Plane {
    let guess = dispatch!(simd_level(), simd => sparse(simd, decoded, quantiser, origin));
    quantiser.constrained(&guess, decoded, origin, LEEWAY)
}

/// The size under which a coefficient is taken for damage. It grows more slowly than the step, as
/// the coefficients under a large step were mostly small to begin with.
fn threshold(step: f32) -> f32 {
    // The power of 3/4, by roots: they have the same bits on every system.
    (step * step.sqrt()).sqrt()
}

#[inline(always)]
fn sparse<S: Simd>(simd: S, decoded: &Plane, quantiser: &Quantiser, origin: [isize; 2]) -> Plane {
    let (dct, padded) = (&*DCT, decoded.padded(SIDE));
    let mut sensitivities = quantiser.steps.map(|row| row.map(|step| 1.0 / threshold(step)));
    sensitivities[0][0] = 0.0;
    let sensitivities = loaded(simd, &sensitivities);
    let mut sums = Plane::zeros(padded.width, padded.height);
    let mut weights = sums.clone();
    for top in 1..decoded.height + SIDE {
        // Staggered, so that the file's own blocks are left out.
        let first =
            (origin[0] + 3 * (top as isize - origin[1]) + 1).rem_euclid(GAP as isize) as usize;
        for left in (first..decoded.width + SIDE).step_by(GAP) {
            let mut block = dct.forward(simd, &padded, left as isize, top as isize);
            // The mean is set aside, and always kept.
            let (mean, mut kept) = (block[0][0] / SIDE as f32, f32x8::splat(simd, 0.0));
            for (row, sensitivities) in block.iter_mut().zip(sensitivities) {
                let size = *row * sensitivities;
                let size = (size * size) * (size * size);
                let share = size / (size + 1.0);
                *row *= share;
                kept += share * share;
            }
            // A block that few waves explain lies beside the edges, and has no ringing.
            let waves = 1.0 + kept.as_slice().iter().sum::<f32>();
            let weight = 1.0 / (waves * waves * waves);
            for (y, pixels) in (top..).zip(dct.inverse(simd, &block)) {
                let start = y * padded.width + left;
                let sums = &mut sums.values[start..][..SIDE];
                (f32x8::from_slice(simd, sums) + (pixels + mean) * weight).store_slice(sums);
                let weights = &mut weights.values[start..][..SIDE];
                (f32x8::from_slice(simd, weights) + weight).store_slice(weights);
            }
        }
    }
    let inside = Rect::new(SIDE, SIDE, decoded.width, decoded.height);
    sums.cut(&inside).zip(&weights.cut(&inside), |sum, weight| sum / weight)
}

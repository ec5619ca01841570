//! The two products with the light's matrix, in which nearly all the time goes.

use fearless_simd::prelude::*;

use super::patches::{LANES, Lanes};
use super::product::{Columns, strips};
use crate::sh::basis::MAX_COUNT;

/// The patches whose means are multiplied together, so that each entry is loaded once for all.
pub const GROUP: usize = 4;

/// Coefficients in RGB. Coefficient i is in lane `i % LANES` of entry `i / LANES`.
pub type Radiance = [[Lanes; 3]; MAX_COUNT / LANES];

/// M times each of some transfers.
#[inline(always)]
pub fn times_means<S: Simd>(
    simd: S,
    matrix: &Columns,
    means: [&[f32]; GROUP],
    products: &mut [Radiance; GROUP],
) {
    for (block, columns) in matrix.blocks().enumerate() {
        let means = means.map(|mean| &mean[..columns.len()]);
        for lane in (0..LANES).step_by(S::f32s::LEN) {
            let mut sums = [[S::f32s::splat(simd, 0.0); 3]; GROUP];
            for (j, column) in columns.iter().enumerate() {
                for c in 0..3 {
                    let entries = part(simd, &column[c], lane);
                    for patch in 0..GROUP {
                        sums[patch][c] = entries.mul_add(means[patch][j], sums[patch][c]);
                    }
                }
            }
            for (sums, product) in sums.iter().zip(&mut *products) {
                for c in 0..3 {
                    sums[c].store_slice(&mut product[block][c].0[lane..][..S::f32s::LEN]);
                }
            }
        }
    }
}

/// What band `l` adds to A · M O. It works a register at a time, so that the sums stay in registers.
#[inline(always)]
pub fn product_band<S: Simd>(
    simd: S,
    l: usize,
    entries: &[[f32; 3]],
    lobe: &[Lanes],
    transfer: &[Lanes],
) -> [Lanes; 3] {
    let mut change = [Lanes::default(); 3];
    for lane in (0..LANES).step_by(S::f32s::LEN) {
        let (mut sums, mut rest) = ([[S::f32s::splat(simd, 0.0); 3]; 2], entries);
        for rows in strips(l) {
            let (strip, after) = rest.split_at(rows.len() * rows.end);
            let (lobe, transfer) = (&lobe[..rows.end], &transfer[..rows.end]);
            match rows.len() {
                2 => add_strip::<S, 2>(simd, lane, strip, lobe, transfer, &mut sums),
                _ => add_strip::<S, 1>(simd, lane, strip, lobe, transfer, &mut sums),
            }
            rest = after;
        }
        for (c, change) in change.iter_mut().enumerate() {
            (sums[0][c] + sums[1][c]).store_slice(&mut change.0[lane..][..S::f32s::LEN]);
        }
    }
    change
}

/// The strip's rows are the last of `lobe` and `transfer`. M is symmetric, so one entry serves two
/// products, and they are shared by the three colours: five operations where there were six.
#[inline(always)]
fn add_strip<S: Simd, const ROWS: usize>(
    simd: S,
    lane: usize,
    strip: &[[f32; 3]],
    lobe: &[Lanes],
    transfer: &[Lanes],
    sums: &mut [[S::f32s; 3]; 2],
) {
    let mut rows = [[S::f32s::splat(simd, 0.0); 2]; ROWS];
    for (row, values) in (lobe.len() - ROWS..).zip(&mut rows) {
        *values = [part(simd, &lobe[row], lane), part(simd, &transfer[row], lane)];
    }
    for ((column, lobe), transfer) in strip.as_chunks::<ROWS>().0.iter().zip(lobe).zip(transfer) {
        let (lobe, transfer) = (part(simd, lobe, lane), part(simd, transfer, lane));
        for row in 0..ROWS {
            let both = rows[row][0].mul_add(transfer, rows[row][1] * lobe);
            for c in 0..3 {
                sums[row][c] = both.mul_add(column[row][c], sums[row][c]);
            }
        }
    }
}

#[inline(always)]
fn part<S: Simd>(simd: S, lanes: &Lanes, first: usize) -> S::f32s {
    S::f32s::from_slice(simd, &lanes.0[first..][..S::f32s::LEN])
}

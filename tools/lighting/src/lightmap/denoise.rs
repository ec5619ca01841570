//! An à-trous filter that follows the surface.
//!
//! It runs along rows and columns in turn, and only within a run of linked texels, so it crosses no
//! chart's border and no wall. A tap counts less as the normals part, and as the two texels differ by
//! more than their noise explains. That noise is measured in the image, and in each texel's own rays.

use std::f32::consts::FRAC_PI_2;

use bakehouse_geometry::sets::DisjointSets;
use bakehouse_imaging::color::luminance;
use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::links::Runs;
use super::texels::Texel;

#[derive(Clone, Copy)]
struct Pass {
    /// The distance between its taps.
    step: isize,
    /// The weight of a tap whose opposite lies beyond a border. Such taps pull the light of the
    /// middle into the corners of a room.
    lone: f32,
    /// A tap counts for nothing from where the squared difference is this many times its variance.
    /// Any weight past that would put a halo round what is far brighter than its surroundings.
    tolerance: f32,
}

const PASSES: [Pass; 3] = [
    Pass { step: 1, lone: 0.25, tolerance: 72.0 },
    Pass { step: 2, lone: 0.0, tolerance: 72.0 },
    Pass { step: 3, lone: 0.0, tolerance: 36.0 },
];
/// A cubic B-spline, without its middle, which is 1.
const KERNEL: [(isize, f32); 4] =
    [(-2, 1.0 / 6.0), (-1, 2.0 / 3.0), (1, 2.0 / 3.0), (2, 1.0 / 6.0)];

/// `imbalances` has [one](super::shader::Shader::imbalances) for each texel.
pub fn denoise(
    image: &mut [Vec3],
    imbalances: impl Iterator<Item = f32>,
    texels: &[Texel],
    runs: &Runs,
) {
    // Variances are squares, and must fit an `f32` whatever the unit of light.
    let scale = image.iter().fold(0.0_f32, |most, it| most.max(it.max_element())) / 1e6;
    if !scale.is_normal() {
        return;
    }
    let mut from = with_variance(
        &Vec::from_iter(image.iter().zip(imbalances).map(|(lux, it)| lux.extend(it.abs()) / scale)),
        runs,
    );
    let mut to = vec![Vec4::ZERO; from.len()];
    for (Pass { step, lone, tolerance }, axis) in
        PASSES.into_iter().flat_map(|it| [(it, 0), (it, 1)])
    {
        for_each_texel(&mut to, runs.side, |at, index| {
            let (own, normal) = (from[index], texels[index].normal);
            if own.w == 0.0 {
                return own;
            }
            let (level, mut sum, mut total) = (luminance(own.truncate()), own, 1.0);
            for (offset, kernel) in KERNEL {
                let Some(other) = runs.step(at, axis, offset * step) else { continue };
                let (value, cosine) = (from[other], normal.dot(texels[other].normal));
                let has_opposite = runs.step(at, axis, -offset * step).is_some();
                let excess =
                    (luminance(value.truncate()) - level).powi(2) / (tolerance * (own.w + value.w));
                let weight = if has_opposite { kernel } else { kernel * lone }
                    * (1.0 - 8.0 * (1.0 - cosine)).max(0.0)
                    * (1.0 - excess).max(0.0).powi(2);
                sum += value * Vec3::splat(weight).extend(weight * weight);
                total += weight;
            }
            sum / Vec3::splat(total).extend(total * total)
        });
        std::mem::swap(&mut from, &mut to);
    }
    drop(to);
    replace_keeping_flux(image, &from, runs);
}

/// Gives each region of linked texels the `filtered` values, scaled to the light that it had. The
/// filter takes more from a border than it gives back, which would darken a small chart.
fn replace_keeping_flux(image: &mut [Vec3], filtered: &[Vec4], runs: &Runs) {
    let mut sets = DisjointSets::new(image.len());
    for index in 0..image.len() {
        let at = [index % runs.side, index / runs.side];
        (0..2).filter_map(|axis| runs.step(at, axis, 1)).for_each(|next| sets.join(index, next));
    }
    let (regions, count) = sets.numbered();
    let mut sums = vec![[0.0; 2]; count];
    for ((&region, &noisy), smooth) in regions.iter().zip(&*image).zip(filtered) {
        let [before, after] = &mut sums[region as usize];
        *before += f64::from(luminance(noisy));
        *after += f64::from(luminance(smooth.truncate()));
    }
    for ((&region, texel), smooth) in regions.iter().zip(image).zip(filtered) {
        let [before, after] = sums[region as usize];
        if after > 0.0 {
            *texel = smooth.truncate() * (before / after) as f32;
        }
    }
}

/// Each value with the variance of its luminance in place of its imbalance. That is the lesser of two
/// estimates. The twist of 2×2 blocks knows that the errors of neighbours cancel, and a gradient has none,
/// but it takes a thin shadow for noise. The imbalances do not. Mean sizes are taken, as an edge would
/// rule a mean square.
fn with_variance(image: &[Vec4], runs: &Runs) -> Vec<Vec4> {
    let level = |index: usize| luminance(image[index].truncate());
    // The twists and their count, and the imbalances and theirs.
    let mut sums = vec![Vec4::ZERO; image.len()];
    for_each_texel(&mut sums, runs.side, |[x, y], index| {
        let block = || {
            let (right, below) = (runs.step([x, y], 0, 1)?, runs.step([x, y], 1, 1)?);
            Some(level(index) - level(right) - level(below) + level(runs.step([x, y + 1], 0, 1)?))
        };
        let [twist, count] = block().map_or([0.0; 2], |twist| [twist.abs() / 2.0, 1.0]);
        Vec4::new(twist, count, image[index].w, 1.0)
    });
    let mut values = vec![Vec4::ZERO; image.len()];
    for axis in 0..2 {
        for_each_texel(&mut values, runs.side, |at, _| {
            (-3..=2).filter_map(|by| runs.step(at, axis, by)).map(|it| sums[it]).sum()
        });
        std::mem::swap(&mut sums, &mut values);
    }
    for_each_texel(&mut values, runs.side, |at, index| {
        let [twists, blocks, imbalances, texels] = sums[index].to_array();
        let of_rays = imbalances / texels.max(1.0);
        let size = if blocks < 3.0 { of_rays } else { of_rays.min(twists / blocks) };
        // What stands above its neighbours, or all but one of four, is a firefly to spread over them.
        let near = [(0, -1), (0, 1), (1, -1), (1, 1)].map(|(axis, by)| runs.step(at, axis, by));
        let mut levels = near.map(|it| it.map_or(0.0, level));
        levels.sort_unstable_by(f32::total_cmp);
        let bar = if near.contains(&None) { levels[3] } else { levels[2] };
        let firefly = (level(index) - bar).max(0.0).min(image[index].w);
        image[index].with_w(FRAC_PI_2 * size * size + firefly * firefly)
    });
    values
}

fn for_each_texel<T: Send>(
    image: &mut [T],
    side: usize,
    value: impl Fn([usize; 2], usize) -> T + Sync,
) {
    image.par_chunks_mut(side).enumerate().for_each(|(y, row)| {
        row.iter_mut().enumerate().for_each(|(x, texel)| *texel = value([x, y], y * side + x));
    });
}

//! Texels inside other geometry, such as those of a floor under a wall. Filtering would spread their
//! black, so they take the light of the nearest texels outside.

use bakehouse_geometry::sets::DisjointSets;
use bakehouse_imaging::color::luminance;
use glam::Vec3;

use super::links::{Runs, are_adjacent};
use super::texels::Texel;

/// A region is buried if this share of its rays meet backs, and next to none of it is lit. The rest
/// may meet the fronts of what else runs through the solid.
const BACKS: f64 = 0.6;
const LIT: f64 = 0.05;
/// Neighbours whose light differs by more than this factor lie on two sides of a wall.
const CONTRAST: f32 = 4.0;

pub struct Buried {
    pub is_buried: Vec<bool>,
    /// Each texel to fill, in order, with a bit for each of the nine round it to fill it from.
    fills: Vec<(u32, u16)>,
    side: usize,
}

/// The place in the 3×3 block and the index of each texel round one.
fn around(texel: usize, side: usize) -> impl Iterator<Item = (usize, usize)> {
    let near = move |at: usize, step: usize| (at + step).checked_sub(1).filter(|&it| it < side);
    (0..9).filter_map(move |it| {
        Some((it, near(texel / side, it / 3)? * side + near(texel % side, it % 3)?))
    })
}

impl Buried {
    pub fn find(texels: &[Texel], runs: &Runs) -> Self {
        let (side, is_buried) = (runs.side, classify(texels, runs));
        let mut is_known = Vec::from_iter(
            texels.iter().zip(&is_buried).map(|(it, buried)| it.is_claimed() && !buried),
        );
        let (mut fills, mut ring) =
            (Vec::new(), Vec::from_iter((0..texels.len()).filter(|&it| is_buried[it])));
        while !ring.is_empty() {
            let first = fills.len();
            for &texel in &ring {
                let gives = |it: &(usize, usize)| {
                    is_known[it.1] && are_adjacent(&texels[texel], &texels[it.1])
                };
                let sources =
                    around(texel, side).filter(gives).fold(0, |bits, it| bits | 1 << it.0);
                fills.extend((sources != 0).then_some((texel as u32, sources)));
            }
            fills[first..].iter().for_each(|it| is_known[it.0 as usize] = true);
            let next =
                fills[first..].iter().flat_map(|it| around(it.0 as usize, side)).map(|it| it.1);
            ring = next.filter(|&it| is_buried[it] && !is_known[it]).collect();
            ring.sort_unstable();
            ring.dedup();
        }
        Self { is_buried, fills, side }
    }

    /// Under a thin wall the dark side wins: a leak shows more than a dark corner does.
    pub fn fill(&self, image: &mut [Vec3]) {
        for &(texel, sources) in &self.fills {
            let values = || {
                around(texel as usize, self.side)
                    .filter(|it| sources >> it.0 & 1 != 0)
                    .map(|it| image[it.1])
            };
            let mean = values().sum::<Vec3>() / sources.count_ones() as f32;
            let darkest =
                values().min_by(|a, b| luminance(*a).total_cmp(&luminance(*b))).unwrap_or(mean);
            image[texel as usize] =
                if luminance(darkest) * CONTRAST < luminance(mean) { darkest } else { mean };
        }
    }
}

/// Judges each region of linked texels as a whole, so a shadow is never taken for a solid.
fn classify(texels: &[Texel], runs: &Runs) -> Vec<bool> {
    let mut regions = DisjointSets::new(texels.len());
    for index in 0..texels.len() {
        let before =
            (0..2).filter_map(|axis| runs.step([index % runs.side, index / runs.side], axis, -1));
        before.for_each(|other| regions.join(index, other));
    }
    let (numbers, count) = regions.numbered();
    // For each region: its texels, their rays that met backs, and those of them that are lit.
    let mut sums = vec![[0.0_f64; 3]; count];
    for (texel, &region) in texels.iter().zip(&numbers) {
        let [all, backs, lit] = &mut sums[region as usize];
        (*all, *backs, *lit) =
            (*all + 1.0, *backs + f64::from(texel.backs) / 255.0, *lit + f64::from(texel.is_lit));
    }
    let is_buried = |[all, backs, lit]: [f64; 3]| backs > BACKS * all && lit <= LIT * all;
    numbers.iter().map(|&region| is_buried(sums[region as usize])).collect()
}

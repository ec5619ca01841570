//! Blue noise in progressive order, with an exact count.
//!
//! 1. A stratified pool holds a few candidates for each point that is wanted.
//! 2. [`farthest`] takes, again and again, the candidate farthest from all that were taken. So every
//!    prefix is well spread, and the count is whatever is asked for.
//! 3. [`relax`] slides the points apart over the surface, which a small pool leaves room for.
//! 4. Slightly too many were taken, and those that are still too close go.

mod effort;
mod farthest;
mod frame;
mod pairs;
mod relax;
mod sample;
#[cfg(test)]
mod tests;
mod tree;
mod walk;

use bakehouse_assets::simd::simd_level;
use bakehouse_geometry::sequence::{Sequence, mix};
use bakehouse_tool::Result;
use fearless_simd::Level;
use rayon::prelude::*;

use crate::Progress;
use crate::options::Amount;
use crate::scatter::{Domain, Scatter, Weighted};
use effort::Effort;
use farthest::Until;
use frame::Frame;
use relax::{Close, Relaxation};
use sample::Sample;
use walk::Walker;

/// Candidates for each point. They are most of the memory, and more gain little once points slide.
const POOL: usize = 3;

/// Luck matters in a small set, so it gets as many attempts as make up this many points.
const LUCKY_POINTS: usize = 4096;
const MAX_ATTEMPTS: usize = 64;

/// The quality to relax towards. Above it prefixes suffer, and points begin to form crystals.
const AIMED_QUALITY: f64 = 0.787;

/// The quality below which it is worth trying harder.
const FAIR_QUALITY: f64 = 0.725;

/// For a radius: by how much sliding can widen nearly every gap, and how far past the radius it
/// aims, so that few points have to go.
const SURE_GAIN: f32 = 1.2;
const OVERSHOOT: f32 = 1.03;

/// Even points that had a large pool to choose from can slide this much farther apart.
const LEAST_GAIN: f32 = 1.08;

pub fn sample(domain: &Domain, amount: Amount, seed: u64, progress: Progress) -> Result<Scatter> {
    sample_with(simd_level(), domain, amount, seed, progress)
}

fn sample_with(
    level: Level,
    domain: &Domain,
    amount: Amount,
    seed: u64,
    progress: Progress,
) -> Result<Scatter> {
    let (count, frame) = (domain.count_for(amount)?, Frame::new(domain.surface));
    let job = PoissonJob { domain, walker: Walker::new(&frame), amount, count, level, progress };
    let better = |best: Scatter, other: Scatter| {
        let merit = |scatter: &Scatter| (scatter.sites.len(), scatter.spacing);
        if merit(&other) > merit(&best) { other } else { best }
    };
    let mut best = job.attempt(Effort::USUAL, mix(seed))?;
    for attempt in 1..(LUCKY_POINTS / count).min(MAX_ATTEMPTS) {
        best = better(best, job.attempt(Effort::USUAL, mix(seed) ^ attempt as u64)?);
    }
    if matches!(amount, Amount::Count(_))
        && best.spacing < FAIR_QUALITY * domain.densest_spacing(count)
    {
        best = better(best, job.attempt(Effort::CROWDED, mix(seed))?);
    }
    Ok(best)
}

struct PoissonJob<'a> {
    domain: &'a Domain<'a>,
    walker: Walker<'a>,
    amount: Amount,
    /// For a radius, an estimate.
    count: usize,
    level: Level,
    progress: Progress<'a>,
}

impl PoissonJob<'_> {
    fn attempt(&self, effort: Effort, seed: u64) -> Result<Scatter> {
        let (frame, count) = (self.walker.frame, self.count);
        match self.amount {
            Amount::Count(_) => {
                let more = count + count * effort.surplus_percent / 100;
                let (mut samples, gap) = self.take(more, Until::Count(more), seed)?;
                let densest = self.domain.densest_spacing(count);
                let aim = frame.at_least(AIMED_QUALITY * densest);
                let target = (effort.gain * gap).min(aim).max(LEAST_GAIN * gap);
                let close = self.relax(&mut samples, target, effort)?;
                let (kept, spacing) = thin(&samples, close, samples.len() - count, target);
                let mut sites = in_order(&samples, &kept);
                sites.truncate(count);
                // A few points may have no neighbours at all on their side of the surface.
                Ok(Scatter { sites, spacing: frame.at_most(spacing).min(densest) })
            }
            Amount::Radius(radius) => {
                let least = frame.at_least(radius);
                let (mut samples, _) = self.take(count, Until::Gap(least / SURE_GAIN), seed)?;
                let close = self.relax(&mut samples, OVERSHOOT * least, effort)?;
                let (kept, _) = thin(&samples, close, usize::MAX, least);
                Ok(Scatter { sites: in_order(&samples, &kept), spacing: radius })
            }
        }
    }

    /// Takes the farthest points from a pool of candidates for `count`.
    fn take(&self, count: usize, until: Until, seed: u64) -> Result<(Vec<Sample>, f32)> {
        let size = (POOL * count).next_multiple_of(farthest::LEAF);
        let mut terms = self.domain.terms_for(size);
        // The mean density is an estimate, so the pool may come out larger or smaller.
        let mut pool = Vec::with_capacity(size + size / 8);
        while pool.len() <= count {
            pool.clear();
            let (net, sample) = (Sequence::net(terms, seed), |site| self.walker.frame.sample(site));
            let progress = |done| (self.progress)(0.1 * done);
            self.domain.draw(&net, 0..terms, sample, &mut pool, &progress)?;
            terms *= 2;
        }
        farthest::take(pool, until, self.level, &|done| (self.progress)(0.2 + 0.4 * done))
    }

    fn relax(&self, samples: &mut [Sample], target: f32, effort: Effort) -> Result<Vec<Close>> {
        let Self { domain, ref walker, level, progress, .. } = *self;
        Relaxation { domain, walker, target, effort, level }
            .run(samples, &|done| progress(0.6 + 0.3 * done))
    }
}

/// Drops the later point of each pair nearer than `wanted`, the closest pairs first, and `most`
/// points at most. Returns which points are kept, and how far apart they are at least.
fn thin(samples: &[Sample], mut close: Vec<Close>, most: usize, wanted: f32) -> (Vec<bool>, f32) {
    close.par_sort_unstable_by_key(|pair| (pair.distance.to_bits(), pair.ends));
    let (mut kept, mut dropped) = (vec![true; samples.len()], 0);
    for pair in close.iter().take_while(|pair| pair.distance < wanted) {
        let [a, b] = pair.ends.map(|end| end as usize);
        if kept[a] && kept[b] {
            if dropped == most {
                return (kept, pair.distance);
            }
            kept[if samples[a].gap < samples[b].gap { a } else { b }] = false;
            dropped += 1;
        }
    }
    (kept, wanted)
}

/// Those that are kept, from the widest gap to the narrowest.
fn in_order(samples: &[Sample], kept: &[bool]) -> Vec<Weighted> {
    let key = |(index, sample): (usize, &Sample)| {
        kept[index].then_some(u64::from(!sample.gap.to_bits()) << 32 | index as u64)
    };
    let mut order: Vec<u64> = samples.par_iter().enumerate().filter_map(key).collect();
    order.par_sort_unstable();
    let site = |&key: &u64| {
        let Sample { site, weight, .. } = samples[key as u32 as usize];
        Weighted { site, weight }
    };
    order.par_iter().map(site).collect()
}

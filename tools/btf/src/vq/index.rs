//! Finds the nearest few of many points, nearly always.
//!
//! The points are sorted into lists, and a query reads only the lists with the nearest centres.
//! Sixteen points lie side by side, one in each lane, and each lane keeps its best: that gives the
//! runners-up for nothing. Queries that want the same list read it together, while it is cached.

use std::ops::Range;

use bakehouse_assets::simd::simd_level;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i16x32, i32x16};

use super::refine::Centres;
use super::split::split;
use super::{NONE, Points};
use crate::kernel::LANES;

/// Enough queries for each list to be wanted by several.
pub const BATCH: usize = 4096;
const LIST_LENGTH: usize = 128;
const PROBES: usize = 8;
/// Queries that share each load.
const GROUP: usize = 4;
/// The low bits of a score say which block it is from.
const TAG: i32 = 63;
const WORST: i32 = i32::MIN / 2;

/// Two coordinates of sixteen points.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Pairs([i16; 2 * LANES]);

/// Points in blocks of sixteen.
#[derive(Default)]
struct Blocks {
    pairs: Vec<Pairs>,
    /// Minus half of each point's squared length: with the dot product, that ranks by distance.
    biases: Vec<[i32; LANES]>,
    numbers: Vec<[u32; LANES]>,
}

/// For each lane, the best score so far and the block that its tag counts from.
#[derive(Clone, Copy)]
struct Leaders {
    scores: [i32; LANES],
    bases: [i32; LANES],
}

pub struct Index {
    level: Level,
    centres: Blocks,
    blocks: Blocks,
    lists: Vec<Range<usize>>,
}

impl Index {
    pub fn new(points: &Points) -> Self {
        let (even, mut blocks) = (vec![1.0; points.len()], Blocks::default());
        let lists =
            if points.len() > PROBES * LIST_LENGTH { points.len() / LIST_LENGTH } else { 1 };
        let lists = split(points, &even, lists);
        let means = Points::rounded(points.dimensions, &Centres::of(points, &even, &lists).means);
        let mut centres = Blocks::default();
        centres.add(&means, &(0..lists.len() as u32).collect::<Vec<_>>());
        // A tree's cuts are not where the centres' borders are, and a query goes by the centres.
        let mut index =
            Self { level: simd_level(), centres, blocks: Blocks::default(), lists: Vec::new() };
        let mut members = vec![Vec::new(); lists.len()];
        for (number, [list]) in index.nearest_lists(points, 0..points.len()).into_iter().enumerate()
        {
            members[list as usize].push(number as u32);
        }
        index.lists = members.iter().map(|members| blocks.add(points, members)).collect();
        Self { blocks, ..index }
    }

    #[cfg(test)]
    pub fn at_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// For each of some queries, near points from the nearest on. [`NONE`] fills up.
    pub fn nearest(&self, queries: &Points, range: Range<usize>) -> Vec<[u32; 4]> {
        let mut askers = vec![Vec::new(); self.lists.len()];
        for (query, lists) in
            self.nearest_lists::<PROBES>(queries, range.clone()).iter().enumerate()
        {
            lists
                .iter()
                .filter(|&&list| list != NONE)
                .for_each(|&list| askers[list as usize].push(query));
        }
        let mut leaders = vec![Leaders::NONE; range.len()];
        for (list, askers) in self.lists.iter().zip(askers) {
            self.blocks.scan(self.level, list.clone(), queries, range.start, &askers, &mut leaders);
        }
        self.blocks.winners(self.level, &leaders)
    }

    fn nearest_lists<const N: usize>(
        &self,
        queries: &Points,
        range: Range<usize>,
    ) -> Vec<[u32; N]> {
        let (mut leaders, all) = (vec![Leaders::NONE; range.len()], Vec::from_iter(0..range.len()));
        self.centres.scan(
            self.level,
            0..self.centres.biases.len(),
            queries,
            range.start,
            &all,
            &mut leaders,
        );
        self.centres.winners(self.level, &leaders)
    }
}

impl Leaders {
    const NONE: Self = Self { scores: [WORST; LANES], bases: [0; LANES] };
}

impl Blocks {
    /// Returns the new blocks.
    fn add(&mut self, points: &Points, members: &[u32]) -> Range<usize> {
        let first = self.biases.len();
        for members in members.chunks(LANES) {
            let (mut biases, mut numbers) = ([WORST; LANES], [NONE; LANES]);
            let start = self.pairs.len();
            self.pairs.resize(start + points.dimensions / 2, Pairs([0; 2 * LANES]));
            for (lane, &member) in members.iter().enumerate() {
                let point = points.get(member as usize);
                for (pairs, pair) in self.pairs[start..].iter_mut().zip(point.chunks_exact(2)) {
                    pairs.0[2 * lane..][..2].copy_from_slice(pair);
                }
                let square: i64 = point.iter().map(|&value| i64::from(value).pow(2)).sum();
                (biases[lane], numbers[lane]) = (-(square / 2).min(1 << 29) as i32, member);
            }
            self.biases.push(biases);
            self.numbers.push(numbers);
        }
        first..self.biases.len()
    }

    /// Lets some blocks compete for the `askers`, which count from query `first`.
    fn scan(
        &self,
        level: Level,
        blocks: Range<usize>,
        queries: &Points,
        first: usize,
        askers: &[usize],
        leaders: &mut [Leaders],
    ) {
        dispatch!(level, simd => {
            for base in blocks.clone().step_by(TAG as usize + 1) {
                let blocks = base..blocks.end.min(base + TAG as usize + 1);
                for askers in askers.chunks(GROUP) {
                    let mut group = [queries.get(first + askers[0]); GROUP];
                    for (query, &asker) in group.iter_mut().zip(askers) {
                        *query = queries.get(first + asker);
                    }
                    for (&asker, scores) in askers.iter().zip(self.best_scores(simd, blocks.clone(), group)) {
                        let Leaders { scores: best, bases } = &mut leaders[asker];
                        let before = i32x16::from_slice(simd, best);
                        let (old, new) = (i32x16::from_slice(simd, bases), i32x16::splat(simd, base as i32));
                        *bases = scores.simd_gt(before).select(new, old).to_array();
                        *best = scores.max(before).to_array();
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn best_scores<S: Simd>(
        &self,
        simd: S,
        blocks: Range<usize>,
        queries: [&[i16]; GROUP],
    ) -> [i32x16<S>; GROUP] {
        let count = queries[0].len() / 2;
        let mut words: [&[[i16; 2]]; GROUP] = [&[]; GROUP];
        for (words, query) in words.iter_mut().zip(queries) {
            *words = &query.as_chunks().0[..count];
        }
        let mut best = [i32x16::splat(simd, WORST); GROUP];
        for (tag, block) in blocks.enumerate() {
            let mut sums = [i32x16::from_slice(simd, &self.biases[block]); GROUP];
            for (step, pairs) in self.pairs[block * count..][..count].iter().enumerate() {
                let pairs = i16x32::from_slice(simd, &pairs.0);
                for query in 0..GROUP {
                    let pair: i16x32<S> =
                        i32x16::splat(simd, bytemuck::cast(words[query][step])).bitcast();
                    sums[query] += pairs.pairwise_dot_product(pair);
                }
            }
            for query in 0..GROUP {
                best[query] = best[query].max(sums[query] & !TAG | tag as i32);
            }
        }
        best
    }

    fn winners<const N: usize>(&self, level: Level, leaders: &[Leaders]) -> Vec<[u32; N]> {
        let mut all = vec![[NONE; N]; leaders.len()];
        dispatch!(level, simd => {
            let lanes = i32x16::from_fn(simd, |lane| lane as i32);
            for (winners, Leaders { scores, bases }) in all.iter_mut().zip(leaders) {
                let mut keys = i32x16::from_slice(simd, scores) & !TAG | lanes;
                for winner in winners {
                    let key = keys.reduce_max();
                    if key <= WORST + TAG {
                        break;
                    }
                    let lane = key as usize % LANES;
                    *winner = self.numbers[(bases[lane] + (scores[lane] & TAG)) as usize][lane];
                    keys = keys.simd_eq(key).select(i32x16::splat(simd, i32::MIN), keys);
                }
            }
        });
        all
    }
}

//! Traverses with the rays that a packet has left on their own, for an any-hit query.
//!
//! Far from the origin, most nodes meet one ray. A traversal of that ray alone would wait for memory
//! and guess branches wrong at each step. So the rays take one step each in turn, in loops whose
//! passes do not depend on each other.

use fearless_simd::prelude::*;

use super::WIDTH;
use super::node::Link;
use super::packet::{RAYS, RaySet};
use super::query::Query;
use super::ray::slabs;
use super::traversal::{STRETCH, Traversal};
use super::vector::Ones;

/// How many steps ahead a node or leaf is fetched from memory.
const AHEAD: usize = 3;

/// A stack of nodes to visit for each ray.
pub struct Stragglers {
    /// The first stands for the bottom of every stack.
    entries: Vec<Entry>,
    /// For each ray, its top entry.
    tops: [u32; RAYS],
    /// Those that have been added.
    rays: RaySet,
}

/// Children of a node that a ray crosses and has yet to visit.
#[derive(Clone, Copy, Default)]
struct Entry {
    node: Link,
    lanes: u32,
    below: u32,
}

#[derive(Clone, Copy, Default)]
struct Step {
    link: Link,
    ray: u8,
}

impl Stragglers {
    pub fn new() -> Self {
        Self { entries: vec![Entry::default()], tops: [0; RAYS], rays: RaySet::default() }
    }

    /// Takes over `rays` at a node.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, traversal: &Traversal<S>, node: Link, rays: RaySet) {
        for (word, bits) in rays.0.into_iter().enumerate() {
            self.rays.0[word] |= bits;
            for bit in Ones(bits) {
                self.enter(traversal, node, word * 64 + bit);
            }
        }
    }

    /// Puts the children that a ray crosses on its stack, in no order, as any hit will do.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, traversal: &Traversal<S>, link: Link, ray: usize) {
        let Traversal { simd, bvh, packet, origin, t_max, .. } = *traversal;
        let node = &bvh.nodes[link.index()];
        let (low, high) = (node.low.load(simd).minus(origin), node.high.load(simd).minus(origin));
        let (enter, leave) = slabs(low, high, packet.inverse(simd, ray));
        let mut lanes = (enter.simd_le(leave.min(t_max) * STRETCH) & node.exist(simd)).to_bitmask();
        if let Some(oriented) = bvh.oriented(link) {
            lanes &= !oriented.missed(simd, origin.lane(0), packet.direction(simd, ray).lane(0));
        }
        let (top, place) = (&mut self.tops[ray % RAYS], self.entries.len() as u32);
        self.entries.push(Entry { node: link, lanes: lanes as u32, below: *top });
        *top = std::hint::select_unpredictable(lanes != 0, place, *top);
    }

    /// Finishes those of its rays that are `open`, and returns those that the query stopped.
    #[inline(always)]
    pub fn finish<S: Simd>(
        &mut self,
        traversal: &Traversal<S>,
        open: RaySet,
        query: &mut impl Query,
    ) -> RaySet {
        let (mut rays, mut count, mut stopped) = ([0_u8; RAYS], 0, RaySet::default());
        for (word, bits) in std::mem::take(&mut self.rays).0.into_iter().enumerate() {
            for bit in Ones(bits & open.0[word]) {
                rays[count % RAYS] = (word * 64 + bit) as u8;
                count += usize::from(self.tops[(word * 64 + bit) % RAYS] != 0);
            }
        }
        let bvh = traversal.bvh;
        // Each list is written to first and lengthened after, which needs no branch.
        let mut steps = [[Step::default(); RAYS]; 2];
        while count > 0 {
            let (mut nodes, mut leaves) = (0, 0);
            for &ray in &rays[..count] {
                let top = &mut self.tops[usize::from(ray)];
                let entry = &mut self.entries[*top as usize];
                let link = bvh.nodes[entry.node.index()].children
                    [entry.lanes.trailing_zeros() as usize % WIDTH];
                entry.lanes &= entry.lanes - 1;
                *top = std::hint::select_unpredictable(entry.lanes == 0, entry.below, *top);
                steps[0][nodes % RAYS] = Step { link, ray };
                steps[1][leaves % RAYS] = Step { link, ray };
                nodes += usize::from(!link.is_leaf());
                leaves += usize::from(link.is_leaf());
            }
            let (nodes, leaves) = (&steps[0][..nodes], &steps[1][..leaves]);
            for step in nodes.iter().take(AHEAD).chain(leaves.iter().take(AHEAD)) {
                bvh.prefetch(step.link);
            }
            count = 0;
            for (index, &Step { link, ray }) in nodes.iter().enumerate() {
                if let Some(step) = nodes.get(index + AHEAD) {
                    bvh.prefetch(step.link);
                }
                self.enter(traversal, link, ray.into());
                rays[count % RAYS] = ray;
                count += usize::from(self.tops[usize::from(ray)] != 0);
            }
            for (index, &Step { link, ray }) in leaves.iter().enumerate() {
                if let Some(step) = leaves.get(index + AHEAD) {
                    bvh.prefetch(step.link);
                }
                let at = usize::from(ray);
                let is_stopped = match traversal.target(link) {
                    Some(target) => {
                        query.test(&target, at, traversal.packet.direction(traversal.simd, at))
                    }
                    None => false,
                };
                stopped.0[at / 64] |= u64::from(is_stopped) << (at % 64);
                rays[count % RAYS] = ray;
                count += usize::from((self.tops[at] != 0) & !is_stopped);
            }
        }
        self.entries.truncate(1);
        self.tops = [0; RAYS];
        stopped
    }
}

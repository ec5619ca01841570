//! Traverses the BVH with a packet of rays.
//!
//! Near the origin a node meets many rays, and the packet's tables sort them among its children.
//! Farther off it meets a few and is smaller than a bin, so each ray is tested against the boxes:
//! here while the nearest hit is sought, and otherwise in `stragglers`.

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16, u64x4};

use super::nearest::squared_gaps;
use super::node::{Link, Node};
use super::oriented::top;
use super::packet::{FEW, Packet, RAYS, RaySet, Span};
use super::query::{Query, Target};
use super::ray::slabs;
use super::stragglers::Stragglers;
use super::vector::{Ones, Vectors};
use super::{Bvh, WIDTH};

/// How many nodes and leaves are fetched from memory at a time.
const QUEUE: usize = 4;

/// So few rays at a node have little left in common below it.
const STRAGGLING: usize = 16;

/// Lengthens the interval that a ray spends in a box by more than rounding can shorten it.
pub const STRETCH: f32 = 1.0 + 8.0 * f32::EPSILON;

const LANES: [u32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// The memory that traversals reuse.
pub struct Scratch {
    pub packet: Packet,
    pub many: Vec<Visit<RaySet>>,
    pub few: Vec<Visit<u32>>,
    pub stragglers: Stragglers,
}

impl Scratch {
    pub fn new() -> Self {
        Self {
            packet: Packet::new(),
            many: vec![Visit::default()],
            few: vec![Visit::default()],
            stragglers: Stragglers::new(),
        }
    }
}

/// A node or leaf that some rays have yet to visit.
#[derive(Clone, Copy, Default)]
pub struct Visit<Rays> {
    rays: Rays,
    link: Link,
}

/// What stays the same during a traversal.
pub struct Traversal<'a, S: Simd> {
    pub simd: S,
    pub bvh: &'a Bvh,
    pub packet: &'a Packet,
    pub origin: Vectors<S>,
    pub normal: Vectors<S>,
    pub t_max: f32,
}

impl<'a, S: Simd> Traversal<'a, S> {
    /// Returns those of `rays` that the query did not stop.
    #[inline(always)]
    pub fn run<Q: Query>(
        &self,
        rays: RaySet,
        query: &mut Q,
        stack: &mut Vec<Visit<RaySet>>,
        few: &mut Vec<Visit<u32>>,
        stragglers: &mut Stragglers,
    ) -> RaySet {
        // A small packet has too few of them to take turns.
        let has_stragglers = Q::IS_ANY && rays.len() > FEW;
        let mut open = rays.load(self.simd);
        stack[0] = Visit { rays, link: Link::ROOT };
        let mut height = 1;
        while height > 0 {
            height -= 1;
            let link = stack[height].link;
            let rays = stack[height].rays.load(self.simd) & open;
            if is_empty(rays) {
                continue;
            }
            let set = RaySet(rays.to_array());
            if link.is_leaf() {
                open &= !self.leaf(link, set, query).load(self.simd);
            } else if has_stragglers && set.len() <= STRAGGLING {
                stragglers.add(self, link, set);
            } else if !has_stragglers && set.len() <= FEW {
                open &= !self.run_few(link, set, query, few).load(self.simd);
            } else {
                height += self.sort_rays(link, rays, room(stack, height));
            }
        }
        if has_stragglers {
            open &= !stragglers.finish(self, RaySet(open.to_array()), query).load(self.simd);
        }
        RaySet(open.to_array())
    }

    /// Lists the children that any of `rays` may cross, and says how many they are.
    #[inline(always)]
    fn sort_rays(&self, link: Link, rays: u64x4<S>, visits: &mut [Visit<RaySet>]) -> usize {
        let Self { simd, normal, .. } = *self;
        let node = &self.bvh.nodes[link.index()];
        let low = node.low.load(simd).minus(self.origin);
        let high = node.high.load(simd).minus(self.origin);
        let gaps = squared_gaps(low, high);
        let is_near = gaps.simd_le(self.t_max * self.t_max) & top(low, high, normal).simd_gt(0.0);
        let spans = Span::of_boxes(simd, low, high);
        let mut crossing = [RaySet::default(); WIDTH];
        let mut crossed = 0;
        for lane in Ones(is_near.to_bitmask() & node.lanes(simd)) {
            let lane = lane % WIDTH;
            let rays = rays & self.packet.crossing(simd, &spans, lane);
            crossing[lane] = RaySet(rays.to_array());
            crossed |= u64::from(!is_empty(rays)) << lane;
        }
        if let Some(oriented) = self.bvh.oriented(link) {
            let point = [self.origin.lane(0), normal.lane(0)];
            crossed = oriented.cull(simd, point, self.packet, crossed, &mut crossing);
        }
        list(simd, node, gaps, crossed, &crossing, visits)
    }

    /// As [`Self::sort_rays`], for those of a few `rays` that `bits` picks.
    #[inline(always)]
    fn sort_few<Q: Query>(
        &self,
        link: Link,
        rays: &[u8; FEW],
        bits: u32,
        query: &Q,
        visits: &mut [Visit<u32>],
    ) -> usize {
        let Self { simd, packet, origin, .. } = *self;
        let node = &self.bvh.nodes[link.index()];
        let (low, high) = (node.low.load(simd).minus(origin), node.high.load(simd).minus(origin));
        let (mut crossing, mut distances) = (u32x16::splat(simd, 0), f32x16::splat(simd, 0.0));
        for bit in Ones(bits.into()) {
            let ray = rays[bit % FEW].into();
            let (enter, leave) = slabs(low, high, packet.inverse(simd, ray));
            let t_max = if Q::IS_ANY { self.t_max } else { self.t_max.min(query.t_max(ray)) };
            let is_crossed = enter.simd_le(leave.min(t_max) * STRETCH);
            crossing = is_crossed.select(crossing | 1 << bit, crossing);
            distances = is_crossed.select(enter, distances);
        }
        if let Some(oriented) = self.bvh.oriented(link) {
            let mut sets = crossing.to_array();
            for bit in Ones(bits.into()) {
                let direction = packet.direction(simd, rays[bit % FEW].into()).lane(0);
                for lane in Ones(oriented.missed(simd, origin.lane(0), direction)) {
                    sets[lane % WIDTH] &= !(1 << bit);
                }
            }
            crossing = u32x16::load_array(simd, sets);
        }
        let crossed = crossing.simd_ne(0).to_bitmask() & node.lanes(simd);
        list(simd, node, distances, crossed, crossing.as_array(), visits)
    }

    /// Traverses below `link` with up to [`FEW`] rays, and returns those that were stopped.
    #[inline(always)]
    fn run_few<Q: Query>(
        &self,
        link: Link,
        set: RaySet,
        query: &mut Q,
        stack: &mut Vec<Visit<u32>>,
    ) -> RaySet {
        let (mut rays, mut count) = ([0; FEW], 0);
        for (word, bits) in set.0.into_iter().enumerate() {
            for bit in Ones(bits) {
                rays[count % FEW] = (word * 64 + bit) as u8;
                count += 1;
            }
        }
        // From here on, a bit stands for an entry of `rays`.
        let all = ((1_u64 << count) - 1) as u32;
        let (mut open, mut height) = (all, 1);
        stack[0] = Visit { rays: all, link };
        // Visits wait their turn in a short queue while their memory is fetched.
        let (mut queue, mut head, mut tail) = ([Visit::<u32>::default(); QUEUE], 0, 0);
        loop {
            while height > 0 && tail - head < QUEUE {
                height -= 1;
                let visit = stack[height];
                if visit.rays & open != 0 {
                    self.bvh.prefetch(visit.link);
                    queue[tail % QUEUE] = visit;
                    tail += 1;
                }
            }
            if head == tail {
                break;
            }
            let (link, bits) = (queue[head % QUEUE].link, queue[head % QUEUE].rays & open);
            head += 1;
            if bits == 0 {
                continue;
            }
            if link.is_leaf() {
                let Some(target) = self.target(link) else { continue };
                for bit in Ones(bits.into()) {
                    let ray = rays[bit % FEW].into();
                    let is_stopped =
                        query.test(&target, ray, self.packet.direction(self.simd, ray));
                    open &= !(u32::from(is_stopped) << bit);
                }
                continue;
            }
            height += self.sort_few(link, &rays, bits, query, room(stack, height));
        }
        let mut stopped = RaySet::default();
        for bit in Ones((all & !open).into()) {
            stopped.add(rays[bit % FEW].into());
        }
        stopped
    }

    /// Returns those of `rays` that the leaf stops, and perhaps others that it would.
    #[inline(always)]
    fn leaf<Q: Query>(&self, link: Link, rays: RaySet, query: &mut Q) -> RaySet {
        let mut stopped = RaySet::default();
        let Some(target) = self.target(link) else { return stopped };
        // The lanes hold either rays or triangles, whichever takes fewer tests.
        let tests = target.lanes.count_ones() as usize * (RAYS / WIDTH);
        if Q::IS_ANY && target.cut == 0 && tests < rays.len() {
            for lane in Ones(target.lanes) {
                let wedge = target.wedges.spread(self.simd, lane % WIDTH);
                for (group, rays) in self.packet.groups.iter().enumerate() {
                    stopped.add_group(
                        group,
                        wedge.hits(wedge.barycentrics(rays.load(self.simd)), self.t_max),
                    );
                }
            }
            return stopped;
        }
        for (word, stopped) in stopped.0.iter_mut().enumerate() {
            for bit in Ones(rays.0[word]) {
                let ray = word * 64 + bit;
                *stopped |=
                    u64::from(query.test(&target, ray, self.packet.direction(self.simd, ray)))
                        << bit;
            }
        }
        stopped
    }

    #[inline(always)]
    pub fn target(&self, link: Link) -> Option<Target<'a, S>> {
        let (leaf, cutouts) = (&self.bvh.leaves[link.index()], &self.bvh.cutouts);
        let (wedges, lanes) = leaf.seen_from(self.simd, self.origin, self.normal)?;
        let cut = cutouts.lanes(&leaf.triangles) & lanes;
        Some(Target { leaf, wedges, lanes, cut, cutouts, t_max: self.t_max })
    }
}

/// Lists the `crossed` children with their rays, the nearest last, and says how many they are.
#[inline(always)]
fn list<S: Simd, R: Copy>(
    simd: S,
    node: &Node,
    distances: f32x16<S>,
    crossed: u64,
    rays: &[R; WIDTH],
    visits: &mut [Visit<R>],
) -> usize {
    // Lane numbers in the low bits break ties.
    let ranks = (distances.to_bits() & !(WIDTH as u32 - 1)) | u32x16::load_array(simd, LANES);
    let ranks: i32x16<S> = ranks.bitcast();
    for lane in Ones(crossed) {
        let lane = lane % WIDTH;
        let farther = ranks.simd_gt(ranks[lane]).to_bitmask() & crossed;
        visits[farther.count_ones() as usize] =
            Visit { rays: rays[lane], link: node.children[lane] };
    }
    crossed.count_ones() as usize
}

#[inline(always)]
fn is_empty<S: Simd>(rays: u64x4<S>) -> bool {
    rays.simd_eq(0).all_true()
}

/// Space for the children of a node, on top of a stack.
#[inline(always)]
fn room<T: Clone + Default>(stack: &mut Vec<T>, height: usize) -> &mut [T] {
    if stack.len() < height + WIDTH {
        stack.resize(height + WIDTH, T::default());
    }
    &mut stack[height..][..WIDTH]
}

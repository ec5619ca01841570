//! Finds at once all the rays from one origin that cross a box.
//!
//! A ray crosses a box exactly when it does so as seen along each of the three axes. Seen along an
//! axis, the box covers a range of angles about the origin. So the rays are sorted into bins by
//! their angle about each axis, and a table holds, for each bin, the set of rays in earlier bins.
//! The rays in a range are the difference of two entries, and a box costs six look-ups however
//! many rays there are.

use fearless_simd::{f32x16, i32x8, i32x16, prelude::*, u64x4};
use glam::Vec3;

use super::WIDTH;
use super::vector::{Columns, Vectors};

/// The most rays in a packet.
pub const RAYS: usize = 256;

/// The most rays that are cheaper to test one by one than through the tables.
pub const FEW: usize = 32;

/// The bins in a full turn.
const BINS: usize = 128;

/// Widens a range of angles, in bins, by more than rounding can narrow it.
const SLACK: f32 = 1.0 / 1024.0;

/// One bit for each ray of a packet.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct RaySet(pub [u64; RAYS / 64]);

impl RaySet {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> u64x4<S> {
        u64x4::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn contains(&self, ray: usize) -> bool {
        self.0[ray / 64] >> (ray % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn add(&mut self, ray: usize) {
        self.0[ray % RAYS / 64] |= 1 << (ray % 64);
    }

    /// The rays of one group of sixteen.
    #[inline(always)]
    pub fn group(&self, group: usize) -> u64 {
        self.0[group / 4] >> (group % 4 * WIDTH) & 0xffff
    }

    /// Adds rays of one group of sixteen.
    #[inline(always)]
    pub fn add_group(&mut self, group: usize, rays: u64) {
        self.0[group / 4] |= rays << (group % 4 * WIDTH);
    }
}

/// Rays from one origin.
pub struct Packet {
    /// The directions, in groups of sixteen.
    pub groups: [Columns; RAYS / WIDTH],
    /// Their reciprocals.
    inverses: [Columns; RAYS / WIDTH],
    /// For each axis and bin, the rays in earlier bins.
    before: [[RaySet; BINS + 1]; 3],
}

impl Packet {
    pub fn new() -> Self {
        Self {
            groups: Default::default(),
            inverses: Default::default(),
            before: [[RaySet::default(); BINS + 1]; 3],
        }
    }

    /// Takes up to [`RAYS`] directions, and returns those on the side that `normal` points to.
    #[inline(always)]
    pub fn aim<S: Simd>(&mut self, simd: S, directions: &[Vec3], normal: Vec3) -> RaySet {
        let normal = Vectors::splat(simd, normal);
        let mut above = RaySet::default();
        for (group, directions) in directions.chunks(WIDTH).enumerate() {
            for (lane, &direction) in directions.iter().enumerate() {
                self.groups[group].set(lane, direction);
            }
        }
        for (group, directions) in directions.chunks(WIDTH).enumerate() {
            let rays = self.groups[group].load(simd);
            let Vectors { x, y, z } = rays.inverse();
            self.inverses[group].0 = [x.to_array(), y.to_array(), z.to_array()];
            let filled = (1 << directions.len()) - 1;
            above.add_group(group, rays.dot(normal).simd_gt(0.0).to_bitmask() & filled);
        }
        if directions.len() <= FEW {
            return above;
        }
        let mut bins = [[[0; WIDTH]; RAYS / WIDTH]; 3];
        for (group, rays) in self.groups[..directions.len().div_ceil(WIDTH)].iter().enumerate() {
            let rays = rays.load(simd);
            bins[0][group] = bin(angle(rays.y, rays.z)).to_array();
            bins[1][group] = bin(angle(rays.z, rays.x)).to_array();
            bins[2][group] = bin(angle(rays.x, rays.y)).to_array();
        }
        self.before.as_flattened_mut().fill(RaySet::default());
        for ray in 0..directions.len().min(RAYS) {
            for (table, bins) in self.before.iter_mut().zip(&bins) {
                let bin = bins.as_flattened()[ray] as usize % BINS;
                table[bin + 1].0[ray / 64] |= 1 << (ray % 64);
            }
        }
        for table in &mut self.before {
            let mut sum = u64x4::splat(simd, 0);
            for entry in table {
                sum |= entry.load(simd);
                entry.0 = sum.to_array();
            }
        }
        above
    }

    /// One direction in every lane.
    #[inline(always)]
    pub fn direction<S: Simd>(&self, simd: S, ray: usize) -> Vectors<S> {
        self.groups[ray % RAYS / WIDTH].spread(simd, ray % WIDTH)
    }

    /// The reciprocal of one direction in every lane.
    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S, ray: usize) -> Vectors<S> {
        self.inverses[ray % RAYS / WIDTH].spread(simd, ray % WIDTH)
    }

    /// The rays that cross the box in `lane`, and a few that pass close by.
    #[inline(always)]
    pub fn crossing<S: Simd>(&self, simd: S, spans: &[Span; 3], lane: usize) -> u64x4<S> {
        let mut rays = u64x4::splat(simd, u64::MAX);
        for (table, span) in self.before.iter().zip(spans) {
            let start = table[span.start[lane] as usize % BINS].load(simd);
            let end = table[span.last[lane] as usize % BINS + 1].load(simd);
            rays &= start ^ end ^ all_or_none(simd, span.wraps[lane]);
        }
        rays
    }
}

#[inline(always)]
fn all_or_none<S: Simd>(simd: S, lane: i32) -> u64x4<S> {
    i32x8::splat(simd, lane).bitcast()
}

/// The bins that each of sixteen boxes covers about one axis.
pub struct Span {
    start: [i32; WIDTH],
    last: [i32; WIDTH],
    /// All ones where the range runs past the last bin and on from the first.
    wraps: [i32; WIDTH],
}

impl Span {
    /// For boxes whose corners are measured from the origin.
    #[inline(always)]
    pub fn of_boxes<S: Simd>(simd: S, low: Vectors<S>, high: Vectors<S>) -> [Self; 3] {
        [
            Self::of_rectangles(simd, [low.y, high.y], [low.z, high.z]),
            Self::of_rectangles(simd, [low.z, high.z], [low.x, high.x]),
            Self::of_rectangles(simd, [low.x, high.x], [low.y, high.y]),
        ]
    }

    #[inline(always)]
    fn of_rectangles<S: Simd>(simd: S, [x0, x1]: [f32x16<S>; 2], [y0, y1]: [f32x16<S>; 2]) -> Self {
        let (right, left) = (x0.simd_gt(0.0), x1.simd_lt(0.0));
        let (above, below) = (y0.simd_gt(0.0), y1.simd_lt(0.0));
        let (near_x, near_y) = (right.select(x0, x1), above.select(y0, y1));
        // The two corners on the outline, anticlockwise.
        let first = angle(
            above.select(x1, below.select(x0, near_x)),
            right.select(y0, left.select(y1, near_y)),
        );
        let second = angle(
            above.select(x0, below.select(x1, near_x)),
            right.select(y1, left.select(y0, near_y)),
        );
        let is_apart = right | left | above | below;
        let start = is_apart.select(bin(first - SLACK), i32x16::splat(simd, 0));
        let last = is_apart.select(bin(second + SLACK), i32x16::splat(simd, BINS as i32 - 1));
        let wraps = last.simd_lt(start).to_vector();
        Self { start: start.to_array(), last: last.to_array(), wraps: wraps.to_array() }
    }
}

/// A stand-in for the angle of (x, y) that has the same order: in bins, plus one turn.
#[inline(always)]
fn angle<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    const QUARTER: f32 = BINS as f32 / 4.0;
    let rise = y / (x.abs() + y.abs() + f32::MIN_POSITIVE) * QUARTER;
    x.simd_lt(0.0).select(-rise + 7.0 * QUARTER, rise + 5.0 * QUARTER)
}

#[inline(always)]
fn bin<S: Simd>(angle: f32x16<S>) -> i32x16<S> {
    angle.to_int::<i32x16<S>>() & (BINS as i32 - 1)
}

//! Oriented boxes, for the children of a node that hold long slanted triangles.
//!
//! The axis-aligned boxes of such triangles are nearly empty and overlap, so every ray would visit
//! them all. An oriented box is a second test, which only the nodes that gain by it have.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use glam::{Mat3, Vec3};

use super::WIDTH;
use super::node::Node;
use super::packet::{Packet, RAYS, RaySet};
use super::ray::slabs;
use super::traversal::STRETCH;
use super::vector::{Columns, Ones, Vectors};

/// A triangle is slanted if its box's half area is this many times its own area.
const SLANTED: f32 = 32.0;
/// An oriented box must have less than this share of the other's area.
const GAIN: f32 = 0.2;
/// Times a coordinate, more than turning it can round it.
const PADDING: f32 = 8.0 * f32::EPSILON;

/// A box for each child of a node, along axes of its own.
#[derive(Clone, Default)]
pub struct OrientedBoxes {
    axes: [Columns; 3],
    low: Columns,
    high: Columns,
    /// The children that have one.
    lanes: u64,
}

impl OrientedBoxes {
    /// `ranges` has the triangles below each child, as `corners` numbers them.
    pub fn fit(
        node: &Node,
        ranges: &[Range<usize>],
        corners: impl Fn(usize) -> [Vec3; 3],
    ) -> Option<Box<Self>> {
        let mut boxes = None::<Box<Self>>;
        for (lane, range) in ranges.iter().enumerate() {
            let Some(axes) = axes(range, &corners) else { continue };
            let (turn, points) = (axes.transpose(), range.clone().flat_map(&corners));
            let (low, high) = bounds(points.map(|point| turn * point));
            let (old_low, old_high) = (node.low.get(lane), node.high.get(lane));
            if half_area(high - low) < GAIN * half_area(old_high - old_low) {
                let boxes = boxes.get_or_insert_default();
                let padding = PADDING * old_low.abs().max(old_high.abs()).max_element();
                (0..3).for_each(|axis| boxes.axes[axis].set(lane, axes.col(axis)));
                boxes.low.set(lane, low - padding);
                boxes.high.set(lane, high + padding);
                boxes.lanes |= 1 << lane;
            }
        }
        boxes
    }

    /// That of a child's box, if it has one.
    pub fn half_area(&self, lane: usize) -> Option<f32> {
        (self.lanes >> lane & 1 != 0).then(|| half_area(self.high.get(lane) - self.low.get(lane)))
    }

    /// The corners of the boxes, measured from `origin` along their axes.
    #[inline(always)]
    pub fn seen_from<S: Simd>(&self, simd: S, origin: Vectors<S>) -> (Vectors<S>, Vectors<S>) {
        let (padding, origin) = (origin.max_abs() * PADDING, self.turned(simd, origin));
        let (more, less) = (padding, -padding);
        (
            self.low.load(simd).minus(origin).minus(Vectors { x: more, y: more, z: more }),
            self.high.load(simd).minus(origin).minus(Vectors { x: less, y: less, z: less }),
        )
    }

    #[inline(always)]
    fn turned<S: Simd>(&self, simd: S, vector: Vectors<S>) -> Vectors<S> {
        let [x, y, z] = &self.axes;
        Vectors {
            x: x.load(simd).dot(vector),
            y: y.load(simd).dot(vector),
            z: z.load(simd).dot(vector),
        }
    }

    /// The children whose oriented box one ray misses.
    #[inline(never)]
    pub fn missed<S: Simd>(&self, simd: S, origin: Vec3, direction: Vec3) -> u64 {
        simd.vectorize(
            #[inline(always)]
            || {
                let (low, high) = self.seen_from(simd, Vectors::splat(simd, origin));
                let direction = self.turned(simd, Vectors::splat(simd, direction));
                !crosses(low, high, direction) & self.lanes
            },
        )
    }

    /// Takes from the rays of each of the `crossed` children those that miss its oriented box, and
    /// returns the children that still have any. All rays are on the side that `normal` points to.
    #[inline(never)]
    pub fn cull<S: Simd>(
        &self,
        simd: S,
        [origin, normal]: [Vec3; 2],
        packet: &Packet,
        mut crossed: u64,
        rays: &mut [RaySet; WIDTH],
    ) -> u64 {
        simd.vectorize(
            #[inline(always)]
            || {
                let (low, high) = self.seen_from(simd, Vectors::splat(simd, origin));
                let normal = self.turned(simd, Vectors::splat(simd, normal));
                crossed &= top(low, high, normal).simd_gt(0.0).to_bitmask() | !self.lanes;
                for lane in Ones(crossed & self.lanes) {
                    let low = Vectors::splat(simd, low.lane(lane));
                    let high = Vectors::splat(simd, high.lane(lane));
                    let [x, y, z] = &self.axes;
                    let (x, y, z) =
                        (x.spread(simd, lane), y.spread(simd, lane), z.spread(simd, lane));
                    let mut left = RaySet::default();
                    for group in 0..RAYS / WIDTH {
                        let own = rays[lane].group(group);
                        if own != 0 {
                            let it = packet.groups[group].load(simd);
                            let turned = Vectors { x: x.dot(it), y: y.dot(it), z: z.dot(it) };
                            left.add_group(group, own & crosses(low, high, turned));
                        }
                    }
                    rays[lane] = left;
                    crossed &= !(u64::from(left.len() == 0) << lane);
                }
                crossed
            },
        )
    }
}

/// How far each box rises along `normal`.
#[inline(always)]
pub fn top<S: Simd>(low: Vectors<S>, high: Vectors<S>, normal: Vectors<S>) -> f32x16<S> {
    (low.x * normal.x).max(high.x * normal.x)
        + (low.y * normal.y).max(high.y * normal.y)
        + (low.z * normal.z).max(high.z * normal.z)
}

#[inline(always)]
fn crosses<S: Simd>(low: Vectors<S>, high: Vectors<S>, direction: Vectors<S>) -> u64 {
    let (enter, leave) = slabs(low, high, direction.inverse());
    enter.simd_le(leave * STRETCH).to_bitmask()
}

/// Along, across and out of a few of the triangles, if most of those are slanted.
fn axes(range: &Range<usize>, corners: impl Fn(usize) -> [Vec3; 3]) -> Option<Mat3> {
    let (mut along, mut out, mut others) = (Vec3::ZERO, Vec3::ZERO, 0);
    for sixth in [3, 1, 5] {
        let [a, b, c] = corners(range.start + range.len() * sixth / 6);
        if !is_slanted([a, b, c]) {
            others += 1;
            if others == 2 {
                return None;
            }
            continue;
        }
        let longer = |x: Vec3, y: Vec3| if x.length_squared() < y.length_squared() { y } else { x };
        let (edge, normal) = (longer(longer(b - a, c - b), a - c), (b - a).cross(c - a));
        along += edge * edge.dot(along).signum();
        out += normal * normal.dot(out).signum();
    }
    let along = along.try_normalize()?;
    let across = out.cross(along).try_normalize().filter(|it| it.dot(along).abs() < 1e-5);
    let across = across.unwrap_or_else(|| along.any_orthonormal_vector());
    let across = across.reject_from_normalized(along).normalize();
    Some(Mat3::from_cols(along, across, along.cross(across)))
}

pub fn is_slanted([a, b, c]: [Vec3; 3]) -> bool {
    let (low, high) = bounds([a, b, c].into_iter());
    half_area(high - low) > SLANTED * (b - a).cross(c - a).length() / 2.0
}

fn bounds(points: impl Iterator<Item = Vec3>) -> (Vec3, Vec3) {
    points.fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), it| (low.min(it), high.max(it)))
}

pub fn half_area(size: Vec3) -> f32 {
    size.x * size.y + size.y * size.z + size.z * size.x
}

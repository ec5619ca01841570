//! Gives a long slanted triangle several small boxes in place of its one, which is nearly empty.
//!
//! This is for a tangle such as straw or cables, where neighbours share no direction and so no
//! oriented box. A leaf still holds the whole triangle, so rays find the same hits.

use glam::Vec3;
use rayon::prelude::*;

use super::build::Item;
use super::oriented::{half_area, is_slanted};

/// The most slices that a triangle of the mesh has on average,
const SLICES: usize = 32;
/// and the most that are added in all, which take about 100 bytes each.
const BUDGET: usize = 1 << 21;
/// Times a coordinate, more than the rounding of a point on an edge.
const PADDING: f32 = 4.0 * f32::EPSILON;

/// The items with the slanted ones cut up, unless there are none.
pub fn slice(items: &[Item], corners: impl Fn(u32) -> [Vec3; 3] + Sync) -> Option<Vec<Item>> {
    // The boxes of n slices have 1/n of the area, so their sum is least with these shares.
    let share = |item: &Item| match is_slanted(corners(item.triangle)) {
        true => half_area(item.high - item.low).sqrt(),
        false => 0.0,
    };
    let shares: Vec<f32> = items.par_iter().map(share).collect();
    let slanted = shares.iter().filter(|&&share| share > 0.0).count();
    let total: f64 = shares.iter().map(|&share| f64::from(share)).sum();
    let rate = (SLICES * slanted).min(BUDGET) as f64 / total;
    let slices = |(item, share): (&Item, f32)| {
        let (item, corners) = (*item, corners(item.triangle));
        let count = 1 + (f64::from(share) * rate) as u32;
        (0..count)
            .map(move |index| if count == 1 { item } else { one(item, corners, index, count) })
    };
    rate.is_normal().then(|| items.par_iter().zip(shares).flat_map_iter(slices).collect())
}

/// The box of a triangle between two planes across its longest axis.
fn one(whole: Item, [a, b, c]: [Vec3; 3], index: u32, count: u32) -> Item {
    let axis = (whole.high - whole.low).max_position();
    let (first, last) = (f64::from(whole.low[axis]), f64::from(whole.high[axis]));
    let plane = |index: u32| first + (last - first) * (f64::from(index) / f64::from(count));
    let (from, to) = (plane(index), plane(index + 1));
    let (mut low, mut high) = (Vec3::INFINITY, Vec3::NEG_INFINITY);
    for [p, q] in [[a, b], [b, c], [c, a]].map(|edge| edge.map(Vec3::as_dvec3)) {
        let (p, q) = if p[axis] <= q[axis] { (p, q) } else { (q, p) };
        // The ends of an edge that lies in a plane are also those of the other two.
        if p[axis] < q[axis] && p[axis] <= to && q[axis] >= from {
            for plane in [from, to] {
                let along = ((plane - p[axis]) / (q[axis] - p[axis])).clamp(0.0, 1.0);
                let point = p.lerp(q, along).as_vec3();
                (low, high) = (low.min(point), high.max(point));
            }
        }
    }
    let padding = PADDING * whole.low.abs().max(whole.high.abs()).max_element();
    Item { low: (low - padding).max(whole.low), high: (high + padding).min(whole.high), ..whole }
}

//! What a traversal does when a ray reaches a leaf.

use fearless_simd::prelude::*;

use super::Hit;
use super::cutout::Cutouts;
use super::leaf::{Leaf, Wedges};
use super::packet::RAYS;
use super::vector::{Ones, Vectors};

/// A leaf as the rays of one traversal see it.
pub struct Target<'a, S: Simd> {
    pub leaf: &'a Leaf,
    pub wedges: Wedges<S>,
    /// The triangles that can be hit.
    pub lanes: u64,
    /// Those of them that may have holes.
    pub cut: u64,
    pub cutouts: &'a Cutouts,
    pub t_max: f32,
}

pub trait Query {
    /// Whether any hit will do, and all rays have the same end.
    const IS_ANY: bool;

    /// How far along the ray a hit still matters.
    fn t_max(&self, ray: usize) -> f32;

    /// Tests a ray, whose direction is in every lane, and says whether it need go no farther.
    fn test<S: Simd>(&mut self, target: &Target<S>, ray: usize, direction: Vectors<S>) -> bool;
}

pub struct AnyHit;

impl Query for AnyHit {
    const IS_ANY: bool = true;

    #[inline(always)]
    fn t_max(&self, _: usize) -> f32 {
        f32::INFINITY
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, target: &Target<S>, _: usize, direction: Vectors<S>) -> bool {
        let Target { leaf, wedges, lanes, cut, cutouts, t_max } = target;
        let barycentrics = wedges.barycentrics(direction);
        let hits = wedges.hits(barycentrics, *t_max) & lanes;
        if hits & cut == 0 {
            return hits != 0;
        }
        for lane in Ones(hits) {
            if cutouts.is_solid(leaf.triangles[lane], wedges.place(&barycentrics, lane).1) {
                return true;
            }
        }
        false
    }
}

/// Any hit, before an end that each ray has to itself.
pub struct AnyHitBefore<'a> {
    pub ends: &'a [f32],
}

impl Query for AnyHitBefore<'_> {
    const IS_ANY: bool = false;

    #[inline(always)]
    fn t_max(&self, ray: usize) -> f32 {
        self.ends[ray]
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, target: &Target<S>, ray: usize, direction: Vectors<S>) -> bool {
        AnyHit.test(&Target { t_max: self.t_max(ray), ..*target }, ray, direction)
    }
}

pub struct ClosestHit<'a> {
    pub hits: &'a mut [Option<Hit>],
    pub distances: [f32; RAYS],
}

impl Query for ClosestHit<'_> {
    const IS_ANY: bool = false;

    #[inline(always)]
    fn t_max(&self, ray: usize) -> f32 {
        self.distances[ray % RAYS]
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, target: &Target<S>, ray: usize, direction: Vectors<S>) -> bool {
        let Target { leaf, wedges, lanes, cut, cutouts, t_max } = target;
        let barycentrics = wedges.barycentrics(direction);
        for lane in Ones(wedges.hits(barycentrics, *t_max) & lanes) {
            let ((distance, barycentrics), triangle) =
                (wedges.place(&barycentrics, lane), leaf.triangles[lane]);
            if distance < self.distances[ray]
                && (*cut == 0 || cutouts.is_solid(triangle, barycentrics))
            {
                self.distances[ray] = distance;
                self.hits[ray] = Some(Hit { triangle, barycentrics, distance });
            }
        }
        false
    }
}

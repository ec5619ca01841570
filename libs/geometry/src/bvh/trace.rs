//! The any-hit and closest-hit queries.

use fearless_simd::{Level, dispatch, prelude::*};
use glam::Vec3;

use super::Bvh;
use super::packet::{RAYS, RaySet};
use super::query::{AnyHit, AnyHitBefore, ClosestHit, Query};
use super::traversal::{Scratch, Traversal};
use super::vector::Vectors;
use crate::surface::SurfacePoint;

/// Where a ray meets a triangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// The triangle's number, as [`Bvh::new`] counts them.
    pub triangle: u32,
    /// The weights of its three corners, which sum to 1.
    pub barycentrics: [f32; 3],
    /// How far along the ray.
    pub distance: f32,
}

/// One thread's means of tracing rays through a BVH.
pub struct Tracer<'a> {
    bvh: &'a Bvh,
    level: Level,
    scratch: Box<Scratch>,
    /// The directions and the lengths of rays to targets. Clearing arrays for each packet was slow.
    ways: (Vec<Vec3>, Vec<f32>),
}

impl<'a> Tracer<'a> {
    pub(super) fn new(bvh: &'a Bvh, level: Level) -> Self {
        Self { bvh, level, scratch: Box::new(Scratch::new()), ways: Default::default() }
    }

    /// Says for each unit direction whether a triangle lies along it within `t_max`, which may be
    /// infinite. Directions at or below the point's horizon are occluded.
    pub fn occluded(
        &mut self,
        point: &SurfacePoint,
        directions: &[Vec3],
        t_max: f32,
        occluded: &mut [bool],
    ) {
        assert_eq!(directions.len(), occluded.len());
        for (directions, occluded) in directions.chunks(RAYS).zip(occluded.chunks_mut(RAYS)) {
            dispatch!(self.level, simd => {
                let open = self.traverse(simd, point, directions, t_max, &mut AnyHit);
                for (ray, occluded) in occluded.iter_mut().enumerate() {
                    *occluded = !open.contains(ray);
                }
            });
        }
    }

    /// As [`Self::occluded`], for the way to each of some `targets`, such as cameras or lamps.
    pub fn occluded_from(&mut self, point: &SurfacePoint, targets: &[Vec3], occluded: &mut [bool]) {
        assert_eq!(targets.len(), occluded.len());
        let (mut directions, mut ends) = std::mem::take(&mut self.ways);
        for (targets, occluded) in targets.chunks(RAYS).zip(occluded.chunks_mut(RAYS)) {
            directions.resize(targets.len(), Vec3::X);
            ends.resize(targets.len(), 0.0);
            for ((direction, end), target) in directions.iter_mut().zip(&mut ends).zip(targets) {
                (*direction, *end) =
                    ((*target - point.origin) * self.bvh.scale).normalize_and_length();
            }
            let (directions, mut query) = (&directions[..], AnyHitBefore { ends: &ends });
            dispatch!(self.level, simd => {
                let open = self.traverse(simd, point, directions, f32::INFINITY, &mut query);
                for (ray, occluded) in occluded.iter_mut().enumerate() {
                    *occluded = !open.contains(ray);
                }
            });
        }
        self.ways = (directions, ends);
    }

    /// Finds the nearest hit within `t_max` along each unit direction. Directions at or below the
    /// point's horizon have none.
    pub fn closest(
        &mut self,
        point: &SurfacePoint,
        directions: &[Vec3],
        t_max: f32,
        hits: &mut [Option<Hit>],
    ) {
        assert_eq!(directions.len(), hits.len());
        hits.fill(None);
        for (directions, hits) in directions.chunks(RAYS).zip(hits.chunks_mut(RAYS)) {
            let mut query = ClosestHit { hits, distances: [f32::INFINITY; RAYS] };
            dispatch!(self.level, simd => self.traverse(simd, point, directions, t_max, &mut query));
        }
        hits.iter_mut().flatten().for_each(|hit| hit.distance /= self.bvh.scale);
    }

    /// Returns the rays above the horizon that the query did not stop.
    #[inline(always)]
    fn traverse<S: Simd>(
        &mut self,
        simd: S,
        point: &SurfacePoint,
        directions: &[Vec3],
        t_max: f32,
        query: &mut impl Query,
    ) -> RaySet {
        let Scratch { packet, many, few, stragglers } = &mut *self.scratch;
        let above = packet.aim(simd, directions, point.normal);
        let traversal = Traversal {
            simd,
            bvh: self.bvh,
            packet,
            origin: Vectors::splat(simd, point.origin * self.bvh.scale),
            normal: Vectors::splat(simd, point.normal),
            t_max: t_max * self.bvh.scale,
        };
        traversal.run(above, query, many, few, stragglers)
    }
}

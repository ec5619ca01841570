//! A 16-wide bounding volume hierarchy (BVH), traversed by packets of rays that share an origin.
//!
//! - [`Bvh::new`] holds the triangles of some meshes, and [`Bvh::with_cutouts`] also honours the
//!   alpha of their materials. [`Bvh::tracer`] gives a thread its scratch space (make one in
//!   rayon's `map_init`, not one for each point).
//! - [`Tracer::occluded`] is the any-hit query, and [`Tracer::closest`] the closest-hit one. Both
//!   sides of a triangle occlude.
//! - [`Bvh::closest_hit`] and [`Bvh::any_hit`] are for single rays, and [`Bvh::nearest`] for points.
//! - [`Bvh::closest_hits_where`] is for short rays that run side by side.
//! - Rays start from a [`SurfacePoint`](crate::surface::SurfacePoint), which includes the ray offset.
//!
//! Up to 256 rays traverse the BVH together as a set of bits, and a few table look-ups give all the
//! rays that cross a box (see `packet`, `traversal` and `stragglers`). So pass all of a point's directions in one
//! call. No step uses a fused or approximate operation, so the answers are the same at every SIMD level.

mod build;
mod bundle;
mod cutout;
mod hierarchy;
mod leaf;
mod nearest;
mod node;
mod oriented;
mod packet;
mod query;
mod ray;
mod slices;
mod stragglers;
#[cfg(test)]
mod tests;
mod trace;
mod traversal;
mod triangles;
mod vector;

use std::ops::Range;

use bakehouse_assets::mesh::Mesh;
use bakehouse_assets::prefetch::prefetch;
use bakehouse_assets::simd::simd_level;
use fearless_simd::Level;
use rayon::prelude::*;

use build::Item;
pub use bundle::Segment;
pub use cutout::Cutouts;
use hierarchy::Hierarchy;
use leaf::Leaf;
use node::{Link, Node};
use oriented::OrientedBoxes;
pub use trace::{Hit, Tracer};
use triangles::Triangles;

/// The children of a node, and the triangles of a leaf.
const WIDTH: usize = 16;

/// Meshes, ready for rays. Its space is that of the first mesh's positions.
pub struct Bvh {
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    /// For each node; or empty, if none has any.
    oriented: Vec<Option<Box<OrientedBoxes>>>,
    cutouts: Cutouts,
    /// A power of two that brings coordinates near 1, so that their cubes fit an `f32`.
    scale: f32,
    level: Level,
}

impl Bvh {
    /// Triangles are numbered through the parts of each mesh in turn.
    pub fn new(meshes: &[&Mesh]) -> Self {
        let triangles = Triangles::new(meshes);
        let scale = triangles.scale();
        let corners = |triangle| triangles.corners(triangle).map(|corner| corner * scale);
        let item = |triangle| {
            let [a, b, c] = corners(triangle);
            Item { low: a.min(b).min(c), high: a.max(b).max(c), triangle }
        };
        let items = || (0..triangles.count).into_par_iter().map(item).collect();
        let Hierarchy { nodes, ranges, order, oriented } = Hierarchy::new(items, &corners);
        let leaf = |range: Range<usize>| Leaf::new(&order[range], corners);
        Self {
            nodes,
            leaves: ranges.into_par_iter().map(leaf).collect(),
            oriented,
            cutouts: Cutouts::default(),
            scale,
            level: simd_level(),
        }
    }

    /// Lets rays pass through `cutouts`, which must be those of the same meshes.
    #[must_use]
    pub fn with_cutouts(self, cutouts: Cutouts) -> Self {
        Self { cutouts, ..self }
    }

    #[inline(always)]
    fn oriented(&self, node: Link) -> Option<&OrientedBoxes> {
        self.oriented.get(node.index())?.as_deref()
    }

    /// Starts to bring a node or leaf into the cache.
    #[inline(always)]
    fn prefetch(&self, link: Link) {
        match link.is_leaf() {
            true => prefetch(&self.leaves[link.index()].corners),
            false => prefetch(&self.nodes[link.index()]),
        }
    }

    /// One thread's means of tracing rays.
    pub fn tracer(&self) -> Tracer<'_> {
        Tracer::new(self, self.level)
    }
}

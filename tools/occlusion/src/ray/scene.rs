//! The triangles that rays can hit.

use bakehouse_assets::prefetch::prefetch;
use std::ops::Range;
use std::path::Path;

use bakehouse_assets::mesh::Mesh;
use bakehouse_tool::{Context, Result};
use fearless_simd::Level;
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::Tracer;
use super::build::{self, Item, Link, Node};
use super::cutout::Cutouts;
use super::leaf::Leaf;

/// Meshes, ready for rays. Its space is that of the first mesh's positions.
pub struct Scene {
    pub(super) nodes: Vec<Node>,
    pub(super) leaves: Vec<Leaf>,
    pub(super) cutouts: Cutouts,
    /// A power of two that brings coordinates near 1, so that their cubes fit an `f32`.
    pub(super) scale: f32,
}

impl Scene {
    /// Triangles are numbered through the parts of each mesh in turn.
    pub fn new(meshes: &[&Mesh]) -> Self {
        let triangles = Triangles::new(meshes);
        let scale = triangles.scale();
        let corners = |triangle| triangles.corners(triangle).map(|corner| corner * scale);
        let item = |triangle| {
            let [a, b, c] = corners(triangle);
            Item { low: a.min(b).min(c), high: a.max(b).max(c), triangle }
        };
        let mut items: Vec<Item> = (0..triangles.count).into_par_iter().map(item).collect();
        let (nodes, ranges) = build::build(&mut items);
        let order: Vec<u32> = items.iter().map(|item| item.triangle).collect();
        drop(items);
        let leaf = |range: Range<usize>| Leaf::new(&order[range], corners);
        Self {
            nodes,
            leaves: ranges.into_par_iter().map(leaf).collect(),
            cutouts: Cutouts::default(),
            scale,
        }
    }

    /// As [`Self::new`], but rays pass where a material's alpha cuts the surface out. Each mesh
    /// comes with its path.
    pub fn with_cutouts(meshes: &[(&Mesh, &Path)], context: &Context) -> Result<Self> {
        let cutouts = Cutouts::read(meshes, context)?;
        let meshes: Vec<&Mesh> = meshes.iter().map(|(mesh, _)| *mesh).collect();
        Ok(Self { cutouts, ..Self::new(&meshes) })
    }

    /// Starts to bring a node or leaf into the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, link: Link) {
        match link.is_leaf() {
            true => prefetch(&self.leaves[link.index()].corners),
            false => prefetch(&self.nodes[link.index()]),
        }
    }

    /// One thread's means of tracing rays.
    pub fn tracer(&self) -> Tracer<'_> {
        Tracer::new(self, Level::new())
    }
}

/// The triangles of several meshes, by number.
struct Triangles<'a> {
    runs: Vec<Run<'a>>,
    count: u32,
}

/// A part of a mesh.
struct Run<'a> {
    first: u32,
    triangles: &'a [[u32; 3]],
    positions: &'a [[f32; 3]],
    shift: DVec3,
}

impl<'a> Triangles<'a> {
    fn new(meshes: &[&'a Mesh]) -> Self {
        let (mut runs, mut count) = (Vec::new(), 0);
        for mesh in meshes {
            let shift = DVec3::from(mesh.origin) - DVec3::from(meshes[0].origin);
            for part in &mesh.parts {
                let (triangles, positions) = (&part.triangles, &mesh.positions);
                runs.push(Run { first: count, triangles, positions, shift });
                count += triangles.len() as u32;
            }
        }
        Self { runs, count }
    }

    fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let run = &self.runs[self.runs.partition_point(|run| run.first <= triangle) - 1];
        run.triangles[(triangle - run.first) as usize].map(|index| {
            (Vec3::from(run.positions[index as usize]).as_dvec3() + run.shift).as_vec3()
        })
    }

    /// Goes by a median, which a stray vertex far away does not move.
    fn scale(&self) -> f32 {
        let sample = (0..self.count).step_by(self.count as usize / 64 + 1);
        let sizes = sample.flat_map(|index| self.corners(index)).map(|p| p.abs().max_element());
        let mut sizes: Vec<f32> = sizes.filter(|size| size.is_normal()).collect();
        sizes.sort_by(f32::total_cmp);
        const EXPONENT: u32 = 0x7f80_0000;
        sizes
            .get(sizes.len() / 2)
            .map_or(1.0, |size| 1.0 / f32::from_bits(size.to_bits() & EXPONENT))
    }
}

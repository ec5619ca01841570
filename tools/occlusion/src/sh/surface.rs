//! The vertices that get a transfer, and the walk over them that each pass makes.

use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_tool::{Context, Result};
use glam::Vec3;
use rayon::prelude::*;

use bakehouse_geometry::bvh::{Bvh, Tracer};
use bakehouse_geometry::hemisphere::CosineRays;
use bakehouse_geometry::surface::{SurfacePoint, corner_points};

/// Vertices between two reports of progress.
const BATCH: usize = 64;

/// A vertex for each position and each normal that the file gives it, so hard edges stay hard. They
/// are in the order of their positions.
pub struct Surface {
    pub points: Vec<SurfacePoint>,
    /// For each vertex, an index into the mesh's positions.
    pub positions: Vec<u32>,
    /// The vertices of each triangle, as rays number them. `None` for some that have no area.
    pub triangles: Vec<Option<[u32; 3]>>,
}

impl Surface {
    pub fn new(mesh: &Mesh) -> Self {
        let keys_of = |part: &Part, triangle: usize| {
            [0, 1, 2].map(|corner| {
                let normal = part.normals.get(triangle).map(|at| mesh.normals[at[corner] as usize]);
                // Rounded, as exporters write one normal in slightly different ways.
                let normal =
                    normal.unwrap_or_default().map(|value| (value * 1024.0).round() as i16);
                (part.triangles[triangle][corner], normal)
            })
        };
        let all =
            mesh.parts.iter().flat_map(|part| (0..part.triangles.len()).map(move |i| (part, i)));
        let mut keys: Vec<_> = all.flat_map(|(part, triangle)| keys_of(part, triangle)).collect();
        keys.par_sort_unstable();
        keys.dedup();
        let vertex = |key| keys.partition_point(|other| *other < key) as u32;
        let of_part = |part: &Part| -> Vec<_> {
            (0..part.triangles.len())
                .into_par_iter()
                .map(|i| keys_of(part, i).map(vertex))
                .collect()
        };
        let parts: Vec<_> = mesh.parts.iter().map(of_part).collect();
        let found = corner_points(mesh, parts.iter().map(Vec::as_slice), keys.len());

        let (mut points, mut positions) = (Vec::new(), Vec::new());
        let keep = |(point, (position, _)): (Option<SurfacePoint>, &(u32, _))| {
            points.push(point?);
            positions.push(*position);
            Some(points.len() as u32 - 1)
        };
        let kept: Vec<_> = found.into_iter().zip(&keys).map(keep).collect();
        let renumber =
            |[a, b, c]: [u32; 3]| Some([kept[a as usize]?, kept[b as usize]?, kept[c as usize]?]);
        Self { points, positions, triangles: parts.into_iter().flatten().map(renumber).collect() }
    }
}

/// Counts vertices through all passes.
pub struct Progress<'a> {
    context: &'a Context<'a>,
    done: AtomicU64,
    total: u64,
}

impl<'a> Progress<'a> {
    pub fn new(context: &'a Context<'a>, total: u64) -> Self {
        Self { context, done: AtomicU64::new(0), total }
    }

    fn add(&self, count: u64) -> Result<()> {
        self.context.progress(self.done.fetch_add(count, Ordering::Relaxed) + count, self.total)
    }
}

/// What the passes share.
pub struct Bake<'a> {
    pub bvh: &'a Bvh,
    pub surface: &'a Surface,
    pub rays: u32,
    pub progress: Progress<'a>,
}

impl Bake<'_> {
    /// Calls `fill` to write `width` values for each vertex, from its point and `rays` cosine directions.
    pub fn each_vertex<T: Copy + Default + Send>(
        &self,
        rays: usize,
        width: usize,
        fill: impl Fn(&mut Tracer, &SurfacePoint, &[Vec3], &mut [T]) + Sync,
    ) -> Result<Vec<T>> {
        let (points, cosine_rays) = (&self.surface.points, CosineRays::new(rays));
        let mut values = vec![T::default(); points.len() * width];
        let start = || (self.bvh.tracer(), Vec::new());
        let batches = values.par_chunks_mut(BATCH * width).enumerate();
        batches.try_for_each_init(start, |(tracer, directions), (batch, values)| {
            for (vertex, values) in (batch * BATCH..).zip(values.chunks_mut(width)) {
                cosine_rays.about(points[vertex].normal, vertex as u32, directions);
                fill(tracer, &points[vertex], directions, values);
            }
            self.progress.add((values.len() / width) as u64)
        })?;
        Ok(values)
    }
}

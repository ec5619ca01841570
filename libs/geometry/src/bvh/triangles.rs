//! The triangles of several meshes, numbered as one list.

use bakehouse_assets::mesh::Mesh;
use glam::{DVec3, Vec3};

/// The triangles of several meshes, by number.
pub struct Triangles<'a> {
    runs: Vec<Run<'a>>,
    pub count: u32,
}

/// A part of a mesh.
struct Run<'a> {
    first: u32,
    triangles: &'a [[u32; 3]],
    positions: &'a [[f32; 3]],
    shift: DVec3,
}

impl<'a> Triangles<'a> {
    pub fn new(meshes: &[&'a Mesh]) -> Self {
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

    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let run = &self.runs[self.runs.partition_point(|run| run.first <= triangle) - 1];
        run.triangles[(triangle - run.first) as usize].map(|index| {
            (Vec3::from(run.positions[index as usize]).as_dvec3() + run.shift).as_vec3()
        })
    }

    /// A power of two that brings coordinates near 1. It goes by a median, which a stray vertex far away does not move.
    pub fn scale(&self) -> f32 {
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

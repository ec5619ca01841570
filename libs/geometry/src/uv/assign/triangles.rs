//! The triangles of a mesh that get UVs, as the plain lists that the kernel takes.

use bakehouse_assets::Result;
use bakehouse_assets::mesh::{Mesh, Part, Source};
use glam::Vec3;

use super::Corners;
use crate::surface::face_normal;
use crate::unwrap::{self, Atlas, Settings};

/// For each, its part, its place in that, and its place in the file. They are in the mesh's order.
pub struct Triangles(Vec<(u32, u32, Source)>);

impl Triangles {
    /// Those whose number in the file `is_wanted`.
    pub fn new(mesh: &Mesh, is_wanted: impl Fn(u32) -> bool) -> Self {
        let all = (0..).zip(&mesh.parts).flat_map(|(index, part)| {
            (0..).zip(part.sources.iter()).map(move |(triangle, source)| (index, triangle, source))
        });
        Self(all.filter(|it| is_wanted(it.2.triangle)).collect())
    }

    fn map<T>(&self, mesh: &Mesh, value: impl Fn(&Part, usize) -> T) -> Vec<T> {
        self.0.iter().map(|it| value(&mesh.parts[it.0 as usize], it.1 as usize)).collect()
    }

    /// UVs for each of them. The charts of `old_uvs` are kept, unless that is empty.
    pub fn unwrap(
        &self,
        mesh: &Mesh,
        old_uvs: &[Corners],
        settings: &Settings,
        progress: &(dyn Fn(u64) -> Result<()> + Sync),
    ) -> Result<Atlas> {
        let input = unwrap::Input {
            positions: &mesh.positions,
            triangles: &self.corners(mesh),
            objects: &self.objects(),
            normals: &self.normals(mesh),
            uvs: old_uvs,
        };
        unwrap::unwrap(&input, settings, progress)
    }

    fn corners(&self, mesh: &Mesh) -> Vec<[u32; 3]> {
        self.map(mesh, |part, triangle| part.triangles[triangle])
    }

    fn objects(&self) -> Vec<u32> {
        self.0.iter().map(|it| it.2.object).collect()
    }

    /// Empty if the whole mesh is smooth.
    fn normals(&self, mesh: &Mesh) -> Vec<[[f32; 3]; 3]> {
        if mesh.parts.iter().all(|part| part.normals.is_empty() && !part.is_flat) {
            return Vec::new();
        }
        self.map(mesh, |part, triangle| match part.normals.get(triangle) {
            Some(normals) => normals.map(|it| mesh.normals[it as usize]),
            None => {
                let corners = part.triangles[triangle].map(|it| mesh.positions[it as usize].into());
                [face_normal(corners).filter(|_| part.is_flat).unwrap_or(Vec3::ZERO).into(); 3]
            }
        })
    }

    /// Those of `set`, or else of the first set. Empty if the mesh has none.
    pub fn uvs(&self, mesh: &Mesh, set: usize) -> Vec<Corners> {
        if mesh.parts.iter().all(|part| part.uv_sets.is_empty()) {
            return Vec::new();
        }
        self.map(mesh, |part, triangle| match part.uv_sets.get(set).or(part.uv_sets.first()) {
            Some(set) => set[triangle].map(|it| mesh.uvs[it as usize]),
            None => Corners::default(),
        })
    }

    /// The number of each triangle in the file, with its UVs in the order of the file's corners.
    pub fn in_file_order(&self, mesh: &Mesh, uvs: &[Corners]) -> Vec<(u32, Corners)> {
        let mut numbered =
            Vec::from_iter(self.0.iter().zip(uvs).map(|(&(.., source), &[a, b, c])| {
                let is_mirrored = mesh.objects[source.object as usize].is_mirrored;
                (source.triangle, if is_mirrored { [a, c, b] } else { [a, b, c] })
            }));
        numbered.sort_unstable_by_key(|it| it.0);
        numbered
    }
}

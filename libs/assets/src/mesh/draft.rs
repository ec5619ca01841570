//! A mesh as a reader gathers it, and the steps that every format shares to make it a [`Mesh`].

use std::collections::HashMap;
use std::path::Path;

use super::colors::{self, NO_COLOR};
use super::polygon::{self, Fan};
use super::{Mesh, Object, Part, Source, derived, images, limits, origin, shading, tidy, udim};
use crate::{Error, Files, Result};

/// A mesh whose indices are in range, and of which nothing else is known yet.
#[derive(Default)]
pub struct Draft {
    /// All but the origin and the positions.
    pub mesh: Mesh,
    /// Positions in world space, at full precision until the origin is known.
    pub positions: Vec<[f64; 3]>,
    /// Why the file gives no textures, should that turn out to be so.
    pub why_untextured: Option<String>,
    /// Whether vertex colours are meant to multiply the texture. Only glTF says so.
    pub colors_tint_textures: bool,
    /// The parts whose normals are [`Normals::Grouped`].
    grouped: Vec<usize>,
    /// For each part, its faces of more than three corners.
    fans: Vec<Vec<Fan>>,
    part_of_kind: HashMap<PartKind, usize>,
    /// How many triangles of the file have been numbered.
    numbered: u32,
}

/// What the triangles of one part have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PartKind {
    pub material: usize,
    pub normals: Normals,
    pub uv_sets: usize,
}

/// What a file says of the normals of some faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Normals {
    Given,
    Unknown,
    Flat,
    /// Until the draft is finished, the part's normal indices are smoothing groups.
    Grouped,
}

impl Draft {
    /// The index of the part for triangles of this kind.
    pub fn part_for(&mut self, kind: PartKind) -> usize {
        *self.part_of_kind.entry(kind).or_insert_with(|| {
            let uv_sets = vec![Vec::new(); kind.uv_sets];
            let (material, is_flat) = (kind.material, kind.normals == Normals::Flat);
            if kind.normals == Normals::Grouped {
                self.grouped.push(self.mesh.parts.len());
            }
            self.mesh.parts.push(Part { material, uv_sets, is_flat, ..Part::default() });
            self.fans.push(Vec::new());
            self.mesh.parts.len() - 1
        })
    }

    /// Numbers the next `count` triangles of the file, and returns the first number.
    #[inline]
    pub fn number(&mut self, count: usize) -> u32 {
        // A file with this many is refused when it is finished.
        let next = (self.numbered as usize).saturating_add(count).min(limits::MAX_COUNT);
        std::mem::replace(&mut self.numbered, next as u32)
    }

    /// Notes that the next `count` triangles of the file go to `part`, and belong to `object`.
    #[inline]
    pub fn add_source(&mut self, part: usize, object: u32, count: usize) {
        let first = Source { triangle: self.number(count), object };
        self.mesh.parts[part].sources.push(first, count as u32);
    }

    /// Notes that some triangles of a part stand for one face, which may be concave.
    pub fn add_fan(&mut self, part: usize, fan: Fan) {
        self.fans[part].push(fan);
    }

    /// Gives colours to the vertices from `first` on, which earlier ones need not have.
    pub fn add_colors(&mut self, first: usize, colors: impl IntoIterator<Item = [f32; 4]>) {
        self.mesh.colors.resize(first, NO_COLOR);
        self.mesh.colors.extend(colors);
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.mesh.warnings.push(warning.into());
    }

    /// Establishes all that [`Mesh`] promises.
    pub fn finish(self, path: &Path, files: &dyn Files) -> Result<Mesh> {
        self.finish_with(path, files, |_| Ok(()))
    }

    /// As [`Self::finish`]. `adjust` may change the materials before any map is derived.
    pub fn finish_with(
        self,
        path: &Path,
        files: &dyn Files,
        adjust: impl FnOnce(&mut Mesh) -> Result<()>,
    ) -> Result<Mesh> {
        let Self { mut mesh, positions, fans, grouped, colors_tint_textures, .. } = self;
        limits::check_count(mesh.triangle_count(), "triangles").map_err(|e| e.in_file(path))?;
        if mesh.triangle_count() == 0 {
            return Err(no_faces(positions.len()).in_file(path));
        }
        for (part, fans) in mesh.parts.iter_mut().zip(fans) {
            polygon::recut_concave(part, &fans, &positions);
        }
        shading::smooth_groups(&mut mesh, &grouped, &positions);
        tidy::set_aside_bad_values(&mut mesh, &positions);
        if mesh.parts.is_empty() {
            return Err(Error::new("every face has a vertex that is not finite").in_file(path));
        }
        (mesh.origin, mesh.positions) = origin::localize(&positions, &mesh.parts);
        if !mesh.colors.is_empty() {
            mesh.colors.resize(positions.len(), [1.0; 4]);
        }
        if mesh.objects.is_empty() {
            mesh.objects.push(Object::in_place(String::new()));
        }
        tidy::drop_unused(&mut mesh);
        udim::expand_sets(&mut mesh, path, files)?;
        adjust(&mut mesh)?;
        images::note_foreign(&mut mesh.images, files);
        if !colors_tint_textures {
            colors::yield_to_textures(&mut mesh);
        }
        derived::resolve(&mut mesh);
        tidy::warn_of_absent_uvs(&mut mesh);
        Ok(mesh)
    }
}

/// The error for a file with `points` vertices and no faces.
pub fn no_faces(points: usize) -> Error {
    match points {
        0 => Error::new("the file has no vertices and no faces"),
        _ => Error::new(format!("this is a point cloud: it has {points} vertices and no faces"))
            .with_help("reconstruct a surface from it first, in MeshLab for example"),
    }
}

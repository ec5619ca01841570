//! Rewrites a mesh with its UVs in atlas space.

use bakehouse_assets::mesh::{Mesh, Part, Texture, Wrap};
use bakehouse_formats::glb::Primitive;
use bakehouse_formats::vt::Size;
use bakehouse_tool::{Error, Result};
use glam::DVec2;

use crate::fold::{Folder, Point};

/// The most pieces that faces with repeating UVs may be cut into.
pub const MAX_PIECES: usize = 2_000_000;
/// How many vertices at one position are compared for reuse. The pole of a fan can have thousands.
const WELD_DEPTH: usize = 16;
const NONE: u32 = u32::MAX;

/// Where a part's texture goes.
pub struct Target<F> {
    pub texture: Texture,
    /// The texels that its UVs from 0 to 1 cover.
    pub size: Size,
    pub atlas: Size,
    /// Where in the atlas the texture's top left corner lies, for a face around the given texel.
    pub corner: F,
}

/// What is left of the pieces that a mesh may be cut into.
pub struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(MAX_PIECES)
    }

    /// `None` if there is no piece left.
    pub fn spend(&mut self) -> Option<()> {
        self.0 = self.0.checked_sub(1)?;
        Some(())
    }
}

/// Takes the faces of a mesh, each by the index of the triangle that it is or comes from.
pub trait Faces {
    fn add_whole(&mut self, triangle: usize, uvs: [[f32; 2]; 3]);
    /// A convex piece, and what takes the `uv` of its points to their new place.
    fn add_piece(&mut self, triangle: usize, piece: &[Point], place: impl Fn(&Point) -> [f32; 2]);
}

impl<F: Fn([f64; 2]) -> [f64; 2]> Target<F> {
    /// Gives `faces` the triangles with their UVs in the atlas, cut where the texture ends. Each
    /// comes with where its corners sample the texture. `None` if that passes the budget.
    pub fn add(
        &self,
        triangles: impl Iterator<Item = (usize, [[f64; 2]; 3])> + Clone,
        faces: &mut impl Faces,
        budget: &mut Budget,
    ) -> Option<()> {
        let (folder, mut is_counted) = (Folder::new(self.texture.wrap, self.size), false);
        for (triangle, corners) in triangles.clone() {
            if let Some(copy) = folder.only_copy(&corners) {
                let folded = corners.map(|uv| folder.fold(uv, copy));
                faces.add_whole(triangle, folded.map(self.mapping(folded.into_iter())));
                continue;
            }
            if !std::mem::replace(&mut is_counted, true)
                && self.least_pieces(triangles.clone().map(|it| it.1)) > budget.0
            {
                return None;
            }
            for piece in folder.pieces(&corners) {
                budget.spend()?;
                let to_atlas = self.mapping(piece.iter().map(|point| point.uv));
                faces.add_piece(triangle, &piece, |point| to_atlas(point.uv));
            }
        }
        Some(())
    }

    /// No piece is larger than one copy of the texture, so areas tell before anything is cut.
    fn least_pieces(&self, triangles: impl Iterator<Item = [[f64; 2]; 3]>) -> usize {
        if self.texture.wrap.contains(&Wrap::Clamp) {
            return 0;
        }
        let copies = |corners: [[f64; 2]; 3]| {
            let [a, b, c] = corners.map(DVec2::from);
            ((b - a).perp_dot(c - a).abs() / 2.0) as usize
        };
        triangles.map(copies).fold(0, usize::saturating_add)
    }

    /// For a `part` that passes the budget.
    pub fn repeats_too_often(&self, mesh: &Mesh, part: &Part) -> Error {
        let (material, image) =
            (&mesh.materials[part.material].name, &mesh.images[self.texture.image].name);
        Error::new(format!("the material \"{material}\" repeats {image} so often that its faces pass the limit of {MAX_PIECES} pieces"))
            .with_help("a finely tiled texture is better kept as an ordinary one")
    }

    /// Maps the UVs of one face. They are rounded to `f32` once, at the end: that is within 1/128
    /// texel in the largest atlas.
    fn mapping(
        &self,
        face: impl ExactSizeIterator<Item = [f64; 2]>,
    ) -> impl Fn([f64; 2]) -> [f32; 2] {
        let [size, atlas] = [self.size, self.atlas].map(Size::as_dvec2);
        let count = face.len().max(1) as f64;
        let centre =
            (face.map(DVec2::from).sum::<DVec2>() / count * size).clamp(DVec2::ZERO, size - 0.5);
        let corner = DVec2::from((self.corner)(centre.into()));
        move |uv| ((corner + DVec2::from(uv) * size) / atlas).as_vec2().into()
    }
}

/// A primitive for each part. Those that `target` gives none, by their index, have no UVs.
pub fn primitives<F: Fn([f64; 2]) -> [f64; 2]>(
    mesh: &Mesh,
    target: impl Fn(usize, &Part) -> Option<Target<F>>,
) -> Result<Vec<Primitive>> {
    let (mut latest_at, mut budget) = (vec![NONE; mesh.positions.len()], Budget::new());
    let primitive = |(index, part)| {
        let mut builder = Builder {
            mesh,
            part,
            latest_at: &mut latest_at,
            welded: Vec::new(),
            out: Primitive::default(),
        };
        let triangles = 0..part.triangles.len();
        match target(index, part) {
            Some(target) => {
                let corners =
                    triangles.map(|it| (it, mesh.texture_corners(part, &target.texture, it)));
                let added = target.add(corners, &mut builder, &mut budget);
                added.ok_or_else(|| target.repeats_too_often(mesh, part))?;
            }
            None => triangles.for_each(|triangle| builder.add_triangle(triangle, [None; 3])),
        }
        Ok(builder.finish())
    };
    mesh.parts.iter().enumerate().map(primitive).collect()
}

struct Builder<'a> {
    mesh: &'a Mesh,
    part: &'a Part,
    /// For each position, the latest entry of `welded` that has it.
    latest_at: &'a mut [u32],
    welded: Vec<Welded>,
    out: Primitive,
}

/// A vertex that further triangles may use.
struct Welded {
    vertex: u32,
    /// The entry before it at the same position.
    earlier: u32,
}

impl Builder<'_> {
    fn add_triangle(&mut self, triangle: usize, uvs: [Option<[f32; 2]>; 3]) {
        let corners = [0, 1, 2].map(|corner| {
            let normal = self
                .part
                .normals
                .get(triangle)
                .map(|normals| self.mesh.normals[normals[corner] as usize]);
            self.weld(self.part.triangles[triangle][corner] as usize, normal, uvs[corner])
        });
        self.out.triangles.push(corners);
    }

    fn weld(&mut self, position: usize, normal: Option<[f32; 3]>, uv: Option<[f32; 2]>) -> u32 {
        let entry = |index: u32| self.welded.get(index as usize);
        let candidates =
            std::iter::successors(entry(self.latest_at[position]), |welded| entry(welded.earlier));
        let is_same = |&vertex: &u32| {
            self.out.uvs.get(vertex as usize) == uv.as_ref()
                && self.out.normals.get(vertex as usize) == normal.as_ref()
        };
        if let Some(vertex) = candidates.take(WELD_DEPTH).map(|welded| welded.vertex).find(is_same)
        {
            return vertex;
        }
        let vertex = self.push(
            self.mesh.positions[position],
            normal,
            uv,
            self.mesh.colors.get(position).copied(),
        );
        let earlier = std::mem::replace(&mut self.latest_at[position], self.welded.len() as u32);
        self.welded.push(Welded { vertex, earlier });
        vertex
    }

    fn push(
        &mut self,
        position: [f32; 3],
        normal: Option<[f32; 3]>,
        uv: Option<[f32; 2]>,
        color: Option<[f32; 4]>,
    ) -> u32 {
        self.out.positions.push(position);
        self.out.normals.extend(normal);
        self.out.uvs.extend(uv);
        self.out.colors.extend(color);
        self.out.positions.len() as u32 - 1
    }

    fn finish(mut self) -> Primitive {
        self.part
            .triangles
            .as_flattened()
            .iter()
            .for_each(|&position| self.latest_at[position as usize] = NONE);
        self.out.material = self.part.material;
        self.out
    }
}

impl Faces for Builder<'_> {
    fn add_whole(&mut self, triangle: usize, uvs: [[f32; 2]; 3]) {
        self.add_triangle(triangle, uvs.map(Some));
    }

    fn add_piece(&mut self, triangle: usize, piece: &[Point], place: impl Fn(&Point) -> [f32; 2]) {
        let (mesh, corners) = (self.mesh, self.part.triangles[triangle]);
        let first = self.out.positions.len() as u32;
        for point @ Point { weights, .. } in piece {
            let normal = self.part.normals.get(triangle).map(|normals| {
                let normal = mix(&mesh.normals, *normals, weights);
                let length = normal.iter().map(|value| value * value).sum::<f32>().sqrt();
                // Opposite normals cancel half-way.
                if length > 1e-6 {
                    normal.map(|value| value / length)
                } else {
                    mesh.normals[normals[0] as usize]
                }
            });
            let color = (!mesh.colors.is_empty()).then(|| mix(&mesh.colors, corners, weights));
            self.push(mix(&mesh.positions, corners, weights), normal, Some(place(point)), color);
        }
        self.out
            .triangles
            .extend((2..piece.len() as u32).map(|last| [first, first + last - 1, first + last]));
    }
}

fn mix<const N: usize>(values: &[[f32; N]], corners: [u32; 3], weights: &[f64; 3]) -> [f32; N] {
    let channel = |index: usize| {
        (0..3).map(|k| f64::from(values[corners[k] as usize][index]) * weights[k]).sum::<f64>()
    };
    std::array::from_fn(|index| channel(index) as f32)
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::Disk;
    use bakehouse_assets::mesh;
    use bakehouse_formats::vt::Grid;

    use super::*;

    const LARGEST: Size = Size::new(Grid::MAX_SIDE, Grid::MAX_SIDE);

    fn in_last_photo(mesh: &Mesh) -> Result<Vec<Primitive>> {
        primitives(mesh, |_, part| {
            let (texture, size) = (mesh.color_texture(part)?.clone(), Size::new(4064, 2704));
            Some(Target { texture, size, atlas: LARGEST, corner: |_| [257_024.0, 258_048.0] })
        })
    }

    fn square(uvs: &str) -> Mesh {
        let obj = format!("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n{uvs}\nf 1/1 2/2 3/3 4/4\n");
        let folder = tempfile::tempdir().unwrap();
        let [path, texture] = ["square.obj", "photo.png"].map(|name| folder.path().join(name));
        std::fs::write(&path, obj).and_then(|()| std::fs::write(&texture, "")).unwrap();
        mesh::load_textured(&path, Some(&texture), &Disk).unwrap()
    }

    #[test]
    fn uvs_are_within_a_hundredth_of_a_texel_in_the_far_corner_of_the_largest_atlas() {
        let mesh = square("vt 0.1234 0.2345\nvt 0.9871 0.2345\nvt 0.9871 0.7777\nvt 0.1234 0.7777");
        let [out] = &in_last_photo(&mesh).unwrap()[..] else { panic!("one part") };
        assert_eq!((out.positions.len(), out.triangles.len()), (4, 2));
        for (position, uv) in out.positions.iter().zip(&out.uvs) {
            let u = if position[0] == 0.0 { 0.1234 } else { 0.9871 };
            let v = if position[1] == 0.0 { 0.2345 } else { 0.7777 };
            assert!((f64::from(uv[0]) * 262_144.0 - (257_024.0 + u * 4064.0)).abs() < 0.01);
            assert!((f64::from(uv[1]) * 262_144.0 - (258_048.0 + (1.0 - v) * 2704.0)).abs() < 0.01);
        }
    }

    #[test]
    fn a_texture_that_repeats_without_end_is_refused() {
        let mesh = square("vt 0 0\nvt 1e30 0\nvt 1e30 1e9\nvt 0 1e9");
        let error = in_last_photo(&mesh).unwrap_err();
        assert!(error.cause().contains("repeats photo.png"), "{error}");
    }
}

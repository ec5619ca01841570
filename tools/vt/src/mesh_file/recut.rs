//! Gives a glTF primitive new UVs, for which its vertices are split and its triangles cut.

use bakehouse_geometry::gltf::{Gltf, Primitive, Vertex, split_vertices};
use bakehouse_tool::Result;

use crate::fold::Point;
use crate::remap::Faces;

/// The attribute that the new UVs go into.
pub const UVS: &str = "TEXCOORD_0";

/// Some faces of a primitive.
pub struct Recut<'a> {
    triangles: &'a [[u32; 3]],
    /// The primitive's vertices come first, and then those of `cuts`.
    old_vertices: u32,
    cuts: Vec<Vertex>,
    /// The vertex at each corner, and the bits of its UV.
    corners: Vec<(u32, [u32; 2])>,
}

impl<'a> Recut<'a> {
    /// For a primitive that has these triangles and this many vertices.
    pub fn new(triangles: &'a [[u32; 3]], vertices: usize) -> Self {
        Self { triangles, old_vertices: vertices as u32, cuts: Vec::new(), corners: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.corners.is_empty()
    }

    /// Leaves the primitive with these faces only, and returns the new UV of each vertex.
    pub fn apply(self, gltf: &mut Gltf, primitive: &mut Primitive) -> Result<Vec<[f32; 2]>> {
        let (split, triangles) = split_vertices(self.corners);
        let vertex = |&(index, _): &(u32, _)| match index.checked_sub(self.old_vertices) {
            Some(cut) => self.cuts[cut as usize],
            None => Vertex::Old(index),
        };
        gltf.set_vertices(primitive, &Vec::from_iter(split.iter().map(vertex)), &triangles)?;
        Ok(split.iter().map(|(_, uv)| uv.map(f32::from_bits)).collect())
    }
}

impl Faces for Recut<'_> {
    fn add_whole(&mut self, triangle: usize, uvs: [[f32; 2]; 3]) {
        let uvs = uvs.map(|uv| uv.map(f32::to_bits));
        self.corners.extend(self.triangles[triangle].into_iter().zip(uvs));
    }

    fn add_piece(&mut self, triangle: usize, piece: &[Point], place: impl Fn(&Point) -> [f32; 2]) {
        let corners = self.triangles[triangle];
        let corner = |point: &Point| {
            let old = point.weights.iter().position(|&weight| weight == 1.0);
            let vertex = old.map(|corner| corners[corner]).unwrap_or_else(|| {
                let barycentrics = point.weights.map(|weight| weight as f32);
                self.cuts.push(Vertex::Within { corners, barycentrics });
                self.old_vertices + self.cuts.len() as u32 - 1
            });
            (vertex, place(point).map(f32::to_bits))
        };
        let piece = Vec::from_iter(piece.iter().map(corner));
        self.corners.extend(piece.windows(2).skip(1).flat_map(|it| [piece[0], it[0], it[1]]));
    }
}

//! The bare shape of a tile, which its parent is simplified from.
//!
//! A vertex that triangles of another tile use is never removed, at any level. So a tile meets its
//! neighbours along the very same edges, whichever level each is drawn at.

use std::ops::Range;

use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_geometry::bvh::Bvh;
use foldhash::HashMap;
use glam::{IVec3, Vec3};
use meshoptimizer_rs::{
    Attributes, Limits, Positions, SimplifyOptions, SimplifySettings, VertexFlags, Workspace,
    simplify_sloppy, simplify_with_attributes,
};
use rayon::prelude::*;

use super::model::Model;
use super::partition::Item;
use crate::look::Class;

/// The first and the last of the items that use a point.
#[derive(Clone, Copy, Debug)]
pub struct Span([u32; 2]);

impl Span {
    pub fn of_points(model: &Model, items: &[Item]) -> Vec<Self> {
        let mut spans = vec![Self([u32::MAX, 0]); model.points.len()];
        for (index, item) in (0..).zip(items) {
            for position in model.group(item.face).triangles[item.face.triangle as usize] {
                spans[model.points[position as usize] as usize].include(Self([index; 2]));
            }
        }
        spans
    }

    fn include(&mut self, Self([first, last]): Self) {
        self.0 = [self.0[0].min(first), self.0[1].max(last)];
    }

    fn leaves(self, items: &Range<usize>) -> bool {
        self.0.iter().any(|&item| !items.contains(&(item as usize)))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub position: IVec3,
    pub class: Class,
    pub span: Span,
}

#[derive(Clone, Default)]
pub struct Proxy {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
}

#[derive(Default)]
pub struct ProxyBuilder {
    proxy: Proxy,
    known: HashMap<(IVec3, Class), u32>,
}

impl ProxyBuilder {
    fn index(&mut self, vertex: Vertex) -> u32 {
        let vertices = &mut self.proxy.vertices;
        let index = *self.known.entry((vertex.position, vertex.class)).or_insert_with(|| {
            vertices.push(vertex);
            vertices.len() as u32 - 1
        });
        vertices[index as usize].span.include(vertex.span);
        index
    }

    /// A triangle that has collapsed on the grid is left out.
    pub fn add(&mut self, corners: [Vertex; 3]) {
        let triangle @ [a, b, c] = corners.map(|vertex| self.index(vertex));
        if a != b && b != c && c != a {
            self.proxy.triangles.push(triangle);
        }
    }

    pub fn append(&mut self, other: &Proxy) {
        let indices = Vec::from_iter(other.vertices.iter().map(|&vertex| self.index(vertex)));
        self.proxy
            .triangles
            .extend(other.triangles.iter().map(|it| it.map(|it| indices[it as usize])));
    }

    pub fn finish(self) -> Proxy {
        self.proxy
    }
}

/// Distances between two surfaces, in steps of the grid.
pub struct Distance {
    pub farthest: f32,
    /// The root of the mean square, by area.
    pub typical: f32,
}

impl Proxy {
    /// From `origin`, which keeps more bits for the points between them.
    pub fn positions(&self, origin: IVec3) -> Vec<[f32; 3]> {
        self.vertices.iter().map(|vertex| (vertex.position - origin).as_vec3().into()).collect()
    }

    pub fn origin(&self) -> IVec3 {
        self.vertices.first().map_or(IVec3::ZERO, |vertex| vertex.position)
    }

    /// With about `count` triangles, and one more for each vertex that it shares with the tiles
    /// outside `items`. It is empty only if this is.
    pub fn simplified(&self, count: usize, items: &Range<usize>) -> Self {
        let flag = |it: &Vertex| {
            if it.span.leaves(items) { VertexFlags::LOCK } else { VertexFlags::EMPTY }
        };
        let flags = Vec::from_iter(self.vertices.iter().map(flag));
        let target = 3 * (count + flags.iter().filter(|&&it| it == VertexFlags::LOCK).count());
        let (points, mut corners) =
            (self.positions(self.origin()), self.triangles.as_flattened().to_vec());
        let positions = Positions::from_packed(&points);
        // A vertex with very many triangles ends the work here, and leaves it to the second method.
        let space = || {
            Workspace::new(Limits {
                max_bytes: usize::MAX,
                max_work: 4096 * self.triangles.len() as u64,
            })
        };
        if corners.len() > target {
            let settings = SimplifySettings {
                target_index_count: target,
                target_error: 1.0,
                options: SimplifyOptions::EMPTY,
            };
            let collapsed =
                Attributes::from_interleaved(&[], points.len(), 0, 0, 0).and_then(|none| {
                    simplify_with_attributes(
                        &corners,
                        positions,
                        none,
                        &[],
                        Some(&flags),
                        settings,
                        &mut space(),
                    )
                });
            corners =
                collapsed.ok().map(|it| it.indices).filter(|it| !it.is_empty()).unwrap_or(corners);
        }
        // Foliage, and other small pieces that are all border, can only be merged by where they are.
        let mut most = target;
        while corners.len() > 2 * most {
            let clustered =
                simplify_sloppy(&corners, positions, Some(&flags), most, 1.0, &mut space());
            // Its grid may have no size between one that leaves nothing and one that leaves too much.
            corners =
                clustered.ok().map(|it| it.indices).filter(|it| !it.is_empty()).unwrap_or(corners);
            most += most / 2;
        }
        let mut builder = ProxyBuilder::default();
        for triangle in corners.as_chunks::<3>().0 {
            let vertices = triangle.map(|index| self.vertices[index as usize]);
            builder.add(vertices.map(|vertex| Vertex { class: vertices[0].class, ..vertex }));
        }
        builder.finish()
    }

    fn mesh(&self, origin: IVec3) -> Mesh {
        let (mut mesh, mut part) = (Mesh::default(), Part::default());
        part.triangles = self.triangles.clone();
        (mesh.positions, mesh.parts) = (self.positions(origin), vec![part]);
        mesh
    }

    /// From each of its vertices to `coarser`, and back from the middle of each triangle there.
    pub fn distance_to(&self, coarser: &Self) -> Distance {
        let [fine, coarse] = [self, coarser].map(|it| it.mesh(self.origin()));
        let corners = |mesh: &Mesh, triangle: &[u32; 3]| {
            triangle.map(|it| Vec3::from(mesh.positions[it as usize]))
        };
        let distances = |points: &[[f32; 3]], to: &Mesh| -> Vec<f32> {
            let bvh = Bvh::new(&[to]);
            points.par_iter().map(|&it| bvh.nearest(it.into()).map_or(0.0, |it| it.1)).collect()
        };
        let middles = coarser
            .triangles
            .iter()
            .map(|it| (corners(&coarse, it).iter().sum::<Vec3>() / 3.0).into());
        let (there, back) =
            (distances(&fine.positions, &coarse), distances(&Vec::from_iter(middles), &fine));
        let (mut squares, mut total, mut farthest) =
            (0.0, 0.0, back.into_iter().fold(0.0, f32::max));
        for triangle in &self.triangles {
            let [a, b, c] = corners(&fine, triangle);
            let area = f64::from((b - a).cross(c - a).length());
            for distance in triangle.map(|it| there[it as usize]) {
                (squares, total) = (squares + area * f64::from(distance).powi(2), total + area);
                farthest = farthest.max(distance);
            }
        }
        Distance { farthest, typical: (squares / total.max(1.0)).sqrt() as f32 }
    }
}

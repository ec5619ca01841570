//! The Hausdorff distance between a mesh and its simplification.
//!
//! The vertices give a first answer. A triangle that might hold a farther point is then halved
//! until a bound says that it does not, or it has had its share of the samples.

use bakehouse_assets::mesh::{Mesh, Part};
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::{Surface, Wedges};
use crate::bvh::Bvh;

/// A point that is farther by less than this factor is not looked for.
const SLACK: f32 = 1.02;
/// About the most samples in each direction, beyond a few for each triangle.
const SAMPLES: f64 = 200_000.0;

/// Triangles, ready to be measured from and to.
pub struct Shape {
    mesh: Mesh,
    /// The surface's vertex at each position.
    vertices: Vec<u32>,
    bvh: Bvh,
}

pub struct Distance {
    pub farthest: f32,
    /// Vertices of the original where the limit is passed, one for each simplified triangle at most.
    pub missed: Vec<u32>,
}

pub fn measure(original: &Shape, simplified: &Shape, limit: f32) -> Distance {
    let there = original.farthest_points(simplified, 0.0, limit);
    let farthest = there.iter().map(|it| it.1.distance).fold(0.0, f32::max);
    let back = simplified.farthest_points(original, farthest, limit);
    let farthest = back.iter().map(|it| it.1.distance).fold(farthest, f32::max);

    let there = there.iter().map(|&(own, it)| (it.nearest, own, it));
    let both = there.chain(back.iter().map(|&(own, it)| (own, it.nearest, it)));
    let mut misses = Vec::from_iter(both.filter(|it| it.2.distance > limit));
    misses.sort_by(|a, b| a.0.cmp(&b.0).then(b.2.distance.total_cmp(&a.2.distance)));
    misses.dedup_by_key(|it| it.0);
    let missed = misses.iter().map(|(_, old, it)| original.corner_near(*old, it.point)).collect();
    Distance { farthest, missed }
}

/// A point of one shape, and the triangle of the other that is nearest to it.
#[derive(Clone, Copy)]
struct Sample {
    point: Vec3,
    nearest: u32,
    distance: f32,
}

impl Shape {
    pub(super) fn new(surface: &Surface, wedges: &Wedges, triangles: &[[u32; 3]]) -> Self {
        let (mut mesh, mut part, mut vertices) = (Mesh::default(), Part::default(), Vec::new());
        let mut places = vec![u32::MAX; surface.positions.len()];
        let mut place = |vertex: u32| {
            let place = &mut places[wedges.points[vertex as usize] as usize];
            if *place == u32::MAX {
                *place = vertices.len() as u32;
                vertices.push(vertex);
            }
            *place
        };
        part.triangles = triangles.iter().map(|triangle| triangle.map(&mut place)).collect();
        mesh.positions = vertices.iter().map(|&it| surface.positions[it as usize]).collect();
        mesh.parts = vec![part];
        Self { bvh: Bvh::new(&[&mesh]), mesh, vertices }
    }

    fn triangles(&self) -> &[[u32; 3]] {
        &self.mesh.parts[0].triangles
    }

    fn corners(&self, triangle: u32) -> [DVec3; 3] {
        let corner = |index: u32| Vec3::from(self.mesh.positions[index as usize]).as_dvec3();
        self.triangles()[triangle as usize].map(corner)
    }

    fn corner_near(&self, triangle: u32, point: Vec3) -> u32 {
        let gaps = self.corners(triangle).map(|corner| corner.distance(point.as_dvec3()));
        let corner = (0..3).min_by(|&a, &b| gaps[a].total_cmp(&gaps[b])).unwrap_or(0);
        self.vertices[self.triangles()[triangle as usize][corner] as usize]
    }

    pub(super) fn distance_to(&self, point: Vec3) -> f32 {
        self.sample(point).distance
    }

    fn sample(&self, point: Vec3) -> Sample {
        let (nearest, distance) = self.bvh.nearest(point).unwrap_or((0, f32::INFINITY));
        Sample { point, nearest, distance }
    }

    /// Triangles with their farthest point from `other`: the farthest of all if that is beyond
    /// `known`, and all that are beyond `limit`.
    fn farthest_points(&self, other: &Self, known: f32, limit: f32) -> Vec<(u32, Sample)> {
        let at_vertices: Vec<Sample> =
            self.mesh.positions.par_iter().map(|&point| other.sample(point.into())).collect();
        let known = at_vertices.iter().map(|it| it.distance).fold(known, f32::max);
        let enough = (known * SLACK).min(limit);
        let count = self.triangles().len() as u32;
        let area = |triangle: u32| {
            let [a, b, c] = self.corners(triangle);
            (b - a).cross(c - a).length()
        };
        let total: f64 = (0..count).map(area).sum();
        let search = |triangle: u32| {
            let corners = self.triangles()[triangle as usize].map(|it| at_vertices[it as usize]);
            let share = (area(triangle) / total).max(1.0 / f64::from(count));
            let halvings = ((SAMPLES * share) as u32).max(8).ilog2();
            let mut farthest = corners.into_iter().fold(corners[0], farther);
            other.search(corners, halvings, enough, limit, &mut farthest);
            (farthest.distance >= known.min(limit)).then_some((triangle, farthest))
        };
        (0..count).into_par_iter().filter_map(search).collect()
    }

    /// Looks between the corners for a point that is farther from this shape.
    fn search(
        &self,
        corners: [Sample; 3],
        halvings: u32,
        enough: f32,
        limit: f32,
        farthest: &mut Sample,
    ) {
        let length = |edge: usize| corners[edge].point.distance(corners[(edge + 1) % 3].point);
        let longest = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let [a, b, c] = [0, 1, 2].map(|corner| corners[(longest + corner) % 3]);
        let enough = enough.max((farthest.distance * SLACK).min(limit));
        // No point is farther from a corner than the longest edge over √3.
        let most = a.distance.max(b.distance).max(c.distance) + length(longest) * 0.578;
        // The distance to one triangle is convex, and so is greatest at a corner.
        let is_near = |to: &Sample| {
            let is_near = |it: &Sample| match it.nearest == to.nearest {
                true => it.distance <= enough,
                false => distance(it.point.as_dvec3(), self.corners(to.nearest)) <= enough.into(),
            };
            corners.iter().all(is_near)
        };
        if halvings == 0
            || farthest.distance > limit
            || most <= enough
            || corners.iter().any(is_near)
        {
            return;
        }
        let middle = self.sample(a.point.midpoint(b.point));
        *farthest = farther(*farthest, middle);
        self.search([a, middle, c], halvings - 1, enough, limit, farthest);
        self.search([middle, b, c], halvings - 1, enough, limit, farthest);
    }
}

fn farther(one: Sample, other: Sample) -> Sample {
    if other.distance > one.distance { other } else { one }
}

/// From a point to a triangle.
pub(super) fn distance(point: DVec3, corners: [DVec3; 3]) -> f64 {
    let [a, b, c] = corners.map(|corner| corner - point);
    let (normal, edges) = ((b - a).cross(c - a), [(a, b), (b, c), (c, a)]);
    if edges.iter().all(|(from, to)| from.cross(*to).dot(normal) > 0.0) {
        return a.dot(normal).abs() / normal.length();
    }
    let to_edge = |(from, to): (DVec3, DVec3)| {
        let share = from.dot(from - to) / from.distance_squared(to).max(f64::MIN_POSITIVE);
        from.lerp(to, share.clamp(0.0, 1.0)).length_squared()
    };
    edges.map(to_edge).into_iter().fold(f64::INFINITY, f64::min).sqrt()
}

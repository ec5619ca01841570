//! Undoes the folds that collapses leave, by flipping edges.
//!
//! Each collapse turns a triangle by less than a right angle, but several can turn it over. It then
//! lies under its neighbour or stands up as a fin, and shows as a hairline that no normal map hides.

use std::collections::HashMap;

use glam::{Vec2, Vec3};

use super::Surface;
use super::distance::Shape;
use super::wedges::Wedges;
use crate::surface::face_normal;

/// A triangle is suspect if the cosine between its normal and the original's is below this.
const SUSPECT: f32 = 0.3;
/// A flip must raise the lesser cosine of its two triangles by this much.
const GAIN: f32 = 0.05;
const PASSES: usize = 4;

pub struct Folds<'a> {
    surface: &'a Surface,
    wedges: &'a Wedges,
    original: &'a Shape,
    /// The original's at each point; zero where its faces cancel.
    normals: Vec<Vec3>,
}

impl<'a> Folds<'a> {
    /// `triangles` are those of the original.
    pub fn new(
        surface: &'a Surface,
        wedges: &'a Wedges,
        triangles: &[[u32; 3]],
        original: &'a Shape,
    ) -> Self {
        let mut sums = vec![Vec3::ZERO; surface.positions.len()];
        for triangle in triangles {
            let normal = face_normal(surface.corners(triangle)).unwrap_or_default();
            triangle.iter().for_each(|&it| sums[wedges.points[it as usize] as usize] += normal);
        }
        let unit = |sum: Vec3| if sum.length() > 0.5 { sum.normalize() } else { Vec3::ZERO };
        Self { surface, wedges, original, normals: sums.into_iter().map(unit).collect() }
    }

    /// Seams, borders and hard edges stay, and so does the number of triangles.
    pub fn undo(&self, triangles: &mut [[u32; 3]]) {
        let mut fits = Vec::from_iter(triangles.iter().map(|it| self.fit(it)));
        // Of further UV sets only a hash is known, so a flip could turn a triangle over in them.
        if !self.surface.keys.is_empty() || fits.iter().all(|&fit| fit >= SUSPECT) {
            return;
        }
        // The triangle to the left of each edge; none if there are several.
        let mut edges = HashMap::<[u32; 2], Option<usize>>::with_capacity(3 * triangles.len());
        for (index, &[a, b, c]) in triangles.iter().enumerate() {
            for edge in [[a, b], [b, c], [c, a]] {
                edges.entry(self.points(edge)).and_modify(|it| *it = None).or_insert(Some(index));
            }
        }
        for own in std::iter::repeat_n(0..triangles.len(), PASSES).flatten() {
            if fits[own] >= SUSPECT {
                continue;
            }
            let flip = |side: usize| {
                let [a, b, c] = [0, 1, 2].map(|step| triangles[own][(side + step) % 3]);
                let other =
                    edges.get(&self.points([a, b]))?.and(*edges.get(&self.points([b, a]))?)?;
                let at = triangles[other].iter().position(|&it| it == b)?;
                let [next, d] = [1, 2].map(|step| triangles[other][(at + step) % 3]);
                let [from, to] = self.points([c, d]);
                let is_new = from != to
                    && !edges.contains_key(&[from, to])
                    && !edges.contains_key(&[to, from]);
                let (old, new) = ([[a, b, c], [b, a, d]], [[a, d, c], [b, c, d]]);
                let gain = self.fit(&new[0]).min(self.fit(&new[1])) - fits[own].min(fits[other]);
                let better = old[usize::from(fits[other] > fits[own])];
                let keeps_uvs = || new.iter().all(|it| self.uv_side(it) == self.uv_side(&better));
                (next == a
                    && is_new
                    && gain > GAIN
                    && keeps_uvs()
                    && self.stays_near([a, b], [c, d]))
                .then_some((gain, other, [a, b], new))
            };
            let best = (0..3).filter_map(flip).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, other, [a, b], new)) = best else { continue };
            edges.remove(&self.points([a, b]));
            edges.remove(&self.points([b, a]));
            for (index, [a, b, c]) in [own, other].into_iter().zip(new) {
                (triangles[index], fits[index]) = ([a, b, c], self.fit(&[a, b, c]));
                for edge in [[a, b], [b, c], [c, a]] {
                    let left = edges.entry(self.points(edge)).or_insert(Some(index));
                    *left = left.and(Some(index));
                }
            }
        }
    }

    fn points(&self, edge: [u32; 2]) -> [u32; 2] {
        edge.map(|vertex| self.wedges.points[vertex as usize])
    }

    /// The cosine between a triangle's normal and the mean of the original's at its corners.
    fn fit(&self, triangle: &[u32; 3]) -> f32 {
        let normal = |&vertex: &u32| self.normals[self.wedges.points[vertex as usize] as usize];
        let expected = triangle.iter().map(normal).sum::<Vec3>().normalize_or_zero();
        face_normal(self.surface.corners(triangle)).map_or(-1.0, |it| it.dot(expected))
    }

    fn uv_side(&self, triangle: &[u32; 3]) -> bool {
        let uv =
            |vertex: u32| self.surface.uvs.get(vertex as usize).map_or(Vec2::ZERO, |&it| it.into());
        let [a, b, c] = triangle.map(uv);
        (b - a).perp_dot(c - a) > 0.0
    }

    /// An edge that follows a crease of the original lies on it, and the other diagonal does not.
    fn stays_near(&self, old: [u32; 2], new: [u32; 2]) -> bool {
        let [old, new] =
            [old, new].map(|edge| edge.map(|it| Vec3::from(self.surface.positions[it as usize])));
        let gap = |[from, to]: [Vec3; 2]| self.original.distance_to(from.midpoint(to));
        gap(new) <= 3.0 * gap(old) + 1e-3 * new[0].distance(new[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn undone(surface: &Surface, mut triangles: Vec<[u32; 3]>) -> Vec<[u32; 3]> {
        let wedges = Wedges::new(surface);
        let original = Shape::new(surface, &wedges, &surface.triangles);
        Folds::new(surface, &wedges, &surface.triangles, &original).undo(&mut triangles);
        triangles
    }

    #[test]
    fn a_dart_that_was_cut_outside_itself_is_cut_inside() {
        let surface = Surface {
            positions: vec![[0.0, 0.0, 0.0], [2.0, 1.0, 0.0], [4.0, 0.0, 0.0], [2.0, 3.0, 0.0]],
            triangles: vec![[0, 1, 3], [1, 2, 3]],
            ..Surface::default()
        };
        let faces_up = |it: &[u32; 3]| face_normal(surface.corners(it)) == Some(Vec3::Z);
        let folded = vec![[0, 1, 2], [0, 2, 3]];
        assert!(!folded.iter().all(faces_up));
        assert!(undone(&surface, folded).iter().all(faces_up));
    }

    #[test]
    fn the_edges_of_a_blade_stay() {
        let surface = Surface {
            positions: vec![[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [2.0, 3.0, 0.1], [1.0, 3.0, -0.1]],
            triangles: vec![[0, 1, 2], [1, 0, 3]],
            ..Surface::default()
        };
        assert_eq!(undone(&surface, surface.triangles.clone()), surface.triangles);
    }
}

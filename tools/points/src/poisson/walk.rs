//! Moves a site across the surface, from face to face.

use bakehouse_geometry::sequence::mix;
use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::frame::Frame;
use crate::surface::{Site, Surface};

/// What lies across an edge that only one face has.
const BORDER: u32 = u32::MAX;

/// A move ends after this many faces.
const MAX_STEPS: usize = 64;

/// Of the faces that share an edge, only so many are considered.
const MAX_SHARERS: usize = 8;

pub struct Walker<'a> {
    pub frame: &'a Frame<'a>,
    /// For each edge, the same edge of the neighbour. Edge 3f + c lies opposite corner c of face f.
    twins: Vec<u32>,
}

impl<'a> Walker<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        Self { frame, twins: twins(frame.surface) }
    }

    /// The site that lies `step` away, with the surface unfolded along the way. `None` if that is
    /// beyond the border: stopping there would line points up along it.
    pub fn slide(&self, site: Site, mut step: Vec3A) -> Option<Site> {
        let (mut face, mut weights) = (site.face, Vec3A::from(site.weights()));
        let mut corners = self.frame.corners(face);
        for _ in 0..MAX_STEPS {
            let (second, third) = (corners[1] - corners[0], corners[2] - corners[0]);
            let normal = second.cross(third);
            let normal = normal / normal.length_squared();
            let (u, v) = (step.cross(third).dot(normal), second.cross(step).dot(normal));
            let change = Vec3A::new(-u - v, u, v);
            if !change.is_finite() {
                return None;
            } else if (weights + change).cmpge(Vec3A::ZERO).all() {
                weights += change;
                break;
            }
            let shares = Vec3A::select(change.cmplt(Vec3A::ZERO), weights / -change, Vec3A::MAX);
            let (exit, share) = (shares.min_position(), shares.min_element().clamp(0.0, 1.0));
            let twin = Some(self.twins[3 * face as usize + exit]).filter(|&twin| twin != BORDER)?;
            let (start, end) = (corners[(exit + 1) % 3], corners[(exit + 2) % 3]);
            let along = (weights + change * share)[(exit + 2) % 3].clamp(0.0, 1.0);

            let entry = twin as usize % 3;
            (face, weights) = (twin / 3, Vec3A::ZERO);
            corners = self.frame.corners(face);
            let along = if corners[(entry + 1) % 3] == start { along } else { 1.0 - along };
            (weights[(entry + 1) % 3], weights[(entry + 2) % 3]) = (1.0 - along, along);
            let (rest, edge) = ((second * u + third * v) * (1.0 - share), end - start);
            let (ahead, inward) =
                (rest.reject_from(edge), (corners[entry] - start).reject_from(edge));
            step =
                rest - ahead + inward * (ahead.length_squared() / inward.length_squared()).sqrt();
        }
        Some(Site::new(face, weights.y, weights.z))
    }
}

/// Edges are matched by where they are, because seams and hard edges have vertices of their own.
fn twins(surface: &Surface) -> Vec<u32> {
    let (faces, positions) = (&surface.faces, &surface.mesh.positions);
    let hash = |position: &[f32; 3]| {
        // Adding zero turns −0 into 0.
        position.iter().fold(0, |hash, value| mix(hash ^ u64::from((value + 0.0).to_bits())))
    };
    let hashes: Vec<u64> = positions.par_iter().map(hash).collect();
    let name = |edge: u32| {
        let corners = faces[edge as usize / 3].corners;
        let end = |step: u32| hashes[corners[((edge + step) % 3) as usize] as usize];
        end(1).wrapping_add(end(2))
    };
    // The name's upper half brings twins together in a sort.
    let count = 3 * faces.len() as u32;
    let mut keys: Vec<u64> =
        (0..count).into_par_iter().map(|edge| name(edge) >> 32 << 32 | u64::from(edge)).collect();
    keys.par_sort_unstable();

    let mut twins = vec![BORDER; keys.len()];
    let normal = |edge: u32| -> Vec3 { faces[edge as usize / 3].normal };
    for sharers in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
        let edges = || sharers.iter().take(MAX_SHARERS).map(|&key| key as u32);
        for edge in edges() {
            let others = edges().filter(|&other| other != edge && name(other) == name(edge));
            // Where more than two faces meet, a site keeps to its own side.
            let turn = |other: &u32| normal(*other).dot(normal(edge));
            twins[edge as usize] =
                others.max_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(BORDER);
        }
    }
    twins
}

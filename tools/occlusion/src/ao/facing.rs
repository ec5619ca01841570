//! Finds signs that faces or normals point the wrong way, which would bake black.

use bakehouse_assets::mesh::{Mesh, Part};
use glam::Vec3;
use rayon::prelude::*;

use bakehouse_geometry::bvh::Bvh;
use bakehouse_geometry::hemisphere::CosineRays;
use bakehouse_geometry::surface::{self, SurfacePoint};

/// About how many triangles are probed with rays, and with how many rays each.
const PROBES: usize = 256;
const PROBE_RAYS: usize = 32;

/// `bvh` must start with `mesh`. A space is closed if its walls are within `t_max`.
pub fn warnings(mesh: &Mesh, bvh: &Bvh, t_max: f32) -> Vec<String> {
    let mut warnings = Vec::new();
    let opposed: usize = mesh.parts.iter().map(|part| opposed_normals(mesh, part)).sum();
    // Smoothing leaves a few such slivers in any scan.
    if opposed * 200 > mesh.triangle_count() {
        warnings.push(format!(
            "flipped normals: those of {opposed} triangles point against the winding; the bake follows the normals"
        ));
    }
    let edges = clashing_edges(mesh);
    if edges > 0 {
        warnings.push(format!(
            "flipped normals: at {edges} edges, neighbouring triangles face opposite ways"
        ));
    }
    let share = inward_share(mesh, bvh, t_max);
    if share >= 0.02 {
        warnings.push(format!(
            "flipped normals: about {:.0}% of the triangles face into a closed space; if that is a \
             room, set `distance`",
            100.0 * share
        ));
    }
    warnings
}

fn corners(mesh: &Mesh, triangle: &[u32; 3]) -> [Vec3; 3] {
    triangle.map(|index| mesh.positions[index as usize].into())
}

fn opposed_normals(mesh: &Mesh, part: &Part) -> usize {
    let is_opposed = |(triangle, normals): &(&[u32; 3], &[u32; 3])| {
        surface::face_normal(corners(mesh, triangle)).is_some_and(|flat| {
            normals.iter().all(|&index| flat.dot(mesh.normals[index as usize].into()) < 0.0)
        })
    };
    part.triangles.par_iter().zip(&part.normals).filter(is_opposed).count()
}

/// The edges that just two triangles share and run along in the same direction. They are told by
/// a hash of their ends, so it does not matter whether the file welds its vertices.
fn clashing_edges(mesh: &Mesh) -> usize {
    let mix = |hash: u64, word: u64| {
        let hash = (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        hash ^ hash >> 32
    };
    let hash =
        |p: Vec3| (p + 0.0).to_array().iter().fold(1, |hash, c| mix(hash, c.to_bits().into()));
    let mut edges = Vec::with_capacity(3 * mesh.triangle_count());
    for triangle in mesh.parts.iter().flat_map(|part| &part.triangles) {
        let [a, b, c] = corners(mesh, triangle).map(hash);
        if a != b && b != c && c != a {
            let key = |(from, to): (u64, u64)| {
                mix(mix(0, from.min(to)), from.max(to)) << 1 | u64::from(from < to)
            };
            edges.extend([(a, b), (b, c), (c, a)].map(key));
        }
    }
    edges.par_sort_unstable();
    edges.chunk_by(|a, b| a >> 1 == b >> 1).filter(|uses| matches!(uses, [a, b] if a == b)).count()
}

/// The share of triangles that see only the fronts of others, while their backs are in the open.
/// A face that is merely buried in a solid sees backs.
fn inward_share(mesh: &Mesh, bvh: &Bvh, t_max: f32) -> f32 {
    let flat = |mut number: usize| {
        let holds = |part: &&Part| match number.checked_sub(part.triangles.len()) {
            Some(rest) => {
                number = rest;
                false
            }
            None => true,
        };
        let corners = corners(mesh, &mesh.parts.iter().find(holds)?.triangles[number]);
        Some((corners, surface::face_normal(corners)?))
    };
    let (rays, mut tracer) = (CosineRays::new(PROBE_RAYS), bvh.tracer());
    let (mut directions, mut hits) = (Vec::new(), [None; PROBE_RAYS]);
    let count = mesh.triangle_count();
    let probes = PROBES.min(count);
    let is_inward = |(corners, normal): &([Vec3; 3], Vec3)| {
        let mut look = |normal: Vec3| {
            rays.about(normal, 0, &mut directions);
            let point = SurfacePoint::on_triangle(*corners, [1.0 / 3.0; 3], normal);
            tracer.closest(&point, &directions, t_max, &mut hits);
            let seen = hits.iter().zip(&directions).filter_map(|(hit, direction)| {
                Some(flat(hit.as_ref()?.triangle as usize)?.1.dot(*direction) < 0.0)
            });
            (seen.filter(|&is_front| is_front).count(), hits.iter().flatten().count())
        };
        look(*normal).0 == PROBE_RAYS && look(-*normal).1 < PROBE_RAYS / 2
    };
    let inward = (0..probes).filter_map(|probe| flat(probe * count / probes)).filter(is_inward);
    inward.count() as f32 / probes as f32
}

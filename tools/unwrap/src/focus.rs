//! Draws in what lies outside a box, so that it takes little of the atlas.

use bakehouse_assets::glam::{DVec3, Vec3};
use bakehouse_assets::mesh::Mesh;

/// How far the outskirts then reach beyond each side, as a share of the box's longest side.
const MARGIN: f64 = 0.15;

/// Moves the positions. `corners` are two opposite ones of the box. Returns whether any lay outside.
pub fn shrink_outskirts(mesh: &mut Mesh, corners: [f64; 6]) -> bool {
    let [a, b] = [0, 3].map(|at| DVec3::from_slice(&corners[at..]) - DVec3::from(mesh.origin));
    let (min, max) = (a.min(b).as_vec3(), a.max(b).as_vec3());
    let margin = Vec3::splat((MARGIN * (a - b).abs().max_element()) as f32);
    let used = mesh.parts.iter().flat_map(|part| part.triangles.as_flattened());
    let places = used.map(|&vertex| Vec3::from(mesh.positions[vertex as usize]));
    let (least, most) = places.fold((min, max), |(least, most), it| (least.min(it), most.max(it)));
    let [below, above] = [min - least, most - max].map(|reach| margin / reach.max(margin));
    for position in &mut mesh.positions {
        let place = Vec3::from(*position);
        let inside = place.clamp(min, max);
        *position =
            (inside + (place - inside) * Vec3::select(place.cmplt(min), below, above)).into();
    }
    below.min(above).min_element() < 1.0
}

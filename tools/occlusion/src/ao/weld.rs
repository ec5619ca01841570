//! Gives each part of a mesh the single list of vertices that glTF wants.

use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_formats::glb::Primitive;
use bakehouse_geometry::weld::{gather, unify_indices};

/// A primitive for the part, and for each of its vertices a corner that it is from, counted
/// through all the triangles.
pub fn primitive(mesh: &Mesh, part: &Part) -> (Primitive, Vec<usize>) {
    let mut primitive = Primitive::default();
    let (triangles, sources) = unify_indices(part);
    primitive.triangles = triangles;
    primitive.material = part.material;
    primitive.positions = gather(&sources, &part.triangles, &mesh.positions);
    primitive.colors = gather(&sources, &part.triangles, &mesh.colors);
    primitive.colors.as_flattened_mut().iter_mut().for_each(|c| *c = c.clamp(0.0, 1.0));
    primitive.normals = gather(&sources, &part.normals, &mesh.normals);
    let mut uv_sets = part.uv_sets.iter().enumerate().map(|(number, set)| {
        let mut uvs = gather(&sources, set, &mesh.uvs);
        // A glTF file's materials are copied as they are, and expect its UVs as they were stored.
        if let Some(transform) = mesh.materials[part.material].dequantization.get(&number) {
            let [[across, _, left], [_, down, top]] = transform.0;
            for [u, v] in &mut uvs {
                *u = ((f64::from(*u) - left) / across) as f32;
                *v = ((f64::from(*v) - top) / down) as f32;
            }
        }
        uvs
    });
    primitive.uvs = uv_sets.next().unwrap_or_default();
    primitive.more_uvs = uv_sets.collect();
    (primitive, sources)
}

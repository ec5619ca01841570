//! Gives each part of a mesh the single list of vertices that glTF wants.

use std::collections::HashMap;

use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_formats::glb::Primitive;

/// A primitive for the part, and for each of its vertices a corner that it is from, counted
/// through all the triangles.
pub fn primitive(mesh: &Mesh, part: &Part) -> (Primitive, Vec<usize>) {
    let mut primitive = Primitive::default();
    let mut sources = Vec::new();
    // Each list of indices in turn splits the vertices that it tells apart.
    primitive.triangles = vec![[0; 3]; part.triangles.len()];
    let lists = [&part.triangles, &part.normals].into_iter().chain(&part.uv_sets);
    for list in lists.filter(|list| !list.is_empty()) {
        let mut known = HashMap::new();
        sources.clear();
        let corners = primitive.triangles.as_flattened_mut().iter_mut().zip(list.as_flattened());
        for (corner, (vertex, &index)) in corners.enumerate() {
            *vertex = *known.entry((*vertex, index)).or_insert_with(|| {
                sources.push(corner);
                sources.len() as u32 - 1
            });
        }
    }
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

/// The value at each of the corners, or nothing if there are no indices or no values.
pub fn gather<T: Copy>(corners: &[usize], indices: &[[u32; 3]], values: &[T]) -> Vec<T> {
    if indices.is_empty() || values.is_empty() {
        return Vec::new();
    }
    corners.iter().map(|&corner| values[indices.as_flattened()[corner] as usize]).collect()
}

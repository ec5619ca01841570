//! Describes a mesh.

use std::path::Path;

use bakehouse_assets::mesh::{self, ImageData, Mesh, MeshImage};
use bakehouse_tool::Result;
use serde_json::json;

use super::Description;
use crate::console::Console;

pub fn describe(path: &Path, console: &Console) -> Result<Description> {
    let mesh = mesh::load(path, &bakehouse_assets::Listings::default())?;
    mesh.warnings.iter().for_each(|warning| console.warn(warning));
    let (triangles, vertices) = (mesh.triangle_count(), mesh.positions.len());
    let with_uvs: usize = mesh
        .parts
        .iter()
        .filter(|part| !part.uv_sets.is_empty())
        .map(|part| part.triangles.len())
        .sum();
    let [min, max] = bounds(&mesh);
    let point = |[x, y, z]: [f64; 3]| format!("({x:.3}, {y:.3}, {z:.3})");
    let is_missing = |image: &MeshImage| matches!(image.data, ImageData::Missing(_));
    let mut rows = vec![
        ("mesh", format!("{triangles} triangles, {with_uvs} with UVs; {vertices} vertices")),
        ("bounds", format!("{} to {}", point(min), point(max))),
        ("materials", mesh.materials.len().to_string()),
    ];
    let texture = |image: &MeshImage| {
        format!("{}{}", image.name, if is_missing(image) { " (missing)" } else { "" })
    };
    rows.extend(mesh.images.iter().map(|image| ("texture", texture(image))));
    let json = json!({
        "kind": "mesh",
        "triangles": triangles,
        "triangles_with_uvs": with_uvs,
        "vertices": vertices,
        "min": min,
        "max": max,
        "materials": mesh.materials.iter().map(|material| &material.name).collect::<Vec<_>>(),
        "textures": mesh.images.iter().map(|image| json!({ "path": image.name, "missing": is_missing(image) })).collect::<Vec<_>>(),
        "warnings": mesh.warnings,
    });
    Ok(Description { rows, json })
}

/// Of the vertices that triangles use.
fn bounds(mesh: &Mesh) -> [[f64; 3]; 2] {
    let [mut min, mut max] = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
    for &vertex in mesh.parts.iter().flat_map(|part| part.triangles.as_flattened()) {
        for axis in 0..3 {
            let value = mesh.origin[axis] + f64::from(mesh.positions[vertex as usize][axis]);
            (min[axis], max[axis]) = (min[axis].min(value), max[axis].max(value));
        }
    }
    [min, max]
}

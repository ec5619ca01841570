//! Meshes, and the files that are read only together with one.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{self, ImageData, Mesh, MeshImage};
use bakehouse_assets::{Disk, Files, Listings, Result};
use serde_json::json;

use crate::kind::{Describe, Recognise, Verify};
use crate::thumbnail::{self, budget};
use crate::{Description, Drawn, InitAs, Kind, ViewAs};

pub const MESH: Kind = Kind {
    thumbnail: draw,
    view_as: Some(ViewAs::Mesh),
    init_as: Some(InitAs::Mesh),
    ..Kind::new(
        Recognise::Name(mesh::has_mesh_extension),
        Describe::Path(describe),
        Verify::Path(|path| mesh::load(path, &Listings::default()).map(drop)),
    )
};

pub const MESH_PART: Kind = Kind::refused(&["mtl", "bin"], "name the mesh that uses it");

fn draw(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve_for_geometry(budget::length(path)?)?;
    Ok(vec![thumbnail::mesh::file(&Disk.read(path)?, path, &budget::Reader::default(), frame)?])
}

fn describe(path: &Path) -> Result<Description> {
    let mesh = mesh::load(path, &Listings::default())?;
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
    let images = || mesh.images.iter().filter(|image| image.repeats.is_none());
    rows.extend(images().map(|image| ("texture", texture(image))));
    let json = json!({
        "kind": "mesh",
        "triangles": triangles,
        "triangles_with_uvs": with_uvs,
        "vertices": vertices,
        "min": min,
        "max": max,
        "materials": mesh.materials.iter().map(|material| &material.name).collect::<Vec<_>>(),
        "textures": images().map(|image| json!({ "path": image.name, "missing": is_missing(image) })).collect::<Vec<_>>(),
        "warnings": mesh.warnings,
    });
    Ok(Description { warnings: mesh.warnings, ..Description::new(rows, json) })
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

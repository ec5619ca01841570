//! Meshes, and the files that are read only together with one.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{self, ImageData, Mesh, MeshImage, Role};
use bakehouse_assets::{Disk, Files, Listings, Result, paths};
use bakehouse_formats::lightmap::Embedded;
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
    let files = Listings::default();
    let mesh = mesh::load(path, &files)?;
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
    let uv_sets = mesh.parts.iter().map(|part| part.uv_sets.len()).max().unwrap_or(0);
    rows.extend((uv_sets > 1).then(|| ("UV sets", uv_sets.to_string())));
    let texture = |(index, image): (usize, &MeshImage)| {
        let maps = mesh.materials.iter().flat_map(|material| &material.textures);
        let own = maps.filter(|map| mesh.images[map.image].repeats.unwrap_or(map.image) == index);
        let roles = BTreeSet::from_iter(own.map(|map| map.role)).into_iter().filter_map(role_name);
        let size = image.size(path, &files).ok().map(|size| size.to_string());
        let state = if is_missing(image) { Some("missing".to_owned()) } else { size };
        match Vec::from_iter(state.into_iter().chain(roles.map(str::to_owned))).join(", ") {
            facts if facts.is_empty() => image.name.clone(),
            facts => format!("{} ({facts})", image.name),
        }
    };
    let images = || mesh.images.iter().filter(|image| image.repeats.is_none());
    let numbered = mesh.images.iter().enumerate().filter(|(_, image)| image.repeats.is_none());
    rows.extend(numbered.map(|image| ("texture", texture(image))));
    rows.extend(lightmap(path, &files).map(|it| ("lightmap", it)));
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

fn role_name(role: Role) -> Option<&'static str> {
    Some(match role {
        Role::BaseColor => "colour",
        Role::Normal => "normals",
        Role::MetallicRoughness => "roughness and metalness",
        Role::Roughness => "roughness",
        Role::Metallic => "metalness",
        Role::Occlusion => "occlusion",
        Role::Emissive => "emission",
        _ => return None,
    })
}

fn lightmap(path: &Path, files: &dyn Files) -> Option<String> {
    let bytes = (paths::extension(path) == "glb").then(|| files.read(path).ok())??;
    let Embedded { size, uv_set, .. } = Embedded::decode(&bytes, path, files).ok()??;
    Some(format!("{size}, on UV set {uv_set}"))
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

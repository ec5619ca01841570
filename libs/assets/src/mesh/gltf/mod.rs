//! glTF 2 and GLB: every mesh of the scene, in world space.

mod accessor;
mod buffers;
mod census;
pub mod contents;
mod document;
mod draco;
mod json;
pub mod lights;
mod materials;
mod mend;
mod meshopt;
pub mod outline;
mod quantized;
mod scene;
mod vertices;

use std::collections::BTreeMap;
use std::path::Path;

use glam::{DAffine3, DMat4};
use serde_json::Value;

use super::draft::{Draft, Normals, PartKind};
use super::{Object, Source, polygon};
use crate::{Error, Files, Result};
use buffers::Buffers;
use document::{Document, Primitive, item};
use scene::{Placement, Tree};
use vertices::Vertices;

const TRIANGLES: u32 = 4;
const TRIANGLE_STRIP: u32 = 5;
const TRIANGLE_FAN: u32 = 6;

pub fn read(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Draft> {
    let (json, binary) = buffers::split(bytes)?;
    let (mut document, mut views) = (Document::parse(json)?, Vec::new());
    let warnings = warnings(&document);
    if draco::primitives(&document).next().is_some() {
        let mut value = contents::parse(json)?;
        views = draco::unpack(&mut value, &Buffers::new(&document, binary, path, files))?;
        document = Document::of_value(&value)?;
    }
    let buffers = Buffers::new(&document, binary, path, files).with_views(views);
    let tree = Tree::new(&document)?;
    let placements = tree.placements()?;
    census::check(&placements, &document)?;

    let mut draft = Draft::default();
    (draft.mesh.warnings, draft.colors_tint_textures) = (warnings, true);
    for placement in &placements {
        let joints = placement.skin.map_or(Ok(Vec::new()), |skin| tree.joints(skin, &buffers))?;
        let mut lists = Vec::new();
        for group in groups(&placement.mesh.primitives, &document)? {
            let (first, count) = (group.primitives[0].1, group.vertex_count);
            let vertices = Vertices::read(first, count, placement.weights, &joints, &buffers)?;
            lists.push(add_copies(&mut draft, placement, &group, &vertices, &buffers)?);
        }
        add_objects(&mut draft, placement, &lists, &buffers)?;
    }
    materials::add(&mut draft.mesh, &buffers, path, files)?;
    quantized::restore_uvs(&mut draft.mesh, &document);
    Ok(draft)
}

fn warnings(document: &Document) -> Vec<String> {
    let mut warnings = Vec::from_iter(document.warning.clone());
    let hidden = document.nodes.iter().filter(|node| !scene::is_visible(node)).count();
    if hidden > 0 {
        warnings.push(format!("nodes that are hidden, and so take no part in a bake: {hidden}"));
    }
    let primitives = document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let lines =
        primitives.clone().filter(|it| it.mode.is_some_and(|mode| mode < TRIANGLES)).count();
    if lines > 0 {
        warnings.push(format!("primitives of points or lines, which are not baked: {lines}"));
    }
    let uvs = primitives.flat_map(|it| &it.attributes).filter(|it| it.0.starts_with("TEXCOORD_"));
    if uvs.filter_map(|it| document.accessors.get(*it.1)).any(|it| accessor::width(it) > 2) {
        warnings.push("UVs have more than two components, and the others are dropped".to_owned());
    }
    warnings
}

/// Takes `names` out of the extensions under `key`. glTF allows no empty list, so that goes too.
fn forget_extensions(owner: &mut Value, key: &str, names: &[&str]) {
    let Some(owner) = owner.as_object_mut() else { return };
    let is_empty = match owner.get_mut(key) {
        Some(Value::Array(listed)) => {
            listed.retain(|name| name.as_str().is_none_or(|name| !names.contains(&name)));
            listed.is_empty()
        }
        Some(Value::Object(extensions)) => {
            extensions.retain(|name, _| !names.contains(&name.as_str()));
            extensions.is_empty()
        }
        _ => false,
    };
    if is_empty {
        owner.shift_remove(key);
    }
}

/// Primitives of triangles that share their vertices, as the materials of a scan often do.
struct Group<'a> {
    /// Each with its place in the mesh.
    primitives: Vec<(usize, &'a Primitive)>,
    vertex_count: usize,
}

fn groups<'a>(primitives: &'a [Primitive], document: &Document) -> Result<Vec<Group<'a>>> {
    let (mut groups, mut known) = (Vec::new(), BTreeMap::new());
    let has_triangles = |(_, p): &(usize, &Primitive)| p.mode.is_none_or(|mode| mode >= TRIANGLES);
    for (place, primitive) in primitives.iter().enumerate().filter(has_triangles) {
        let Some(&positions) = primitive.attributes.get("POSITION") else { continue };
        let vertex_count = item(&document.accessors, positions, "accessor")?.count;
        let index =
            *known.entry((&primitive.attributes, &primitive.targets)).or_insert_with(|| {
                groups.push(Group { primitives: Vec::new(), vertex_count });
                groups.len() - 1
            });
        groups[index].primitives.push((place, primitive));
    }
    Ok(groups)
}

/// What each copy of a primitive added to a part.
struct Added {
    place: usize,
    part: usize,
    triangles: usize,
    is_skinned: bool,
    is_mirrored_by_skin: bool,
}

/// Makes an object of each copy, and numbers its triangles in the order of the primitives.
fn add_objects(
    draft: &mut Draft,
    placement: &Placement,
    groups: &[Vec<Added>],
    buffers: &Buffers,
) -> Result<()> {
    let all = || groups.iter().flatten();
    let mut in_order: Vec<&Added> = all().collect();
    in_order.sort_by_key(|added| added.place);
    let (mut offsets, mut each) = (vec![0; placement.mesh.primitives.len()], 0);
    for added in in_order {
        offsets[added.place] = each;
        each += added.triangles;
    }
    if each == 0 {
        return Ok(());
    }
    let (first_object, is_skinned) =
        (draft.mesh.objects.len(), all().any(|added| added.is_skinned));
    let is_mirrored_by_skin = all().any(|added| added.is_mirrored_by_skin);
    for transform in placement.transforms(buffers)? {
        let transform = if is_skinned { DMat4::IDENTITY } else { transform.into() };
        let name = placement.name.cloned().unwrap_or_default();
        let is_mirrored = is_mirrored_by_skin || transform.determinant() < 0.0;
        draft.mesh.objects.push(Object { name, transform: transform.to_cols_array(), is_mirrored });
    }
    let copies = draft.mesh.objects.len() - first_object;
    let first = draft.number(each * copies);
    // In the order in which the triangles were added.
    for group in groups {
        for copy in 0..copies {
            for added in group {
                let triangle = first + (copy * each + offsets[added.place]) as u32;
                let source = Source { triangle, object: (first_object + copy) as u32 };
                draft.mesh.parts[added.part].sources.push(source, added.triangles as u32);
            }
        }
    }
    Ok(())
}

fn add_copies(
    draft: &mut Draft,
    placement: &Placement,
    group: &Group,
    vertices: &Vertices,
    buffers: &Buffers,
) -> Result<Vec<Added>> {
    let mut first_uvs = Vec::new();
    for set in &vertices.uv_sets {
        first_uvs.push(draft.mesh.uvs.len() as u32);
        draft.mesh.uvs.extend_from_slice(set);
    }
    let has_normals = !vertices.normals.is_empty();
    let normals = if has_normals { Normals::Given } else { Normals::Flat };
    let mut lists = Vec::new();
    for (_, primitive) in &group.primitives {
        let materials = &buffers.document.materials;
        primitive.material.map(|index| item(materials, index, "material")).transpose()?;
        let material = primitive.material.unwrap_or(materials.len());
        let part = draft.part_for(PartKind { material, normals, uv_sets: first_uvs.len() });
        lists.push((part, triangles(primitive, group.vertex_count, buffers)?));
    }
    for transform in placement.transforms(buffers)? {
        let transform = if vertices.is_skinned { DAffine3::IDENTITY } else { transform };
        let (first, first_normal) = (draft.positions.len(), draft.mesh.normals.len());
        let positions = vertices.positions.iter().map(|&p| transform.transform_point3(p));
        draft.positions.extend(positions.map(|position| position.to_array()));
        let matrix = vertices::normal_matrix(transform.matrix3);
        let normals = vertices.normals.iter().map(|&normal| (matrix * normal).normalize_or_zero());
        draft.mesh.normals.extend(normals.map(|normal| normal.as_vec3().to_array()));
        if has_normals && !vertices.tangents.is_empty() {
            let moved = |&it| vertices::moved_tangent(transform.matrix3, it).as_vec4().to_array();
            draft.mesh.tangents.resize(first_normal, [0.0; 4]);
            draft.mesh.tangents.extend(vertices.tangents.iter().map(moved));
        }
        if !vertices.colors.is_empty() {
            draft.add_colors(first, vertices.colors.iter().copied());
        }
        // A mirror turns anticlockwise into clockwise.
        let is_mirrored = vertices.is_mirrored || transform.matrix3.determinant() < 0.0;
        let order = if is_mirrored { [0, 2, 1] } else { [0, 1, 2] };
        for (part, triangles) in &lists {
            let from = |first: u32| triangles.iter().map(move |t| order.map(|c| first + t[c]));
            let part = &mut draft.mesh.parts[*part];
            part.triangles.extend(from(first as u32));
            if has_normals {
                part.normals.extend(from(first_normal as u32));
            }
            for (set, &first) in part.uv_sets.iter_mut().zip(&first_uvs) {
                set.extend(from(first));
            }
        }
    }
    let added = group.primitives.iter().zip(lists).map(|(&(place, _), (part, triangles))| Added {
        place,
        part,
        triangles: triangles.len(),
        is_skinned: vertices.is_skinned,
        is_mirrored_by_skin: vertices.is_mirrored,
    });
    Ok(added.collect())
}

fn triangles(primitive: &Primitive, vertices: usize, buffers: &Buffers) -> Result<Vec<[u32; 3]>> {
    let corners = match primitive.indices {
        Some(index) => {
            let corners = accessor::read(buffers, index, |[corner]| corner as u32)?;
            if let Some(corner) = corners.iter().find(|&&corner| corner as usize >= vertices) {
                let cause = format!("accessor {index} points at vertex {corner} of {vertices}");
                return Err(Error::new(cause));
            }
            corners
        }
        None => (0..vertices as u32).collect(),
    };
    match primitive.mode.unwrap_or(TRIANGLES) {
        TRIANGLES => Ok(corners.as_chunks().0.to_vec()),
        TRIANGLE_STRIP => Ok(polygon::strip(&corners).collect()),
        TRIANGLE_FAN => Ok(polygon::fan(&corners).collect()),
        mode => Err(Error::new(format!("a primitive has the unknown mode {mode}"))),
    }
}

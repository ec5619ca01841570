//! Makes valid what the reader lets pass, in a document that will be written again.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::accessor::{self, Component};
use super::buffers::Buffers;
use super::json::{ARRAY_BUFFER, put};
use crate::Result;

const UVS: &str = "TEXCOORD_";

/// The accessors that primitives and their morph targets have under a name that starts so.
fn accessors_named(buffers: &Buffers, start: &str) -> BTreeSet<usize> {
    let primitives = buffers.document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let attributes = primitives.flat_map(|it| it.targets.iter().chain([&it.attributes])).flatten();
    let named = attributes.filter(|(name, _)| name.starts_with(start)).map(|(_, &index)| index);
    named.filter(|&index| index < buffers.document.accessors.len()).collect()
}

/// Positions must state their bounds, which are dropped if they are NaN or were Draco's.
pub fn state_bounds(json: &mut Value, buffers: &Buffers) {
    for index in accessors_named(buffers, "POSITION") {
        let (accessor, stated) =
            (&buffers.document.accessors[index], &mut json["accessors"][index]);
        if stated["min"].is_array() && stated["max"].is_array() {
            continue;
        }
        let Ok(positions) = accessor::read(buffers, index, glam::DVec3::from) else { continue };
        let integer = Component::with_code(accessor.component_type).filter(|_| accessor.normalized);
        let stored =
            |position: glam::DVec3| integer.map_or(position, |it| (position * it.full()).round());
        let finite = || positions.iter().copied().filter(|it| it.is_finite()).map(stored);
        if let Some((min, max)) =
            finite().reduce(|a, b| a.min(b)).zip(finite().reduce(|a, b| a.max(b)))
        {
            (stated["min"], stated["max"]) = (json!(min.to_array()), json!(max.to_array()));
        }
    }
}

/// Gives UVs of more than two components a new accessor, as theirs may serve positions too. Returns
/// the bytes of the views that it adds.
pub fn narrow_uvs(json: &mut Value, buffers: &Buffers) -> Result<Vec<Vec<u8>>> {
    let (document, mut views, mut narrowed) = (buffers.document, Vec::new(), BTreeMap::new());
    let is_wide = |&index: &usize| matches!(accessor::width(&document.accessors[index]), 3 | 4);
    for index in accessors_named(buffers, UVS).into_iter().filter(is_wide) {
        let uvs = accessor::read_uvs(buffers, index)?;
        let bytes: Vec<u8> = uvs.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect();
        let view = json!({ "buffer": 0, "byteLength": bytes.len(), "target": ARRAY_BUFFER });
        let view = put(&mut json["bufferViews"], None, view);
        let accessor = json!({ "bufferView": view, "componentType": 5126, "count": uvs.len(), "type": "VEC2" });
        narrowed.insert(index, put(&mut json["accessors"], None, accessor));
        views.push(bytes);
    }
    for (owner, mesh) in document.meshes.iter().enumerate() {
        for (place, primitive) in mesh.primitives.iter().enumerate() {
            for (name, old) in primitive.attributes.iter().filter(|it| it.0.starts_with(UVS)) {
                if let Some(&new) = narrowed.get(old) {
                    json["meshes"][owner]["primitives"][place]["attributes"][name] = new.into();
                }
            }
        }
    }
    Ok(views)
}

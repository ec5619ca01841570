//! Restores the UVs of a file with `KHR_mesh_quantization`.
//!
//! Such a file holds them as integers, and leaves their scale to the transform of each map: those
//! of gltfpack run from 0 to 1/16. What is baked by the UVs alone would shrink into that corner.

use std::collections::HashSet;

use super::document::Document;
use crate::mesh::{Material, Mesh, UvTransform};

const FLOAT: u32 = 5126;

/// Moves the scale and offset of quantized UV sets from the maps into the UVs. No map moves.
pub fn restore_uvs(mesh: &mut Mesh, document: &Document) {
    if !document.extensions_required.iter().any(|name| name == "KHR_mesh_quantization") {
        return;
    }
    for (material, set) in quantized_sets(document) {
        if let Some(material) = mesh.materials.get_mut(material) {
            take_from_maps(material, set);
        }
    }
    // Materials may share UVs and differ in their scale, so each part gets its own.
    let mut copies = vec![None; mesh.uvs.len()];
    for (number, part) in mesh.parts.iter_mut().enumerate() {
        for (&set, transform) in &mesh.materials[part.material].dequantization {
            let [[across, _, left], [_, down, top]] = transform.0;
            for index in part.uv_sets.get_mut(set).into_iter().flatten().flatten() {
                let copy = &mut copies[*index as usize];
                let known = copy.filter(|&(owner, _)| owner == number);
                let own = known.unwrap_or_else(|| {
                    let [u, v] = mesh.uvs[*index as usize].map(f64::from);
                    mesh.uvs.push([(across * u + left) as f32, (down * v + top) as f32]);
                    (number, mesh.uvs.len() as u32 - 1)
                });
                *index = copy.insert(own).1;
            }
        }
    }
}

/// Pairs of a material and a UV set that it is drawn with as integers.
fn quantized_sets(document: &Document) -> HashSet<(usize, usize)> {
    let primitives = document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let sets = primitives.flat_map(|primitive| {
        primitive.attributes.iter().filter_map(|(name, &accessor)| {
            let set = name.strip_prefix("TEXCOORD_")?.parse().ok()?;
            let is_quantized = document.accessors.get(accessor)?.component_type != FLOAT;
            is_quantized.then_some((primitive.material?, set))
        })
    });
    sets.collect()
}

/// The first map that is not turned stands for the set, and the others become relative to it.
fn take_from_maps(material: &mut Material, set: usize) {
    let maps = material.textures.iter().filter(|map| map.uv_set == set);
    let is_upright = |UvTransform([[a, b, _], [c, d, _]]): &UvTransform| {
        [*b, *c] == [0.0; 2] && a.is_normal() && d.is_normal()
    };
    let Some(first) = maps.map(|map| map.transform).find(is_upright) else { return };
    if first == UvTransform::IDENTITY {
        return;
    }
    let [[across, _, left], [_, down, top]] = first.0;
    for map in material.textures.iter_mut().filter(|map| map.uv_set == set) {
        for [by_u, by_v, offset] in &mut map.transform.0 {
            (*by_u, *by_v) = (*by_u / across, *by_v / down);
            *offset -= *by_u * left + *by_v * top;
        }
    }
    material.dequantization.insert(set, first);
}

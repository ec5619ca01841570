//! Puts new UVs on a mesh that is written from its triangles alone.

use std::collections::BTreeSet;

use bakehouse_assets::mesh::Mesh;

use super::Corners;
use crate::gltf::split_vertices;

/// `uvs` are those of every triangle. Maps that used `set` keep their UVs as another set, unless the
/// file `has_one_set`.
pub fn set_uvs(
    mesh: &mut Mesh,
    set: usize,
    uvs: &[Corners],
    has_one_set: bool,
    warn: &dyn Fn(String),
) {
    let Mesh { parts, materials, images, uvs: values, .. } = mesh;
    if has_one_set {
        let maps = materials.iter_mut().flat_map(|material| material.textures.drain(..));
        let names = BTreeSet::from_iter(maps.map(|map| &*images[map.image].name));
        if let Some(first) = names.first() {
            let more = if names.len() > 1 {
                format!(" and {} more", names.len() - 1)
            } else {
                String::new()
            };
            warn(format!(
                "maps that are left out, as an OBJ file has no place for their old UVs: {first}{more}; \
                 write a .glb to keep them, or bake them to the new UVs with `maps`"
            ));
        }
        parts.iter_mut().for_each(|part| part.uv_sets.clear());
        values.clear();
    }
    let spare = parts.iter().map(|part| part.uv_sets.len()).fold(set + 1, usize::max);
    let (mut rest, mut moved) = (uvs, BTreeSet::new());
    for part in parts {
        let own;
        (own, rest) = rest.split_at(part.triangles.len());
        let keys = own.as_flattened().iter().map(|uv| uv.map(f32::to_bits));
        let (vertices, mut indices) =
            split_vertices(part.triangles.as_flattened().iter().copied().zip(keys));
        indices.as_flattened_mut().iter_mut().for_each(|index| *index += values.len() as u32);
        values.extend(vertices.iter().map(|(_, bits)| bits.map(f32::from_bits)));

        let is_used = materials[part.material].textures.iter().any(|map| map.uv_set == set);
        let old = part.uv_sets.get(set).filter(|_| is_used).cloned();
        // A file numbers its sets without a gap.
        let count = if old.is_some() { spare } else { part.uv_sets.len().max(set + 1) };
        part.uv_sets.resize(count, indices.clone());
        part.uv_sets[set] = indices;
        moved.extend(old.is_some().then_some(part.material));
        part.uv_sets.extend(old);
    }
    for &material in &moved {
        let maps = materials[material].textures.iter_mut();
        maps.filter(|map| map.uv_set == set).for_each(|map| map.uv_set = spare);
    }
}

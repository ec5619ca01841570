//! Takes out of a glTF document's materials the maps that the atlas holds, and keeps the others.

use std::collections::HashMap;

use bakehouse_assets::mesh::{AlphaMode, Material, Role};
use bakehouse_geometry::gltf::{Gltf, MaterialCopies, Primitive, json, material};
use serde_json::Value;

use super::Original;
use super::kept::{Filters, Maps};

const SPECULAR_GLOSSINESS: &str = "/extensions/KHR_materials_pbrSpecularGlossiness";

/// A primitive as it is for the triangles that went into one part of the mesh. It has several such
/// versions only if its material is a UDIM set.
pub struct Version {
    /// With its new materials, and the vertices that it had.
    pub primitive: Primitive,
    /// `None` if the mesh does not hold it.
    pub part: Option<usize>,
    /// Whether a map that is not in the atlas still needs the first UV set.
    pub needs_first_uvs: bool,
}

/// Changes the materials. Returns the versions of each primitive of each mesh, never none.
pub fn assign(original: Original, gltf: &mut Gltf) -> Vec<Vec<Vec<Version>>> {
    let mut parts: HashMap<_, Vec<Option<usize>>> = HashMap::new();
    for (index, part) in original.mesh.parts.iter().enumerate() {
        let material = original.mesh.materials[part.material].gltf_index;
        parts.entry((material, part.uv_sets.len())).or_default().push(Some(index));
    }
    // Parts that differ only in having normals are alike here.
    for list in parts.values_mut() {
        let material = |part: &Option<usize>| part.map(|part| original.mesh.parts[part].material);
        list.sort_by_key(material);
        list.dedup_by_key(|part| material(part));
    }
    let most_sets = parts.keys().map(|key| key.1).max().unwrap_or(0);
    let mut editor = Editor { original, copies: MaterialCopies::new(gltf) };
    let mut meshes = Vec::new();
    for (mesh, is_shown) in gltf.shown_meshes().into_iter().enumerate() {
        let primitives = gltf.primitives(mesh);
        let versions = |primitive: Primitive| {
            // The reader takes only so many UV sets.
            let key = (primitive.material(), primitive.uv_sets().min(most_sets));
            let parts = parts.get(&key).filter(|_| is_shown && primitive.is_surface());
            let parts = parts.map_or(&[None][..], Vec::as_slice);
            parts.iter().map(|&part| editor.version(gltf, primitive.clone(), part)).collect()
        };
        meshes.push(primitives.into_iter().map(versions).collect());
    }
    for unused in editor.copies.untouched() {
        let material = &mut gltf.document["materials"][unused];
        material::slots(material).iter().for_each(|slot| drop(json::remove(material, slot)));
    }
    meshes
}

struct Editor<'a> {
    original: Original<'a>,
    copies: MaterialCopies,
}

impl Editor<'_> {
    fn version(
        &mut self,
        gltf: &mut Gltf,
        mut primitive: Primitive,
        part: Option<usize>,
    ) -> Version {
        let Original { mesh, survey, .. } = self.original;
        let sampled = part.and_then(|part| survey.sampled_by(mesh, part, &mesh.parts[part]));
        let (old, sets) = (primitive.material(), primitive.uv_sets());
        let mut needs_first_uvs = false;
        let mut add = |gltf: &mut Gltf, old: Option<usize>, baked: Option<(usize, usize)>| {
            let (mut material, mut maps) = (self.copies.original(old), Maps::default());
            if let Some((part, source)) = baked {
                maps = self.take_baked(gltf, &mut material, part, source);
            }
            maps.kept = self.take_others(&mut material, sets);
            if sampled.is_some() && maps.uses_first_uv_set() {
                needs_first_uvs = true;
                // The atlas takes the first set, which moves to the end.
                let first = maps.kept.iter_mut().filter(|(_, map)| material::uv_set(map) == 0);
                first.for_each(|(_, map)| material::set_uv_set(map, sets));
            }
            maps.put(gltf, &mut material);
            self.copies.add(gltf, old, material)
        };
        let baked = part.zip(sampled.map(|(source, _)| source));
        let new = (old.is_some() || baked.is_some()).then(|| add(gltf, old, baked));
        primitive.set_material(new, |variant| add(gltf, Some(variant), None));
        Version { primitive, part, needs_first_uvs }
    }

    /// Removes the maps that went into `source`.
    fn take_baked(
        &self,
        gltf: &mut Gltf,
        material: &mut Value,
        part: usize,
        source: usize,
    ) -> Maps {
        let Original { mesh, survey, .. } = self.original;
        let (read, source) = (&mesh.materials[mesh.parts[part].material], &survey.sources[source]);
        let mut maps = Maps::default();
        let slots = Vec::from_iter(source.maps.iter().filter_map(|map| material::slot(map.role)));
        let removed = Vec::from_iter(slots.iter().map(|slot| json::remove(material, slot)));
        let orm = [Role::Occlusion, Role::MetallicRoughness].map(material::slot);
        if let [only] = Vec::from_iter(slots.iter().filter(|slot| orm.contains(&Some(slot))))[..] {
            maps.orm_slot = Some((*only).to_owned());
        }
        if let Some(Some(lead)) = removed.first() {
            maps.filters =
                gltf.sampler_mut(lead).map_or_else(Filters::default, |it| Filters::of(it));
        }
        let name = &read.name;
        for nested in removed.iter().flatten().flat_map(material::slots) {
            gltf.warnings
                .insert(format!("the map {nested} of the material \"{name}\" is left out"));
        }
        // The colour is then from the older model, or from `--texture`.
        let is_color_new = source.maps[0].role == Role::BaseColor && removed[0].is_none();
        let is_converted = json::remove(material, SPECULAR_GLOSSINESS).is_some();
        if is_converted {
            gltf.warnings.insert(format!(
                "the material \"{name}\" is converted from KHR_materials_pbrSpecularGlossiness to \
                 metallic-roughness, which may look a little different"
            ));
        }
        if is_converted || is_color_new {
            set_factors(material, read);
        }
        if source.tuning.alpha == AlphaMode::Opaque
            && read.alpha != AlphaMode::Opaque
            && read.base_color[3] >= 1.0
        {
            ["/alphaMode", "/alphaCutoff"].iter().for_each(|key| drop(json::remove(material, key)));
        }
        maps
    }

    /// Removes all maps, and returns those that are to be kept for a primitive with `sets` UV sets.
    fn take_others(&self, material: &mut Value, sets: usize) -> Vec<(String, Value)> {
        let is_wanted = |slot: &str| {
            let layer =
                material::SLOTS.iter().find(|it| it.1 == slot).and_then(|it| it.0.content());
            layer.is_none_or(|layer| self.original.layers.contains(&layer))
        };
        let slots = material::slots(material);
        let take = |slot: String| {
            let map = json::remove(material, &slot)?;
            (is_wanted(&slot) && material::uv_set(&map) < sets).then_some((slot, map))
        };
        slots.into_iter().filter_map(take).collect()
    }
}

fn set_factors(material: &mut Value, read: &Material) {
    let unit = |factor: f32| factor.clamp(0.0, 1.0);
    json::set(material, "/pbrMetallicRoughness/baseColorFactor", read.base_color.map(unit));
    json::set(material, "/pbrMetallicRoughness/metallicFactor", unit(read.metallic));
    json::set(material, "/pbrMetallicRoughness/roughnessFactor", unit(read.roughness));
}

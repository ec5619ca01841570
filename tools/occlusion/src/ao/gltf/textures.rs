//! Gives materials their baked occlusion maps.

use std::collections::HashMap;

use bakehouse_assets::mesh::{UvTransform, Wrap};
use bakehouse_geometry::gltf::{Gltf, MaterialCopies, Primitive, json, material};
use bakehouse_tool::Result;
use serde_json::Value;

use super::orm;
use crate::ao::AoJob;
use crate::ao::map::Map;

const METALLIC_ROUGHNESS: &str = "/pbrMetallicRoughness/metallicRoughnessTexture";

/// The maps that have been added to a document, and wait for their materials.
pub struct Textures<'a> {
    job: &'a AoJob<'a>,
    /// By a material's index in the document: its occlusion map, and whether that is an ORM map.
    maps: HashMap<Option<usize>, (Value, bool)>,
}

impl<'a> Textures<'a> {
    pub fn new(job: &'a AoJob<'a>) -> Self {
        Self { job, maps: HashMap::new() }
    }

    /// Adds the map that was baked by `uv_set` for some of the mesh's materials.
    pub fn add(
        &mut self,
        gltf: &mut Gltf,
        baked: &Map,
        uv_set: usize,
        materials: &[usize],
    ) -> Result<()> {
        let (job, wrap) = (self.job, [if baked.repeats { Wrap::Repeat } else { Wrap::Clamp }; 2]);
        let mut bent_normals = None;
        if job.options.bent_normals {
            let image = gltf.add_image("bent normals", baked.png()?);
            bent_normals = Some(gltf.add_texture(image, wrap));
        }
        let (mut textures, is_gltf) = (HashMap::new(), super::is_input(job));
        for &index in materials {
            let own = &job.mesh.materials[index];
            let orm = if job.options.orm { orm::maps(job, own, uv_set) } else { Vec::new() };
            let key = Vec::from_iter(orm.iter().map(|map| (map.role, map.image, map.wrap)));
            if !textures.contains_key(&key) {
                let (image, wrap) = match orm.first() {
                    Some(lead) => (gltf.add_image("orm", orm::png(job, &orm, baked)?), lead.wrap),
                    None => (gltf.add_image("occlusion", baked.grey_png()?), wrap),
                };
                textures.insert(key.clone(), gltf.add_texture(image, wrap));
            }
            // This takes the document's UVs to the mesh's.
            let transform = own.dequantization.get(&uv_set).unwrap_or(&UvTransform::IDENTITY);
            let mut placed = |mut map: Value| {
                material::set_uv_set(&mut map, uv_set);
                gltf.set_transform(&mut map, *transform);
                map
            };
            let mut map = placed(textures[&key].clone());
            if let Some(bent_normals) = bent_normals.clone() {
                json::set(&mut map, "/extras/bentNormalTexture", placed(bent_normals));
            }
            let index = if is_gltf { own.gltf_index } else { Some(index) };
            self.maps.insert(index, (map, !orm.is_empty()));
        }
        Ok(())
    }

    /// Puts the maps into their materials. A primitive that was not baked, as it is not in the scene
    /// or lacks the UV set, gets a copy of its material as it was.
    pub fn assign(self, gltf: &mut Gltf) {
        let (mut copies, is_shown) = (MaterialCopies::new(gltf), gltf.shown_meshes());
        let mut meshes = Vec::from_iter((0..is_shown.len()).map(|mesh| gltf.primitives(mesh)));
        let mut users: Vec<(bool, &mut Primitive)> = Vec::new();
        for (primitives, is_shown) in meshes.iter_mut().zip(is_shown) {
            for primitive in primitives {
                let Some((map, _)) = self.maps.get(&primitive.material()) else { continue };
                let has_uvs = material::uv_set(map) < primitive.uv_sets();
                users.push((is_shown && primitive.is_surface() && has_uvs, primitive));
            }
        }
        // Those that were baked keep the material's index.
        users.sort_by_key(|(is_baked, _)| !is_baked);
        for (is_baked, primitive) in users {
            let (old, mut version) = (primitive.material(), copies.original(primitive.material()));
            if is_baked {
                let (map, is_orm) = &self.maps[&old];
                set_occlusion(&mut version, map, *is_orm);
            } else if old.is_none() {
                continue;
            }
            primitive.set_material(Some(copies.add(gltf, old, version)), |variant| variant);
        }
        meshes.into_iter().enumerate().for_each(|(mesh, it)| gltf.set_primitives(mesh, it));
    }
}

fn set_occlusion(material: &mut Value, map: &Value, is_orm: bool) {
    let strength = material["occlusionTexture"].get("strength").cloned();
    material["occlusionTexture"] = map.clone();
    if let Some(strength) = strength {
        material["occlusionTexture"]["strength"] = strength;
    }
    if is_orm {
        json::set(material, &format!("{METALLIC_ROUGHNESS}/index"), map["index"].clone());
    }
}

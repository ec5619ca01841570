//! An OBJ or PLY mesh as a glTF document, with its materials and textures.

use std::collections::{BTreeSet, HashMap};

use bakehouse_assets::mesh::{ImageData, Material, Mesh, Part, Role, Texture};
use bakehouse_formats::glb::{self, Primitive};
use bakehouse_geometry::gltf::{Gltf, json, material};
use bakehouse_geometry::weld::{gather, unify_indices};
use bakehouse_tool::Result;
use serde_json::{Value, json};

use crate::{MeshWriter, objects};

/// A primitive for the part, and for each of its vertices a corner that it is from, counted
/// through all the triangles.
pub fn primitive(mesh: &Mesh, part: &Part) -> (Primitive, Vec<usize>) {
    let mut primitive = Primitive::default();
    let (triangles, sources) = unify_indices(part);
    primitive.triangles = triangles;
    primitive.material = part.material;
    primitive.positions = gather(&sources, &part.triangles, &mesh.positions);
    primitive.colors = gather(&sources, &part.triangles, &mesh.colors);
    primitive.colors.as_flattened_mut().iter_mut().for_each(|c| *c = c.clamp(0.0, 1.0));
    primitive.normals = gather(&sources, &part.normals, &mesh.normals);
    primitive.uvs = part.uv_sets.first().map_or(Vec::new(), |set| gather(&sources, set, &mesh.uvs));
    (primitive, sources)
}

impl MeshWriter<'_> {
    /// Lends `edit` the mesh as a document with a node and a mesh for each object, and with all its
    /// UV sets. The materials keep their indices.
    pub fn convert<T>(&self, mesh: &Mesh, edit: impl FnOnce(Gltf) -> Result<T>) -> Result<T> {
        let parts = objects::parts_by_object(mesh);
        let (packed, corners): (Vec<_>, Vec<_>) =
            parts.iter().map(|(_, part)| primitive(mesh, part)).unzip();
        let mut gltf = self.document(mesh, &packed)?;
        let mut primitives = gltf.primitives(0);
        for ((primitive, (_, part)), corners) in primitives.iter_mut().zip(&parts).zip(corners) {
            for (set, indices) in part.uv_sets.iter().enumerate().skip(1) {
                let uvs = gather(&corners, indices, &mesh.uvs);
                gltf.set_attribute(primitive, &format!("TEXCOORD_{set}"), uvs);
            }
        }
        let (place, mut primitives) = (gltf.document["nodes"][0].take(), primitives.into_iter());
        (gltf.document["nodes"], gltf.document["meshes"]) = (json!([]), json!([]));
        for parts in parts.chunk_by(|a, b| a.0 == b.0) {
            let own = Value::from_iter(primitives.by_ref().take(parts.len()).map(|it| it.0));
            let (mut node, mut own) = (place.clone(), json!({ "primitives": own }));
            let name = objects::name(mesh, parts[0].0);
            if !name.is_empty() {
                (node["name"], own["name"]) = (name.into(), name.into());
            }
            node["mesh"] = gltf.push("meshes", own).into();
            gltf.push("nodes", node);
        }
        gltf.document["scenes"][0]["nodes"] = Value::from_iter(0..gltf.list("nodes").len());
        edit(gltf)
    }

    /// A document of one mesh, made of `primitives`. The materials keep their indices.
    pub fn document<'a>(&self, mesh: &Mesh, primitives: &'a [Primitive]) -> Result<Gltf<'a>> {
        let (document, views) = glb::pack(mesh.origin, primitives, &mesh.materials);
        let mut gltf = Gltf::new(document, views);
        let mapped = primitives.iter().filter(|it| !it.uvs.is_empty());
        let mapped = BTreeSet::from_iter(mapped.map(|it| it.material));
        // A primitive without UVs may not have a texture.
        let mut listed = gltf.primitives(0);
        for (entry, primitive) in listed.iter_mut().zip(primitives) {
            if primitive.uvs.is_empty() && mapped.contains(&primitive.material) {
                let plain = gltf.document["materials"][primitive.material].clone();
                entry.0["material"] = gltf.push("materials", plain).into();
            }
        }
        gltf.set_primitives(0, listed);
        let mut images = HashMap::new();
        for index in mapped {
            for (slot, maps) in self.maps_by_slot(mesh, &mesh.materials[index]) {
                let key = Vec::from_iter(maps.iter().map(|map| (map.role, map.image)));
                if !images.contains_key(&key) {
                    let stem = &mesh.images[maps[0].image].stem;
                    let file = self.image_file(mesh, &maps)?;
                    images.insert(key.clone(), file.map(|it| gltf.add_image(stem, it)));
                }
                let Some(image) = images[&key] else { continue };
                let mut map = gltf.add_texture(image, maps[0].wrap);
                gltf.set_transform(&mut map, maps[0].transform);
                if maps[0].uv_set > 0 {
                    material::set_uv_set(&mut map, maps[0].uv_set);
                }
                let scale = mesh.materials[index].normal_scale;
                if maps[0].role == Role::Normal && scale != 1.0 {
                    map["scale"] = scale.into();
                }
                json::set(&mut gltf.document["materials"][index], slot, map);
            }
        }
        Ok(gltf)
    }

    /// The maps that glTF has a place for. Only roughness and metalness share one.
    fn maps_by_slot<'a>(
        &self,
        mesh: &Mesh,
        material: &'a Material,
    ) -> Vec<(&'static str, Vec<&'a Texture>)> {
        let mut slots: Vec<(_, Vec<&Texture>)> = Vec::new();
        for map in material.textures.iter().filter(|map| !map.is_merged()) {
            let (image, slot) = (&mesh.images[map.image], material::slot(map.role));
            let fits =
                |other: &&Texture| other.role != map.role && other.transform == map.transform;
            match (slot, slots.iter().position(|it| Some(it.0) == slot)) {
                (Some(slot), None) if image.is_readable() => slots.push((slot, vec![map])),
                (_, Some(at)) if image.is_readable() && slots[at].1.iter().all(fits) => {
                    slots[at].1.push(map)
                }
                _ => self.context.warn(match &image.data {
                    ImageData::Missing(fault) => format!("{}, so it is left out", fault.cause()),
                    _ => format!("{} is left out: glTF has no place for it", image.name),
                }),
            }
        }
        slots
    }
}

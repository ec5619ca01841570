//! The glTF document that results go into, with the mesh's own materials and textures.

use std::collections::HashMap;

use bakehouse_assets::image::{self, Bitmap, Content, Texels};
use bakehouse_assets::mesh::{ImageData, MeshImage, Role, Texture, UvTransform, Wrap};
use bakehouse_assets::{Files, paths};
use bakehouse_formats::glb::{self, Primitive};
use bakehouse_geometry::gltf::PackedGltf;
use bakehouse_imaging::material::flatten_bump_map;
use bakehouse_tool::{Error, Result};
use serde_json::{Value, json};

use super::map::Map;
use super::{AoJob, weld};

const TRANSFORM: &str = "KHR_texture_transform";

fn is_gltf(job: &AoJob) -> bool {
    matches!(paths::extension(job.input).as_str(), "gltf" | "glb")
}

/// A document to wire occlusion textures into. From a glTF file it is that very document, so its
/// nodes, animations and extensions survive.
pub struct Target {
    pub packed: PackedGltf,
    /// For each of the mesh's materials, its index in the document, unless it is the default.
    materials: Vec<Option<usize>>,
    uv_set: usize,
    /// For each of the mesh's materials, what takes the document's UVs to the mesh's.
    transforms: Vec<UvTransform>,
}

impl Target {
    pub fn new(job: &AoJob) -> Result<Self> {
        let AoJob { mesh, options, .. } = job;
        let uv_set = options.uv_set.unwrap_or(0);
        let transforms = mesh.materials.iter().map(|material| material.dequantization.get(&uv_set));
        let transforms =
            transforms.map(|it| it.copied().unwrap_or(UvTransform::IDENTITY)).collect();
        if is_gltf(job) {
            if mesh.materials.iter().any(|material| material.udim.is_some()) {
                let error = Error::new("a glTF material has no place for a UDIM set of occlusion");
                return Err(error.in_file(job.input).with_help("write the set: -o NAME.1001.png"));
            }
            let materials = mesh.materials.iter().map(|material| material.gltf_index).collect();
            return Ok(Self {
                packed: PackedGltf::load(job.input, job.context)?,
                materials,
                uv_set,
                transforms,
            });
        }
        let primitives: Vec<_> =
            mesh.parts.iter().map(|part| weld::primitive(mesh, part).0).collect();
        let materials = (0..mesh.materials.len()).map(Some).collect();
        Ok(Self { packed: rebuild(job, &primitives)?, materials, uv_set, transforms })
    }

    /// Makes `map` the occlusion texture of some of the mesh's materials.
    pub fn wire(&mut self, map: &Map, materials: &[usize]) -> Result<()> {
        let wrap = [if map.repeats { Wrap::Repeat } else { Wrap::Clamp }; 2];
        let mut add = |name, png: Vec<u8>| {
            let image = self.packed.add_image(name, &png);
            json!({ "index": self.packed.add_texture(image, wrap), "texCoord": self.uv_set })
        };
        let mut reference = add("occlusion", map.grey_png()?);
        if !map.shades.bent_normals.is_empty() {
            reference["extras"] = json!({ "bentNormalTexture": add("bent normals", map.png()?) });
        }
        let uvs = format!("TEXCOORD_{}", self.uv_set);
        for &material in materials {
            let old = self.materials[material];
            let index = old.unwrap_or_else(|| self.packed.push("materials", json!({})));
            let plain = self.packed.document["materials"][index].clone();
            let mut reference = reference.clone();
            set_transform(&mut self.packed, &mut reference, self.transforms[material]);
            if let Some(bent) = reference.pointer_mut("/extras/bentNormalTexture") {
                set_transform(&mut self.packed, bent, self.transforms[material]);
            }
            self.packed.document["materials"][index]["occlusionTexture"] = reference;
            // A primitive without the UV set may not have a texture on it.
            let is_user = |primitive: &Value| primitive["material"] == json!(old);
            let is_bare = |primitive: &Value| primitive["attributes"].get(&uvs).is_none();
            let any_bare = primitives(&mut self.packed).any(|p| is_user(p) && is_bare(p));
            let copy = any_bare.then(|| self.packed.push("materials", plain));
            for primitive in primitives(&mut self.packed).filter(|primitive| is_user(primitive)) {
                primitive["material"] = copy.filter(|_| is_bare(primitive)).unwrap_or(index).into();
            }
        }
        Ok(())
    }
}

fn primitives(packed: &mut PackedGltf) -> impl Iterator<Item = &mut Value> {
    fn items<'a>(value: &'a mut Value, key: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
        value.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten()
    }
    items(&mut packed.document, "meshes").flat_map(|mesh| items(mesh, "primitives"))
}

/// A new document of one primitive for each part of the mesh.
pub fn rebuild(job: &AoJob, new: &[Primitive]) -> Result<PackedGltf> {
    let mesh = job.mesh;
    let mut packed = PackedGltf::new(glb::pack(mesh.origin, new, &mesh.materials));
    if is_gltf(job) {
        packed.take_materials(&PackedGltf::load(job.input, job.context)?);
        for (primitive, part) in primitives(&mut packed).zip(&mesh.parts) {
            match (mesh.materials[part.material].gltf_index, primitive.as_object_mut()) {
                (Some(index), Some(primitive)) => {
                    primitive.insert("material".to_owned(), index.into())
                }
                (_, primitive) => {
                    primitive.and_then(|primitive| primitive.shift_remove("material"))
                }
            };
        }
    } else {
        add_textures(job, &mut packed)?;
    }
    Ok(packed)
}

/// Gives the materials of an OBJ or PLY file those of their maps that glTF has a place for.
fn add_textures(job: &AoJob, packed: &mut PackedGltf) -> Result<()> {
    let mesh = job.mesh;
    let mut images = HashMap::new();
    for (index, material) in mesh.materials.iter().enumerate() {
        let parts = || (0..).zip(&mesh.parts).filter(|(_, part)| part.material == index);
        if parts().all(|(_, part)| part.uv_sets.is_empty()) {
            continue;
        }
        let plain = packed.document["materials"][index].clone();
        for (number, _) in parts().filter(|(_, part)| part.uv_sets.is_empty()) {
            let number: usize = number;
            let copy = packed.push("materials", plain.clone());
            packed.document["meshes"][0]["primitives"][number]["material"] = copy.into();
        }
        for texture in material.textures.iter().filter(|texture| !texture.is_merged()) {
            let source = &mesh.images[texture.image];
            let slot = match texture.role {
                Role::BaseColor => Some("baseColorTexture"),
                Role::Normal => Some("normalTexture"),
                Role::Emissive => Some("emissiveTexture"),
                Role::Occlusion => Some("occlusionTexture"),
                _ => None,
            };
            let key = (texture.image, texture.role == Role::Normal);
            let image = match (slot, images.get(&key)) {
                (None, _) => None,
                (_, Some(&known)) => Some(known),
                (_, None) => image_file(job, source, texture.role)?
                    .map(|file| packed.add_image(&source.stem, &file)),
            };
            let Some((slot, image)) = slot.zip(image) else {
                let name = &source.name;
                job.context.warn(format!(
                    "{name} is left out: it is missing, or glTF has no such kind of map"
                ));
                continue;
            };
            images.insert(key, image);
            let reference = reference(packed, texture, image);
            let material = &mut packed.document["materials"][index];
            match texture.role {
                Role::BaseColor => material["pbrMetallicRoughness"][slot] = reference,
                _ => material[slot] = reference,
            }
        }
    }
    Ok(())
}

/// The image as a PNG or JPEG file, unless it is missing or is a map of heights and not normals.
fn image_file(job: &AoJob, source: &MeshImage, role: Role) -> Result<Option<Vec<u8>>> {
    let ImageData::File(path) = &source.data else { return Ok(None) };
    if !image::has_image_extension(path) {
        return Ok(None);
    }
    let mut file = job.context.read(path)?;
    let is_portable = file.starts_with(b"\x89PNG") || file.starts_with(b"\xff\xd8");
    if is_portable && role != Role::Normal {
        return Ok(Some(file));
    }
    let mut bitmap = Bitmap::default();
    image::decode_srgb(&file, &mut bitmap).map_err(|error| error.in_file(path))?;
    if role == Role::Normal
        && flatten_bump_map(Texels::of_bitmap(bitmap.clone(), Content::Normal)).1
    {
        return Ok(None);
    }
    if !is_portable {
        file.clear();
        image::encode_png(&bitmap, &mut file)?;
    }
    Ok(Some(file))
}

fn reference(packed: &mut PackedGltf, texture: &Texture, image: usize) -> Value {
    let mut reference = json!({ "index": packed.add_texture(image, texture.wrap) });
    set_transform(packed, &mut reference, texture.transform);
    reference
}

/// MTL files and quantization scale and move a map, but neither turns it.
fn set_transform(packed: &mut PackedGltf, reference: &mut Value, transform: UvTransform) {
    if transform != UvTransform::IDENTITY {
        let [[across, _, u], [_, down, v]] = transform.0;
        reference["extensions"][TRANSFORM] = json!({ "scale": [across, down], "offset": [u, v] });
        glb::note_extension(&mut packed.document, TRANSFORM);
    }
}

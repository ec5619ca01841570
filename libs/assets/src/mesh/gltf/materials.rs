//! Turns glTF materials, with their textures and images, into those of a mesh.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use glam::Vec3;
use serde::Deserialize;
use serde_json::Value;

use super::buffers::{self, Buffers};
use super::document::{self, SpecularGlossiness, TextureInfo, TextureTransform, item};
use crate::mesh::derived::{self, Reading};
use crate::mesh::images::Images;
use crate::mesh::{AlphaMode, ImageData, Material, Mesh, Role, Texture, UvTransform, Wrap};
use crate::{Error, Files, Result, memory};

const SPECULAR_GLOSSINESS: &str = "KHR_materials_pbrSpecularGlossiness";

/// Fills in the materials that parts use. The one after the document's own is the default.
pub fn add(mesh: &mut Mesh, buffers: &Buffers, path: &Path, files: &dyn Files) -> Result<()> {
    let sources = &buffers.document.materials;
    let mut is_used = vec![false; sources.len() + 1];
    mesh.parts.iter().for_each(|part| is_used[part.material] = true);
    mesh.materials = vec![Material::default(); is_used.len()];
    let images = Images::new(path, files);
    let mut converter =
        Converter { buffers, path, images, known_images: HashMap::new(), warnings: Vec::new() };
    for (index, source) in sources.iter().enumerate().filter(|(index, _)| is_used[*index]) {
        mesh.materials[index] = converter.material(index, source)?;
    }
    mesh.warnings.append(&mut converter.warnings);
    converter.images.finish(mesh);
    mesh.images.iter_mut().for_each(|image| image.ignores_profile = true);
    Ok(())
}

struct Converter<'a, 'file> {
    buffers: &'a Buffers<'file>,
    path: &'a Path,
    images: Images<'a>,
    /// The mesh's index for each of the document's images that has one.
    known_images: HashMap<usize, usize>,
    warnings: Vec<String>,
}

impl Converter<'_, '_> {
    fn material(&mut self, index: usize, source: &document::Material) -> Result<Material> {
        let pbr = &source.pbr_metallic_roughness;
        let strength = source.extensions.get("KHR_materials_emissive_strength");
        let strength = strength.and_then(|it| it["emissiveStrength"].as_f64()).unwrap_or(1.0);
        let mut material = Material {
            name: source.name.clone().unwrap_or_default(),
            base_color: pbr.base_color_factor.unwrap_or([1.0; 4]),
            metallic: pbr.metallic_factor.unwrap_or(1.0),
            roughness: pbr.roughness_factor.unwrap_or(1.0),
            emissive: source
                .emissive_factor
                .map(|factor| (factor * strength as f32).clamp(0.0, f32::MAX)),
            normal_scale: source.normal_texture.as_ref().and_then(|it| it.scale).unwrap_or(1.0),
            occlusion_strength: source
                .occlusion_texture
                .as_ref()
                .and_then(|it| it.strength)
                .unwrap_or(1.0),
            alpha: match source.alpha_mode.as_str() {
                "MASK" => AlphaMode::Mask { cutoff: source.alpha_cutoff.unwrap_or(0.5) },
                "BLEND" => AlphaMode::Blend,
                _ => AlphaMode::Opaque,
            },
            double_sided: source.double_sided,
            unlit: source.extensions.contains_key("KHR_materials_unlit"),
            textures: Vec::new(),
            gltf_index: Some(index),
            dequantization: BTreeMap::new(),
            udim: None,
        };
        let core = [
            (Role::BaseColor, &pbr.base_color_texture),
            (Role::MetallicRoughness, &pbr.metallic_roughness_texture),
            (Role::Normal, &source.normal_texture),
            (Role::Occlusion, &source.occlusion_texture),
            (Role::Emissive, &source.emissive_texture),
        ];
        // A base colour texture beside the older model is its author's own conversion.
        let older = source.extensions.get(SPECULAR_GLOSSINESS);
        let older = older.filter(|_| pbr.base_color_texture.is_none());
        for (role, info) in core {
            let is_replaced = role == Role::MetallicRoughness && older.is_some();
            if let Some(info) = info.as_ref().filter(|_| !is_replaced) {
                material.textures.extend(self.texture(role, info)?);
            }
        }
        for (name, extension) in &source.extensions {
            if name == SPECULAR_GLOSSINESS && older.is_some() {
                self.convert_older_model(extension, &mut material)?;
                continue;
            }
            for (key, value) in extension.as_object().into_iter().flatten() {
                if key.ends_with("Texture") && value.get("index").is_some() {
                    material.textures.extend(self.texture(Role::Other, &parse(name, value)?)?);
                }
            }
        }
        Ok(material)
    }

    /// With a specular-glossiness map, the conversion is left to when the maps are decoded.
    fn convert_older_model(&mut self, extension: &Value, material: &mut Material) -> Result<()> {
        let older: SpecularGlossiness = parse(SPECULAR_GLOSSINESS, extension)?;
        let [red, green, blue, alpha] = older.diffuse_factor.unwrap_or([1.0; 4]);
        let model = derived::SpecularGlossiness {
            diffuse: [red, green, blue],
            specular: older.specular_factor.unwrap_or([1.0; 3]),
            glossiness: older.glossiness_factor.unwrap_or(1.0),
        };
        material.base_color = [red, green, blue, alpha];
        (material.metallic, material.roughness) = (0.0, 1.0 - model.glossiness);
        let mut texture = |role, info: &Option<TextureInfo>| {
            info.as_ref().map_or(Ok(None), |info| self.texture(role, info))
        };
        let diffuse = texture(Role::BaseColor, &older.diffuse_texture)?;
        let specular = texture(Role::Other, &older.specular_glossiness_texture)?;
        let (color, metallic) = model.convert(Vec3::ONE, Vec3::ONE);
        match (&diffuse, &specular) {
            (None, None) => {
                (material.base_color, material.metallic) = (color.extend(alpha).into(), metallic);
            }
            // By the letter, the default factor of 1 would make a mirror with no trace of the texture.
            (Some(_), None) if metallic > 0.05 => self.warnings.push(format!(
                "the specular colour of material {} is left out, as it has a diffuse map and no \
                specular one",
                material.gltf_index.unwrap_or_default()
            )),
            _ => {}
        }
        let reading = Reading::SpecularGlossiness(model);
        material.textures.extend(diffuse);
        material.textures.extend(specular.map(|texture| Texture { reading, ..texture }));
        Ok(())
    }

    /// `None` for a texture that names no image at all.
    fn texture(&mut self, role: Role, info: &TextureInfo) -> Result<Option<Texture>> {
        let document = self.buffers.document;
        let texture = item(&document.textures, info.index, "texture")?;
        let source_in = |extension: &Value| Some(extension.get("source")?.as_u64()? as usize);
        let webp = texture.extensions.get("EXT_texture_webp").and_then(source_in);
        let other = texture.extensions.iter().find_map(|(name, e)| Some((name, source_in(e)?)));
        let image = match (texture.source.or(webp), other) {
            (Some(index), _) => self.image(index)?,
            (None, Some((extension, index))) => self.unreadable_image(index, extension)?,
            (None, None) => return Ok(None),
        };
        let sampler =
            texture.sampler.map(|i| item(&document.samplers, i, "sampler")).transpose()?;
        let transform = &info.extensions.transform;
        Ok(Some(Texture {
            role,
            image,
            uv_set: transform.tex_coord.unwrap_or(info.tex_coord),
            wrap: sampler.map_or([None; 2], |sampler| [sampler.wrap_s, sampler.wrap_t]).map(wrap),
            transform: uv_transform(transform),
            reading: Reading::AsItsRole,
        }))
    }

    fn image(&mut self, index: usize) -> Result<usize> {
        if let Some(&known) = self.known_images.get(&index) {
            return Ok(known);
        }
        let image = item(&self.buffers.document.images, index, "image")?;
        let label = image.name.as_deref().unwrap_or_default();
        let added = match (&image.uri, image.buffer_view) {
            (_, Some(view)) => {
                let bytes = self.buffers.view(view)?;
                memory::check(bytes.len(), "copying an image")?;
                self.images.embedded(index, label, ImageData::Embedded(bytes.to_vec()))
            }
            (Some(uri), None) => match buffers::data_uri(uri) {
                Some(bytes) => self.images.embedded(index, label, ImageData::Embedded(bytes?)),
                None => {
                    let spellings = buffers::spellings(uri);
                    let spellings: Vec<&str> = spellings.iter().map(String::as_str).collect();
                    self.images.file(&spellings, self.path, None)?
                }
            },
            (None, None) => {
                let error = Error::new(format!("image {index} has no data")).in_file(self.path);
                self.images.embedded(index, label, ImageData::Missing(error))
            }
        };
        self.known_images.insert(index, added);
        Ok(added)
    }

    fn unreadable_image(&mut self, index: usize, extension: &str) -> Result<usize> {
        let image = item(&self.buffers.document.images, index, "image")?;
        let error = Error::new(format!("image {index} needs {extension}, which is not supported"))
            .in_file(self.path)
            .with_help("export the mesh with PNG, JPEG or WebP textures");
        let label = image.name.as_deref().unwrap_or_default();
        Ok(self.images.embedded(index, label, ImageData::Missing(error)))
    }
}

fn parse<'a, T: Deserialize<'a>>(extension: &str, value: &'a Value) -> Result<T> {
    T::deserialize(value).map_err(|error| Error::new(format!("not valid {extension}: {error}")))
}

fn wrap(code: Option<u32>) -> Wrap {
    match code {
        Some(33071) => Wrap::Clamp,
        Some(33648) => Wrap::Mirror,
        _ => Wrap::Repeat,
    }
}

/// Scale, then rotation, then offset. The rotation is anticlockwise as seen with v downwards.
fn uv_transform(transform: &TextureTransform) -> UvTransform {
    let (sin, cos) = transform.rotation.sin_cos();
    let ([across, down], [u, v]) = (transform.scale.unwrap_or([1.0; 2]), transform.offset);
    UvTransform([[across * cos, down * sin, u], [-across * sin, down * cos, v]])
}

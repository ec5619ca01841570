//! The parts of glTF's JSON that a bake needs. Transforms are `f64`, to keep survey coordinates.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::meshopt::{self, Compression};
use super::{draco, json};
use crate::mesh::limits;
use crate::{Error, Result, text};

/// Accessors by the name of their attribute.
pub type Attributes = BTreeMap<String, usize>;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Document {
    asset: Option<Asset>,
    pub extensions_required: Vec<String>,
    pub scene: Option<usize>,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub meshes: Vec<Mesh>,
    pub skins: Vec<Skin>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<BufferView>,
    pub buffers: Vec<Buffer>,
    pub materials: Vec<Material>,
    pub textures: Vec<Texture>,
    pub samplers: Vec<Sampler>,
    pub images: Vec<Image>,
    pub extensions: DocumentExtensions,
    /// Of values that were dropped to parse it.
    #[serde(skip)]
    pub warning: Option<String>,
}

#[derive(Default, Deserialize)]
pub struct DocumentExtensions {
    #[serde(rename = "CESIUM_RTC", default)]
    pub relative_to: RelativeToCenter,
    /// Lights are parsed only by those who want them, so that a bad one stops no other bake.
    #[serde(rename = "KHR_lights_punctual", default)]
    pub punctual_lights: Value,
    #[serde(rename = "EXT_lights_ies", default)]
    pub ies_lights: Value,
}

/// What is added to every position in the world.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct RelativeToCenter {
    pub center: [f64; 3],
}

#[derive(Deserialize)]
struct Asset {
    version: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Scene {
    pub nodes: Vec<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Node {
    pub name: Option<String>,
    pub children: Vec<usize>,
    pub mesh: Option<usize>,
    pub skin: Option<usize>,
    pub weights: Option<Vec<f64>>,
    pub matrix: Option<[f64; 16]>,
    pub translation: [f64; 3],
    pub rotation: Option<[f64; 4]>,
    pub scale: Option<[f64; 3]>,
    pub extensions: NodeExtensions,
}

#[derive(Default, Deserialize)]
pub struct NodeExtensions {
    #[serde(rename = "EXT_mesh_gpu_instancing")]
    pub instancing: Option<Instancing>,
    #[serde(rename = "KHR_node_visibility", default)]
    pub visibility: Visibility,
    #[serde(rename = "KHR_lights_punctual")]
    pub punctual_light: Option<Box<Value>>,
    #[serde(rename = "EXT_lights_ies")]
    pub ies_light: Option<Box<Value>>,
}

#[derive(Default, Deserialize)]
pub struct Visibility {
    pub visible: Option<bool>,
}

#[derive(Deserialize)]
pub struct Instancing {
    pub attributes: Attributes,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Mesh {
    pub name: Option<String>,
    pub primitives: Vec<Primitive>,
    pub weights: Vec<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Primitive {
    pub attributes: Attributes,
    pub targets: Vec<Attributes>,
    pub indices: Option<usize>,
    pub material: Option<usize>,
    pub mode: Option<u32>,
    pub extensions: PrimitiveExtensions,
}

#[derive(Default, Deserialize)]
pub struct PrimitiveExtensions {
    #[serde(rename = "KHR_draco_mesh_compression")]
    pub draco: Option<draco::Compression>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Skin {
    pub joints: Vec<usize>,
    pub inverse_bind_matrices: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Accessor {
    pub buffer_view: Option<usize>,
    #[serde(default)]
    pub byte_offset: usize,
    pub component_type: u32,
    #[serde(default)]
    pub normalized: bool,
    pub count: usize,
    #[serde(rename = "type")]
    pub shape: String,
    pub sparse: Option<Sparse>,
}

#[derive(Deserialize)]
pub struct Sparse {
    pub count: usize,
    pub indices: SparseList,
    pub values: SparseList,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SparseList {
    pub buffer_view: usize,
    #[serde(default)]
    pub byte_offset: usize,
    #[serde(default)]
    pub component_type: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BufferView {
    pub buffer: usize,
    #[serde(default)]
    pub byte_offset: usize,
    pub byte_length: usize,
    pub byte_stride: Option<usize>,
    #[serde(default)]
    pub extensions: BufferViewExtensions,
}

#[derive(Default, Deserialize)]
pub struct BufferViewExtensions {
    #[serde(rename = "KHR_meshopt_compression", alias = "EXT_meshopt_compression")]
    pub meshopt: Option<Compression>,
}

#[derive(Deserialize)]
pub struct Buffer {
    pub uri: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Material {
    pub name: Option<String>,
    pub pbr_metallic_roughness: MetallicRoughness,
    pub normal_texture: Option<TextureInfo>,
    pub occlusion_texture: Option<TextureInfo>,
    pub emissive_texture: Option<TextureInfo>,
    pub emissive_factor: [f32; 3],
    pub alpha_mode: String,
    pub alpha_cutoff: Option<f32>,
    pub double_sided: bool,
    pub extensions: BTreeMap<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MetallicRoughness {
    pub base_color_factor: Option<[f32; 4]>,
    pub base_color_texture: Option<TextureInfo>,
    pub metallic_factor: Option<f32>,
    pub roughness_factor: Option<f32>,
    pub metallic_roughness_texture: Option<TextureInfo>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SpecularGlossiness {
    pub diffuse_factor: Option<[f32; 4]>,
    pub specular_factor: Option<[f32; 3]>,
    pub glossiness_factor: Option<f32>,
    pub diffuse_texture: Option<TextureInfo>,
    pub specular_glossiness_texture: Option<TextureInfo>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TextureInfo {
    pub index: usize,
    #[serde(default)]
    pub tex_coord: usize,
    pub scale: Option<f32>,
    pub strength: Option<f32>,
    #[serde(default)]
    pub extensions: TextureInfoExtensions,
}

#[derive(Clone, Default, Deserialize)]
pub struct TextureInfoExtensions {
    #[serde(rename = "KHR_texture_transform", default)]
    pub transform: TextureTransform,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct TextureTransform {
    pub offset: [f64; 2],
    pub rotation: f64,
    pub scale: Option<[f64; 2]>,
    pub tex_coord: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Texture {
    pub source: Option<usize>,
    pub sampler: Option<usize>,
    pub extensions: BTreeMap<String, Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Sampler {
    pub wrap_s: Option<u32>,
    pub wrap_t: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Image {
    pub name: Option<String>,
    pub uri: Option<String>,
    pub buffer_view: Option<usize>,
}

impl Document {
    /// Parses the JSON, and refuses a file that needs what this reader lacks.
    pub fn parse(json: &[u8]) -> Result<Self> {
        let text = text_of(json);
        // Nearly every file needs no repair, and is read without a tree of all its values.
        let strict = serde_json::from_str::<Self>(&text);
        match strict {
            Ok(document) if !text.contains("null") => document.checked(),
            _ => {
                let (value, warning) = json::parse(&text)?;
                let document = Self::deserialize(&value);
                let document = document.map_err(|error| fault(&value, &error, strict.err()))?;
                Self { warning, ..document }.checked()
            }
        }
    }

    /// From JSON that has been parsed, and perhaps changed since.
    pub fn of_value(value: &Value) -> Result<Self> {
        Self::deserialize(value).map_err(|error| fault(value, &error, None))?.checked()
    }

    fn checked(mut self) -> Result<Self> {
        self.asset.as_ref().ok_or_else(|| Error::new("not glTF: it has no `asset`"))?.check()?;
        self.extensions_required.iter().try_for_each(|name| check_extension(name))?;
        self.check_view_bytes()?;
        let of_materials = self.materials.iter_mut().map(|it| &mut it.extensions);
        let extensions = of_materials.chain(self.textures.iter_mut().map(|it| &mut it.extensions));
        extensions.flatten().for_each(|(_, extension)| json::restore_integers(extension, false));
        Ok(self)
    }

    /// Views may overlap or be compressed, and images may share one, so a small file can stand
    /// for any number of bytes.
    fn check_view_bytes(&self) -> Result<()> {
        let views = &self.buffer_views;
        let add = |total: u64, view: &BufferView| total.saturating_add(view.byte_length as u64);
        let of_images = self.images.iter().filter_map(|image| views.get(image.buffer_view?));
        limits::check_view_bytes(views.iter().fold(0, add).max(of_images.fold(0, add)))
    }
}

/// Some exporters pad a GLB's JSON with zeros.
pub fn text_of(json: &[u8]) -> Cow<'_, str> {
    match text::decode(json) {
        Cow::Borrowed(text) => text.trim_end_matches('\0').into(),
        Cow::Owned(text) => text.trim_end_matches('\0').to_owned().into(),
    }
}

/// Says why `value` is no document. `strict` is the error in the file's own text, and knows its place.
fn fault(value: &Value, error: &serde_json::Error, strict: Option<serde_json::Error>) -> Error {
    // Version 1 has another shape altogether, and that is the thing to say.
    if let Ok(Err(error)) = Asset::deserialize(&value["asset"]).map(|asset| asset.check()) {
        return error;
    }
    if let Some(strict) = strict.filter(|strict| json::cause(strict) == json::cause(error)) {
        return json::located(&strict);
    }
    // With one member to a line, the line of the error names it.
    let text = format!("{value:#}");
    let line = serde_json::from_str::<Document>(&text).err().map_or(0, |error| error.line());
    let member = text.lines().take(line).filter_map(|it| it.trim().split_once("\": ")).last();
    let near = member.map(|(key, _)| format!(", near {key}\"")).unwrap_or_default();
    Error::new(json::cause(error) + &near)
}

impl Asset {
    fn check(&self) -> Result<()> {
        let version = self.version.to_string();
        match version.trim_matches('"') {
            version if version.split('.').next() == Some("2") => Ok(()),
            version => Err(other_version(version)),
        }
    }
}

pub fn other_version(version: impl std::fmt::Display) -> Error {
    Error::new(format!("this is glTF {version}, and only glTF 2 can be read"))
}

fn check_extension(name: &str) -> Result<()> {
    /// Beginnings of the names of extensions that are read, or that leave the triangles alone.
    const UNDERSTOOD: [&str; 14] = [
        "KHR_materials_",
        "KHR_texture_",
        "EXT_texture_",
        "KHR_lights_",
        "EXT_lights_",
        "KHR_mesh_quantization",
        "EXT_mesh_gpu_instancing",
        draco::EXTENSION,
        "CESIUM_RTC",
        "KHR_node_visibility",
        "KHR_node_selectability",
        "KHR_node_hoverability",
        "KHR_animation_pointer",
        "KHR_xmp",
    ];
    if meshopt::EXTENSIONS.contains(&name) || UNDERSTOOD.iter().any(|start| name.starts_with(start))
    {
        return Ok(());
    }
    Err(Error::new(format!("it needs the extension {name}, which is not supported")))
}

/// The item at `index` of a list of things called `what`.
pub fn item<'a, T>(list: &'a [T], index: usize, what: &str) -> Result<&'a T> {
    let count = list.len();
    list.get(index)
        .ok_or_else(|| Error::new(format!("there is no {what} {index}: the file has {count}")))
}

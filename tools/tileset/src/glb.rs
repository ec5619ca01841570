//! A tile's file. Its buffer is the geometry's bytes, and then the images.

use std::collections::BTreeSet;

use bakehouse_assets::image::Wrap;
use bakehouse_formats::glb;
use bakehouse_tool::{Error, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::geometry::{Attribute, Encoding, PatchHeader, Stream};
use crate::look::LAYERS;
use crate::plan::{Layout, Node};

const MESHOPT: &str = "EXT_meshopt_compression";
const QUANTIZATION: &str = "KHR_mesh_quantization";
const SHORT: u32 = 5122;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const LINEAR: u32 = 9729;
const LINEAR_MIPMAP_LINEAR: u32 = 9987;

/// Where a material names each layer.
const SLOTS: [&[&[&str]]; 4] = [
    &[&["pbrMetallicRoughness", "baseColorTexture"]],
    &[&["normalTexture"]],
    &[&["pbrMetallicRoughness", "metallicRoughnessTexture"], &["occlusionTexture"]],
    &[&["emissiveTexture"]],
];

/// A JPEG file, or with alpha a PNG file.
pub struct EncodedImage {
    pub bytes: Vec<u8>,
    pub has_alpha: bool,
}

/// `images` are in the order of [`Node::images`].
pub fn write(
    layout: &Layout,
    node: &Node,
    geometry: &[u8],
    images: &[EncodedImage],
) -> Result<Vec<u8>> {
    let mut views =
        Views { encoding: layout.encoding, views: Vec::new(), accessors: Vec::new(), unpacked: 0 };
    let patches = &node.geometry.patches;
    let primitives =
        Vec::from_iter((0..).zip(patches).map(|(index, it)| views.primitive(it, index)));
    let materials =
        Vec::from_iter(patches.iter().map(|it| material(it, node, images, layout.encoding)));
    let (mut buffer, mut image_list, mut textures) = (geometry.to_vec(), Vec::new(), Vec::new());
    for (image, (sheet, _)) in images.iter().zip(node.images()) {
        let kind = if image.has_alpha { "image/png" } else { "image/jpeg" };
        textures.push(json!({ "source": image_list.len(), "sampler": sheet }));
        image_list.push(json!({ "bufferView": views.views.len(), "mimeType": kind }));
        views.views.push(
            json!({ "buffer": 0, "byteOffset": buffer.len(), "byteLength": image.bytes.len() }),
        );
        buffer.extend(&image.bytes);
        buffer.resize(buffer.len().next_multiple_of(4), 0);
    }

    let mut asset = json!({ "version": "2.0", "generator": glb::GENERATOR });
    if let Some(copyright) = &layout.copyright {
        asset["copyright"] = json!(copyright);
    }
    let mut buffers = vec![json!({ "byteLength": buffer.len() })];
    let mut document = json!({ "asset": asset });
    if layout.encoding != Encoding::Plain {
        let extensions = materials.iter().filter_map(|it| it["extensions"].as_object());
        let mut used = BTreeSet::from([MESHOPT, QUANTIZATION]);
        used.extend(extensions.flat_map(|it| it.keys().map(String::as_str)));
        document["extensionsUsed"] = json!(used);
        document["extensionsRequired"] = json!([MESHOPT, QUANTIZATION]);
        buffers.push(json!({ "byteLength": views.unpacked, "extensions": { MESHOPT: { "fallback": true } } }));
    }
    let scale = [layout.grid.step; 3];
    document["scene"] = 0.into();
    let lists = [
        ("scenes", vec![json!({ "nodes": [0] })]),
        ("nodes", vec![json!({ "mesh": 0, "translation": layout.grid.origin, "scale": scale })]),
        ("meshes", vec![json!({ "primitives": primitives })]),
        ("materials", materials),
        ("textures", textures),
        ("images", image_list),
        ("samplers", node.sheets.iter().map(|sheet| sampler(sheet.wrap)).collect()),
        ("accessors", views.accessors),
        ("bufferViews", views.views),
        ("buffers", buffers),
    ];
    for (name, list) in lists.into_iter().filter(|it| !it.1.is_empty()) {
        document[name] = list.into();
    }
    let mut file = Vec::new();
    glb::write_head(&mut file, &document, buffer.len()).map_err(Error::new)?;
    file.extend(buffer);
    Ok(file)
}

fn material(
    patch: &PatchHeader,
    node: &Node,
    images: &[EncodedImage],
    encoding: Encoding,
) -> Value {
    let is_sampled = |&(_, (sheet, layer)): &(usize, (usize, usize))| {
        patch.sheet == Some(sheet) && patch.look.layers[layer]
    };
    let sampled = || node.images().enumerate().filter(is_sampled);
    let may_be_clear =
        patch.has_clear_vertices || sampled().any(|(image, _)| images[image].has_alpha);
    let mut material = glb::material(&patch.look.material(may_be_clear));
    for (image, (_, layer)) in sampled() {
        for slot in SLOTS[layer] {
            *slot.iter().fold(&mut material, |it, key| &mut it[key]) = json!({ "index": image });
        }
    }
    if let Some(keys) = material.as_object_mut() {
        keys.retain(|key, _| key != "name" && (key != "extensions" || encoding != Encoding::Plain));
    }
    material
}

fn sampler(wrap: [Wrap; 2]) -> Value {
    let [across, down] = wrap.map(|wrap| match wrap {
        Wrap::Repeat => 10497,
        Wrap::Mirror => 33648,
        Wrap::Clamp => 33071,
    });
    json!({ "magFilter": LINEAR, "minFilter": LINEAR_MIPMAP_LINEAR, "wrapS": across, "wrapT": down })
}

struct Views {
    encoding: Encoding,
    views: Vec<Value>,
    accessors: Vec<Value>,
    /// The length of the buffer that a reader unpacks into.
    unpacked: usize,
}

impl Views {
    fn primitive(&mut self, patch: &PatchHeader, material: usize) -> Value {
        let mut attributes = json!({});
        for &(attribute, stream) in &patch.attributes {
            let (is_float, count) = attribute.shape(self.encoding);
            let (name, integer) = match attribute {
                Attribute::Position => ("POSITION", UNSIGNED_SHORT),
                Attribute::Normal => ("NORMAL", SHORT),
                Attribute::Tangent => ("TANGENT", SHORT),
                Attribute::Uv | Attribute::FreeUv => ("TEXCOORD_0", UNSIGNED_SHORT),
                Attribute::Color => ("COLOR_0", UNSIGNED_SHORT),
            };
            let component = if is_float { FLOAT } else { integer };
            let mut accessor = json!({ "componentType": component, "type": format!("VEC{count}") });
            if attribute == Attribute::Position {
                (accessor["min"], accessor["max"]) =
                    (json!(patch.bounds[0]), json!(patch.bounds[1]));
            } else if !is_float {
                accessor["normalized"] = true.into();
            }
            attributes[name] = self.add(accessor, patch.vertices, stream, Some(attribute)).into();
        }
        let component = if patch.indices.stride == 2 { UNSIGNED_SHORT } else { UNSIGNED_INT };
        let accessor = json!({ "componentType": component, "type": "SCALAR" });
        let indices = self.add(accessor, 3 * patch.triangles, patch.indices, None);
        json!({ "attributes": attributes, "indices": indices, "material": material })
    }

    /// Indices have no `attribute`.
    fn add(
        &mut self,
        mut accessor: Value,
        count: usize,
        stream: Stream,
        attribute: Option<Attribute>,
    ) -> usize {
        let mut view =
            json!({ "buffer": 0, "byteOffset": stream.offset, "byteLength": stream.length });
        if self.encoding != Encoding::Plain {
            view["byteStride"] = stream.stride.into();
            view["count"] = count.into();
            view["mode"] = if attribute.is_some() { "ATTRIBUTES" } else { "TRIANGLES" }.into();
            if let Some(filter) = attribute.and_then(|it| it.filter(self.encoding)) {
                view["filter"] = filter.into();
            }
            let (offset, length) = (self.unpacked, count * stream.stride);
            view = json!({ "buffer": 1, "byteOffset": offset, "byteLength": length, "extensions": { MESHOPT: view } });
            self.unpacked += length.next_multiple_of(4);
        }
        view["target"] =
            if attribute.is_some() { ARRAY_BUFFER } else { ELEMENT_ARRAY_BUFFER }.into();
        if attribute.is_some() {
            view["byteStride"] = stream.stride.into();
        }
        (accessor["bufferView"], accessor["count"]) = (self.views.len().into(), count.into());
        self.views.push(view);
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }
}

/// The pieces of a file that [`write`] has made.
pub struct Pieces<'a> {
    pub geometry: &'a [u8],
    /// By sheet and layer.
    pub images: Vec<[Option<&'a [u8]>; LAYERS.len()]>,
}

impl<'a> Pieces<'a> {
    /// `None` if the file is not one for this node.
    pub fn of(file: &'a [u8], node: &Node) -> Option<Self> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Document {
            buffer_views: Vec<View>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct View {
            byte_offset: usize,
            byte_length: usize,
        }
        let length = u32::from_le_bytes(*file.get(12..)?.first_chunk()?) as usize;
        let (text, rest) = file.get(20..)?.split_at_checked(length)?;
        let (views, buffer) =
            (serde_json::from_slice::<Document>(text).ok()?.buffer_views, rest.get(8..)?);
        let mut images = vec![[None; LAYERS.len()]; node.sheets.len()];
        let first = views.len().checked_sub(node.images().count())?;
        for (view, (sheet, layer)) in views[first..].iter().zip(node.images()) {
            images[sheet][layer] = Some(buffer.get(view.byte_offset..)?.get(..view.byte_length)?);
        }
        Some(Self { geometry: buffer.get(..node.geometry.length)?, images })
    }
}

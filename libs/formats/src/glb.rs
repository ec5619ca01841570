//! Writes meshes as binary glTF.

use std::io::{self, Write};

use bakehouse_assets::mesh::{AlphaMode, Material};
use serde_json::{Value, json};

const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const EMISSIVE_STRENGTH: &str = "KHR_materials_emissive_strength";
/// The extension of a material that shows its colour whatever the light.
pub const UNLIT: &str = "KHR_materials_unlit";
/// The generator of a document that was converted from another format.
pub const GENERATOR: &str = "Bakehouse";

/// Triangles with one material. Each attribute is as long as `positions`, or empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Primitive {
    /// An index into the materials.
    pub material: usize,
    /// Positions, from the origin.
    pub positions: Vec<[f32; 3]>,
    /// Unit normals.
    pub normals: Vec<[f32; 3]>,
    /// Texture coordinates.
    pub uvs: Vec<[f32; 2]>,
    /// Ambient occlusion, written as `_AO`.
    pub occlusion: Vec<f32>,
    /// Unit bent normals, written as `_BENT_NORMAL`.
    pub bent_normals: Vec<[f32; 3]>,
    /// Linear RGBA.
    pub colors: Vec<[f32; 4]>,
    /// Indices of corners; not empty.
    pub triangles: Vec<[u32; 3]>,
}

/// Writes one mesh under a node at `origin`. Materials keep their factors and name no images.
pub fn write(
    out: &mut dyn Write,
    origin: [f64; 3],
    primitives: &[Primitive],
    materials: &[Material],
) -> io::Result<()> {
    let (document, buffer) = document(origin, primitives, materials);
    write_chunks(out, &document, &buffer.pieces)
}

/// As [`write`], but returns the document and the bytes of each buffer view, to be edited.
pub fn pack<'a>(
    origin: [f64; 3],
    primitives: &'a [Primitive],
    materials: &[Material],
) -> (Value, Vec<&'a [u8]>) {
    let (document, buffer) = document(origin, primitives, materials);
    (document, buffer.pieces)
}

fn document<'a>(
    origin: [f64; 3],
    primitives: &'a [Primitive],
    materials: &[Material],
) -> (Value, Buffer<'a>) {
    let mut buffer = Buffer::default();
    let primitives: Vec<Value> =
        primitives.iter().map(|primitive| buffer.primitive(primitive)).collect();
    let node = if origin == [0.0; 3] {
        json!({ "mesh": 0 })
    } else {
        json!({ "mesh": 0, "translation": origin })
    };
    let mut document = json!({
        "asset": { "version": "2.0", "generator": GENERATOR },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [node],
        "meshes": [{ "primitives": primitives }],
        "materials": materials.iter().map(material).collect::<Vec<_>>(),
        "accessors": buffer.accessors,
        "bufferViews": buffer.views,
        "buffers": [{ "byteLength": buffer.length }],
    });
    let is_used = |name: &&str| {
        let mut materials = document["materials"].as_array().into_iter().flatten();
        materials.any(|material| material["extensions"].get(name).is_some())
    };
    let used = Vec::from_iter([EMISSIVE_STRENGTH, UNLIT].into_iter().filter(is_used));
    if !used.is_empty() {
        document["extensionsUsed"] = used.into();
    }
    (document, buffer)
}

fn emissive_strength(material: &Material) -> f32 {
    material.emissive.into_iter().fold(1.0, f32::max)
}

fn write_chunks(out: &mut dyn Write, document: &Value, pieces: &[&[u8]]) -> io::Result<()> {
    write_head(out, document, pieces.iter().map(|piece| piece.len()).sum())?;
    pieces.iter().try_for_each(|piece| out.write_all(piece))
}

/// Writes all that comes before the `length` bytes of the buffer.
#[doc(hidden)]
pub fn write_head(out: &mut dyn Write, document: &Value, length: usize) -> io::Result<()> {
    let mut text = serde_json::to_vec(document)?;
    text.resize(text.len().next_multiple_of(4), b' ');

    let word = |number: usize| {
        let number =
            u32::try_from(number).map_err(|_| io::Error::other("a GLB file holds 4 GiB at most"));
        number.map(u32::to_le_bytes)
    };
    let total = 12 + 8 + text.len() + 8 + length;
    out.write_all([*b"glTF", word(2)?, word(total)?, word(text.len())?, *b"JSON"].as_flattened())?;
    out.write_all(&text)?;
    out.write_all([word(length)?, *b"BIN\0"].as_flattened())
}

/// The binary chunk, as borrowed pieces, so that a large mesh is not copied.
#[derive(Default)]
struct Buffer<'a> {
    pieces: Vec<&'a [u8]>,
    length: usize,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

const _: () = assert!(cfg!(target_endian = "little"), "glTF data is written as it lies in memory");

impl<'a> Buffer<'a> {
    fn primitive(&mut self, primitive: &'a Primitive) -> Value {
        let position = self.floats(&primitive.positions);
        let bound = |pick: fn(f32, f32) -> f32| {
            primitive
                .positions
                .iter()
                .copied()
                .reduce(|a, b| [0, 1, 2].map(|axis| pick(a[axis], b[axis])))
        };
        self.accessors[position]["min"] = json!(bound(f32::min));
        self.accessors[position]["max"] = json!(bound(f32::max));

        let mut attributes = json!({ "POSITION": position });
        if !primitive.normals.is_empty() {
            attributes["NORMAL"] = self.floats(&primitive.normals).into();
        }
        if !primitive.uvs.is_empty() {
            attributes["TEXCOORD_0"] = self.floats(&primitive.uvs).into();
        }
        if !primitive.occlusion.is_empty() {
            attributes["_AO"] = self.floats::<1>(primitive.occlusion.as_chunks().0).into();
        }
        if !primitive.bent_normals.is_empty() {
            attributes["_BENT_NORMAL"] = self.floats(&primitive.bent_normals).into();
        }
        if !primitive.colors.is_empty() {
            attributes["COLOR_0"] = self.floats(&primitive.colors).into();
        }
        let corners = primitive.triangles.as_flattened();
        let accessor =
            json!({ "componentType": UNSIGNED_INT, "count": corners.len(), "type": "SCALAR" });
        let indices = self.push(bytemuck::cast_slice(corners), ELEMENT_ARRAY_BUFFER, accessor);
        json!({ "attributes": attributes, "indices": indices, "material": primitive.material })
    }

    fn floats<const N: usize>(&mut self, values: &'a [[f32; N]]) -> usize {
        let kind = if N == 1 { "SCALAR".to_owned() } else { format!("VEC{N}") };
        let accessor = json!({ "componentType": FLOAT, "count": values.len(), "type": kind });
        self.push(bytemuck::cast_slice(values.as_flattened()), ARRAY_BUFFER, accessor)
    }

    fn push(&mut self, bytes: &'a [u8], target: u32, mut accessor: Value) -> usize {
        let index = self.views.len();
        self.views.push(json!({ "buffer": 0, "byteOffset": self.length, "byteLength": bytes.len(), "target": target }));
        accessor["bufferView"] = index.into();
        self.accessors.push(accessor);
        self.pieces.push(bytes);
        self.length += bytes.len();
        index
    }
}

/// A material with its factors, and no maps.
#[doc(hidden)]
pub fn material(material: &Material) -> Value {
    let unit = |factor: f32| factor.clamp(0.0, 1.0);
    let mut value = json!({
        "name": material.name,
        "doubleSided": material.double_sided,
        "pbrMetallicRoughness": {
            "baseColorFactor": material.base_color.map(unit),
            "metallicFactor": unit(material.metallic),
            "roughnessFactor": unit(material.roughness),
        },
    });
    let strength = emissive_strength(material);
    if material.emissive != [0.0; 3] {
        value["emissiveFactor"] = json!(material.emissive.map(|light| light / strength));
    }
    if strength > 1.0 {
        value["extensions"] = json!({ EMISSIVE_STRENGTH: { "emissiveStrength": strength } });
    }
    if material.unlit {
        value["extensions"][UNLIT] = json!({});
    }
    match material.alpha {
        AlphaMode::Opaque => {}
        AlphaMode::Blend => value["alphaMode"] = "BLEND".into(),
        AlphaMode::Mask { cutoff } => {
            value["alphaMode"] = "MASK".into();
            value["alphaCutoff"] = cutoff.into();
        }
    }
    value
}

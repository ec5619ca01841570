//! A point set as binary glTF: primitives of points, over one interleaved buffer.

use std::io::{self, Write};

use bakehouse_assets::image::srgb;
use bakehouse_assets::parallel::prelude::*;
use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec3, Vec3};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Object, Point, PointSet, Space, Summary, damaged};
use crate::Result;

/// How the JSON starts.
const START: &[u8] = br#"{"asset":{"generator":"Bakehouse points""#;
const HEADER_BYTES: usize = 20;
const CHUNK_HEADER_BYTES: usize = 8;

/// glTF has no 32-bit integer attributes, and a float counts exactly only this far.
pub const MAX_INDEX: usize = 1 << 24;

const UNSIGNED_SHORT: u32 = 5123;
const FLOAT: u32 = 5126;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 3],
    normal: [f32; 3],
    uv: [f32; 2],
    /// Linear, as glTF has it. Each 8-bit sRGB value survives that in 16 bits.
    color: [u16; 4],
    radius: f32,
    triangle: f32,
    barycentrics: [f32; 2],
    object: f32,
    /// The place in the progressive order, which object space does not keep.
    rank: f32,
}

/// The fields of [`Vertex`]: a name, a component type and a number of components.
const ATTRIBUTES: [(&str, u32, usize); 9] = [
    ("POSITION", FLOAT, 3),
    ("NORMAL", FLOAT, 3),
    ("TEXCOORD_0", FLOAT, 2),
    ("COLOR_0", UNSIGNED_SHORT, 4),
    ("_RADIUS", FLOAT, 1),
    ("_TRIANGLE", FLOAT, 1),
    ("_BARYCENTRICS", FLOAT, 2),
    ("_OBJECT", FLOAT, 1),
    ("_RANK", FLOAT, 1),
];

#[derive(Deserialize)]
struct Document {
    extras: Extras,
}

#[derive(Deserialize)]
struct Extras {
    points: Summary,
    objects: Vec<Object>,
}

pub fn is_ours(head: &[u8]) -> bool {
    head.starts_with(b"glTF")
        && head.get(HEADER_BYTES..).is_some_and(|json| json.starts_with(START))
}

fn linear_of_srgb() -> [u16; 256] {
    std::array::from_fn(|byte| (srgb::to_linear(byte as f32 / 255.0) * 65535.0).round() as u16)
}

#[cfg(feature = "writers")]
pub fn write(set: &PointSet, has_custom: bool, out: &mut dyn Write) -> io::Result<()> {
    let is_large = |point: &Point| point.triangle.max(point.object) as usize >= MAX_INDEX;
    if set.points.len() > MAX_INDEX || set.points.iter().any(is_large) {
        let cause =
            format!("GLB can number only {MAX_INDEX} points or triangles: write a .ply file");
        return Err(io::Error::other(cause));
    }
    let node_of = |rank: &u32| match set.space {
        Space::World => None,
        Space::Object => Some(set.points[*rank as usize].object),
    };
    let mut ranks: Vec<u32> = (0..set.points.len() as u32).collect();
    ranks.par_sort_by_key(node_of);

    let linear = linear_of_srgb();
    let encode = |&rank: &u32, bytes: &mut Vec<u8>| {
        let Point { position, normal, uv, color, radius, triangle, barycentrics, object } =
            set.points[rank as usize];
        let [red, green, blue, _] = color.map(|byte| linear[usize::from(byte)]);
        let color = [red, green, blue, u16::from(color[3]) * 257];
        let [triangle, object, rank] = [triangle, object, rank].map(|index| index as f32);
        let vertex =
            Vertex { position, normal, uv, color, radius, triangle, barycentrics, object, rank };
        bytes.extend(bytemuck::bytes_of(&vertex));
    };

    let (mut nodes, mut meshes, mut accessors, mut first) = (vec![], vec![], vec![], 0);
    let mut roots = Vec::new();
    for group in ranks.chunk_by(|a, b| node_of(a) == node_of(b)) {
        let object = node_of(&group[0]).map(|object| &set.objects[object as usize]);
        add_nodes(&mut nodes, meshes.len(), object, set.origin);
        roots.push(nodes.len() - 1);
        let attributes = add_accessors(&mut accessors, set, first, group, has_custom);
        meshes.push(json!({ "primitives": [{ "attributes": attributes, "mode": 0 }] }));
        first += group.len();
    }
    let length = ranks.len() * size_of::<Vertex>();
    let document = json!({
        "asset": { "generator": "Bakehouse points", "version": "2.0" },
        "extras": { "points": set.summary(super::checksum(&ranks, encode)?), "objects": set.objects },
        "scene": 0,
        "scenes": [{ "nodes": roots }],
        "nodes": nodes,
        "meshes": meshes,
        "accessors": accessors,
        "bufferViews": [
            { "buffer": 0, "byteLength": length, "byteStride": size_of::<Vertex>(), "target": 34962 }
        ],
        "buffers": [{ "byteLength": length }],
    });
    crate::glb::write_head(out, &document, length)?;
    super::stream(&ranks, encode, |bytes| out.write_all(bytes))
}

/// The last node that it adds is a root.
fn add_nodes(nodes: &mut Vec<Value>, mesh: usize, object: Option<&Object>, origin: [f64; 3]) {
    let mut node = json!({ "mesh": mesh });
    let mut matrix = DMat4::from_translation(DVec3::from(origin));
    if let Some(object) = object {
        node["name"] = object.name.as_str().into();
        matrix = DMat4::from_cols_array(&object.transform) * matrix;
    }
    if let Some([parent, own]) = super::shear::split(matrix) {
        node["matrix"] = json!(own.to_cols_array());
        nodes.push(node);
        (node, matrix) = (json!({ "children": [nodes.len() - 1] }), parent);
    }
    if matrix != DMat4::IDENTITY {
        node["matrix"] = json!(matrix.to_cols_array());
    }
    nodes.push(node);
}

/// Describes the points of `ranks`, which lie in the buffer from vertex `first` on.
fn add_accessors(
    accessors: &mut Vec<Value>,
    set: &PointSet,
    first: usize,
    ranks: &[u32],
    has_custom: bool,
) -> Value {
    let (mut attributes, mut offset) = (json!({}), first * size_of::<Vertex>());
    let is_wanted = |(name, ..): &(&str, _, _)| has_custom || !name.starts_with('_');
    for (name, component, components) in ATTRIBUTES.into_iter().take_while(is_wanted) {
        let kind = if components == 1 { "SCALAR".to_owned() } else { format!("VEC{components}") };
        let mut accessor = json!({
            "bufferView": 0,
            "byteOffset": offset,
            "componentType": component,
            "count": ranks.len(),
            "type": kind,
        });
        if name == "POSITION" {
            let positions =
                ranks.iter().map(|&rank| Vec3::from(set.points[rank as usize].position));
            accessor["min"] = json!(positions.clone().fold(Vec3::MAX, Vec3::min).to_array());
            accessor["max"] = json!(positions.fold(Vec3::MIN, Vec3::max).to_array());
        } else if component == UNSIGNED_SHORT {
            accessor["normalized"] = true.into();
        }
        offset += components * if component == FLOAT { 4 } else { 2 };
        attributes[name] = accessors.len().into();
        accessors.push(accessor);
    }
    attributes
}

pub fn decode(bytes: &[u8]) -> Result<PointSet> {
    let [_, _, total, json_length, _]: [u32; 5] =
        bytemuck::pod_read_unaligned(&bytes[..HEADER_BYTES]);
    let chunks = bytes[HEADER_BYTES..].split_at_checked(json_length as usize);
    let chunks = chunks.and_then(|(json, rest)| Some((json, rest.get(CHUNK_HEADER_BYTES..)?)));
    let Some((json, data)) = chunks.filter(|_| total as usize == bytes.len()) else {
        return Err(damaged(format!("it has {} bytes of {total}", bytes.len())));
    };
    let Document { extras } = serde_json::from_slice(json).map_err(damaged)?;
    let mut set = extras.points.open(extras.objects, data)?;

    let linear = linear_of_srgb();
    let records = data.chunks_exact(size_of::<Vertex>());
    set.points = vec![Point::default(); records.len()];
    for record in records {
        let Vertex { position, normal, uv, color, radius, triangle, barycentrics, object, rank } =
            bytemuck::pod_read_unaligned(record);
        let [red, green, blue, _] = color.map(|c| linear.partition_point(|&known| known < c) as u8);
        let color = [red, green, blue, (color[3] / 257) as u8];
        let (triangle, object) = (triangle as u32, object as u32);
        *set.points.get_mut(rank as usize).ok_or_else(|| damaged("a rank is out of range"))? =
            Point { position, normal, uv, color, radius, triangle, barycentrics, object };
    }
    Ok(set)
}

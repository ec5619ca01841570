//! Turns the primitives of `KHR_draco_mesh_compression` into ordinary ones.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::panic::{self, AssertUnwindSafe};

use draco_core::{DataType, DecodeLimits, DecoderBuffer, MeshDecoder, PointIndex};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use super::accessor::{self, Component};
use super::buffers::Buffers;
use super::document::{Accessor, Attributes, Document, Primitive, item};
use super::json::{ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER, put};
use super::{TRIANGLES, forget_extensions};
use crate::mesh::limits;
use crate::{Error, Result, memory};

pub const EXTENSION: &str = "KHR_draco_mesh_compression";

/// About what a triangle takes while it is decoded.
const TRIANGLE_BYTES: usize = 200;

/// Where a primitive's compressed bytes are, and the id in them of each attribute.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compression {
    buffer_view: usize,
    attributes: Attributes,
}

/// Each compressed primitive of triangles, with its mesh and its place there.
pub fn primitives(
    document: &Document,
) -> impl Iterator<Item = ([usize; 2], &Primitive, &Compression)> {
    document.meshes.iter().enumerate().flat_map(|(mesh, it)| {
        it.primitives.iter().enumerate().filter_map(move |(place, primitive)| {
            let has_triangles = primitive.mode.is_none_or(|mode| mode >= TRIANGLES);
            let compression = primitive.extensions.draco.as_ref().filter(|_| has_triangles)?;
            Some(([mesh, place], primitive, compression))
        })
    })
}

/// Points the accessors in `json` at decoded data, and returns that by the index of its view.
pub fn unpack(json: &mut Value, buffers: &Buffers) -> Result<Vec<(usize, Vec<u8>)>> {
    let document = buffers.document;
    // A primitive may have an uncompressed copy, which has lost nothing to quantization.
    let lacks_data = |primitive: &Primitive| {
        let accessors = primitive.attributes.values().chain(&primitive.indices);
        accessors.filter_map(|&it| document.accessors.get(it)).any(|it| it.buffer_view.is_none())
    };
    let needed = || primitives(document).filter(|(_, primitive, _)| lacks_data(primitive));
    let meshes =
        decode_all(needed().map(|(_, primitive, it)| (primitive, it.buffer_view)), buffers)?;

    let mut unpacker = Unpacker {
        json,
        views: Vec::new(),
        free_views: meshes.keys().copied().collect(),
        filled: HashMap::new(),
        taken: BTreeSet::new(),
    };
    for ([mesh, place], primitive, compression) in needed() {
        let view = compression.buffer_view;
        unpacker
            .primitive([mesh, place], primitive, compression, &meshes[&view], document)
            .map_err(|error| in_view(view, error.cause()))?;
    }
    let Unpacker { json, views, .. } = unpacker;
    for ([mesh, place], ..) in primitives(document) {
        let primitive = &mut json["meshes"][mesh]["primitives"][place];
        forget_extensions(primitive, "extensions", &[EXTENSION]);
    }
    // Compressed points and lines stay as they are.
    let all = document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    if all.filter(|it| it.extensions.draco.is_some()).count() == primitives(document).count() {
        forget_extensions(json, "extensionsUsed", &[EXTENSION]);
        forget_extensions(json, "extensionsRequired", &[EXTENSION]);
    }
    Ok(views)
}

fn in_view(view: usize, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("Draco-compressed buffer view {view}: {cause}"))
}

/// By their views. A few bytes can stand for any number of triangles, so none may decode to many more
/// than its accessors announce, and their sum is checked first.
fn decode_all<'a>(
    users: impl Iterator<Item = (&'a Primitive, usize)>,
    buffers: &Buffers,
) -> Result<BTreeMap<usize, draco_core::Mesh>> {
    let mut streams = BTreeMap::new();
    for (primitive, view) in users {
        let count =
            |&index| item(&buffers.document.accessors, index, "accessor").map(|it| it.count);
        let most = match (&primitive.indices, primitive.attributes.get("POSITION")) {
            (Some(indices), _) if primitive.mode.is_none_or(|it| it == TRIANGLES) => {
                count(indices)? / 3
            }
            (Some(indices), _) => count(indices)?,
            // A closed surface has about two triangles for each vertex.
            (None, positions) => positions.map_or(Ok(0), count)?.saturating_mul(4),
        };
        let stream = streams.entry(view).or_insert((buffers.view(view)?, 0));
        stream.1 = most.max(stream.1);
    }
    let total = streams.values().map(|(_, most)| *most).fold(0, usize::saturating_add);
    limits::check_count(total, "triangles")?;
    memory::check(total.saturating_mul(TRIANGLE_BYTES), "the Draco-compressed geometry")?;
    let decode = |(view, (bytes, most)): (usize, (&[u8], usize))| {
        Ok((view, decode(bytes, most).map_err(|cause| in_view(view, cause))?))
    };
    // Taken in order, so that the error is the same at any number of threads.
    Vec::from_iter(streams).into_par_iter().map(decode).collect::<Vec<_>>().into_iter().collect()
}

fn decode(bytes: &[u8], most_triangles: usize) -> Result<draco_core::Mesh, String> {
    /// Far more than a corner has in any real file.
    const CORNER_BYTES: u64 = 512;
    // Some exporters state the count from before their last change to the mesh.
    let most_triangles = 2 * most_triangles + 1024;
    let corners = 3 * most_triangles as u64;
    let limits = DecodeLimits::default()
        .with_max_faces(most_triangles as u64)
        .with_max_points(corners)
        .with_max_decoded_bytes((1 << 20) + corners * CORNER_BYTES);
    let mut mesh = draco_core::Mesh::new();
    let decode =
        || MeshDecoder::new().decode(&mut DecoderBuffer::new(bytes).with_limits(limits), &mut mesh);
    match panic::catch_unwind(AssertUnwindSafe(decode)) {
        Ok(Ok(())) if mesh.num_faces() == 0 => Err("it holds no triangles".to_owned()),
        Ok(Ok(())) if mesh.num_points() as u64 > corners + (1 << 16) => {
            Err("it holds far more vertices than its triangles can use".to_owned())
        }
        Ok(Ok(())) => Ok(mesh),
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err("its structure is inconsistent".to_owned()),
    }
}

struct Unpacker<'a> {
    json: &'a mut Value,
    views: Vec<(usize, Vec<u8>)>,
    /// Those of the compressed bytes, which nothing needs any more.
    free_views: Vec<usize>,
    /// For a compressed view, an id in it, and the accessor that describes that: the accessor that
    /// now holds it. The indices have no id.
    filled: HashMap<(usize, Option<usize>, Option<usize>), usize>,
    taken: BTreeSet<usize>,
}

impl Unpacker<'_> {
    fn primitive(
        &mut self,
        [owner, place]: [usize; 2],
        primitive: &Primitive,
        compression: &Compression,
        mesh: &draco_core::Mesh,
        document: &Document,
    ) -> Result<()> {
        let view = compression.buffer_view;
        let indices = self.fill((view, None, primitive.indices), || Ok(indices(mesh)))?;
        let mut attributes = Vec::new();
        for (name, &id) in &compression.attributes {
            let Some(&index) = primitive.attributes.get(name) else { continue };
            let accessor = item(&document.accessors, index, "accessor")?;
            let data =
                || attribute(mesh, id, accessor).map_err(|why| Error::new(format!("{name} {why}")));
            attributes.push((name, self.fill((view, Some(id), Some(index)), data)?));
        }
        let json = &mut self.json["meshes"][owner]["primitives"][place];
        json["indices"] = indices.into();
        attributes.into_iter().for_each(|(name, index)| json["attributes"][name] = index.into());
        if primitive.mode.is_some() {
            json["mode"] = TRIANGLES.into();
        }
        Ok(())
    }

    /// The accessor keeps its index, unless other data have taken that.
    fn fill(
        &mut self,
        key @ (_, _, own): (usize, Option<usize>, Option<usize>),
        data: impl FnOnce() -> Result<Data>,
    ) -> Result<usize> {
        if let Some(&known) = self.filled.get(&key) {
            return Ok(known);
        }
        let Data { bytes, mut view, accessor: changes } = data()?;
        (view["buffer"], view["byteLength"]) = (0.into(), bytes.len().into());
        let view = put(&mut self.json["bufferViews"], self.free_views.pop(), view);
        self.views.push((view, bytes));
        let old = own.and_then(|own| self.json["accessors"][own].as_object().cloned());
        let mut accessor = old.unwrap_or_default();
        accessor.retain(|key, _| !matches!(key.as_str(), "byteOffset" | "min" | "max"));
        accessor.insert("bufferView".to_owned(), view.into());
        accessor.extend(changes.as_object().cloned().unwrap_or_default());
        let slot = own.filter(|&own| self.taken.insert(own));
        let index = put(&mut self.json["accessors"], slot, accessor.into());
        self.filled.insert(key, index);
        Ok(index)
    }
}

/// Decoded bytes, and what their view and their accessor must say.
struct Data {
    bytes: Vec<u8>,
    view: Value,
    accessor: Value,
}

fn indices(mesh: &draco_core::Mesh) -> Data {
    let (width, code) = if mesh.num_points() < 0xffff { (2, 5123) } else { (4, 5125) };
    let corners = mesh.faces().as_flattened();
    Data {
        bytes: corners.iter().flat_map(|it| it.0.to_le_bytes().into_iter().take(width)).collect(),
        view: json!({ "target": ELEMENT_ARRAY_BUFFER }),
        accessor: json!({ "componentType": code, "count": corners.len(), "type": "SCALAR" }),
    }
}

/// The values of attribute `id`, in the type that `accessor` states.
fn attribute(
    mesh: &draco_core::Mesh,
    id: usize,
    accessor: &Accessor,
) -> Result<Data, &'static str> {
    let values = u32::try_from(id).ok().and_then(|id| mesh.attribute_by_unique_id(id));
    let values = values.ok_or("is not among its attributes")?;
    let component = Component::with_code(accessor.component_type).ok_or("has an unknown type")?;
    let (count, width) = (mesh.num_points(), accessor::width(accessor));
    if width == 0 || width > usize::from(values.num_components()) {
        return Err("has fewer components than its accessor");
    }
    let own = match values.data_type() {
        DataType::Int8 => Some(Component::I8),
        DataType::Uint8 => Some(Component::U8),
        DataType::Int16 => Some(Component::I16),
        DataType::Uint16 => Some(Component::U16),
        DataType::Uint32 => Some(Component::U32),
        DataType::Float32 => Some(Component::F32),
        _ => None,
    };
    let size = width * component.bytes();
    let stride = size.next_multiple_of(4);
    let mut bytes = vec![0; count * stride];
    if own == Some(component) {
        for (point, item) in (0..).zip(bytes.chunks_mut(stride)) {
            let index = values.mapped_index(PointIndex(point)).0 as usize;
            let rest =
                values.buffer().data().get(index.saturating_mul(values.byte_stride() as usize)..);
            item[..size].copy_from_slice(rest.and_then(|it| it.get(..size)).ok_or("is cut short")?);
        }
    } else {
        let unit = |component: Option<Component>, is_normalized: bool| {
            component.filter(|_| is_normalized).map_or(1.0, Component::full)
        };
        let is_scaled = values.normalized() || accessor.normalized;
        let scale = unit(Some(component), accessor.normalized) / unit(own, is_scaled);
        let floats = values.read_f32s(count, width);
        for (item, floats) in bytes.chunks_mut(stride).zip(floats.chunks(width)) {
            for (place, &value) in item.chunks_mut(component.bytes()).zip(floats) {
                component.encode(f64::from(value) * scale, place);
            }
        }
    }
    let view = json!({ "byteStride": stride, "target": ARRAY_BUFFER });
    Ok(Data { bytes, view, accessor: json!({ "count": count }) })
}

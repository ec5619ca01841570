//! glTF with its buffer, and GLB, with and without meshopt or Draco compression.

use std::path::Path;

use bakehouse_geometry::gltf::{Gltf, Vertex};
use bakehouse_tool::Result;
use serde_json::{Value, json};

use crate::parts::{self, Pair};

const DRACO_GRIDS: [&[u8]; 3] = [
    include_bytes!("../../../fixtures/draco/grid-sequential.drc"),
    include_bytes!("../../../fixtures/draco/grid-edgebreaker.drc"),
    include_bytes!("../../../fixtures/draco/grid-best.drc"),
];

pub fn seeds() -> Vec<Vec<u8>> {
    let corners = [0f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0];
    let buffer = [corners.map(f32::to_le_bytes).as_flattened(), &[0, 1, 2, 3], &[0; 64]].concat();
    let mut seeds = vec![glb(&plain(), &buffer)];
    let documents = [plain(), textured(), deformed(), instanced()];
    seeds.extend(documents.map(|document| with_buffer(document, &buffer)));
    for filter in ["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] {
        seeds.push(compressed(filter, filter.len() % 2 == 0));
    }
    seeds.extend(DRACO_GRIDS.map(draco));
    let odd = plain().to_string().replace("5126", "5126.0");
    let odd = odd.replacen('{', r#"{"extras":[NaN,1.#INF],"skins":null,"#, 1);
    seeds.push(parts::join(&[
        odd.replace(r#""byteLength":116"#, r#""uri":"a.bin""#).as_bytes(),
        &buffer,
    ]));
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    let (path, files) = (Path::new("main.gltf"), Pair(input));
    // Every tool has read the mesh, and held it to the limits, before it edits the document.
    super::mesh::read("main.gltf", input)?;
    Gltf::open(path, &files, |mut gltf| {
        for (mesh, _) in gltf.shown_meshes().into_iter().enumerate().filter(|it| it.1) {
            let mut primitives = gltf.primitives(mesh);
            for primitive in &mut primitives {
                let Some(&corners) = gltf.triangles(primitive)?.first() else { continue };
                let middle = Vertex::Within { corners, barycentrics: [0.5, 0.25, 0.25] };
                let vertices = [Vertex::Old(corners[0]), Vertex::Old(corners[1]), middle];
                gltf.set_vertices(primitive, &vertices, &[[0, 1, 2]])?;
            }
            gltf.set_primitives(mesh, primitives);
        }
        gltf.prune();
        gltf.embed_images(path, &files)?;
        gltf.write_glb(&mut std::io::sink()).map_err(bakehouse_tool::Error::new)
    })
}

fn plain() -> Value {
    json!({
        "asset": { "version": "2.0" },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "mode": 5 }] }],
        "accessors": [accessor(0, 5126, "VEC3"), accessor(1, 5121, "SCALAR")],
        "bufferViews": [
            { "buffer": 0, "byteLength": 48, "byteStride": 12 },
            { "buffer": 0, "byteOffset": 48, "byteLength": 4 },
            { "buffer": 0, "byteOffset": 52, "byteLength": 64 },
        ],
        "buffers": [{ "byteLength": 116 }],
    })
}

fn accessor(view: usize, component: u32, shape: &str) -> Value {
    json!({ "bufferView": view, "byteOffset": 0, "componentType": component, "count": 4, "type": shape })
}

/// Returns its index.
fn add(document: &mut Value, accessor: Value) -> usize {
    let accessors = document["accessors"].as_array_mut().unwrap();
    accessors.push(accessor);
    accessors.len() - 1
}

fn textured() -> Value {
    let mut document = plain();
    let uvs = add(&mut document, accessor(0, 5126, "VEC2"));
    let attributes = json!({ "POSITION": 0, "NORMAL": 0, "COLOR_0": 0, "TEXCOORD_0": uvs });
    document["meshes"][0]["primitives"][0] =
        json!({ "attributes": attributes, "material": 0, "mode": 6 });
    let transform = json!({ "offset": [0, 1], "rotation": 1, "scale": [2, 2], "texCoord": 0 });
    let color = json!({ "index": 0, "extensions": { "KHR_texture_transform": transform } });
    document["materials"] = json!([{
        "pbrMetallicRoughness": { "baseColorTexture": color, "baseColorFactor": [1, 1, 1, 1] },
        "normalTexture": { "index": 1, "scale": 1, "texCoord": 0 },
        "emissiveTexture": { "index": 2 },
        "alphaMode": "MASK",
        "extensions": { "KHR_materials_pbrSpecularGlossiness": { "diffuseTexture": { "index": 0 } } },
    }]);
    document["textures"] = json!([
        { "source": 0, "sampler": 0 },
        { "extensions": { "EXT_texture_webp": { "source": 1 } } },
        { "source": 2 },
    ]);
    document["samplers"] = json!([{ "wrapS": 33071, "wrapT": 33648 }]);
    document["images"] = json!([
        { "uri": "a%20b.png" }, { "bufferView": 1 }, { "uri": "data:image/png;base64,AAAA" },
    ]);
    document
}

fn deformed() -> Value {
    let mut document = plain();
    let joints = add(&mut document, accessor(2, 5121, "VEC4"));
    let weights = json!({ "bufferView": 0, "componentType": 5123, "normalized": true, "count": 4, "type": "VEC4" });
    let weights = add(&mut document, weights);
    let bind = json!({ "bufferView": 2, "componentType": 5126, "count": 1, "type": "MAT4" });
    let bind = add(&mut document, bind);
    let indices = json!({ "bufferView": 1, "byteOffset": 0, "componentType": 5121 });
    let sparse = json!({ "count": 2, "indices": indices, "values": { "bufferView": 0 } });
    let morph = json!({ "componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse });
    let morph = add(&mut document, morph);
    let attributes =
        json!({ "POSITION": 0, "NORMAL": 0, "JOINTS_0": joints, "WEIGHTS_0": weights });
    let targets = json!([{ "POSITION": morph, "NORMAL": morph }]);
    let primitive = json!({ "attributes": attributes, "targets": targets, "mode": 5 });
    document["meshes"] = json!([{ "primitives": [primitive], "weights": [0.5] }]);
    document["skins"] = json!([{ "joints": [1], "inverseBindMatrices": bind }]);
    document["nodes"] = json!([
        { "mesh": 0, "skin": 0, "children": [1] },
        { "mesh": 0, "weights": [1], "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1] },
    ]);
    document
}

fn instanced() -> Value {
    let mut document = plain();
    let turns = add(&mut document, accessor(0, 5122, "VEC4"));
    let attributes = json!({ "TRANSLATION": 0, "ROTATION": turns, "SCALE": 0 });
    document["nodes"] = json!([
        { "children": [1], "translation": [5e6, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 2, 3] },
        { "mesh": 0, "extensions": { "EXT_mesh_gpu_instancing": { "attributes": attributes } } },
    ]);
    document
}

/// Four vertices of eight bytes, in either version of the stream, and indices in both modes.
fn compressed(filter: &str, is_version_1: bool) -> Vec<u8> {
    // The deltas start from this vertex. Some filters divide by its last numbers, so they are not 0.
    let base = [16, 0, 16, 0, 127, 0, 127, 0];
    // Each byte of a vertex has its own plane of deltas: literal, or in groups of two bits.
    let vertices = match is_version_1 {
        true => {
            [&[0xa1, 0xff, 0xff], &[0, 2, 5, 8].repeat(8)[..], &[0; 14], &base, &[0; 2]].concat()
        }
        false => [&[0xa0], &[1, 0x26, 0, 0, 0].repeat(8)[..], &[0; 24], &base].concat(),
    };
    let triangles = [&[0xe1, 0xf0, 0x10][..], &[0; 16]].concat();
    let sequence = [0xd1, 0, 4, 4, 0, 0, 0, 0];
    let streams = [
        (&vertices[..], "ATTRIBUTES", filter, 4, 8),
        (&triangles, "TRIANGLES", "NONE", 6, 2),
        (&sequence, "INDICES", "NONE", 3, 2),
    ];
    let (mut document, mut buffer) = (plain(), Vec::new());
    for (view, (stream, mode, filter, count, stride)) in streams.into_iter().enumerate() {
        let packing = json!({
            "buffer": 0, "byteOffset": buffer.len(), "byteLength": stream.len(),
            "byteStride": stride, "count": count, "mode": mode, "filter": filter,
        });
        document["bufferViews"][view] = json!({
            "buffer": 0, "byteLength": count * stride, "byteStride": stride,
            "extensions": { "KHR_meshopt_compression": packing },
        });
        buffer.extend(stream);
    }
    document["accessors"] = json!([accessor(0, 5122, "VEC3"), accessor(1, 5123, "SCALAR")]);
    with_buffer(document, &buffer)
}

fn draco(stream: &[u8]) -> Vec<u8> {
    let attributes = json!({ "POSITION": 0, "TEXCOORD_0": 1, "COLOR_0": 2 });
    let packing =
        json!({ "KHR_draco_mesh_compression": { "bufferView": 0, "attributes": attributes } });
    let accessor = |component, count, shape| json!({ "componentType": component, "count": count, "type": shape });
    let mut document = plain();
    document["meshes"][0]["primitives"][0] =
        json!({ "attributes": attributes, "indices": 3, "extensions": packing });
    document["accessors"] = json!([
        accessor(5126, 25, "VEC3"),
        accessor(5126, 25, "VEC2"),
        accessor(5123, 25, "VEC3"),
        accessor(5123, 96, "SCALAR"),
    ]);
    document["bufferViews"] = json!([{ "buffer": 0, "byteLength": stream.len() }]);
    with_buffer(document, stream)
}

fn with_buffer(mut document: Value, buffer: &[u8]) -> Vec<u8> {
    document["buffers"] = json!([{ "uri": "a.bin", "byteLength": buffer.len() }]);
    parts::join(&[document.to_string().as_bytes(), buffer])
}

fn glb(document: &Value, buffer: &[u8]) -> Vec<u8> {
    let mut json = document.to_string().into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let [version, total, text, data] =
        [2, 28 + json.len() + buffer.len(), json.len(), buffer.len()]
            .map(|number| (number as u32).to_le_bytes());
    [&b"glTF"[..], &version, &total, &text, b"JSON", &json, &data, b"BIN\0", buffer].concat()
}

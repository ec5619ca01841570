//! glTF and GLB.

use std::f64::consts::FRAC_PI_2;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::*;

/// A document of one textured triangle, to be changed by a test.
struct Gltf {
    json: Value,
    buffer: Vec<u8>,
}

impl Gltf {
    fn new() -> Self {
        let attributes = json!({ "POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2 });
        let json = json!({
            "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": attributes, "material": 0 }] }],
            "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
            "textures": [{ "source": 0 }], "images": [{ "uri": "data:image/png;base64,AQID" }],
            "accessors": [], "bufferViews": [], "buffers": [{}],
        });
        let mut gltf = Self { json, buffer: Vec::new() };
        gltf.floats("VEC3", &[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
        gltf.floats("VEC3", &[[0.6, 0.0, 0.8]; 3]);
        gltf.floats("VEC2", &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
        gltf
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    fn view(&mut self, bytes: &[u8]) -> usize {
        let view =
            json!({ "buffer": 0, "byteOffset": self.buffer.len(), "byteLength": bytes.len() });
        self.buffer.extend(bytes);
        self.push("bufferViews", view)
    }

    fn accessor(&mut self, shape: &str, code: u32, count: usize, bytes: &[u8]) -> usize {
        let view = self.view(bytes);
        let item =
            json!({ "bufferView": view, "componentType": code, "count": count, "type": shape });
        self.push("accessors", item)
    }

    fn floats<const N: usize>(&mut self, shape: &str, items: &[[f32; N]]) -> usize {
        let bytes: Vec<u8> = items.as_flattened().iter().flat_map(|f| f.to_le_bytes()).collect();
        self.accessor(shape, 5126, items.len(), &bytes)
    }

    fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    fn glb(&self) -> Vec<u8> {
        let word = |number: usize| (number as u32).to_le_bytes();
        let chunk = |kind: &[u8], bytes: &[u8]| [&word(bytes.len()), kind, bytes].concat();
        let json = chunk(b"JSON", self.json.to_string().as_bytes());
        let body = [json, chunk(b"BIN\0", &self.buffer)].concat();
        [&b"glTF"[..], &word(2), &word(12 + body.len()), &body].concat()
    }

    fn mesh(&self) -> Mesh {
        read_alone("a.glb", self.glb()).unwrap()
    }
}

fn assert_near(found: [f32; 3], expected: [f32; 3]) {
    assert!(Vec3::from(found).abs_diff_eq(expected.into(), 1e-5), "{found:?} is not {expected:?}");
}

#[test]
fn buffers_may_be_chunks_data_uris_or_files_with_escaped_names() {
    let mut gltf = Gltf::new();
    let expected = triangles(&gltf.mesh());
    assert_eq!(expected, [[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]]);
    let folder = Folder::with(&[]);
    folder.write("café.bin", &gltf.buffer);
    folder.write("50%25.bin", &gltf.buffer);
    let data = format!("data:application/octet-stream;base64,{}", STANDARD.encode(&gltf.buffer));
    for uri in [&data, "caf%E9.bin", "caf%C3%A9.bin", "CAFÉ.bin", "50%25.bin"] {
        gltf.json["buffers"][0]["uri"] = uri.into();
        folder.write("a.gltf", format!("\u{feff}{}", gltf.json));
        assert_eq!(triangles(&folder.load("a.gltf").unwrap()), expected, "{uri}");
    }
}

#[test]
fn transforms_nest_and_a_mirror_keeps_the_front_side() {
    let mut gltf = Gltf::new();
    let quarter_turn = [0.0, 0.0, 0.5_f64.sqrt(), 0.5_f64.sqrt()];
    gltf.json["nodes"] = json!([
        { "children": [1, 2], "translation": [0, 0, 5], "rotation": quarter_turn },
        { "mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 3, 0, 0, 1] },
        { "mesh": 0, "scale": [-2, 1, 1] },
        { "mesh": 0, "name": "in no scene" },
    ]);
    let mesh = gltf.mesh();
    assert_eq!(mesh.triangle_count(), 2);
    assert_near(triangles(&mesh)[0][1], [0.0, 4.0, 5.0]);
    assert_near(triangles(&mesh)[1][2], [0.0, -2.0, 5.0]);
    assert_eq!(uvs(&mesh, 0, 1)[2], [1.0, 0.0]);
    assert_near(areas(&mesh)[1].into(), [0.0, 0.0, 1.0]);
    let normal = mesh.normals[mesh.parts[0].normals[1][0] as usize];
    assert_near(normal, Vec3::new(0.0, -0.3, 0.8).normalize().into());
}

#[test]
fn a_far_translation_becomes_the_origin() {
    let mut gltf = Gltf::new();
    gltf.json["nodes"][0]["translation"] = json!([4_500_000.001, 0.25, -5_400_000.0]);
    let mesh = gltf.mesh();
    assert_eq!(mesh.origin, [4_500_001.0, 1.0, -5_400_000.0]);
    assert_near(mesh.positions[1], [0.001, -0.75, 0.0]);
}

#[test]
fn gpu_instances_are_copies() {
    let mut gltf = Gltf::new();
    let shifts = gltf.floats("VEC3", &[[1.0, 0.0, 0.0], [0.0, 0.0, 3.0]]);
    let instancing =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": shifts } } });
    gltf.json["nodes"][0] = json!({ "mesh": 0, "scale": [2, 2, 2], "extensions": instancing });
    let firsts: Vec<_> = triangles(&gltf.mesh()).iter().map(|corners| corners[0]).collect();
    assert_eq!(firsts, [[2.0, 0.0, 0.0], [0.0, 0.0, 6.0]]);

    gltf.json["accessors"][shifts]["count"] = 1_000_000_000.into();
    assert!(fault("a.glb", gltf.glb()).contains("more than the limit"));
}

#[test]
fn morph_weights_and_joints_give_the_rest_pose() {
    let mut gltf = Gltf::new();
    let lift = gltf.floats("VEC3", &[[0.0, 0.0, 4.0]; 3]);
    gltf.primitive()["targets"] = json!([{ "POSITION": lift }]);
    gltf.json["meshes"][0]["weights"] = json!([0.25]);
    let joints = gltf.accessor("VEC4", 5121, 3, &[0, 1, 0, 0].repeat(3));
    let weights = gltf.floats("VEC4", &[[0.5, 0.5, 0.0, 0.0]; 3]);
    gltf.primitive()["attributes"]["JOINTS_0"] = joints.into();
    gltf.primitive()["attributes"]["WEIGHTS_0"] = weights.into();
    gltf.json["skins"] = json!([{ "joints": [1, 2] }]);
    gltf.json["nodes"] =
        json!([{ "mesh": 0, "skin": 0, "scale": [9, 9, 9] }, { "translation": [6, 0, 0] }, {}]);
    assert_near(gltf.mesh().positions[1], [4.0, 0.0, 1.0]);
}

#[test]
fn strips_and_fans_face_one_way_and_share_their_vertices() {
    let mut gltf = Gltf::new();
    let square = gltf.accessor("VEC3", 5121, 4, &[0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0]);
    let ring = gltf.accessor("SCALAR", 5121, 4, &[0, 1, 3, 2]);
    let attributes = json!({ "POSITION": square });
    gltf.json["meshes"][0]["primitives"] = json!([
        { "attributes": attributes, "mode": 5 },
        { "attributes": attributes, "mode": 6, "indices": ring },
        { "attributes": attributes, "mode": 1 },
    ]);
    let mesh = gltf.mesh();
    assert_eq!(areas(&mesh), [Vec3::Z / 2.0; 4]);
    assert_eq!((mesh.positions.len(), mesh.materials.len(), mesh.images.len()), (4, 1, 0));
}

#[test]
fn accessors_may_be_quantized_interleaved_and_sparse() {
    let mut gltf = Gltf::new();
    gltf.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
    let quantized = gltf.accessor("VEC2", 5120, 3, &[9, 0, 127, 9, 128, 0, 9, 127, 127]);
    gltf.json["bufferViews"][quantized]["byteStride"] = 3.into();
    gltf.json["accessors"][quantized]["byteOffset"] = 1.into();
    gltf.json["accessors"][quantized]["normalized"] = true.into();
    let (places, values) = (gltf.view(&[2]), gltf.view(&[0xfe, 0xff, 0, 1, 0, 0]));
    let sparse = json!({ "count": 1, "indices": { "bufferView": places, "componentType": 5121 },
        "values": { "bufferView": values } });
    gltf.json["accessors"][0] =
        json!({ "componentType": 5122, "count": 3, "type": "VEC3", "sparse": sparse });
    gltf.primitive()["attributes"]["TEXCOORD_0"] = quantized.into();
    let mesh = gltf.mesh();
    assert_eq!(uvs(&mesh, 0, 0), [[0.0, 1.0], [-1.0, 0.0], [1.0, 1.0]]);
    assert_eq!(mesh.positions, [[0.0; 3], [0.0; 3], [-2.0, 256.0, 0.0]]);
}

#[test]
fn every_map_has_its_transform_its_wrap_modes_and_its_uv_set() {
    let mut gltf = Gltf::new();
    let second = gltf.floats("VEC2", &[[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]]);
    gltf.primitive()["attributes"]["TEXCOORD_1"] = second.into();
    let transform =
        json!({ "offset": [5, 7], "rotation": FRAC_PI_2, "scale": [2, 3], "texCoord": 1 });
    let map = json!({ "index": 0, "extensions": { "KHR_texture_transform": transform } });
    gltf.json["materials"][0] = json!({ "normalTexture": map,
        "extensions": { "KHR_materials_clearcoat": { "clearcoatTexture": map } } });
    gltf.json["textures"][0]["sampler"] = 0.into();
    gltf.json["samplers"] = json!([{ "wrapS": 33648, "wrapT": 33071 }]);
    let mesh = gltf.mesh();
    let textures = &mesh.materials[0].textures;
    assert_eq!(textures.iter().map(|t| t.role).collect::<Vec<_>>(), [Role::Normal, Role::Other]);
    for texture in textures {
        assert_eq!(texture.wrap, [Wrap::Mirror, Wrap::Clamp]);
        let corners = mesh.texture_corners(&mesh.parts[0], texture, 0);
        assert_eq!(corners.map(|uv| uv.map(|c| c as f32)), [[5.0, 5.0], [8.0, 7.0], [5.0, 7.0]]);
    }
}

#[test]
fn the_colour_is_found_behind_extensions() {
    let mut gltf = Gltf::new();
    let view = gltf.view(b"webp");
    gltf.push("images", json!({ "bufferView": view, "name": "C:\\maps\\Wall?.webp" }));
    let color = |gltf: &Gltf| {
        let mesh = gltf.mesh();
        assert_eq!(mesh.images.len(), 1);
        mesh.images[mesh.color_texture(&mesh.parts[0]).unwrap().image].clone()
    };
    let embedded = |name: &str, stem: &str, bytes: &[u8]| MeshImage {
        ignores_profile: true,
        ..MeshImage::new(name.into(), stem.into(), ImageData::Embedded(bytes.into()))
    };
    gltf.json["textures"][0]["extensions"] = json!({ "KHR_texture_basisu": { "source": 1 } });
    assert_eq!(color(&gltf), embedded("a.glb#0", "a_0", &[1, 2, 3]));

    gltf.json["textures"][0]["source"] = Value::Null;
    let ImageData::Missing(error) = color(&gltf).data else { panic!("BasisU cannot be read") };
    assert!(error.cause().contains("KHR_texture_basisu"));

    gltf.json["textures"][0]["extensions"] = json!({ "EXT_texture_webp": { "source": 1 } });
    let older = json!({ "diffuseTexture": { "index": 0 }, "diffuseFactor": [1, 0, 0, 1] });
    gltf.json["materials"][0] =
        json!({ "extensions": { "KHR_materials_pbrSpecularGlossiness": older } });
    assert_eq!(color(&gltf), embedded("a.glb#1", "Wall_", b"webp"));
    assert_eq!(gltf.mesh().materials[0].base_color, [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn faults_name_their_cause() {
    for (place, value, message) in [
        ("/meshes/0/primitives/0/attributes/NORMAL", json!(9), "there is no accessor 9"),
        ("/meshes/0/primitives/0/material", json!(1), "there is no material 1"),
        ("/accessors/1/count", json!(2), "accessor 1 has 2 NORMAL values for 3 vertices"),
        ("/bufferViews/0/byteLength", json!(35), "accessor 0 runs past the end"),
        ("/bufferViews/0/byteOffset", json!(u64::MAX), "buffer view 0 runs past the end"),
        ("/buffers/0", json!({ "uri": "gone.bin" }), "the buffer `gone.bin` is missing"),
        ("/nodes/0", json!({ "children": [0] }), "form a cycle"),
        ("/nodes/0", json!({}), "the scene has no triangles"),
        ("/nodes/0", json!({ "mesh": "one" }), "not valid glTF"),
        (
            "/meshes/0/primitives/0",
            json!({ "attributes": { "POSITION": 0 }, "mode": 0 }),
            "point cloud",
        ),
        ("/asset/version", json!("1.0"), "this is glTF 1.0"),
        ("/extensionsRequired", json!(["ACME_voxels"]), "needs the extension ACME_voxels"),
    ] {
        let mut gltf = Gltf::new();
        gltf.json["extensionsRequired"] = json!([]);
        *gltf.json.pointer_mut(place).unwrap() = value;
        let found = fault("a.glb", gltf.glb());
        assert!(found.starts_with("a.glb:") && found.contains(message), "{found}");
    }
    check_damage("a.glb", &Gltf::new().glb());
}

#[test]
fn a_stride_that_overflows_is_refused() {
    for view in 0..3 {
        let mut gltf = Gltf::new();
        gltf.json["bufferViews"][view]["byteStride"] = json!(u64::MAX);
        let found = fault("a.glb", gltf.glb());
        assert!(found.contains(&format!("accessor {view} runs past the end")), "{found}");
    }
}

#[test]
fn a_list_in_place_of_an_object_is_refused_before_anything_is_added_to_it() {
    for (place, list, named) in [
        ("/bufferViews/0", json!([0, 0, 36, null]), "/bufferViews/0"),
        ("/materials/0", json!([]), "/materials/0"),
        ("/meshes/0", json!([]), "/meshes/0"),
        ("/meshes/0/primitives/0", json!([{ "POSITION": 0 }]), "/meshes/0/primitives/0"),
        ("", json!([{ "version": "2.0" }]), "the document"),
    ] {
        let mut gltf = Gltf::new();
        *gltf.json.pointer_mut(place).unwrap() = list;
        let error = GltfContents::decode(&gltf.glb(), Path::new("a.glb"), &Disk, |_| ())
            .unwrap_err()
            .to_string();
        assert!(error.contains(&format!("a.glb: not valid glTF: {named} is a list")), "{error}");
    }
}

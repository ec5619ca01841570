//! What goes into a GLB file, and what stays in it.

use std::fs;

use serde_json::{Value, json};

use super::texels::strip;
use super::{Shape, assert_near, messages};
use crate::project::Project;
use crate::round_trip::{Glb, Model};

fn bake(project: &Project, arguments: &str) -> Glb {
    project.json(&format!("ao {arguments} --occluder wall.obj -o out.glb"));
    project.json("verify out.glb");
    Glb::read(project, "out.glb")
}

#[track_caller]
fn assert_occlusion(glb: &Glb, primitive: usize, expected: f64) {
    for texel in glb.picture(&glb.material(primitive)["occlusionTexture"]).pixels() {
        assert_near(f64::from(texel[0]) / 255.0, expected, 0.02);
    }
}

/// A project with a wall and a texture, and the texture's bytes.
fn project() -> (Project, Vec<u8>) {
    let project = Project::new();
    project.write("wall.obj", Shape::default().wall().obj());
    image::RgbImage::from_pixel(2, 2, [9, 99, 199].into()).save(project.path("oak.png")).unwrap();
    let oak = fs::read(project.path("oak.png")).unwrap();
    (project, oak)
}

#[test]
fn an_obj_keeps_its_textures_and_materials_that_overlap_get_a_map_each() {
    let (project, oak) = project();
    let [near, far] = [[0.0, 1.0], [9e4, 9.1e4]].map(|x| strip(x, [0.0, 1.0], [0.0, 1.0]));
    project.write("in.obj", format!("mtllib in.mtl\nusemtl oak\n{near}usemtl red\n{far}"));
    project.write("in.mtl", "newmtl oak\nmap_Kd oak.png\nnewmtl red\nKd 1 0 0\n");
    let glb = bake(&project, "in.obj --size 4");
    assert_eq!(glb.image(&glb.material(0)["pbrMetallicRoughness"]["baseColorTexture"]), oak);
    assert_eq!(
        glb.material(1)["pbrMetallicRoughness"]["baseColorFactor"],
        json!([1.0, 0.0, 0.0, 1.0])
    );
    assert_occlusion(&glb, 0, 0.5);
    assert_occlusion(&glb, 1, 1.0);

    let glb = bake(&project, "in.obj --material red --size 4");
    assert!(glb.material(0)["occlusionTexture"].is_null());
    assert_occlusion(&glb, 1, 1.0);
}

#[test]
fn a_gltf_keeps_its_document_and_is_baked_on_the_uv_set_asked_for() {
    let (project, oak) = project();
    let positions = [1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 2.0, 0.0, 0.0];
    let uv_sets = [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0];
    let floats = positions.into_iter().chain(uv_sets);
    project.write("in.bin", floats.flat_map(f32::to_le_bytes).collect::<Vec<_>>());
    let accessor =
        |view, kind| json!({ "bufferView": view, "componentType": 5126, "count": 3, "type": kind });
    let view = |offset, length| json!({ "buffer": 0, "byteOffset": offset, "byteLength": length });
    let mapped = json!({ "POSITION": 0, "TEXCOORD_0": 1, "TEXCOORD_1": 2 });
    let source = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "name": "step", "mesh": 0, "translation": [0, 2, 0] }],
        "meshes": [{ "primitives": [
            { "attributes": mapped, "material": 1 },
            { "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": 1 },
        ] }],
        "materials": [{ "name": "unused" }, { "emissiveFactor": [0.5, 0, 0], "emissiveTexture": { "index": 0 } }],
        "textures": [{ "source": 0 }],
        "images": [{ "uri": "oak.png" }],
        "accessors": [accessor(0, "VEC3"), accessor(1, "VEC2"), accessor(2, "VEC2")],
        "bufferViews": [view(0, 36), view(36, 24), view(60, 24)],
        "buffers": [{ "uri": "in.bin", "byteLength": 84 }],
    });
    project.write("in.gltf", source.to_string());

    let glb = bake(&project, "in.gltf --uv-set 1 --size 4");
    assert_eq!(glb.document["nodes"], source["nodes"]);
    assert_eq!(glb.material(0)["occlusionTexture"]["texCoord"], 1);
    assert_eq!(glb.image(&glb.material(0)["emissiveTexture"]), oak);
    assert_eq!(glb.material(1), &source["materials"][1]);
    assert_occlusion(&glb, 0, 0.5);
    assert!(project.fails("ao in.gltf -o out.png --uv-set 2", 1).contains("no UV set 2"));

    let glb = bake(&project, "in.gltf");
    assert_eq!(glb.material(0), &source["materials"][1]);
    assert_eq!(glb.image(&glb.material(0)["emissiveTexture"]), oak);
    let values = |name| glb.attribute(glb.primitive(0), name).concat();
    assert_eq!(
        values("TEXCOORD_1"),
        uv_sets[6..].iter().map(|&it| f64::from(it)).collect::<Vec<_>>()
    );
    let (ao, colors) = (values("_AO"), values("COLOR_0"));
    assert_eq!(colors, ao.iter().flat_map(|&ao| [ao, ao, ao, 1.0]).collect::<Vec<_>>());
    ao.into_iter().for_each(|ao| assert_near(ao, 0.5, 0.02));
}

/// `in.gltf`: a square of floor beside the wall. Its first UV set is `scale` times its second.
fn write_floor(project: &Project, scale: f32, material: Value) {
    let mut model = Model::default();
    let corners = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]];
    let attributes = json!({
        "POSITION": model.floats(&corners.map(|[u, v]| [1.0 + u, 0.0, v])),
        "TEXCOORD_0": model.floats(&corners.map(|uv| uv.map(|it| it * scale))),
        "TEXCOORD_1": model.floats(&corners),
    });
    model.write(
        project,
        &["oak.png"],
        json!({
            "meshes": [{ "primitives": [{ "attributes": attributes, "mode": 5, "material": 0 }] }],
            "materials": [material],
        }),
    );
}

#[test]
fn collapsed_and_tiled_uvs_get_a_warning() {
    let (project, _) = project();
    for (scale, fault) in [(0.0, "collapsed"), (0.01, "collapsed"), (8.0, "tiled"), (1.5, "tiled")]
    {
        write_floor(&project, scale, json!({}));
        for output in ["out.png", "out.glb"] {
            let said = messages(&project, &format!("ao in.gltf -o {output} --size 8 --rays 1"));
            assert!(said.contains(fault) && said.contains("unwrap"), "{said}");
        }
        let said = messages(&project, "ao in.gltf -o out.png --size 8 --rays 1 --uv-set 1");
        assert!(!said.contains("warning"), "{said}");
    }
}

#[test]
fn an_occlusion_map_is_replaced_on_its_own_uv_set_and_is_never_doubled() {
    let (project, oak) = project();
    write_floor(
        &project,
        8.0,
        json!({ "occlusionTexture": { "index": 0, "texCoord": 1, "strength": 0.5 } }),
    );
    let glb = bake(&project, "in.gltf --size 4");
    assert_eq!(
        glb.material(0)["occlusionTexture"],
        json!({ "index": 0, "texCoord": 1, "strength": 0.5 })
    );
    assert_eq!(glb.list("images").len(), 1);
    assert_occlusion(&glb, 0, 0.5);

    assert!(messages(&project, "ao in.gltf -o out.glb").contains("not darkened again"));
    let glb = bake(&project, "in.gltf");
    assert_eq!(glb.image(&glb.material(0)["occlusionTexture"]), oak);
    assert!(glb.primitive(0)["attributes"].get("COLOR_0").is_none());
    glb.attribute(glb.primitive(0), "_AO").iter().for_each(|it| assert_near(it[0], 0.5, 0.02));
}

#[test]
fn a_second_bake_by_vertex_replaces_the_first_and_can_leave_custom_attributes_out() {
    let (project, _) = project();
    write_floor(&project, 1.0, json!({}));
    project.write("in.obj", strip([1.0, 2.0], [0.0, 1.0], [0.0, 1.0]));
    project.json("ao in.gltf -o first.glb --occluder wall.obj --bent-normals");
    for input in ["first.glb", "in.obj"] {
        let glb = bake(&project, &format!("{input} --no-custom-attributes"));
        assert!(!glb.primitive(0).to_string().contains("\"_"), "{}", glb.primitive(0));
        glb.attribute(glb.primitive(0), "COLOR_0")
            .iter()
            .for_each(|it| assert_near(it[0], 0.5, 0.02));
    }
}

#[test]
fn occlusion_can_go_into_the_red_of_the_roughness_map() {
    let (project, _) = project();
    let map = json!({ "metallicRoughnessTexture": { "index": 0, "texCoord": 1 } });
    write_floor(&project, 8.0, json!({ "pbrMetallicRoughness": map }));
    project.write(
        "in.obj",
        format!("mtllib in.mtl\nusemtl a\n{}", strip([1.0, 2.0], [0.0, 1.0], [0.0, 1.0])),
    );
    project.write("in.mtl", "newmtl a\nmap_Pr oak.png\nmap_Pm oak.png\n");
    for input in ["in.gltf", "in.obj"] {
        let glb = bake(&project, &format!("{input} --orm --size 4"));
        let map = &glb.material(0)["pbrMetallicRoughness"]["metallicRoughnessTexture"];
        assert_eq!(map["index"], glb.material(0)["occlusionTexture"]["index"]);
        assert_eq!((glb.list("images").len(), glb.picture(map).width()), (1, 4));
        assert_occlusion(&glb, 0, 0.5);
        assert!(glb.picture(map).pixels().all(|it| it.0[1..3] == [99, 199]));
    }
    assert!(
        messages(&project, "ao in.gltf -o out.glb --orm --size 4 --uv-set 0").contains("separate")
    );
    assert!(project.fails("ao in.gltf -o out.png --orm", 1).contains(".glb"));
}

#[test]
fn a_float_normal_map_gets_no_srgb_curve() {
    let (project, _) = project();
    image::Rgb32FImage::from_pixel(2, 2, [0.8, 0.5, 0.9].into())
        .save(project.path("normal.exr"))
        .unwrap();
    project.write(
        "in.obj",
        format!("mtllib in.mtl\nusemtl a\n{}", strip([1.0, 2.0], [0.0, 1.0], [0.0, 1.0])),
    );
    project.write("in.mtl", "newmtl a\nnorm normal.exr\n");
    let glb = bake(&project, "in.obj");
    let texel = glb.picture(&glb.material(0)["normalTexture"])[(0, 0)];
    (0..3).for_each(|at| assert_near(texel[at].into(), [204.0, 127.5, 229.5][at], 1.0));
}

#[test]
fn a_flat_shaded_obj_keeps_its_hard_edges() {
    let (project, _) = project();
    let corners = String::from_iter(
        (0..8).map(|it| format!("v {} {} {}\n", 2 + (it & 1), it >> 1 & 1, it >> 2)),
    );
    let faces = "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n";
    for (smoothing, vertices, longest) in [("off", 24, 1.0), ("1", 8, 0.577)] {
        project.write("in.obj", format!("{corners}s {smoothing}\n{faces}"));
        let glb = bake(&project, "in.obj --rays 1");
        let normals = glb.attribute(glb.primitive(0), "NORMAL");
        assert_eq!(normals.len(), vertices);
        normals
            .iter()
            .for_each(|it| assert_near(it.iter().fold(0.0, |a, b| b.abs().max(a)), longest, 1e-3));
    }
}

//! Whole materials, from their own textures, from a store and from its exports.

use glam::vec3;
use image::{Rgb, RgbImage};
use serde_json::{Value, json};

use super::{HEAD_ON, is_near, psnr, shot, write_quads};
use crate::materials::{full_quad, normal_code, write_quad};
use crate::project::Project;

const SLANT: &str = "--camera 0.9,0.5,1.3,0,0,0,70 --size 120x90";

#[test]
fn a_store_in_any_codec_and_its_exports_look_like_the_material_s_own_textures() {
    let project = full_quad();
    let own = shot(&project, &format!("quad.gltf {SLANT}"));
    let mut bytes = Vec::new();
    for (codec, least) in [("bc1", 32.0), ("bc7", 40.0), ("bc6h", 38.0), ("png", 48.0)] {
        project.json(&format!("vt quad.gltf -o quad.vt --codec {codec}"));
        let stored = shot(&project, &format!("quad.vt {SLANT}"));
        let quality = psnr(&own.picture, &stored.picture);
        assert!(quality > least, "{codec}: {quality} dB");
        bytes.push(stored.report["cache_bytes"].as_u64().unwrap());
    }
    assert!(bytes[1] * 39 < bytes[3] * 10, "blocks stay blocks on the GPU: {bytes:?}");
    project.json("export quad.vt -o pages.glb");
    let quality = psnr(&own.picture, &shot(&project, &format!("pages.glb {SLANT}")).picture);
    assert!(quality > 45.0, "{quality} dB");
    project.json("export quad.vt -o pages.obj");
    for layer in ["color", "normal", "orm", "emissive"] {
        let [a, b] = ["quad.gltf", "pages.obj"]
            .map(|it| shot(&project, &format!("{it} {SLANT} --layer {layer}")).picture);
        assert!(psnr(&a, &b) > 45.0, "{layer}");
    }
}

/// The middle of a grey, rough quad with one more map, through a store.
fn middle(key: &str, map: Rgb<u8>, scene: &str) -> Rgb<u8> {
    let project = Project::new();
    RgbImage::from_pixel(4, 4, Rgb([188; 3])).save(project.path("grey.png")).unwrap();
    RgbImage::from_pixel(4, 4, map).save(project.path("map.png")).unwrap();
    let pbr = json!({ "baseColorTexture": { "index": 0 }, "metallicFactor": 0 });
    let glow = if key == "emissiveTexture" { 0.5 } else { 0.0 };
    write_quad(
        &project,
        json!({ "pbrMetallicRoughness": pbr, key: { "index": 1 }, "emissiveFactor": [glow, glow, glow] }),
        &["grey.png", "map.png"],
    );
    project.json("vt quad.gltf -o quad.vt --codec bc7");
    project.write("pipeline.yaml", format!("scene: {{ objects: [{{ file: quad.vt }}], {scene} }}"));
    shot(&project, &format!("{HEAD_ON} --size 9x9 --tone-map none")).picture[(4, 4)]
}

#[test]
fn normals_occlusion_and_emission_mean_what_gltf_says() {
    let dark = "environment: { sky: 0, ground: 0 }";
    let sun = format!("lights: [{{ sun: {{ direction: [-1, -2, -2], lux: 3.1416 }} }}], {dark}");
    // Red leans right and green up: towards the sun it is half of white, and sideways to it black.
    assert!(is_near(middle("normalTexture", normal_code(vec3(1.0, 2.0, 2.0)), &sun), [188; 3], 5));
    assert!(is_near(middle("normalTexture", normal_code(vec3(0.0, -1.0, 0.9)), &sun), [0; 3], 2));
    // A quarter of the light of an even sky, on a reflectance of 0.52.
    let sky = "lights: [], environment: { sky: 1, ground: 1 }";
    assert!(is_near(middle("occlusionTexture", Rgb([64, 0, 0]), sky), [101; 3], 2));
    let glow = middle("emissiveTexture", Rgb([255, 188, 0]), &format!("lights: [], {dark}"));
    assert!(is_near(glow, [188, 137, 0], 2), "{glow:?}");
}

#[test]
fn an_occlusion_map_follows_a_uv_set_of_its_own() {
    let project = Project::new();
    RgbImage::from_pixel(4, 4, Rgb([188; 3])).save(project.path("grey.png")).unwrap();
    let top_left = |x, y| Rgb([if x < 4 && y < 4 { 0 } else { 255 }; 3]);
    RgbImage::from_fn(8, 8, top_left).save(project.path("map.png")).unwrap();
    let material = json!({
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 }, "metallicFactor": 0 },
        "occlusionTexture": { "index": 1, "texCoord": 1, "strength": 0.75 },
    });
    write_quad(&project, material, &["grey.png", "map.png"]);
    // The second set is the first one, mirrored across.
    let mirrored = [1.0_f32, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0];
    project.write("second.bin", mirrored.map(f32::to_le_bytes).as_flattened());
    let mut quad: Value =
        serde_json::from_slice(&std::fs::read(project.path("quad.gltf")).unwrap()).unwrap();
    for (list, item) in [
        ("buffers", json!({ "uri": "second.bin", "byteLength": 32 })),
        ("bufferViews", json!({ "buffer": 1, "byteLength": 32 })),
        (
            "accessors",
            json!({ "bufferView": 1, "componentType": 5126, "count": 4, "type": "VEC2" }),
        ),
    ] {
        quad[list].as_array_mut().unwrap().push(item);
    }
    quad["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_1"] = 2.into();
    project.write("quad.gltf", quad.to_string());
    let sky = "lights: [], environment: { sky: 1, ground: 1 }";
    project.write("pipeline.yaml", format!("scene: {{ objects: [{{ file: quad.gltf }}], {sky} }}"));

    let seen = shot(&project, "--camera 0,0,1,0,0,0,90 --size 16x16 --tone-map none");
    assert_eq!(seen.report["warnings"], json!([]));
    // A quarter of the sky's light, and all of it, on a reflectance of 0.52.
    for (at, level) in [((12, 4), 101), ((4, 4), 191), ((12, 12), 191)] {
        assert!(is_near(seen.picture[at], [level; 3], 2), "{at:?}: {:?}", seen.picture[at]);
    }
}

#[test]
fn a_clamped_normal_map_and_a_lone_roughness_map_survive_the_store_and_its_obj() {
    let project = full_quad();
    let corners = [
        [-1.0, -1.0, -1.0, 0.1],
        [1.0, -1.0, 2.0, 0.1],
        [1.0, 1.0, 2.0, 0.9],
        [-1.0, 1.0, -1.0, 0.9],
    ];
    write_quads(&project, "wall", &[("", corners.map(|[x, y, u, v]| [x, y, 0.0, u, v]))]);
    let maps = "map_Kd -clamp on color.png\nnorm -clamp on normal.png\nmap_Pr -clamp on shade.png";
    project.write("wall.mtl", format!("newmtl m0\n{maps}"));
    project.json("vt wall.obj -o wall.vt --codec png");
    project.json("vt quad.gltf -o quad.vt");
    for store in ["quad.vt", "wall.vt"] {
        project.json(&format!("export {store} -o out/pages.obj"));
    }
    assert_eq!(project.path("out").read_dir().unwrap().count(), 2 + 4, "no earlier page is left");
    let own = shot(&project, &format!("wall.obj {SLANT}")).picture;
    for file in ["wall.vt", "out/pages.obj"] {
        let quality = psnr(&own, &shot(&project, &format!("{file} {SLANT}")).picture);
        assert!(quality > 36.0, "{file}: {quality} dB");
    }
}

#[test]
fn an_unlit_material_shows_its_colour_as_it_is_also_through_a_store() {
    let project = Project::new();
    RgbImage::from_pixel(4, 4, Rgb([200, 120, 60])).save(project.path("color.png")).unwrap();
    let middle =
        |file: &str| shot(&project, &format!("{file} {HEAD_ON} --size 9x9")).picture[(4, 4)];
    let write = |pbr| {
        // With emission it does not pass for a scan.
        let material = json!({
            "pbrMetallicRoughness": pbr,
            "emissiveFactor": [0, 0, 0.5],
            "extensions": { "KHR_materials_unlit": {} },
        });
        write_quad(&project, material, &["color.png"]);
    };
    write(json!({}));
    assert_eq!(middle("quad.gltf"), Rgb([255; 3]));
    write(json!({ "baseColorTexture": { "index": 0 } }));
    project.json("vt quad.gltf -o quad.vt --codec png");
    for file in ["quad.gltf", "quad.vt"] {
        assert!(is_near(middle(file), [200, 120, 60], 1), "{file}: {:?}", middle(file));
    }
    assert!(!is_near(middle("quad.gltf --shading lit"), [200, 120, 60], 10));
}

#[test]
fn a_baked_normal_map_is_shaded_with_the_tangents_that_it_was_baked_for() {
    let project = crate::maps::glb::with_mirrored_dome();
    crate::maps::glb::write_odd_tangents(&project);
    let bake = |flags: &str| {
        project.json(&format!("maps {flags} --high high.obj --size 128 --maps normal"))
    };
    bake("low.gltf -o odd.glb");
    bake("low.obj -o maps");
    let low = std::fs::read_to_string(project.path("low.obj")).unwrap();
    project.write("mapped.obj", format!("mtllib mapped.mtl\nusemtl a\n{low}"));
    project.write("mapped.mtl", "newmtl a\nnorm maps/normal.png");
    let picture = |file: &str| {
        let lights = "lights: [{ sun: { direction: [-2, -1, -2], lux: 3 } }], environment: { sky: 0, ground: 0 }";
        let matte = "materials: { matte: { shading: lit, roughness: 1, metallic: 0 } }";
        let objects = format!("objects: [{{ file: {file}, material: matte }}]");
        project.write("pipeline.yaml", format!("scene: {{ {objects}, {matte}, {lights} }}"));
        shot(&project, "--camera 0,0.5,20,0,0.5,0,2.4 --size 96x48 --tone-map none").picture
    };
    let high = picture("high.obj");
    assert!(psnr(&high, &picture("low.obj")) < 32.0);
    for file in ["out.glb", "odd.glb", "mapped.obj"] {
        let quality = psnr(&high, &picture(file));
        assert!(quality > 42.0, "{file}: {quality} dB");
    }
}

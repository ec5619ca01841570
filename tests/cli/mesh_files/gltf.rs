//! glTF that is unusual, or not quite valid.

use std::fs;

use bakehouse_assets::Disk;
use bakehouse_assets::image::{Content, Samples, srgb};
use bakehouse_assets::mesh::Role;
use glam::{DMat4, DVec3, Vec3, Vec4, dvec3};
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder, Rgb, RgbImage, Rgba, RgbaImage};
use serde_json::{Value, json};

use super::{colors, load, warnings};
use crate::materials::write_quad;
use crate::project::Project;

/// `quad.gltf`, with an orange texture, after `change`.
fn quad(change: impl FnOnce(&mut Value)) -> Project {
    let project = Project::new();
    RgbImage::from_pixel(4, 4, Rgb([200, 100, 50])).save(project.path("c.png")).unwrap();
    let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } });
    write_quad(&project, material, &["c.png", "s.png"]);
    let mut document = serde_json::from_str(&text(&project)).unwrap();
    change(&mut document);
    project.write("quad.gltf", document.to_string());
    project
}

fn text(project: &Project) -> String {
    fs::read_to_string(project.path("quad.gltf")).unwrap()
}

/// The JSON of a GLB file.
pub fn document_of(project: &Project, name: &str) -> Value {
    let bytes = fs::read(project.path(name)).unwrap();
    let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    serde_json::from_slice(&bytes[20..20 + length]).unwrap()
}

#[test]
fn an_integer_may_be_written_as_a_decimal_anywhere() {
    fn as_decimals(value: &mut Value) {
        match value {
            Value::Number(number) => *value = number.as_f64().into(),
            Value::Array(items) => items.iter_mut().for_each(as_decimals),
            Value::Object(members) => members.values_mut().for_each(as_decimals),
            _ => {}
        }
    }
    let project = quad(|document| {
        document["textures"][0] = json!({ "extensions": { "EXT_texture_webp": { "source": 0 } } });
        document["extras"] = json!({ "count": 2.0 });
    });
    let plain = load(&project, "quad.gltf");
    let mut document = serde_json::from_str(&text(&project)).unwrap();
    as_decimals(&mut document);
    project.write("quad.gltf", document.to_string().replace("5126.0", "5.126e3"));
    assert_eq!(load(&project, "quad.gltf"), plain);
    project.json("ao quad.gltf -o a.glb --rays 1");
    assert_eq!(document_of(&project, "a.glb")["extras"], json!({ "count": 2.0 }));
}

#[test]
fn a_number_that_is_none_is_dropped_and_named() {
    for word in ["null", "NaN", "-nan(ind)", "inf", "-Infinity", "1.#QNAN", "1e999"] {
        let project = quad(|document| {
            document["accessors"][0]["max"] = json!(["BAD", 1, 0]);
            document["materials"][0]["emissiveFactor"] = json!(["BAD", "BAD", "BAD"]);
            document["materials"][0]["name"] = "a \"NaN\", inf \\".into();
            document["nodes"][0]["extras"] = json!({ "kept": null });
        });
        project.write("quad.gltf", text(&project).replace("\"BAD\"", word));
        let found = warnings(&project, "ao quad.gltf -o a.glb --rays 1 --size 8");
        assert!(
            found.contains(": /accessors/0/max, /materials/0/emissiveFactor\n"),
            "{word}: {found}"
        );
        let written = document_of(&project, "a.glb");
        let positions = written["meshes"][0]["primitives"][0]["attributes"]["POSITION"].as_u64();
        let max = &written["accessors"][positions.unwrap() as usize]["max"];
        assert_eq!(*max, json!([1.0, 1.0, 0.0]));
        assert_eq!(written["materials"][0]["name"], "a \"NaN\", inf \\");
        assert_eq!(written["nodes"][0]["extras"], json!({ "kept": null }));
    }
    let project = quad(|document| {
        document["accessors"][0]["count"] = 4.0.into();
        document["nodes"][0]["mesh"] = 0.5.into();
    });
    assert!(project.fails("info quad.gltf", 1).contains("0.5"));
}

#[test]
fn cesium_s_centre_is_added_after_the_nodes() {
    let project = quad(|document| {
        document["extensions"] = json!({ "CESIUM_RTC": { "center": [500_000.25, 4e6, 100] } });
        document["extensionsUsed"] = json!(["CESIUM_RTC"]);
        document["extensionsRequired"] = json!(["CESIUM_RTC"]);
        document["nodes"] = json!([{ "children": [1], "scale": [2, 2, 2] }, { "mesh": 0 }]);
    });
    project.json("ao quad.gltf -o ao.glb --rays 1");
    project.json("vt quad.gltf -o a.vt");
    project.json("export a.vt -o export.glb");
    project.json("export a.vt -o export.obj");
    for name in ["quad.gltf", "ao.glb", "export.glb", "export.obj"] {
        let info = project.json(&format!("info {name}"));
        assert_eq!(info["min"], json!([499_998.25, 3_999_998.0, 100.0]), "{name}");
    }
}

#[test]
fn a_hidden_node_hides_its_children() {
    let visible = |is_visible| json!({ "KHR_node_visibility": { "visible": is_visible } });
    let project = quad(|document| {
        document["extensionsRequired"] = json!(["KHR_node_visibility", "KHR_animation_pointer"]);
        document["nodes"] = json!([
            { "mesh": 0, "children": [1], "extensions": visible(true) },
            { "mesh": 0, "children": [2], "extensions": visible(false) },
            { "mesh": 0, "extensions": visible(true) },
        ]);
    });
    let mesh = load(&project, "quad.gltf");
    assert!(mesh.triangle_count() == 2 && mesh.warnings[0].contains("hidden"));
}

#[test]
fn uvs_may_have_a_third_component_and_an_absent_set_is_named() {
    let project = quad(|document| {
        document["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = 0.into()
    });
    assert!(warnings(&project, "ao quad.gltf -o a.glb --rays 1").contains("two components"));
    let (source, written) = (load(&project, "quad.gltf"), load(&project, "a.glb"));
    assert!(written.warnings.is_empty());
    for mesh in [source, written] {
        assert!(mesh.uvs.iter().eq(mesh.positions.iter().map(|it| &it[..2])));
    }
    let project = quad(|it| {
        it["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]["texCoord"] = 1.into()
    });
    assert!(colors(&project, "quad.gltf").1.contains("a texture and no UVs for it: 2"));
}

#[test]
fn a_mirrored_skin_keeps_its_front() {
    let project = quad(|document| {
        let accessors = document["accessors"].as_array_mut().unwrap();
        accessors.push(json!({ "componentType": 5121, "count": 4, "type": "VEC4" }));
        accessors.push(json!({ "bufferView": 1, "componentType": 5121, "normalized": true, "count": 4, "type": "VEC4" }));
        document["bufferViews"]
            .as_array_mut()
            .unwrap()
            .push(json!({ "buffer": 1, "byteLength": 16 }));
        document["buffers"]
            .as_array_mut()
            .unwrap()
            .push(json!({ "uri": "weights.bin", "byteLength": 16 }));
        let attributes = &mut document["meshes"][0]["primitives"][0]["attributes"];
        (attributes["JOINTS_0"], attributes["WEIGHTS_0"]) = (2.into(), 3.into());
        document["nodes"] =
            json!([{ "scale": [-1, 1, 1], "children": [1, 2] }, { "mesh": 0, "skin": 0 }, {}]);
        document["skins"] = json!([{ "joints": [2] }]);
    });
    project.write("weights.bin", [255, 0, 0, 0].repeat(4));
    let mesh = load(&project, "quad.gltf");
    assert!(mesh.positions[0] == [1.0, -1.0, 0.0] && mesh.objects[0].is_mirrored);
    for triangle in &mesh.parts[0].triangles {
        let [a, b, c] = triangle.map(|it| Vec3::from(mesh.positions[it as usize]));
        assert_eq!((b - a).cross(c - a).normalize(), Vec3::Z);
    }
}

#[test]
fn points_write_a_sheared_object_as_two_nodes_that_do_not_shear() {
    for scale in [[3.0, 1.0, 1.0], [-0.01, 5.0, 2.0]] {
        let project = quad(|document| {
            let parent = json!({ "scale": scale, "translation": [1, 2, 3], "children": [1] });
            document["nodes"] = json!([parent, { "mesh": 0, "rotation": [0.2, 0.4, 0.4, 0.8] }]);
        });
        project.json("points quad.gltf -o a.glb --count 9 --object-space --no-custom-attributes");
        project.json("verify a.glb");
        let written = document_of(&project, "a.glb");
        assert_eq!(
            (&written["scenes"][0]["nodes"], &written["nodes"][1]["children"]),
            (&json!([1]), &json!([0]))
        );
        let [own, parent] = [0, 1].map(|node| {
            DMat4::from_cols_array(
                &serde_json::from_value(written["nodes"][node]["matrix"].clone()).unwrap(),
            )
        });
        for matrix in [own, parent] {
            let (scale, rotation, translation) = matrix.to_scale_rotation_translation();
            assert!(
                DMat4::from_scale_rotation_translation(scale, rotation, translation)
                    .abs_diff_eq(matrix, 1e-9)
            );
        }
        let expected = DMat4::from_translation(dvec3(1.0, 2.0, 3.0))
            * DMat4::from_scale(DVec3::from(scale))
            * DMat4::from_quat(glam::dquat(0.2, 0.4, 0.4, 0.8));
        assert!((parent * own).abs_diff_eq(expected, 1e-9));
        let attributes = written["meshes"][0]["primitives"][0]["attributes"].as_object().unwrap();
        assert!(attributes.keys().eq(["POSITION", "NORMAL", "TEXCOORD_0", "COLOR_0"]));
    }
}

/// An ICC profile of linear grey, which would brighten every value.
fn linear_profile() -> Vec<u8> {
    let mut profile = [0; 128];
    profile[3] = 160;
    profile[8] = 2;
    profile[12..24].copy_from_slice(b"mntrGRAYXYZ ");
    profile[36..40].copy_from_slice(b"acsp");
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|it| it.to_be_bytes()));
    profile[68..80].copy_from_slice(&words(&[0xf6d6, 0x1_0000, 0xd32d]));
    [&profile[..], &words(&[1]), b"kTRC", &words(&[144, 14]), b"curv", &words(&[0, 1, 0x0100_0000])]
        .concat()
}

#[test]
fn a_colour_profile_counts_in_an_obj_and_not_in_gltf() {
    let project = quad(|_| ());
    let mut encoder = PngEncoder::new(fs::File::create(project.path("c.png")).unwrap());
    encoder.set_icc_profile(linear_profile()).unwrap();
    encoder.write_image(&[128; 16], 4, 4, ExtendedColorType::L8).unwrap();
    project.write("a.mtl", "newmtl m\nmap_Kd c.png\n");
    project.write("a.obj", format!("mtllib a.mtl\n{}f 1/1 2/2 3/3\n", super::SQUARE));
    for (name, grey) in [("a.obj", 188), ("quad.gltf", 128)] {
        assert!(colors(&project, name).0.iter().all(|it| it.1[0] == grey), "{name}");
        project.json(&format!("vt {name} -o a.vt --codec png"));
        project.json("export a.vt -o a.png --source c.png");
        assert_eq!(
            u32::from(image::open(project.path("a.png")).unwrap().to_rgb8()[(1, 1)][0]),
            grey
        );
    }
}

#[test]
fn specular_glossiness_becomes_the_metallic_roughness_that_reflects_alike() {
    let older = json!({ "diffuseTexture": { "index": 0 }, "specularGlossinessTexture": { "index": 1 }, "glossinessFactor": 0.5 });
    let project = quad(|it| {
        it["materials"][0] =
            json!({ "extensions": { "KHR_materials_pbrSpecularGlossiness": older } })
    });
    let code =
        |light: Vec3| light.to_array().map(|it| (srgb::from_linear(it) * 255.0).round() as u8);
    let base = Vec3::new(0.8, 0.5, 0.2);
    for metallic in [0.0, 0.5, 1.0] {
        // What the two models' specifications make of that base colour and metalness.
        let specular = Vec3::splat(0.04).lerp(base, metallic);
        let diffuse = base * 0.96 * (1.0 - metallic) / (1.0 - specular.max_element());
        RgbImage::from_pixel(4, 4, Rgb(code(diffuse))).save(project.path("c.png")).unwrap();
        let [r, g, b] = code(specular);
        RgbaImage::from_pixel(8, 2, Rgba([r, g, b, 204])).save(project.path("s.png")).unwrap();
        let mesh = load(&project, "quad.gltf");
        let material = &mesh.materials[0];
        assert_eq!(
            (material.base_color, material.metallic, material.roughness),
            ([1.0; 4], 1.0, 1.0)
        );
        let value = |role: Role, content| {
            let map = material.textures.iter().find(|map| map.role == role).unwrap();
            let image = mesh.images[map.image].decode(&project.path("quad.gltf"), &Disk).unwrap();
            assert!(matches!(&image.samples, Samples::U8(samples) if samples.len() == 8 * 4 * 3));
            image.into_texels(content).unwrap().value(1, 1)
        };
        let (color, orm) =
            (value(Role::BaseColor, Content::Color), value(Role::MetallicRoughness, Content::Orm));
        assert!(color.abs_diff_eq(base.extend(1.0), 0.02), "{color} at {metallic}");
        assert!(orm.abs_diff_eq(Vec4::new(1.0, 0.6, metallic, 1.0), 0.02), "{orm} at {metallic}");
    }
}

#[test]
fn unlit_is_read() {
    assert!(!load(&quad(|_| ()), "quad.gltf").materials[0].unlit);
    let project =
        quad(|it| it["materials"][0]["extensions"] = json!({ "KHR_materials_unlit": {} }));
    assert!(load(&project, "quad.gltf").materials[0].unlit);
}

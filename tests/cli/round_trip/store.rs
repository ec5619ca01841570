//! Through `vt` and `export`.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{Glb, Model, assert_rig_is_kept, rigged_square, save_plain};
use crate::project::Project;

/// The export of `in.gltf`, and what both commands said.
fn through_store(project: &Project, flags: &str) -> (Glb, String) {
    let said = project.fails(&format!("vt in.gltf -o a.vt --codec png {flags}"), 0)
        + &project.fails("export a.vt -o out.glb", 0);
    (Glb::read(project, "out.glb"), said)
}

fn color(material: &Value) -> &Value {
    &material["pbrMetallicRoughness"]["baseColorTexture"]
}

fn sheen(material: &Value) -> &Value {
    &material["extensions"]["KHR_materials_sheen"]
}

#[test]
fn the_rig_and_the_maps_that_the_atlas_cannot_hold_come_back() {
    let project = Project::new();
    let source = rigged_square(&project);
    let (glb, _) = through_store(&project, "");
    let stored = Glb::read(&project, "a.vt/mesh.glb");
    assert_rig_is_kept(&stored, &source);
    assert!(
        stored.material(0)["occlusionTexture"].is_null() && color(stored.material(0)).is_null()
    );
    assert_eq!(stored.list("images").len(), 3, "the colour is in the atlas alone");
    assert_rig_is_kept(&glb, &source);
    assert!(!glb.document.to_string().contains("BAKEHOUSE"));

    let (primitive, material) = (glb.primitive(0), glb.material(0));
    let file = |name| fs::read(project.path(name)).unwrap();
    assert_eq!(glb.image(&material["occlusionTexture"]), file("shade.png"));
    assert_eq!(
        [&material["occlusionTexture"]["texCoord"], &material["occlusionTexture"]["strength"]],
        [1.0, 0.5]
    );
    assert_eq!(sheen(material)["sheenColorFactor"], json!([1, 0.3, 0.1]));
    let mappings = &primitive["extensions"]["KHR_materials_variants"]["mappings"];
    assert_eq!(mappings[0]["material"], primitive["material"]);
    let variant = glb.item("materials", &mappings[1]["material"]);
    assert!(variant["extensions"]["KHR_materials_unlit"].is_object());
    let positions = glb.attribute(primitive, "POSITION");
    assert!(positions.len() > 16, "the square was cut");
    for (map, name) in
        [(&sheen(material)["sheenColorTexture"], "sheen.png"), (color(variant), "other.png")]
    {
        assert_eq!(glb.image(map), file(name));
        let uvs = glb.attribute(primitive, &format!("TEXCOORD_{}", map["texCoord"]));
        for (uv, position) in uvs.iter().zip(&positions) {
            assert!((0..2).all(|axis| (uv[axis] - 2.5 * position[axis]).abs() < 1e-5));
        }
    }

    let said = project.fails("export a.vt -o out.obj", 0);
    for lost in
        ["animations", "skins", "morph", "copyright", "TANGENT", "TEXCOORD_1", "sheen", "occlusion"]
    {
        assert!(said.contains(lost), "{lost}: {said}");
    }
}

#[test]
fn a_kept_map_follows_its_file() {
    let project = Project::new();
    rigged_square(&project);
    through_store(&project, "");
    save_plain(&project, "sheen.png", [1, 2, 3]);
    let (glb, _) = through_store(&project, "");
    assert_eq!(glb.picture(&sheen(glb.material(0))["sheenColorTexture"])[(0, 0)].0, [1, 2, 3, 255]);

    fs::remove_file(project.path("other.png")).unwrap();
    let (glb, said) = through_store(&project, "");
    assert!(said.contains("other.png") && !glb.document.to_string().contains("uri"), "{said}");
    assert!(through_store(&project, "--layers color").0.material(0)["occlusionTexture"].is_null());
}

/// `in.gltf`: two triangles, of which the first has `material` and the second none.
fn write_pair(project: &Project, material: Value, mut document: Value) {
    save_plain(project, "a.png", [200, 120, 60]);
    save_plain(project, "b.png", [56, 56, 56]);
    let mut model = Model::default();
    let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
    let attributes = json!({ "POSITION": model.floats(&corners.map(|[x, y]| [x, y, 0.0])), "TEXCOORD_0": model.floats(&corners) });
    document["meshes"] = json!([{ "primitives": [{ "attributes": attributes, "material": 0 }, { "attributes": attributes }] }]);
    document["materials"] = json!([material]);
    model.write(project, &["a.png", "b.png"], document);
}

#[test]
fn a_material_comes_back_as_it_was_and_only_the_atlas_shows_uvs_in_the_store() {
    let project = Project::new();
    for extensions in [
        json!({ "KHR_materials_unlit": {} }),
        json!({ "KHR_materials_transmission": { "transmissionFactor": 1 } }),
    ] {
        let names = Value::from_iter(extensions.as_object().unwrap().keys().cloned());
        let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } }, "extensions": extensions });
        write_pair(&project, material.clone(), json!({ "extensionsUsed": names }));
        let (glb, said) = through_store(&project, "");
        assert!(!said.contains("warning"), "{said}");
        assert_eq!((glb.material(0), &glb.document["extensionsUsed"]), (&material, &names));
        assert_eq!(
            glb.attribute(glb.primitive(1), "TEXCOORD_0").concat(),
            [0.0, 0.0, 1.0, 0.0, 0.0, 1.0]
        );
        assert!(
            Glb::read(&project, "a.vt/mesh.glb").primitive(1)["attributes"]
                .get("TEXCOORD_0")
                .is_none()
        );
    }
}

#[test]
fn a_page_is_filtered_as_its_source_was() {
    let project = Project::new();
    let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } });
    write_pair(
        &project,
        material,
        json!({ "samplers": [{ "magFilter": 9728, "minFilter": 9729 }] }),
    );
    let text = fs::read_to_string(project.path("in.gltf")).unwrap();
    project.write("in.gltf", text.replace(r#"{"source":0}"#, r#"{"source":0,"sampler":0}"#));
    let sampler = through_store(&project, "").0.document["samplers"][0].take();
    assert_eq!([&sampler["magFilter"], &sampler["minFilter"]], [9728, 9729]);
}

#[test]
fn each_udim_tile_of_one_primitive_keeps_its_image() {
    let (project, mut model) = (Project::new(), Model::default());
    let tiles = [1001, 1002, 1011];
    (0..)
        .zip(tiles)
        .for_each(|(at, tile)| save_plain(&project, &format!("skin.{tile}.png"), [100 * at; 3]));
    let triangle = |[u, v]: [f32; 2]| [[u + 0.1, v + 0.1], [u + 0.9, v + 0.1], [u + 0.1, v + 0.9]];
    let uvs = [[0.0, 0.0], [1.0, 0.0], [0.0, -1.0]].map(triangle).concat();
    let positions =
        Vec::from_iter(uvs.iter().enumerate().map(|(at, &[u, v])| [u, v, (at / 3) as f32]));
    let attributes =
        json!({ "POSITION": model.floats(&positions), "TEXCOORD_0": model.floats(&uvs) });
    model.write(
        &project,
        &["skin.<UDIM>.png"],
        json!({
            "meshes": [{ "primitives": [{ "attributes": attributes, "material": 0 }] }],
            "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
        }),
    );
    let (glb, _) = through_store(&project, "");
    for index in 0..tiles.len() {
        let [positions, uvs] =
            ["POSITION", "TEXCOORD_0"].map(|it| glb.attribute(glb.primitive(index), it));
        let page = glb.picture(color(glb.material(index)));
        let [x, y] = [uvs[0][0] * f64::from(page.width()), uvs[0][1] * f64::from(page.height())];
        assert_eq!(
            (positions.len(), f64::from(page[(x as u32, y as u32)][0])),
            (3, 100.0 * positions[0][2])
        );
    }
}

#[test]
fn the_orm_layer_goes_only_where_the_material_had_a_map() {
    let project = Project::new();
    let pbr = json!({ "baseColorTexture": { "index": 0 } });
    let material = json!({ "pbrMetallicRoughness": pbr, "occlusionTexture": { "index": 1 } });
    write_pair(&project, material.clone(), json!({}));
    assert_eq!(through_store(&project, "").0.material(0), &material);
}

#[test]
fn a_store_of_the_first_release_still_exports() {
    let project = Project::new();
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/frozen/v1/baked");
    let folders = fs::read_dir(frozen).unwrap().map(|entry| entry.unwrap().path());
    let stores = Vec::from_iter(folders.filter(|it| it.join("mesh.glb").exists()));
    assert!(!stores.is_empty());
    for store in stores {
        assert!(
            project.command("export -o out.glb").arg(&store).output().unwrap().status.success()
        );
        let glb = Glb::read(&project, "out.glb");
        assert!(!glb.image(color(glb.material(0))).is_empty());
    }
}

#[test]
fn specular_glossiness_is_converted() {
    let (project, name) = (Project::new(), "KHR_materials_pbrSpecularGlossiness");
    let older = json!({ "diffuseTexture": { "index": 0 }, "specularGlossinessTexture": { "index": 1 }, "glossinessFactor": 0.25 });
    write_pair(
        &project,
        json!({ "extensions": { name: older } }),
        json!({ "extensionsUsed": [name], "extensionsRequired": [name] }),
    );
    let (glb, said) = through_store(&project, "");
    assert!(said.contains(name) && !glb.document.to_string().contains(name), "{said}");
    let pbr = &glb.material(0)["pbrMetallicRoughness"];
    let texel = glb.picture(&pbr["metallicRoughnessTexture"])[(20, 20)];
    let value = |factor: &str, channel: usize| {
        pbr[factor].as_f64().unwrap() * f64::from(texel[channel]) / 255.0
    };
    assert!(
        (value("roughnessFactor", 1) - 0.75).abs() < 0.01 && value("metallicFactor", 2) < 0.01,
        "{pbr} {texel:?}"
    );
}

#[test]
fn what_an_unknown_extension_points_at_keeps_its_index() {
    let project = Project::new();
    let material = json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } });
    let document =
        json!({ "extensionsUsed": ["OUR_decal"], "extensions": { "OUR_decal": { "index": 1 } } });
    write_pair(&project, material, document);
    let (glb, said) = through_store(&project, "");
    assert!(said.contains("OUR_decal"), "{said}");
    assert_eq!(glb.picture(&glb.document["extensions"]["OUR_decal"])[(0, 0)].0, [56, 56, 56, 255]);
}

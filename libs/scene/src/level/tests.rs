use std::f64::consts::FRAC_1_SQRT_2;
use std::fs;

use bakehouse_assets::Disk;
use serde_json::{Value, json};

use super::*;

const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";

/// 100 cd at the nadir; and at the horizon 10, 20, 30 and 40 cd towards C0, C90, C180 and C270.
const IES: &str = "IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 2 5 1 2 0.2 0.6 0\n1 1 10\n0 90\n\
                   0 90 180 270 360\n100 10\n100 20\n100 30\n100 40\n100 10\n";

fn level(files: &[(&str, &str)]) -> Result<Level> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("a.obj", TRIANGLE), ("lamp.ies", IES)].iter().chain(files) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    load(&folder.path().join(files[0].0), &Disk)
}

fn gltf(mut nodes: Value, lights: Value) -> String {
    nodes.as_array_mut().unwrap().push(json!({ "mesh": 0 }));
    let corners = "AAAAAAAAAAAAAAAAAACAPwAAAAAAAAAAAAAAAAAAgD8AAAAA";
    json!({
        "asset": { "version": "2.0" }, "nodes": nodes,
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
        "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3" }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
        "buffers": [{ "uri": format!("data:;base64,{corners}") }],
        "extensions": {
            "KHR_lights_punctual": { "lights": lights },
            "EXT_lights_ies": { "lights": [{ "uri": "lamp.ies" }] },
        },
    })
    .to_string()
}

fn candela(light: &Emitter, direction: DVec3) -> f32 {
    let EmitterShape::Luminaire { frame, distribution, .. } = &light.shape else { panic!() };
    (light.color * distribution.candela(frame.transpose() * direction)).x
}

#[test]
fn a_scene_gives_what_is_shown_and_reads_nothing_that_is_to_be_baked() {
    let scene = "scene:
      probes: baked/probes.json
      objects:
        - { file: a.obj, position: [0, 0, 5], up: z, material: red, lightmap: baked/a.exr }
        - { file: gone.obj, visible: false }
        - { file: moves.obj, baked: false }
        - { file: picture.png }
      materials: { red: { color: [1, 0, 0] } }
      lights:
        - point: { position: [0, 1, 0], candela: 5, dimmer: 0.5 }
        - luminaire: { name: point, file: lamp.ies, position: [0, 2, 0], candela: 200, dimmer: 3 }
        - luminaire: { file: lamp.ies, position: [0, 2, 0], on: false }";
    let level = level(&[("scene.yaml", scene)]).unwrap();
    let [object] = &level.objects[..] else { panic!("one object") };
    assert!(object.transform.transform_point3(DVec3::Z).distance(DVec3::new(0.0, 1.0, 5.0)) < 1e-9);
    assert_eq!(object.mesh.materials[0].base_color[1..], [0.0, 0.0, 1.0]);
    let names: Vec<_> = level.lights.iter().map(|light| light.name.as_str()).collect();
    assert_eq!(names, ["point-2", "point", "lamp"]);
    assert_eq!((level.lights[0].color.x, level.lights[2].color.x), (0.5, 0.0));
    let ways = [DVec3::NEG_Y, DVec3::X, DVec3::NEG_Z];
    assert_eq!(ways.map(|way| candela(&level.lights[1], way)), [600.0, 60.0, 120.0]);
    let EmitterShape::Luminaire { opening, .. } = level.lights[1].shape else { panic!() };
    assert_eq!([opening.length, opening.width], [0.6, 0.2]);
    assert_eq!(level.sky, None);
    assert_eq!(level.warnings, ["picture.png: it is not a mesh, so it takes no part in the bake"]);
}

#[test]
fn the_lights_of_a_gltf_follow_their_nodes_and_their_object() {
    let punctual = |index: u32| json!({ "KHR_lights_punctual": { "light": index } });
    let down = [-FRAC_1_SQRT_2, 0.0, 0.0, FRAC_1_SQRT_2];
    let nodes = json!([
        { "translation": [0, 3, 0], "scale": [2, 2, 2], "children": [1, 2] },
        { "name": "key", "translation": [1, 0, 0], "rotation": down, "extensions": punctual(0) },
        { "rotation": down, "extensions": { "EXT_lights_ies": { "light": 0, "multiplier": 2 } } },
        { "children": [4], "extensions": { "KHR_node_visibility": { "visible": false } } },
        { "extensions": punctual(0) },
    ]);
    let lights = json!([{ "type": "spot", "intensity": 7, "range": 9, "spot": {} }]);
    let scene = "scene: { objects: [{ file: a.gltf, position: [10, 0, 0], scale: [1, 1, -1] }] }";
    let level = level(&[("s.yml", scene), ("a.gltf", &gltf(nodes, lights))]).unwrap();
    let [spot, lamp] = &level.lights[..] else { panic!("two lights") };
    let EmitterShape::Spot { position, direction, candela: 7.0, range: Some(9.0), outer, .. } =
        spot.shape
    else {
        panic!("{spot:?}")
    };
    assert!(position.distance(DVec3::new(12.0, 3.0, 0.0)) + direction.distance(-DVec3::Y) < 1e-9);
    assert_eq!((spot.name.as_str(), outer.to_degrees()), ("key", 45.0));
    for (way, expected) in [(DVec3::NEG_Y, 200.0), (DVec3::X, 20.0), (DVec3::Z, 40.0)] {
        assert!((candela(lamp, way) - expected).abs() < 1e-3, "{way}");
    }
}

#[test]
fn a_bad_light_is_named_and_an_unknown_kind_is_left_out() {
    let file = |light: Value| {
        let nodes = json!([{ "extensions": { "KHR_lights_punctual": { "light": 0 } } }]);
        level(&[("a.gltf", &gltf(nodes, light))])
    };
    for (lights, words) in [
        (json!([]), "there is no light 0"),
        (json!([{ "type": "point", "intensity": -1 }]), "intensity"),
        (json!([{ "type": "point", "color": "red" }]), "KHR_lights_punctual"),
    ] {
        let error = file(lights).unwrap_err().to_string();
        assert!(error.contains("a.gltf") && error.contains(words), "{error}");
    }
    let level = file(json!([{ "type": "area" }])).unwrap();
    assert!(level.lights.is_empty() && level.warnings[0].contains("area"));
}

#[test]
fn a_lighting_file_is_scaled_and_turned_as_the_viewer_does() {
    // 1 + x: brightest towards +X, which a quarter turn about +Y takes to −Z.
    let lighting = r#"{ "degree": 1, "coefficients":
        [[3.544908, 3.544908, 3.544908], [0, 0, 0], [0, 0, 0], [2.046653, 2.046653, 2.046653]] }"#;
    let scene = "scene: { objects: [{ file: a.obj }], \
                 environment: { lighting: sky.json, intensity: 10, rotation: 90 } }";
    let sky = level(&[("s.yaml", scene), ("sky.json", lighting)]).unwrap().sky.unwrap();
    for (way, expected) in [(Vec3::NEG_Z, 20.0), (Vec3::X, 10.0), (Vec3::Z, 0.0)] {
        assert!((sky.radiance(way).y - expected).abs() < 0.3, "{way}");
    }
}

//! Text files as people and their programs save them.

use std::fs;

use serde_json::{Value, json};

use crate::project::Project;

const OBJ: &str = "mtllib Tür.mtl\nv 0 0 0\nv 1.5 0 0\nv 0 1.25 0\nvt 0 0\nvt 1 0\nvt 0 1\n\
    usemtl Stück\nf 1/1 2/2 3/3\n";
const MTL: &str = "newmtl Other\nnewmtl Stück\nmap_Kd -s 0.5 0.5 1 Wänd.png\n";
const PLY: &str = "ply\nformat ascii 1.0\ncomment TextureFile Wänd.png\nelement vertex 3\n\
    property float x\nproperty float y\nproperty float z\nproperty float s\nproperty float t\n\
    element face 1\nproperty list uchar int vertex_indices\nend_header\n\
    0 0 0 0 0.5\n1.5 0 0 0.5 0.5\n0 1.25 0 0 0\n3 0 1 2\n";
const IES: &str = include_str!("../../fixtures/lamps/downlight.ies");
const LDT: &str = include_str!("../../fixtures/lamps/pendant.ldt");

/// `text` in other encodings and with other line ends. It may hold no letter beyond Latin-1.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let text = text.replace("\r\n", "\n");
    let marked = format!("\u{feff}{text}");
    vec![
        marked.clone().into(),
        format!("\u{feff}{marked}").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_be_bytes()).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{}\x1a", text.trim_end()).into(),
    ]
}

/// As [`encodings`], and as other hands would type a mesh.
fn spellings(text: &str) -> Vec<Vec<u8>> {
    let typed = [
        text.to_uppercase(),
        text.replace('\n', " \n\n"),
        text.replace(".5", ",5").replace(".25", ",25"),
        text.replace('ü', "u\u{308}").replace('ä', "a\u{308}"),
    ];
    encodings(text).into_iter().chain(typed.map(String::into_bytes)).collect()
}

fn scan() -> Project {
    let project = Project::new();
    for (name, text) in [("Tür.obj", OBJ), ("Tür.mtl", MTL), ("Tür.ply", PLY)] {
        project.write(&format!("Скан/{name}"), text);
    }
    image::RgbImage::new(64, 64).save(project.path("Скан/Wänd.png")).unwrap();
    project
}

#[test]
fn a_mesh_keeps_its_shape_and_its_texture() {
    for (mesh, name, text) in [("obj", "obj", OBJ), ("obj", "mtl", MTL), ("ply", "ply", PLY)] {
        let project = scan();
        for (number, bytes) in spellings(text).into_iter().enumerate() {
            project.write(&format!("Скан/Tür.{name}"), bytes);
            let info = project.json(&format!("info Скан/Tür.{mesh}"));
            let found = [&info["max"], &info["warnings"]];
            assert_eq!(found, [&json!([1.5, 1.25, 0.0]), &json!([])], "{name} {number}");
            let masks = project.json(&format!("mask Скан/Tür.{mesh} -o masks"));
            let used = masks["masks"][0]["used"].as_f64().unwrap();
            // An eighth, and the texels along the edges.
            assert!((0.125..0.17).contains(&used), "{name} {number}: {used}");
        }
    }
}

#[test]
fn a_letter_whose_second_byte_is_a_backslash_continues_no_line() {
    let project = scan();
    // 表 in Shift JIS.
    project.write("a.obj", b"g \x95\x5c\nv 2 0 0\nv 0 0 0\nv 0 1 0\nv 0 0 3\nf 1 2 3\n");
    assert_eq!(project.json("info a.obj")["max"], json!([2.0, 1.0, 0.0]));
}

#[test]
fn no_break_spaces_are_read_or_named() {
    let project = scan();
    project.write("Скан/Tür.mtl", MTL.replace(' ', "\u{a0}"));
    let textures = json!([{ "path": "Wänd.png", "missing": false }]);
    assert_eq!(project.json("info Скан/Tür.obj")["textures"], textures);
    for (name, text) in [("a.obj", OBJ), ("a.ply", PLY)] {
        project.write(name, text.replace("1.5 0", "1.5\u{a0}0"));
        assert!(project.fails(&format!("info {name}"), 1).contains("no-break spaces"));
    }
}

#[test]
fn a_name_in_another_code_page_is_told_to_be_saved_as_utf_8() {
    let project = scan();
    // ä and ü as DOS has them.
    for mtl in [&b"newmtl St\xfcck\nmap_Kd W\x84nd.png"[..], b"newmtl St\x81ck\nmap_Kd W\xe4nd.png"]
    {
        project.write("Скан/Tür.mtl", mtl);
        assert!(project.fails("mask Скан/Tür.obj -o masks", 1).contains("as UTF-8"));
    }
}

#[test]
fn photometry_keeps_every_fact() {
    let project = Project::new();
    for (name, text) in [("Лампы/Leuchte_ä.IES", IES), ("Лампы/Leuchte_ä.LDT", LDT)] {
        let info = |bytes: &[u8]| -> Value {
            project.write(name, bytes);
            project.json(&format!("info {name}"))
        };
        let clean = info(text.as_bytes());
        assert!(clean["flux_lm"].as_f64().unwrap() > 0.0);
        encodings(text).iter().for_each(|bytes| assert_eq!(info(bytes), clean));
        assert_eq!(info(text.replace('.', ",").as_bytes())["flux_lm"], clean["flux_lm"]);
    }
}

#[test]
fn a_pipeline_bakes_the_same_file() {
    let text = "version: 1\n\nsteps:\n  lamp:\n    light: { input: Tür.ies, output: bäked/a.exr, size: 8 }\n";
    let reference = Project::new();
    reference.write("Tür.ies", IES);
    reference.json("light Tür.ies -o a.exr --size 8");
    let expected = fs::read(reference.path("a.exr")).unwrap();
    for bytes in encodings(text) {
        let project = Project::new();
        project.write("Tür.ies", IES);
        project.write("pipeline.yaml", bytes);
        assert_eq!(project.json("build")["built"], 1);
        assert_eq!(fs::read(project.path("bäked/a.exr")).unwrap(), expected);
    }
}

#[cfg(feature = "viewer")]
#[test]
fn a_decimal_comma_in_a_scene_is_named() {
    let project = Project::new();
    for key in ["fov: 45,5", "position: [0,5, 0, 1,5]"] {
        project.write("pipeline.yaml", format!("scene:\n  camera:\n    {key}\n"));
        let message = project.fails("view --screenshot out.png", 1);
        assert!(
            message.contains("pipeline.yaml:3:") && message.contains("with a point"),
            "{message}"
        );
    }
}

#[test]
fn a_ply_with_no_faces_is_called_a_point_cloud() {
    let project = Project::new();
    let vertices = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z";
    for faces in ["", "element face 0\nproperty list uchar int vertex_indices\n"] {
        project.write("a.ply", format!("{vertices}\n{faces}end_header\n1 2 3\n"));
        for tool in ["info", "mask -o masks", "ao -o out.ply", "points -o out.ply"] {
            assert!(project.fails(&format!("{tool} a.ply"), 1).contains("this is a point cloud"));
        }
    }
}

//! The files that `project` writes, and the ones that it cannot use.

use std::fs;

use glam::{DVec2, DVec3};
use serde_json::{Value, json};

use super::scene::{Camera, Face, all_around, shoot};
use super::{LINE, worst_error};
use crate::round_trip::{Glb, Model, assert_rig_is_kept, rigged_square};

/// The faces of a mesh, with each corner put through `place`.
fn faces_of(glb: &Glb, mesh: &Value, place: impl Fn(DVec3) -> DVec3) -> Vec<Face> {
    let mut faces = Vec::new();
    for primitive in mesh["primitives"].as_array().unwrap() {
        let map = &glb.item("materials", &primitive["material"])["pbrMetallicRoughness"]["baseColorTexture"];
        let name = glb.item("images", &glb.item("textures", &map["index"])["source"])["name"]
            .as_str()
            .unwrap();
        let set = format!("TEXCOORD_{}", map["texCoord"].as_u64().unwrap_or(0));
        let (positions, uvs) =
            (glb.attribute(primitive, "POSITION"), glb.attribute(primitive, &set));
        faces.extend(glb.values(&primitive["indices"]).concat().as_chunks::<3>().0.iter().map(
            |corners| Face {
                photo: name[..1].parse().unwrap(),
                corners: corners.map(|it| place(DVec3::from_slice(&positions[it as usize]))),
                uvs: corners.map(|it| DVec2::from_slice(&uvs[it as usize])),
            },
        ));
    }
    faces
}

#[test]
fn a_glb_holds_the_very_bytes_of_the_photos_or_names_them() {
    let (cameras, project) = (all_around(), shoot(&all_around()));
    fs::rename(project.path("photos"), project.path("día#1")).unwrap();
    let line = "project mesh.obj --cameras cameras --photos día#1 -o out/scan.glb";
    project.json(line);
    let glb = Glb::read(&project, "out/scan.glb");
    assert!(
        worst_error(&faces_of(&glb, &glb.list("meshes")[0], |it| it), &cameras, |it| it) <= 0.25
    );
    let map = &glb.list("materials")[0]["pbrMetallicRoughness"]["baseColorTexture"];
    assert!(glb.image(map) == fs::read(project.path("día#1/0.png")).unwrap());

    project.json(&format!("{line} --link"));
    assert_eq!(
        Glb::read(&project, "out/scan.glb").list("images")[0]["uri"],
        "../d%C3%ADa%231/0.png"
    );
    project.json(&line.replace(".glb", ".obj"));
    for mesh in ["glb", "obj"] {
        let masks = project.json(&format!("mask out/scan.{mesh} -o {mesh}"));
        assert_eq!(masks["masks"][0]["texture"], "../día#1/0.png");
    }
}

#[test]
fn a_gltf_document_keeps_all_but_its_colours() {
    let cameras = [Camera::at(1.0, 1.0, 4.0)];
    let project = shoot(&cameras);
    let source = rigged_square(&project);
    project.json("project in.gltf --cameras cameras --photos photos -o out.glb");
    let glb = Glb::read(&project, "out.glb");
    assert_rig_is_kept(&glb, &source);
    assert!(
        worst_error(&faces_of(&glb, &glb.list("meshes")[0], |it| it), &cameras, |it| it) <= 0.25
    );
    // The sheen still samples the first UV set.
    assert_eq!(glb.material(0)["pbrMetallicRoughness"]["baseColorTexture"]["texCoord"], 2);
    assert_eq!(glb.picture(&glb.material(0)["occlusionTexture"])[(0, 0)].0, [200, 50, 60, 255]);

    let flat = project.json("project in.gltf --cameras cameras --photos photos -o out.obj");
    let warnings = flat["warnings"].to_string();
    for lost in ["nodes", "animations", "skins", "morph targets", "the copyright"] {
        assert!(warnings.contains(lost), "{warnings}");
    }
}

#[test]
fn each_node_of_a_shared_mesh_gets_its_own_photos_though_it_is_mirrored() {
    let (cameras, project) = (all_around(), shoot(&all_around()));
    let mut model = Model::default();
    let positions = model.floats(&[[0.2, 0.0, 0.0], [1.8, 0.0, 0.0], [0.2, 1.2, 0.0]]);
    model.write(
        &project,
        &[],
        json!({
            "nodes": [{ "mesh": 0 }, { "mesh": 0, "scale": [-1, 1, 1] }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": positions } }] }],
        }),
    );
    project.json("project in.gltf --cameras cameras --photos photos -o out.glb");
    let glb = Glb::read(&project, "out.glb");
    for (node, sign) in glb.list("nodes").iter().zip([1.0, -1.0]) {
        let faces =
            faces_of(&glb, glb.item("meshes", &node["mesh"]), |it| it * DVec3::new(sign, 1.0, 1.0));
        assert!(faces.len() > 10 && worst_error(&faces, &cameras, |it| it) <= 0.25);
        let winding = |Face { corners: [a, b, c], .. }: &Face| (b - a).cross(c - a).z * sign;
        assert!(faces.iter().all(|face| winding(face) > 0.0));
    }
}

#[test]
fn a_photo_with_an_exif_orientation_loses_only_that_in_a_glb() {
    let project = shoot(&all_around()[..1]);
    project.json("texture photos/0.png -o plain.jpg");
    let plain = fs::read(project.path("plain.jpg")).unwrap();
    let exif =
        b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    fs::remove_file(project.path("photos/0.png")).unwrap();
    project.write("photos/0.jpg", [&plain[..2], exif, &plain[2..]].concat());
    project.json(&LINE.replace("scan.obj", "scan.glb"));
    let glb = Glb::read(&project, "scan.glb");
    assert!(glb.image(&glb.material(0)["pbrMetallicRoughness"]["baseColorTexture"]) == plain);
}

#[test]
fn a_missing_photo_is_named_and_a_damaged_one_leaves_the_last_output() {
    let project = shoot(&all_around());
    fs::remove_file(project.path("photos/3.png")).unwrap();
    assert!(project.fails(LINE, 0).contains("3.png"));
    assert_eq!(project.json(LINE)["photos_total"], 4);

    let (last, photo) =
        (fs::read(project.path("scan.obj")), fs::read(project.path("photos/1.png")));
    project.write("photos/1.png", &photo.unwrap()[..400]);
    assert!(project.fails(LINE, 1).contains("1.png"));
    assert!(fs::read(project.path("scan.obj")).unwrap() == last.unwrap());
}

#[test]
fn normals_and_the_names_of_objects_are_kept() {
    let project = shoot(&all_around());
    let wall = "o north wall\nv -1 -1 0\nv 1 -1 0\nv 0 1 0\nvn -0.6 0 0.8\nvn 0.6 0 0.8\nvn 0 0 1\nf 1//1 2//2 3//3\n";
    project.write("mesh.obj", wall);
    project.json(LINE);
    let text = fs::read_to_string(project.path("scan.obj")).unwrap();
    assert!(text.contains("\no north wall\n"));
    let list = |key: &str| {
        let numbers = |rest: &str| {
            Vec::from_iter(rest.split([' ', '/']).map(|it| it.parse::<f64>().unwrap()))
        };
        Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix(key)).map(numbers))
    };
    let (positions, normals, faces) = (list("v "), list("vn "), list("f "));
    assert!(faces.len() > 10);
    for corner in faces.concat().chunks(3) {
        let [x, y] = [0, 1].map(|axis| positions[corner[0] as usize - 1][axis]);
        let expected = DVec3::new(0.6 * x, 0.0, 0.9 + 0.1 * y).normalize();
        assert!(DVec3::from_slice(&normals[corner[2] as usize - 1]).distance(expected) < 1e-5);
    }
}

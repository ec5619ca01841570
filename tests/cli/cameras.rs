//! Camera files in `info`, `verify` and `init`. The readers have their own tests.

use std::fs;

use serde_json::{Value, json};

use crate::build::photo;
use crate::project::Project;

/// A wall at z = 2, and a COLMAP model of two cameras that face it.
fn capture(folder: &str, photos: &str) -> Project {
    let project = Project::new();
    let wall = "v -1 -1 2\nv -1 1 2\nv 1 1 2\nv 1 -1 2\nf 1 2 3 4\n";
    project.write(&format!("{folder}wall.obj"), wall);
    project.write(&format!("{folder}sparse/0/cameras.txt"), "1 PINHOLE 80 72 50 50 40 36\n");
    let images = "1 1 0 0 0 0.2 0 0 1 a.png\n\n2 1 0 0 0 -0.2 0 0 1 b.png\n\n";
    project.write(&format!("{folder}sparse/0/images.txt"), images);
    project.write(&format!("{folder}{photos}/a.png"), photo(1));
    project.write(&format!("{folder}{photos}/b.png"), photo(2));
    project
}

#[test]
fn info_and_verify_know_cameras_by_their_content() {
    let project = capture("", "images");
    for path in ["sparse/0", "sparse/0/images.txt"] {
        let info = project.json(&format!("info {path}"));
        assert_eq!((&info["kind"], &info["format"]), (&json!("cameras"), &json!("COLMAP")));
        let second = &info["cameras"][1];
        assert_eq!((&second["photo"], &second["width"]), (&json!("b.png"), &json!(80)));
        assert_eq!((&second["centre"][0], &second["forward"][2]), (&json!(0.2), &json!(1.0)));
    }
    let frame =
        json!({ "file_path": "a", "transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]] });
    project.write("poses.json", json!({ "camera_angle_x": 1, "frames": [frame] }).to_string());
    assert_eq!(project.json("info poses.json")["format"], "transforms.json");
    assert_eq!(project.json("verify poses.json")["ok"], true);
    project.write("sparse/0/cameras.txt", "# id, model\n1 WOBBLY 80 72 50\n");
    let message = project.fails("verify sparse/0/images.txt", 1);
    assert!(message.contains("cameras.txt:2: the lens model `WOBBLY` is unknown"), "{message}");
}

#[test]
fn project_takes_meshroom_s_cameras_in_the_axes_of_the_mesh() {
    let project = capture("", "images");
    let pose = json!({ "rotation": [1, 0, 0, 0, 1, 0, 0, 0, 1], "center": [0, 0, 0] });
    let scene = json!({
        "views": [{ "path": "a.png", "poseId": 1, "intrinsicId": 1 }],
        "intrinsics": [{ "intrinsicId": 1, "width": 80, "height": 72, "pxFocalLength": 50, "principalPoint": [40, 36] }],
        "poses": [{ "poseId": 1, "pose": { "transform": pose } }],
    });
    project.write("cameras.sfm", scene.to_string());
    project.write("turned.obj", "v -1 1 -2\nv -1 -1 -2\nv 1 -1 -2\nv 1 1 -2\nf 1 2 3 4\n");
    let uvs = ["wall", "turned"].map(|mesh| {
        let report =
            project.json(&format!("project {mesh}.obj --cameras cameras.sfm -o out/{mesh}.obj"));
        assert_eq!(report["warnings"].to_string().contains("y and z negated"), mesh == "turned");
        let text = fs::read_to_string(project.path(format!("out/{mesh}.obj"))).unwrap();
        Vec::from_iter(text.lines().filter(|line| line.starts_with("vt ")).map(str::to_owned))
    });
    assert!(!uvs[0].is_empty() && uvs[0] == uvs[1]);
}

fn tools(jobs: &Value) -> Vec<&str> {
    let mut tools: Vec<_> =
        jobs.as_array().unwrap().iter().map(|it| it["tool"].as_str().unwrap()).collect();
    tools.sort_unstable();
    tools
}

#[test]
fn init_textures_a_bare_mesh_from_the_cameras_that_see_it() {
    for (folder, photos) in [("", "images"), ("site/", "day one"), ("", "sparse")] {
        let project = capture(folder, photos);
        project.write(&format!("{folder}behind.obj"), "v 0 0 -2\nv 1 0 -2\nv 0 1 -2\nf 1 2 3\n");
        let report = project.json("init");
        let text = fs::read_to_string(project.path("pipeline.yaml")).unwrap();
        let guesses = report["guesses"].as_array().unwrap().iter().map(|it| &it["for"]);
        assert_eq!(Vec::from_iter(guesses), ["prop", "scan"], "{text}");
        // COLMAP's cameras have y down.
        for key in ["up: -y", "level-seams: true", "file: baked/stores/wall.vt"] {
            assert!(text.contains(key), "{text}");
        }
        let built = project.json("build sites masks --profile preview");
        assert_eq!(tools(&built["jobs"]), ["mask", "project", "tileset", "vt"]);
    }
}

#[test]
fn init_for_a_prop_bakes_from_the_photos() {
    let project = capture("", "images");
    project.json("init --for prop");
    let text = fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    project.write("pipeline.yaml", text.replace("map-size: 512", "map-size: 32"));
    let built = project.json("build --profile preview");
    let expected = ["maps", "mask", "project", "simplify", "texture", "unwrap", "vt"];
    assert_eq!(tools(&built["jobs"]), expected, "{text}");
    assert!(project.path("baked/textures/wall/color.ktx2").is_file());
}

#[test]
fn init_names_cameras_that_it_cannot_use() {
    for (photos, removed, reason) in [
        ("images", "wall.obj", "see no untextured mesh"),
        ("images", "images", "no photo that fits"),
        (".", "b.png", "a folder of their own"),
    ] {
        let project = capture("", photos);
        let path = project.path(removed);
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
        let omission = &project.json("init")["left_out"][0];
        assert_eq!(omission["path"], "sparse/0/cameras.txt");
        assert!(omission["reason"].as_str().unwrap().contains(reason), "{omission}");
    }
}

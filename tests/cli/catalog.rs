//! `info`, `verify`, `init` and the report agree on what a file is.

use std::fs;

use serde_json::json;

use crate::build::{PIPELINE, photo, scan};
use crate::project::Project;

#[test]
fn a_foreign_index_does_not_make_a_folder_a_store() {
    for index in ["index", "index/page.html"] {
        let project = Project::new();
        project.write(&format!("all/site/{index}"), "<p>Welcome to the chapel's site");
        project.write("all/site/a.png", photo(1));
        let files = json!([{ "file": "a.png", "width": 80, "height": 72 }]);
        assert_eq!(project.json("info all/site"), json!({ "kind": "images", "files": files }));
        for folder in ["all", "all/site"] {
            let verdict = project.json(&format!("verify {folder}"));
            assert_eq!(verdict, json!({ "ok": true, "checked": 1, "skipped": 1 }), "{index}");
        }
        let plan = project.json("init all");
        assert_eq!((&plan["steps"][0]["jobs"], &plan["left_out"]), (&json!(1), &json!([])));

        // Each mask has a thumbnail of its own, and the page may lie beside them.
        let project = scan();
        project.write(&format!("baked/masks/{index}"), "<p>Welcome to the chapel's site");
        project.json("build masks --report baked/masks/report.html");
        let page = fs::read_to_string(project.path("baked/masks/report.html")).unwrap();
        assert_eq!(page.matches("<img ").count(), 2, "{index}");
    }
}

#[test]
fn a_store_is_known_by_its_index_under_any_name() {
    let project = scan();
    project.json("vt scan/wall.obj -o wall.vt");
    fs::create_dir(project.path("old")).unwrap();
    fs::rename(project.path("wall.vt"), project.path("old/backup")).unwrap();
    assert_eq!(project.json("info old/backup")["kind"], "vt");
    assert_eq!(project.json("info old")["files"], json!([{ "file": "backup" }]));
    assert_eq!(project.json("verify old"), json!({ "ok": true, "checked": 1, "skipped": 0 }));
    // Its `mesh.glb` is no source.
    let plan = project.json("init old");
    assert_eq!((&plan["steps"], &plan["left_out"][0]["path"]), (&json!([]), &json!("backup")));

    let pack = fs::read(project.path("old/backup/tiles-1.pack")).unwrap();
    project.write("old/backup/tiles-1.pack", &pack[..pack.len() / 2]);
    assert!(project.fails("verify old", 1).contains("tiles-1.pack"));
}

#[test]
fn what_is_named_as_a_store_fails_as_one() {
    let project = Project::new();
    project.write("bare.vt/a.png", photo(1));
    project.write("file.vt", PIPELINE);
    for (name, cause) in
        [("bare.vt", "it has no index"), ("file.vt", "is a folder"), ("gone.vt", "cannot read")]
    {
        for command in ["info", "verify"] {
            let message = project.fails(&format!("{command} {name}"), 1);
            assert!(message.contains(name) && message.contains(cause), "{message}");
        }
    }
}

#[test]
fn content_decides_where_the_name_cannot() {
    let project = scan();
    project.write("picture.dat", photo(1));
    project.write("lamp.txt", include_str!("../../fixtures/lamps/downlight.ies"));
    for line in [
        "points scan/wall.obj -o dots.ply --count 10",
        "ao scan/wall.obj -o mesh.ply --rays 1",
        "points --shape disk -o kernel.json",
        "sh scan/left.png -o lighting.json --layout equirectangular",
        "light lamp.txt -o lamp.png --size 16",
    ] {
        project.json(line);
    }
    for (name, kind) in [
        ("dots.ply", "points"),
        ("mesh.ply", "mesh"),
        ("kernel.json", "kernel"),
        ("lighting.json", "lighting"),
        ("lamp.png", "light"),
        ("picture.dat", "image"),
        ("lamp.txt", "luminaire"),
    ] {
        assert_eq!(project.json(&format!("info {name}"))["kind"], kind);
    }
}

#[test]
fn damaged_json_is_not_taken_for_lighting() {
    let project = Project::new();
    for text in ["", "{ \"asset\": {", "{}", "\0\0\0\0"] {
        for name in ["site/tileset.json", "probes.json"] {
            project.write(name, text);
            for command in ["info", "verify"] {
                let message = project.fails(&format!("{command} {name}"), 1);
                assert!(message.contains(name) && !message.contains("lighting file"), "{message}");
            }
        }
    }
    assert!(project.fails("verify site", 1).contains("tileset.json"));
}

//! Bad input is named, and costs nothing that was there before.

use std::fs;

use super::{files, photo, save, write_scan};
use crate::project::Project;

fn scan() -> Project {
    let project = Project::new();
    save(&project, "a.png", photo(200, 100, 1));
    save(&project, "b.png", photo(200, 100, 2));
    write_scan(&project, &["a.png", "b.png"]);
    project
}

#[test]
fn a_damaged_or_missing_texture_is_named_and_the_store_is_kept() {
    let project = scan();
    project.json("vt scan.obj -o out.vt");
    let before = files(&project, "out.vt");
    save(&project, "a.png", photo(200, 100, 3));
    let whole = fs::read(project.path("b.png")).unwrap();
    for content in [Some(&whole[..whole.len() / 2]), Some(b"not a picture"), Some(b""), None] {
        match content {
            Some(content) => project.write("b.png", content),
            None => fs::remove_file(project.path("b.png")).unwrap(),
        }
        assert!(project.fails("vt scan.obj -o out.vt", 1).contains("b.png"));
        assert!(files(&project, "out.vt") == before);
        assert!(project.fails("vt scan.obj -o new/out.vt", 1).contains("b.png"));
        assert!(!project.path("new").exists(), "a failed first bake must leave nothing");
    }
    project.write("b.png", whole);
    assert_eq!(project.json("vt scan.obj -o out.vt")["sources_decoded"], 1);
}

#[test]
fn a_damaged_store_fails_verify_and_the_next_bake_repairs_it() {
    let project = scan();
    project.json("vt scan.obj -o out.vt");
    let digest = project.json("info out.vt")["digest"].clone();
    for (file, delete) in [0, 1, 2].into_iter().flat_map(|file| [(file, false), (file, true)]) {
        let (name, mut bytes) = files(&project, "out.vt").into_iter().nth(file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        project.write(&format!("out.vt/{name}"), bytes);
        if delete {
            fs::remove_file(project.path("out.vt").join(&name)).unwrap();
        }
        assert!(project.fails("verify out.vt", 1).contains(&name), "{name}");
        project.json("vt scan.obj -o out.vt");
        project.json("verify out.vt");
        assert_eq!(project.json("info out.vt")["digest"], digest);
        assert_eq!(files(&project, "out.vt").len(), 3);
    }
}

#[test]
fn inputs_that_give_no_atlas_are_explained() {
    let project = scan();
    project.write("bare.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    project
        .write("plain.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n");
    project.write("empty/notes.txt", "");
    project.write("bumpy.mtl", "newmtl m0\nbump a.png\nnewmtl m1\n");
    let scan = fs::read_to_string(project.path("scan.obj")).unwrap();
    project.write("bumpy.obj", scan.replace("scan.mtl", "bumpy.mtl"));
    for (line, code, cause) in [
        ("bare.obj -o out.vt --texture a.png", 1, "UV"),
        ("plain.obj -o out.vt", 1, "--texture"),
        ("bumpy.obj -o out.vt", 1, "no colour texture"),
        ("empty -o out.vt", 1, "no images"),
        ("absent -o out.vt", 1, "absent"),
        ("scan.mtl -o out.vt", 1, "expected a mesh"),
        ("scan.obj -o out", 1, "name in .vt"),
        ("scan.obj -o out.vt --tile 100", 2, "64, 128, 256 or 512"),
        ("scan.obj -o out.vt --border 17", 2, "--border"),
    ] {
        let messages = project.fails(&format!("vt {line}"), code);
        assert!(messages.contains(cause), "{line}: {messages}");
    }
    assert!(!project.path("out.vt").exists() && !project.path("out").exists());
    project.json("vt plain.obj -o out.vt --texture a.png");
    assert!(project.fails("vt out.vt/mesh.glb -o out.vt --texture a.png", 1).contains("overwrite"));
}

#[test]
fn no_output_goes_over_an_artists_file() {
    let project = scan();
    let photo = fs::read(project.path("a.png")).unwrap();
    project.json("vt scan.obj -o out.vt --codec png");
    assert!(project.fails("export out.vt -o a.png", 1).contains("overwrite"));
    for _ in 0..2 {
        project.json("export out.vt -o copy/a.png --source a.png");
    }
    assert_eq!(
        image::open(project.path("copy/a.png")).unwrap(),
        image::load_from_memory(&photo).unwrap()
    );

    project.write("mine.vt/mesh.glb", "mine");
    assert!(project.fails("vt scan.obj -o mine.vt", 1).contains("overwrite"));
    assert_eq!(files(&project, "mine.vt")["mesh.glb"], b"mine");

    save(&project, "a.tga", image::load_from_memory(&photo).unwrap());
    write_scan(&project, &["a.tga"]);
    assert!(project.fails("mask scan.obj -o .", 1).contains("overwrite"));
    assert_eq!(fs::read(project.path("a.png")).unwrap(), photo);
}

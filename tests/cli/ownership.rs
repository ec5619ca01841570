//! Nothing is deleted or replaced unless a record shows that we wrote it, or a copy has been kept.

#[cfg(target_os = "linux")]
mod faults;
mod random;

use std::fs;
use std::path::Path;

use bakehouse_formats::vt::Store;
use serde_json::json;

use crate::build::{photo, scan};
use crate::project::Project;
use crate::studio::{hashes, noise_png};

/// The content of every file at or below `folder` whose path passes `is_wanted`.
fn contents(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Vec<Vec<u8>> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    let files = entries.filter(|it| it.file_type().is_file() && is_wanted(it.path()));
    files.map(|file| fs::read(file.path()).unwrap()).collect()
}

/// The content of every copy that was kept, anywhere in the project.
pub fn copies(project: &Project) -> Vec<Vec<u8>> {
    contents(&project.path(""), |path| path.iter().any(|name| name == "replaced"))
}

fn with_store() -> Project {
    let project = scan();
    project.json("vt scan/wall.obj -o wall.vt --tile 64");
    project
}

#[test]
fn a_tool_replaces_its_own_output_freely_and_keeps_any_other() {
    let project = scan();
    let bake =
        |count: u8| project.json(&format!("points --shape disk -o out/k.json --count {count}"));
    for count in [4, 5, 6] {
        assert_eq!(bake(count)["warnings"], json!([]));
    }
    assert_eq!(project.path("out").read_dir().unwrap().count(), 1, "the record is elsewhere");
    project.write("out/k.json", "mine");
    let warning = bake(7)["warnings"][0].to_string();
    assert!(warning.contains("k.json, which is not as it was baked"), "{warning}");

    project.write("masks/left.png", "painted");
    let warning = project.json("mask scan/wall.obj -o masks")["warnings"][0].to_string();
    assert!(warning.contains("left.png, which is not on record"), "{warning}");
    assert_eq!(copies(&project), [&b"painted"[..], b"mine"]);
}

#[test]
fn an_export_removes_its_own_tiles_and_no_others() {
    for (output, tiles) in [("web/tiles", "web/tiles/color/0"), ("web/a.dzi", "web/a_files/8")] {
        let project = with_store();
        project.json(&format!("export wall.vt -o {output}"));
        let mut own = fs::read_dir(project.path(tiles)).unwrap().map(|it| it.unwrap().path());
        let edited = own.next().unwrap();
        fs::write(&edited, "edited").unwrap();
        let foreign = ["web/tiles/color/2048/001_01.png", "web/a_files/2024/20240101_120000.jpg"];
        foreign.iter().for_each(|name| project.write(name, "mine"));

        let warnings = &project.json(&format!("export wall.vt -o {output} --level 2"))["warnings"];
        assert!(warnings[0].as_str().unwrap().ends_with("so it is not removed"), "{warnings}");
        assert_eq!(contents(&project.path(tiles), |_| true), [b"edited"]);
        assert!(foreign.iter().all(|name| project.path(name).exists()));
        assert!(copies(&project).is_empty());
    }
}

#[test]
fn an_export_with_no_record_keeps_a_copy_of_what_its_own_list_names() {
    for output in ["tiles", "a.dzi", "a.obj"] {
        let project = with_store();
        project.json(&format!("export wall.vt -o first/{output}"));
        fs::rename(project.path("first"), project.path("moved")).unwrap();
        let before = contents(&project.path("moved"), |_| true);
        project.json("vt scan/wall.obj -o small.vt --tile 64 --codec png");
        for folder in ["moved", "fresh"] {
            project.json(&format!("export small.vt -o {folder}/{output} --level 1"));
        }
        let after = contents(&project.path("moved"), |_| true);
        assert!(before.iter().all(|file| after.contains(file)), "{output}");
        fs::remove_dir_all(project.path("moved/.bakehouse")).unwrap();
        assert!(
            hashes(&project, "moved").into_values().eq(hashes(&project, "fresh").into_values())
        );
    }
}

#[test]
fn an_obj_export_refuses_a_foreign_file_with_the_name_of_a_page() {
    let project = with_store();
    project.write("a-page0-color.jpg", "mine");
    assert!(project.fails("export wall.vt -o a.obj", 1).contains("which no export wrote"));
    assert_eq!(fs::read(project.path("a-page0-color.jpg")).unwrap(), b"mine");
    assert!(!project.path("a.obj").exists());
}

#[test]
fn each_file_of_a_store_is_kept_if_it_is_not_as_baked() {
    for line in
        ["vt scan/wall.obj -o baked/wall.vt --tile 64", "build wall", "build wall --cache c"]
    {
        for name in ["mesh.glb", "index", "tiles-1.pack", "tiles-9.pack", "mesh.glb.next"] {
            let project = scan();
            project.json(line);
            project.write(&format!("baked/wall.vt/{name}"), "mine");
            project.write("scan/left.png", photo(3));
            assert!(
                project.json(line).to_string().contains("the old one is now"),
                "{line}: {name}"
            );
            assert!(copies(&project).contains(&b"mine".to_vec()), "{line}: {name}");
            project.json("verify baked/wall.vt");

            project.write("scan/left.png", photo(4));
            assert!(
                !project.json(line).to_string().contains("the old one is now"),
                "{line}: {name}"
            );
        }
    }
}

#[test]
fn a_job_that_cannot_keep_a_copy_fails_and_changes_nothing() {
    for name in ["baked/masks/right.png", "baked/wall.vt/mesh.glb"] {
        let project = scan();
        project.json("build");
        project.write(name, "mine");
        project.write(".bakehouse/replaced", "not a folder");
        let before = hashes(&project, "baked");
        assert!(project.fails("build", 1).contains("cannot keep a copy"));
        assert_eq!(hashes(&project, "baked"), before);
    }
}

#[test]
fn a_failed_job_leaves_no_copy_of_a_file_that_stayed() {
    let project = with_store();
    project.write("wall.vt/mesh.glb", "mine");
    project.write("scan/left.png", "broken");
    assert!(!project.fails("vt scan/wall.obj -o wall.vt --tile 64", 1).contains("the old one"));
    assert!(copies(&project).is_empty());
}

#[test]
fn a_copy_of_a_store_that_was_made_with_hard_links_stays_as_it_is() {
    let project = Project::new();
    (0..8).for_each(|seed| project.write(&format!("p/{seed}.png"), noise_png(128, seed)));
    project.json("vt p -o a.vt");
    fs::create_dir(project.path("b.vt")).unwrap();
    for name in ["index", "tiles-1.pack"] {
        fs::hard_link(project.path("a.vt").join(name), project.path("b.vt").join(name)).unwrap();
    }
    for (seed, store, other) in [(10, "a.vt", "b.vt"), (11, "b.vt", "a.vt")] {
        let before = hashes(&project, other);
        project.write("p/1.png", noise_png(128, seed));
        assert_eq!(project.json(&format!("vt p -o {store}"))["sources_decoded"], 1);
        assert_eq!(hashes(&project, other), before);
        project.json(&format!("verify {store}"));
        project.json(&format!("vt p -o clean-{seed}.vt"));
        let digest = |store: &str| project.json(&format!("info {store}"))["digest"].clone();
        assert_eq!(digest(store), digest(&format!("clean-{seed}.vt")));
    }
}

/// On Windows an open file may refuse to be replaced, and a deleted one keeps its name.
#[test]
fn generations_are_published_while_readers_hold_every_earlier_one() {
    let (project, mut readers) = (scan(), Vec::new());
    for (turn, line) in
        ["build", "build", "build", "build --cache c", "build --cache c"].iter().enumerate()
    {
        project.write("scan/left.png", photo(turn as u8));
        let mesh = fs::read_to_string(project.path("scan/wall.obj")).unwrap();
        project.write("scan/wall.obj", mesh.replace("v 0 0 ", "v 0 0 1"));
        assert_eq!(project.json(line)["warnings"], json!([]));
        assert!(readers.iter().all(|reader: &Store| !reader.is_latest()));
        readers.push(Store::open(&project.path("baked/wall.vt")).unwrap());
    }
    readers.drain(..).for_each(|reader| reader.verify().unwrap());
    assert_eq!(hashes(&project, "baked/wall.vt").len(), 3);
    assert!(copies(&project).is_empty());
}

/// As a kill leaves it on Windows, between the two renames that replace an open index.
#[test]
fn a_store_whose_index_was_moved_aside_opens_and_is_updated() {
    let project = with_store();
    fs::rename(project.path("wall.vt/index"), project.path("wall.vt/.index.old.baking")).unwrap();
    project.json("verify wall.vt");
    project.write("scan/left.png", photo(3));
    let report = project.json("vt scan/wall.obj -o wall.vt --tile 64");
    assert_eq!((&report["sources_decoded"], &report["warnings"]), (&json!(1), &json!([])));
    assert_eq!(hashes(&project, "wall.vt").len(), 3);
}

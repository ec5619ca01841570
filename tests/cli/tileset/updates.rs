//! A rerun writes little, and gives what a clean build does.

use std::collections::BTreeMap;
use std::fs;

use glam::Vec4;

use super::site::{SMALL, Tile, png, ring};
use crate::project::Project;
use crate::studio::{hashes, summary};

fn retouch(project: &Project) {
    project.write("1.png", png(128, |_| Vec4::new(1.0, 0.0, 1.0, 1.0)));
}

fn files(project: &Project, site: &str) -> BTreeMap<String, String> {
    let within = |(name, hash): (String, String)| (name[site.len()..].to_owned(), hash);
    hashes(project, site).into_iter().map(within).collect()
}

#[test]
fn a_retouch_writes_only_the_tiles_that_show_the_photo() {
    for input in ["ring.obj", "ring.vt"] {
        let project = ring();
        let bake = |site: &str| {
            project.json("vt ring.obj -o ring.vt --tile 64 --codec png");
            project.json(&format!("tileset {input} -o {site} {SMALL}"))
        };
        bake("site");
        let again = bake("site");
        assert!(again["tiles_written"] == 0 && again["sources_decoded"] == 0, "{again}");
        let times = |tile: &Tile| {
            let name = tile.json["content"]["uri"].as_str().unwrap().to_owned();
            (project.path("site").join(&name).metadata().unwrap().modified().unwrap(), name)
        };
        let before = Vec::from_iter(Tile::root(&project, "site").all().into_iter().map(times));

        retouch(&project);
        let (report, root) = (bake("site"), Tile::root(&project, "site"));
        assert!(report["sources_decoded"].as_u64() < Some(4), "{report}");
        let mut written = 0;
        for (tile, before) in root.all().into_iter().zip(before) {
            // The photo shows the quarter towards -X and -Z.
            let shows_it =
                tile.triangles().any(|[a, b, c]| (a + b + c).with_y(-1.0).max_element() < 0.0);
            assert!(shows_it == (times(tile) != before) || !tile.children.is_empty());
            written += u64::from(times(tile) != before);
        }
        assert!(
            report["tiles_written"] == written && 2 * written < root.all().len() as u64,
            "{report}"
        );
        bake("clean");
        assert_eq!(files(&project, "site"), files(&project, "clean"));
    }
}

#[test]
fn damage_and_other_options_end_in_a_clean_site_and_spare_other_files() {
    let project = ring();
    let bake = |site: &str, options: &str| {
        project.json(&format!("tileset ring.obj -o {site} {SMALL} {options}"))
    };
    bake("site", "--quality 50");
    project.write("site/CNAME", "mine");
    bake("site", "");
    let mut tiles = fs::read_dir(project.path("site/tiles")).unwrap().map(|it| it.unwrap().path());
    fs::remove_file(tiles.next().unwrap()).unwrap();
    fs::write(tiles.next().unwrap(), "damaged").unwrap();
    assert_eq!(bake("site", "")["tiles_written"], 2);
    fs::remove_file(project.path("site/CNAME")).unwrap();
    summary(&mut project.command(&format!("tileset ring.obj -o clean {SMALL} --json --threads 1")));
    assert_eq!(files(&project, "site"), files(&project, "clean"));
}

#[test]
fn an_archive_is_updated_too_and_holds_the_folder() {
    let project = ring();
    project.json(&format!("tileset ring.obj -o ring.3tz {SMALL}"));
    retouch(&project);
    let report = project.json(&format!("tileset ring.obj -o ring.3tz {SMALL}"));
    assert!(report["tiles_written"].as_u64() < report["tiles_total"].as_u64(), "{report}");
    project.json(&format!("tileset ring.obj -o site {SMALL}"));
    let file = fs::read(project.path("ring.3tz")).unwrap();
    let archive = rawzip::ZipArchive::from_slice(&file).unwrap();
    let mut count = 0;
    for entry in archive.entries().map(Result::unwrap) {
        let name = String::from_utf8(entry.file_path().as_ref().to_vec()).unwrap();
        if !name.starts_with('@') {
            let stored = archive.get_entry(entry.wayfinder()).unwrap();
            assert!(stored.data() == fs::read(project.path("site").join(&name)).unwrap(), "{name}");
            count += 1;
        }
    }
    assert_eq!(count, files(&project, "site").len());
}

#[test]
fn a_pipeline_updates_a_site_and_shares_it_whole_through_the_cache() {
    let pipeline = "steps: { site: { tileset: { input: ring.obj, output: site, tile-triangles: 256, tile-size: 64 } } }";
    let (first, second) = (ring(), ring());
    let build = |project: &Project| {
        project.write("pipeline.yaml", pipeline);
        summary(project.command("build --json --cache").arg(first.path("cache")))["jobs"][0].clone()
    };
    build(&first);
    retouch(&first);
    retouch(&second);
    assert_eq!(
        (&build(&first)["status"], &build(&second)["status"]),
        (&"built".into(), &"cached".into())
    );
    second.json(&format!("tileset ring.obj -o clean {SMALL}"));
    assert_eq!(files(&first, "site"), files(&second, "clean"));
    assert_eq!(files(&second, "site"), files(&second, "clean"));
}

//! Bad input, bad usage and damaged outputs.

use super::*;

/// A repeated corner, and corners in a line that `f32` cannot hold exactly.
const DEGENERATE: &str = "v 0.1 0.2 0.7\nv 0.2 0.5 0.8\nv 0.4 1.1 1.0\nf -3 -2 -1\nf -1 -1 -2\n";

#[test]
fn degenerate_triangles_are_skipped_and_counted_and_no_area_is_an_error() {
    let project = Project::new();
    project.write("a.obj", format!("{DEGENERATE}{}", obj(&square())));
    let report = project.json("points a.obj -o a.ply --count 100");
    assert_eq!((&report["degenerate_triangles"], &report["area"]), (&2.into(), &1.0.into()));
    assert_eq!(report["warnings"][0], "degenerate triangles skipped: 2");
    assert!(read_ply(&project.path("a.ply")).iter().all(|point| point.triangle >= 2));

    project.write("b.obj", DEGENERATE);
    assert!(project.fails("points b.obj -o b.ply", 1).contains("b.obj: the mesh has no area"));
    assert!(!project.path("b.ply").exists());
}

#[test]
fn faces_that_coincide_or_are_specks_still_give_the_count() {
    let stack = [square(), square(), square()].concat();
    assert!(quality(&bake(&stack, "--count 3000"), 1.0) > 0.7);
    // So far apart for their size that all candidates on each fall together.
    let speck = |z: f64| [dvec3(0.0, 0.0, z), dvec3(1e-9, 0.0, z), dvec3(0.0, 1e-9, z)];
    assert_eq!(bake(&[speck(0.0), speck(1000.0)], "--count 3000").len(), 3000);
}

#[test]
fn what_cannot_be_done_is_refused() {
    let project = Project::new();
    project.write("a.obj", obj(&square()));
    project.write("uv.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nvt 0.1 0.1\nf 1/1 2/1 3/1");
    image::GrayImage::from_raw(2, 1, vec![0, 9]).unwrap().save(project.path("half.png")).unwrap();
    image::GrayImage::new(2, 2).save(project.path("black.png")).unwrap();
    for (line, code, expected) in [
        ("-o a.ply", 2, "INPUT"),
        ("a.obj -o a.json --shape disk", 2, "cannot be used with"),
        ("a.obj -o a.ply --count 0", 2, "expected 1 to 100000000"),
        ("a.obj -o a.ply --count 5 --radius 1", 2, "cannot be used with"),
        ("a.obj -o a.ply --radius nan", 2, "above 0"),
        ("a.obj -o a.ply --radius 1e-9", 1, "the limit is 100000000"),
        ("a.obj -o a.glb --count 20000000", 1, "16777216 points at most"),
        ("a.obj -o a.json", 1, ".ply, .glb or .csv"),
        ("a.obj -o a.ply --density half.png", 1, "no UVs"),
        ("uv.obj -o a.ply --density black.png", 1, "black.png: the density is zero"),
        ("uv.obj -o a.ply --density half.png", 1, "zero all over the mesh"),
        ("--shape disk -o a.ply", 1, ".json, .wgsl"),
        ("--shape disk -o a.json --count 70000", 1, "65536 points at most"),
        ("--shape disk -o a.json --bases 2,3", 1, "only to the method `halton`"),
        ("--shape disk -o a.json --method halton --bases 4,6", 1, "common factor"),
        ("--shape disk -o a.json --method halton --bases 5", 1, "two numbers"),
        ("--shape disk -o a.wgsl --name a;b", 2, "expected a letter"),
    ] {
        let messages = project.fails(&format!("points {line}"), code);
        assert!(messages.contains(expected), "{line}: {messages}");
    }
    assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 4);
}

#[test]
fn info_describes_each_output_and_verify_notices_damage() {
    let project = Project::new();
    project.write("a.obj", obj(&square()));
    for (name, source, kind) in [
        ("a.ply", "a.obj", "points"),
        ("a.glb", "a.obj", "points"),
        ("a.csv", "a.obj", "points"),
        ("a.json", "--shape sphere", "kernel"),
    ] {
        project.json(&format!("points {source} -o {name} --count 2500"));
        let info = project.json(&format!("info {name}"));
        assert_eq!((&info["kind"], &info["count"]), (&kind.into(), &2500.into()));
        project.json(&format!("verify {name}"));
        let mut bytes = fs::read(project.path(name)).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 0x40;
        project.write(name, bytes);
        assert!(project.fails(&format!("verify {name}"), 1).contains(name));
    }
}

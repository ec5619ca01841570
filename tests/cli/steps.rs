//! `export` as a step, patterns on stores, `--relevel`, `--deny-warnings`, `--memory` and upgrades.

use std::fs;

use serde_json::{Value, json};

use crate::build::{PIPELINE, counts, photo, scan};
use crate::project::Project;
use crate::studio::{hashes, noise_png};

const EXPORTS: [&str; 6] = ["png", "dzi", "ktx2", "glb", "obj", ""];

fn with_exports() -> Project {
    let project = scan();
    let steps = EXPORTS.map(|extension| {
        let output = format!("web/{{stem}}.{extension}");
        let output = output.trim_end_matches('.');
        format!("  to-{extension}: {{ export: {{ input: 'baked/*.vt', output: '{output}' }} }}\n")
    });
    project.write(
        "pipeline.yaml",
        PIPELINE.replace("steps:\n", &format!("steps:\n{}", steps.concat())),
    );
    project
}

#[test]
fn an_export_step_gives_what_the_command_does_and_follows_its_store() {
    let project = with_exports();
    for (seed, expected) in [(1, [8, 0, 0, 0]), (3, [7, 1, 0, 0])] {
        project.write("scan/left.png", photo(seed));
        assert_eq!(counts(&project.json("build")), expected);
        assert_eq!(counts(&project.json("build")), [0, 8, 0, 0]);
        for extension in EXPORTS {
            project.json(
                format!("export baked/wall.vt -o by-hand/wall.{extension}").trim_end_matches('.'),
            );
        }
        assert!(
            hashes(&project, "web").into_values().eq(hashes(&project, "by-hand").into_values())
        );
    }
    project.json("clean");
    assert!(!project.path("web").exists());
}

#[test]
fn exports_come_from_the_cache_with_all_their_files() {
    let (first, second) = (with_exports(), with_exports());
    let line = format!("build --cache {}", first.path("cache").display());
    first.json(&line);
    assert_eq!(counts(&second.json(&line)), [0, 0, 8, 0]);
    assert_eq!(hashes(&second, "web"), hashes(&first, "web"));
}

#[test]
fn a_measured_material_is_exported_by_a_step() {
    let project = Project::new();
    let cloth = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/frozen/v1/baked/cloth.mlvq");
    project.write("cloth.mlvq", fs::read(cloth).unwrap());
    let write = |keys: &str| {
        project.write(
            "pipeline.yaml",
            format!("steps: {{ s: {{ export: {{ input: cloth.mlvq, {keys} }} }} }}"),
        )
    };
    for (every, images) in [(9, 9), (27, 3)] {
        write(&format!("output: out, every: {every}"));
        assert_eq!(project.json("build")["warnings"], json!([]));
        assert_eq!(hashes(&project, "out").len(), images);
    }
    write("output: out.gif");
    assert!(
        project.fails("build", 1).contains("pipeline.yaml:1:52: not a format that `export` writes")
    );
}

#[test]
fn a_pattern_matches_a_store_only_by_its_extension() {
    let project = scan();
    project.json("vt scan/wall.obj -o given/deep/a.VT");
    project.write("given/b.png/notes.txt", "a folder");
    for (pattern, jobs) in
        [("given/**/*.vt", 1), ("given/*/*.{vt,mlvq}", 1), ("given/*.png", 0), ("given/*/*.*t", 1)]
    {
        project.write(
            "pipeline.yaml",
            format!(
                "steps: {{ s: {{ export: {{ input: '{pattern}', output: 'o/{{stem}}.png' }} }} }}"
            ),
        );
        let summary = project.json("build --dry-run");
        let found = summary["jobs"].as_array().unwrap();
        assert_eq!(found.len(), jobs, "{pattern}");
        assert!(
            found.iter().all(|job| (job["input"] == "given/deep/a.VT") == pattern.contains("vt"))
        );
    }
}

#[cfg(unix)]
#[test]
fn a_command_gathers_stores_that_are_yet_to_be_baked() {
    let project = scan();
    let step = r#"  list: { run: { inputs: 'baked/*.vt', output: list, command: [sh, -c, 'echo "$@" > $0', '{output}', '{inputs}'] } }"#;
    project.write("pipeline.yaml", format!("{PIPELINE}{step}"));
    project.json("build");
    assert_eq!(fs::read_to_string(project.path("list")).unwrap(), "baked/wall.vt\n");
    assert_eq!(counts(&project.json("build")), [0, 3, 0, 0]);
}

#[test]
fn relevel_solves_once_and_leaves_the_job_fresh() {
    let levelled = |photo: u32| {
        let project = scan();
        project.write("pipeline.yaml", PIPELINE.replace("tile: 64", "tile: 64, level-seams: true"));
        project.write("scan/left.png", noise_png(80, photo));
        project.json("build");
        project
    };
    let digest = |project: &Project| project.json("info baked/wall.vt")["digest"].clone();
    let (project, expected) = (levelled(1), digest(&levelled(2)));
    project.write("scan/left.png", noise_png(80, 2));
    project.json("build");
    assert_ne!(digest(&project), expected);

    let summary = project.json("build --relevel");
    assert_eq!(
        (counts(&summary), &summary["jobs"][1]["reasons"]),
        ([1, 1, 0, 0], &json!(["--relevel was given"]))
    );
    assert_eq!(digest(&project), expected);
    assert_eq!(counts(&project.json("build")), [0, 2, 0, 0]);
    assert!(
        scan().json("build --relevel")["warnings"].to_string().contains("--relevel does nothing")
    );
}

#[test]
fn denied_warnings_fail_every_build_until_their_cause_is_gone() {
    let project = scan();
    let library = fs::read_to_string(project.path("scan/wall.mtl")).unwrap();
    project.write("scan/wall.mtl", library.replace("left.png", "D:/old/left.png"));
    for line in ["build", "build -q", "build --check", "mask scan/wall.obj -o alone"] {
        let messages = project.fails(&format!("{line} --deny-warnings"), 1);
        assert!(messages.contains("there is no `D:/old/left.png`"), "{line}: {messages}");
    }
    assert_eq!(counts(&project.json("build")), [0, 2, 0, 0]);
    project.write("scan/wall.mtl", library);
    project.json("build --deny-warnings");
    project.json("build --deny-warnings");
}

#[test]
fn the_estimate_of_memory_counts_pixels() {
    let project = Project::new();
    // Only the header is read, so a small file can claim any size.
    let mut png = photo(1);
    png[16..24].copy_from_slice([20_000_u32, 10_000].map(u32::to_be_bytes).as_flattened());
    let mut crc = flate2::Crc::new();
    crc.update(&png[12..29]);
    png[29..33].copy_from_slice(&crc.sum().to_be_bytes());
    project.write("p/a.png", &png);
    project.write("m.obj", "mtllib m.mtl\n");
    project.write("m.mtl", "newmtl a\nmap_Kd p/a.png\n");
    let json = format!(
        r#"{{"buffers":[{{}}],"bufferViews":[{{"byteOffset":4,"byteLength":{}}}],"images":[{{"bufferView":0}}]}}"#,
        png.len()
    );
    let lengths = [2, 0, json.len() as u32].map(u32::to_le_bytes);
    project.write(
        "m.glb",
        [b"glTF", lengths.as_flattened(), b"JSON", json.as_bytes(), b"\0\0\0\0BIN\0four", &png]
            .concat(),
    );
    for keys in [
        "vt: { input: p/a.png, output: o.vt",
        "vt: { input: p, output: o.vt",
        "vt: { input: m.obj, output: o.vt",
        "vt: { input: m.glb, output: o.vt",
        "mask: { input: m.obj, output: o, seams: true",
        "points: { input: m.obj, output: o.ply, count: 9",
        "ao: { input: m.obj, output: o.ply",
        "sh: { input: m.obj, output: o.prt",
        "sh: { input: p/a.png, output: o.json",
    ] {
        project.write("pipeline.yaml", format!("steps: {{ s: {{ {keys} }} }} }}"));
        project.json("export pipeline.yaml -o job.json");
        let job: Value =
            serde_json::from_slice(&fs::read(project.path("job.json")).unwrap()).unwrap();
        let mebibytes = job["steps"][0]["hostRequirements"]["amounts"][1]["min"].as_u64().unwrap();
        assert!((5..30).contains(&((mebibytes << 20) / 200_000_000)), "{keys}: {mebibytes}");
    }
}

/// The binary with other digits for its version stands in for another release.
#[cfg(unix)]
#[test]
fn another_release_bakes_again_and_knows_the_outputs() {
    let project = scan();
    let (mut binary, version) =
        (fs::read(env!("CARGO_BIN_EXE_bakehouse")).unwrap(), env!("CARGO_PKG_VERSION"));
    let places: Vec<_> = (0..binary.len() - version.len())
        .filter(|&at| binary[at..].starts_with(version.as_bytes()))
        .collect();
    places.into_iter().for_each(|at| binary[at] = b'9');
    project.write("other", binary);
    let mut other = std::process::Command::new("sh");
    other.args(["-c", "install other program && ./program build"]).current_dir(project.path(""));
    assert!(other.output().unwrap().status.success());

    let summary = project.json("build");
    assert_eq!(counts(&summary), [2, 0, 0, 0]);
    assert_eq!(summary["jobs"][0]["reasons"], json!(["another release of Bakehouse baked it"]));
    assert_eq!(counts(&project.json("build")), [0, 2, 0, 0]);
}

/// Content is hashed again only if the file system says that it may have changed.
#[test]
fn the_stat_cache_works_and_sees_an_edit_that_keeps_size_and_time() {
    let project = scan();
    let path = project.path("scan/wall.mtl");
    let stamp =
        || bakehouse_tool::Stamp::of(&path, &path.metadata().unwrap()).expect("a change time");
    project.json("build");
    let (before, modified) = (stamp(), path.metadata().unwrap().modified().unwrap());
    assert_eq!((counts(&project.json("build")), stamp()), ([0, 2, 0, 0], before));

    let swapped = "newmtl left\nmap_Kd right.png\nnewmtl right\nmap_Kd left.png\n";
    project.write("scan/wall.mtl", swapped);
    fs::File::options().write(true).open(&path).unwrap().set_modified(modified).unwrap();
    assert_eq!(counts(&project.json("build")), [2, 0, 0, 0]);
}

#[test]
fn the_files_beside_an_export_are_read_after_it_and_match_patterns() {
    let steps = "steps:
  page: { upsample: { input: web/m-page0-color.jpg, output: out/page.png, method: lanczos } }
  pages: { upsample: { input: 'web/*.jpg', output: 'out/{stem}.png', method: lanczos } }
  tiles: { upsample: { input: 'web/z_files/7/*.jpg', output: 'out/{stem}.png', method: lanczos } }
  model: { export: { input: baked/wall.vt, output: web/m.obj } }
  zoom: { export: { input: baked/wall.vt, output: web/z.dzi } }
";
    let with_photo = |seed| {
        let project = scan();
        project.write("pipeline.yaml", PIPELINE.replace("steps:\n", steps));
        project.write("scan/left.png", photo(seed));
        assert_eq!(counts(&project.json("build --deny-warnings")), [7, 0, 0, 0]);
        project
    };
    let project = with_photo(1);
    project.write("scan/left.png", photo(3));
    project.json("build page pages tiles");
    assert_eq!(hashes(&project, "out"), hashes(&with_photo(3), "out"));
    assert_eq!(counts(&project.json("build")), [0, 7, 0, 0]);
}

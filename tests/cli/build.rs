//! `build` and `clean` with the real tools.

use std::fs;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::project::Project;

pub const PIPELINE: &str = "version: 1
steps:
  masks:
    mask: { input: scan/wall.obj, output: baked/masks }
  wall:
    vt: { input: scan/wall.obj, output: baked/wall.vt, tile: 64 }
";

/// A PNG that differs for each `seed`.
pub fn photo(seed: u8) -> Vec<u8> {
    let pixel = |x: u32, y: u32| image::Rgb([seed.wrapping_mul(37), (3 * x) as u8, (2 * y) as u8]);
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbImage::from_fn(80, 72, pixel).write_to(&mut png, image::ImageFormat::Png).unwrap();
    png.into_inner()
}

/// A mesh with the textures `left.png` and `right.png`, and [`PIPELINE`].
pub fn scan() -> Project {
    let project = Project::new();
    let vertices = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nvt 1 1\n";
    let faces = "usemtl left\nf 1/1 2/2 3/3\nusemtl right\nf 2/2 4/4 3/3\n";
    project.write("scan/wall.obj", format!("mtllib wall.mtl\n{vertices}{faces}"));
    project
        .write("scan/wall.mtl", "newmtl left\nmap_Kd left.png\nnewmtl right\nmap_Kd right.png\n");
    project.write("scan/left.png", photo(1));
    project.write("scan/right.png", photo(2));
    project.write("pipeline.yaml", PIPELINE);
    project
}

/// `built`, `fresh`, `cached` and `failed`.
pub fn counts(summary: &Value) -> [u64; 4] {
    ["built", "fresh", "cached", "failed"].map(|key| summary[key].as_u64().unwrap())
}

fn stdout(project: &Project, line: &str) -> String {
    String::from_utf8(project.command(line).output().unwrap().stdout).unwrap()
}

fn digest(project: &Project) -> Value {
    project.json("info baked/wall.vt")["digest"].clone()
}

#[test]
fn a_retouched_photo_rebuilds_the_store_and_not_the_masks() {
    let project = scan();
    assert_eq!(counts(&project.json("build")), [2, 0, 0, 0]);
    assert_eq!(counts(&project.json("build")), [0, 2, 0, 0]);
    project.write("scan/left.png", photo(3));
    assert_eq!(stdout(&project, "build --explain"), "wall is stale: scan/left.png changed\n");

    project.json("vt scan/wall.obj -o alone.vt --tile 64");
    assert_eq!(digest(&project), project.json("info alone.vt")["digest"]);
}

#[test]
fn check_and_dry_run_write_nothing() {
    let project = scan();
    assert!(project.fails("build --check", 1).contains("not up to date"));
    assert_eq!(project.json("build --dry-run")["stale"], 2);
    assert!(stdout(&project, "build wall --dry-run").starts_with("would build wall"));
    assert!(!project.path("baked").exists() && !project.path(".bakehouse").exists());

    project.json("build --threads 1 --memory 1M");
    project.json("build --check");
    project.write("pipeline.yaml", "version: 1\nsteps: {}\n");
    project.fails("build --check", 1);
    assert!(project.path("baked/masks/left.png").exists());
}

#[test]
fn damaged_outputs_and_lost_state_are_made_good() {
    let project = scan();
    project.json("build");
    let expected = digest(&project);
    let files = || fs::read_dir(project.path("baked/wall.vt")).unwrap().map(|e| e.unwrap().path());
    for index in 0..files().count() {
        let mut files: Vec<_> = files().collect();
        files.sort_by_key(|file| file.metadata().unwrap().len());
        let mut bytes = fs::read(&files[index]).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(&files[index], bytes).unwrap();
        assert_eq!(counts(&project.json("build")), [1, 1, 0, 0]);
        project.json("verify baked/wall.vt");
    }
    fs::remove_file(project.path("baked/masks/left.png")).unwrap();
    fs::remove_dir_all(project.path(".bakehouse")).unwrap();
    project.json("build");
    assert!(project.path("baked/masks/left.png").exists());
    assert_eq!(digest(&project), expected);
}

#[test]
fn a_failed_build_still_prints_its_json() {
    let project = scan();
    let other = "  other:\n    vt: { input: absent.obj, output: baked/other.vt }\n";
    project.write("pipeline.yaml", format!("{PIPELINE}{other}"));
    let summary: Value = stdout(&project, "build --json").parse().unwrap();
    assert_eq!(counts(&summary), [2, 0, 0, 1]);
    assert_eq!(
        summary["jobs"][2]["error"],
        "pipeline.yaml:8:18: the input absent.obj does not exist"
    );
    project.fails("build", 1);

    project.write("pipeline.yaml", PIPELINE.replace("tile", "tiel"));
    let message =
        "error: pipeline.yaml:6:56: unknown key `tiel` for `vt`\n  help: did you mean `tile`?\n";
    assert_eq!(project.fails("build", 1), message);
    let summary: Value = stdout(&project, "build --json").parse().unwrap();
    assert!(counts(&summary) == [0; 4] && summary["error"].is_string());
    assert!(project.fails("build -f absent.yaml", 1).contains("absent.yaml"));
}

#[test]
fn a_store_is_baked_from_masks_that_do_not_exist_yet() {
    let project = scan();
    let steps = "steps:
  sheet: { vt: { input: out/masks, output: out/sheet.vt } }
  each: { mask: { input: 'scan/*.obj', output: 'out/masks/{stem}' } }
";
    project.write("art.yaml", steps);
    assert_eq!(counts(&project.json("build sheet -f art.yaml")), [2, 0, 0, 0]);
    assert_eq!(project.json("info out/sheet.vt")["sources"].as_array().unwrap().len(), 2);
}

#[test]
fn two_builds_at_once_do_the_work_once() {
    let project = scan();
    let start = || project.command("build --json -q").stdout(Stdio::piped()).spawn().unwrap();
    let built = [start(), start()].map(|child| {
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success());
        counts(&serde_json::from_slice(&output.stdout).unwrap())[0]
    });
    assert_eq!(built[0] + built[1], 2);
    project.json("verify baked/wall.vt");
}

#[test]
fn clean_removes_what_was_built_and_nothing_else() {
    let project = scan();
    project.json("build");
    project.write("baked/masks/right.png", "painted by hand");
    assert_eq!(project.json("clean masks --dry-run")["removed"], json!(["baked/masks/left.png"]));
    assert!(project.fails("clean mask", 1).contains("did you mean `masks`?"));
    let warnings = project.json("clean")["warnings"].to_string();
    assert!(warnings.contains("baked/masks/right.png was edited"));
    assert!(
        !project.path("baked/wall.vt").exists() && !project.path("baked/masks/left.png").exists()
    );
    assert_eq!(fs::read(project.path("baked/masks/right.png")).unwrap(), b"painted by hand");
}

#[test]
fn a_newcomer_s_slips_are_explained() {
    let project = scan();
    let step = "steps: { s: { maps: { input: low.obj, output: a.glb, high: hihg.obj } } }";
    project.write("low.obj", "");
    project.write("high.obj", "");
    project.write("pipeline.yaml", step);
    assert!(project.fails("build --profile preview", 1).contains("leave out --profile"));
    let warnings = project.json("build --dry-run")["warnings"].to_string();
    assert!(warnings.contains("hihg.obj does not exist"), "{warnings}");
    project.write("pipeline.yaml", format!("profiles: {{ preview: {{}} }}\n{step}"));
    assert!(project.fails("build preview", 1).contains("`--profile preview`"));
}

#[test]
fn a_decimal_comma_and_a_guessed_code_page_are_named() {
    let project = scan();
    let block = "steps:\n  s:\n    ao:\n      input: a\n      output: b\n      distance: 2,5\n";
    for text in [block, "steps: { s: { ao: { input: a, output: b, distance: 2,5 } } }"] {
        project.write("pipeline.yaml", text);
        assert!(project.fails("build", 1).contains("with a decimal point"), "{text}");
    }
    project.write(
        "pipeline.yaml",
        b"steps: { s: { mask: { input: scan/wall.obj, output: f\xfcr } } }",
    );
    let warnings = project.json("build")["warnings"].to_string();
    assert!(warnings.contains("`für` was read as Windows-1252"), "{warnings}");
    assert!(project.path("für/left.png").exists());
}

#[cfg(unix)]
#[test]
fn a_command_that_outlives_its_build_cannot_write_into_the_next_output() {
    for target in ["{output}", "o"] {
        let project = Project::new();
        let step =
            format!("run: {{ input: s.sh, output: o, command: [sh, '{{input}}', '{target}'] }}");
        project.write("pipeline.yaml", format!("steps: {{ s: {{ {step} }} }}"));
        project.write("old.sh", "touch started; sleep 1; echo old >> $1; touch ended");
        project.write("s.sh", "exec sh old.sh $1");
        let mut killed = project.command("build -q").spawn().unwrap();
        while !project.path("started").exists() && killed.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        killed.kill().and_then(|()| killed.wait()).unwrap();
        project.write("s.sh", "echo new > $1; while [ ! -e ended ]; do sleep 0.05; done");
        project.json("build");
        assert_eq!(fs::read_to_string(project.path("o")).unwrap(), "new\n", "{target}");
    }
}

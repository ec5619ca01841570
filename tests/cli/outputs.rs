//! The names of outputs, and `info` and `verify` on folders and on what is meant for other programs.

use std::fs;

use crate::project::Project;

#[test]
fn each_is_described_and_whole_until_it_is_cut_short() {
    let project = Project::new();
    image::RgbImage::new(600, 40).save(project.path("a.png")).unwrap();
    project.json("vt a.png -o a.vt");
    for (line, name, kind) in [
        ("export a.vt --source a.png", "a.ktx2", "ktx2"),
        ("export a.vt --source a.png", "a.dzi", "dzi"),
        ("points --shape disk --count 8", "disk.svg", "svg"),
        ("points --shape disk --count 8", "disk.hlsl", "shader"),
    ] {
        project.json(&format!("{line} -o {name}"));
        let info = project.json(&format!("info {name}"));
        assert_eq!(info["kind"], kind);
        assert!(!name.starts_with('a') || (info["width"] == 600 && info["height"] == 40), "{info}");
        assert_eq!(project.json(&format!("verify {name}"))["ok"], true);
        let bytes = fs::read(project.path(name)).unwrap();
        project.write(name, &bytes[..bytes.len() * 2 / 3]);
        assert!(project.fails(&format!("verify {name}"), 1).contains(name));
        project.write(name, bytes);
    }

    // Eleven levels, of which only the finest is two tiles wide.
    assert_eq!(project.json("info a.dzi")["tiles"], 12);
    let folder = project.json("info a_files");
    assert_eq!(
        (&folder["kind"], folder["files"].as_array().unwrap().len()),
        (&"images".into(), 12)
    );
    assert_eq!(
        folder["files"][0],
        serde_json::json!({ "file": "0/0_0.jpg", "width": 1, "height": 1 })
    );
    project.write("a_files/10/1_0.jpg", "no picture");
    assert!(project.fails("verify a.dzi", 1).contains("1_0.jpg"));
    fs::remove_file(project.path("a_files/10/1_0.jpg")).unwrap();
    assert!(project.fails("verify a.dzi", 1).contains("1_0.jpg is missing"));
}

#[test]
fn a_folder_is_whole_only_if_every_output_in_it_is() {
    let project = Project::new();
    image::RgbImage::new(64, 32).save(project.path("a.png")).unwrap();
    for line in [
        "vt a.png -o baked/in/a.vt",
        "sh a.png -o baked/a.json",
        "points --shape disk -o baked/a.wgsl",
    ] {
        project.json(line);
    }
    project.write("baked/theirs.json", "{}");
    project.write("baked/theirs.glsl", "#endif");
    let report = project.json("verify baked");
    assert!(report["checked"] == 3 && report["skipped"] == 2, "{report}");
    let listed = serde_json::json!({ "kind": "folder", "files": [{ "file": "a.vt" }] });
    assert_eq!(project.json("info baked/in"), listed);
    for name in ["in/a.vt/tiles-1.pack", "a.json", "a.wgsl"].map(|name| format!("baked/{name}")) {
        let bytes = fs::read(project.path(&name)).unwrap();
        project.write(&name, &bytes[..bytes.len() / 2]);
        assert!(project.fails("verify baked", 1).contains(&name), "{name}");
        project.write(&name, bytes);
    }
}

#[test]
fn a_mistyped_extension_is_refused_before_the_old_output_is_removed() {
    let project = Project::new();
    image::RgbImage::new(8, 8).save(project.path("a.png")).unwrap();
    let write = |output: &str| {
        project.write(
            "pipeline.yaml",
            format!("steps:\n  s:\n    vt: {{ input: '*.png', output: '{output}' }}"),
        );
    };
    write("baked/{stem}.vt");
    project.json("build");
    for (output, line) in [("baked/{stem}.tv", "build"), ("baked/a", "build --dry-run")] {
        write(output);
        let message = project.fails(line, 1);
        assert!(message.contains("pipeline.yaml:3:35: not a format that `vt` writes"), "{message}");
    }
    project.json("verify baked/a.vt");
    assert!(project.fails("mask a.obj -o mask.png", 1).contains("writes a folder"));
    assert!(project.fails("ao a.obj -o a.jpg", 1).contains(".ply, .glb, .png or .exr"));
}

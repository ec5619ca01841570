//! `info` and `verify` on the outputs that are meant for other programs.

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

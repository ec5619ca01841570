//! The one-way flow between the crates, as docs/architecture.md gives it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The folders of the crates that the one in `folder` may use, tests included.
fn may_use(folder: &str) -> &'static [&'static str] {
    match folder {
        "libs/assets" | "xtask" => &[],
        "libs/formats" | "libs/tool" => &["libs/assets"],
        "libs/pipeline" => &["libs/assets", "libs/tool"],
        "libs/report" => &["libs/assets", "libs/formats", "libs/pipeline"],
        "viewer" => &["libs/assets", "libs/formats"],
        _ if folder.starts_with("tools/") => &["libs/assets", "libs/formats", "libs/tool"],
        _ => panic!("{folder} has no place in the flow: add it here and to docs/architecture.md"),
    }
}

#[test]
fn crates_depend_one_way() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let root = metadata["workspace_root"].as_str().unwrap();
    let from_root =
        |path: &Path| path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
    let mut uses = 0;
    for package in metadata["packages"].as_array().unwrap() {
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        let folder = from_root(manifest.parent().unwrap());
        // The command line may use all.
        if folder.is_empty() {
            continue;
        }
        let allowed = may_use(&folder);
        for dependency in package["dependencies"].as_array().unwrap() {
            let name = dependency["name"].as_str().unwrap();
            let draws = ["wgpu", "egui", "winit"].iter().any(|it| name.starts_with(it));
            assert!(!draws || folder == "viewer", "{folder} may not use {name}");
            if let Some(path) = dependency["path"].as_str() {
                let used = from_root(Path::new(path));
                assert!(allowed.contains(&used.as_str()), "{folder} may not use {name}");
                uses += 1;
            }
        }
    }
    assert!(uses > 0, "cargo names no crate of the workspace as a dependency");
}

//! The one-way flow between the crates, as docs/architecture.md gives it.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The crates in `libs/` that the one in `folder` may use, tests included.
fn may_use(folder: &str) -> &'static [&'static str] {
    match folder {
        "libs/assets" => &[],
        "libs/imaging" | "libs/tool" => &["assets"],
        "libs/geometry" | "libs/formats" => &["assets", "imaging"],
        "libs/catalog" | "libs/scene" => &["assets", "imaging", "formats"],
        "libs/meshio" => &["assets", "imaging", "geometry", "formats", "tool"],
        "libs/pipeline" => &["assets", "tool"],
        "libs/report" => &["assets", "catalog", "pipeline", "tool"],
        "viewer" => &["assets", "imaging", "geometry", "formats", "catalog", "scene"],
        _ if folder.starts_with("tools/") => {
            &["assets", "imaging", "geometry", "formats", "tool", "meshio", "scene"]
        }
        _ if folder.starts_with("xtask") => &[],
        _ => panic!("{folder} has no place in the flow: add it here and to docs/architecture.md"),
    }
}

fn cargo(line: &str) -> String {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(line.split(' ')).arg("--offline").current_dir(env!("CARGO_MANIFEST_DIR"));
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_readers_alone_need_few_crates_and_no_c_compiler() {
    let tree =
        cargo("tree -p bakehouse-formats --no-default-features -e normal,build --prefix none");
    let crates: BTreeSet<Vec<_>> = tree.lines().map(|it| it.split(' ').take(2).collect()).collect();
    assert!(crates.len() <= 25, "{crates:?}");
    assert!(crates.iter().any(|it| it[0] == "glam") && !crates.iter().any(|it| it[0] == "cc"));
}

#[test]
fn crates_depend_one_way() {
    let metadata: Value =
        serde_json::from_str(&cargo("metadata --format-version=1 --no-deps")).unwrap();
    let root = metadata["workspace_root"].as_str().unwrap();
    let from_root =
        |path: &Path| path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
    let mut uses = 0;
    for package in metadata["packages"].as_array().unwrap() {
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        let folder = from_root(manifest.parent().unwrap());
        // The command line and the checks may use all.
        if ["", "api", "fuzz"].contains(&folder.as_str()) {
            continue;
        }
        let allowed = may_use(&folder);
        for dependency in package["dependencies"].as_array().unwrap() {
            let name = dependency["name"].as_str().unwrap();
            let draws = ["wgpu", "egui", "winit"].iter().any(|it| name.starts_with(it));
            assert!(!draws || folder == "viewer", "{folder} may not use {name}");
            if let Some(path) = dependency["path"].as_str() {
                let used = from_root(Path::new(path));
                let is_own = folder.starts_with("xtask") && used.starts_with("xtask");
                assert!(
                    is_own || allowed.iter().any(|it| used == format!("libs/{it}")),
                    "{folder} may not use {name}"
                );
                uses += 1;
            }
        }
    }
    assert!(uses > 0, "cargo names no crate of the workspace as a dependency");
}

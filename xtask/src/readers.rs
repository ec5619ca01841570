//! `cargo xtask readers`: programs from npm read what Bakehouse exports. `readers.mjs` has the checks.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::setup::{self, Package};
use crate::{project, python};

/// Exact versions, so that a new release of a reader cannot fail CI.
const PACKAGES: [&str; 16] = [
    "3d-tiles-renderer@0.5.3",
    "@eslint/js@9.39.5",
    "@types/node@20.19.43",
    "@types/pngjs@6.0.5",
    "@types/three@0.188.0",
    "ajv@8.20.0",
    "cesium@1.140.0",
    "eslint@9.39.5",
    "globals@17.15.1",
    "gltf-validator@2.0.0-dev.3.10",
    "ktx-parse@2.0.0",
    "openseadragon@6.1.1",
    "pngjs@7.0.0",
    "puppeteer-core@24.43.1",
    "three@0.188.0",
    "typescript@5.9.3",
];

/// The start of some checks' names, and then the folders of the product's scripts and of those checks.
/// Each folder has the name that it gets beside the readers.
const TYPED_SCRIPTS: [(&str, [(&str, &str); 2]); 2] = [
    (
        "tileset",
        [("tools/tileset/src/page/script", "page"), ("xtask/src/tileset_checks", "tileset_checks")],
    ),
    ("lighting", [("docs/examples", "examples"), ("xtask/src/lighting_checks", "lighting_checks")]),
];

const SCRIPTS: [(&str, &str); 5] = [
    ("eslint.config.mjs", include_str!("eslint.config.mjs")),
    ("light_readers.mjs", include_str!("light_readers.mjs")),
    ("looks.mjs", include_str!("looks.mjs")),
    ("readers.mjs", include_str!("readers.mjs")),
    ("sculpt.mjs", include_str!("sculpt.mjs")),
];

/// The name of each check in `readers.mjs`, and the system packages that it needs besides Node.js.
const CHECKS: [(&str, &[Package]); 10] = [
    ("glb", &[]),
    ("ktx2", &[]),
    ("dzi", setup::BROWSER),
    ("texture", setup::BROWSER),
    ("light", setup::BROWSER),
    ("lighting", setup::BROWSER),
    ("looks", setup::BROWSER),
    ("sculpt", setup::BROWSER),
    ("tileset", setup::BROWSER),
    ("tileset-sceaux", setup::BROWSER),
];

#[derive(clap::Args)]
pub struct Args {
    /// Which outputs to check [default: all]
    #[arg(value_name = "NAME", value_parser = CHECKS.map(|check| check.0))]
    names: Vec<String>,
    /// Check this binary, and do not build one
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let is_chosen = |name: &str| args.names.is_empty() || args.names.iter().any(|it| it == name);
    let (names, mut needs): (Vec<_>, Vec<_>) =
        CHECKS.into_iter().filter(|check| is_chosen(check.0)).unzip();
    needs.push(setup::NODE);
    needs.extend(is_chosen("lighting").then_some(setup::VIEWER));
    let machine = setup::prepare(&needs);
    let binary = match &args.binary {
        Some(binary) => std::path::absolute(binary)?,
        None => project::build_release("bakehouse", machine.features())?,
    };
    let folder = install()?;
    SCRIPTS.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
    let mut eslint = Command::new("node");
    eslint.current_dir(&folder).args(["node_modules/eslint/bin/eslint.js", "--max-warnings=0"]);
    project::run(eslint.args(SCRIPTS.map(|script| script.0)))?;
    for (start, scripts) in TYPED_SCRIPTS {
        if names.iter().any(|name| name.starts_with(start)) {
            check_typed_scripts(&folder, scripts)?;
        }
    }
    if is_chosen("sculpt") {
        let flags = "--noEmit --allowJs --checkJs --skipLibCheck --target es2023 --module esnext \
                     --moduleResolution bundler --types node sculpt.mjs";
        let mut tsc = Command::new("node");
        tsc.current_dir(&folder).arg("node_modules/typescript/bin/tsc");
        project::run(tsc.args(flags.split(' ')))?;
    }
    let script = folder.join("readers.mjs");
    let mut node = Command::new("node");
    if is_chosen("texture") {
        setup::prepare(&[setup::PEERS]);
        node.env("PILLOW_PYTHON", python::with("pillow", &["pillow==13.0.0"])?);
    }
    project::run(node.arg(script).arg(binary).args(names))
}

/// Copies them to where their imports resolve, and lints and type-checks them there.
fn check_typed_scripts(folder: &Path, scripts: [(&str, &str); 2]) -> Result<()> {
    for (source, name) in scripts {
        let copy = folder.join(name);
        if copy.exists() {
            fs::remove_dir_all(&copy)?;
        }
        fs::create_dir(&copy)?;
        for entry in fs::read_dir(project::root().join(source))? {
            let entry = entry?;
            fs::copy(entry.path(), copy.join(entry.file_name()))?;
        }
    }
    let node = |args: &[&str]| project::run(Command::new("node").current_dir(folder).args(args));
    let [product, checks] = scripts.map(|folder| folder.1);
    node(&["node_modules/eslint/bin/eslint.js", "--max-warnings=0", product, checks])?;
    node(&["node_modules/typescript/bin/tsc", "--project", checks])
}

/// Installs the readers unless they are there, and returns their folder.
pub fn install() -> Result<PathBuf> {
    let folder = project::target().join("readers");
    let (receipt, wanted) = (folder.join("node_modules/installed.txt"), PACKAGES.join("\n"));
    if fs::read_to_string(&receipt).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing {} into {}", PACKAGES.join(" "), folder.display());
        fs::create_dir_all(&folder)?;
        let mut npm = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        npm.args(["install", "--no-audit", "--no-fund", "--save-exact", "--prefix"]).arg(&folder);
        project::run(npm.args(PACKAGES))?;
        fs::write(receipt, wanted)?;
    }
    Ok(folder)
}

//! `cargo xtask readers`: programs from npm read what Bakehouse exports. `readers.mjs` has the checks.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::setup::{self, Package};
use crate::{project, python};

/// Exact versions, so that a new release of a reader cannot fail CI.
const PACKAGES: [&str; 9] = [
    "@eslint/js@9.39.5",
    "eslint@9.39.5",
    "globals@17.15.1",
    "gltf-validator@2.0.0-dev.3.10",
    "ktx-parse@2.0.0",
    "openseadragon@6.1.1",
    "pngjs@7.0.0",
    "puppeteer-core@24.43.1",
    "three@0.188.0",
];

const SCRIPTS: [(&str, &str); 4] = [
    ("eslint.config.mjs", include_str!("eslint.config.mjs")),
    ("light_readers.mjs", include_str!("light_readers.mjs")),
    ("looks.mjs", include_str!("looks.mjs")),
    ("readers.mjs", include_str!("readers.mjs")),
];

/// The name of each check in `readers.mjs`, and the system packages that it needs besides Node.js.
const CHECKS: [(&str, &[Package]); 6] = [
    ("glb", &[]),
    ("ktx2", &[]),
    ("dzi", setup::BROWSER),
    ("texture", setup::BROWSER),
    ("light", setup::BROWSER),
    ("looks", setup::BROWSER),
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
    let script = folder.join("readers.mjs");
    let mut node = Command::new("node");
    if is_chosen("texture") {
        setup::prepare(&[setup::PEERS]);
        node.env("PILLOW_PYTHON", python::with("pillow", &["pillow==13.0.0"])?);
    }
    project::run(node.arg(script).arg(binary).args(names))
}

/// Installs the readers unless they are there, and returns their folder.
pub fn install() -> Result<PathBuf> {
    let folder = project::target().join("readers");
    let (receipt, wanted) = (folder.join("node_modules/installed.txt"), PACKAGES.join("\n"));
    if fs::read_to_string(&receipt).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing {} into {}", PACKAGES.join(" "), folder.display());
        fs::create_dir_all(&folder)?;
        let mut npm = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        npm.args(["install", "--no-audit", "--no-fund", "--prefix"]).arg(&folder);
        project::run(npm.args(PACKAGES))?;
        fs::write(receipt, wanted)?;
    }
    Ok(folder)
}

//! Peers from PyPI, each in a virtual environment of its own under target/.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::{project, setup};

/// The interpreter of an environment that has `requirements`, which are installed on first use.
pub fn with(name: &str, requirements: &[&str]) -> Result<PathBuf> {
    let folder = project::target().join("bench").join(name);
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (receipt, wanted) = (folder.join("installed.txt"), requirements.join("\n"));
    if !python.exists() || fs::read_to_string(&receipt).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing {} into {}", requirements.join(" "), folder.display());
        project::run(Command::new(setup::PYTHON).args(["-m", "venv", "--clear"]).arg(&folder))?;
        let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
        project::run(Command::new(&python).args(pip).args(requirements))?;
        fs::write(receipt, wanted)?;
    }
    Ok(python)
}

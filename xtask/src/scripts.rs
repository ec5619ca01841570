//! `cargo xtask scripts`: lints and type-checks the Python scripts, and lints the workflows.

use std::process::Command;

use anyhow::Result;

use crate::{project, python, setup};

/// For GitHub Actions: our own, and the manual's recipe.
const WORKFLOWS: [&str; 2] = [".github/workflows/release.yml", "docs/examples/publish-site.yml"];

pub fn run() -> Result<()> {
    check_python()?;
    // Neither Debian 12 nor PyPI has a build by its makers, so it is not installed here.
    if !setup::is_on_path("actionlint") {
        eprintln!("note: the workflows were not linted, as actionlint is not on the path");
        return Ok(());
    }
    project::run(Command::new("actionlint").args(WORKFLOWS).current_dir(project::root()))
}

fn check_python() -> Result<()> {
    // NumPy brings its types. The peers are too large to install for theirs.
    let python = python::with("scripts", &["ruff==0.17.*", "mypy==2.5.*", "numpy==2.4.*"])?;
    let module = |name: &str| {
        let mut command = Command::new(&python);
        command.current_dir(project::root().join("xtask/src")).args(["-m", name]);
        command
    };
    project::run(module("ruff").args(["check", "--no-cache", "."]))?;
    let flags = ["--disallow-untyped-defs", "--ignore-missing-imports", "--cache-dir"];
    project::run(module("mypy").args(flags).arg(project::target().join("mypy")).arg("."))
}

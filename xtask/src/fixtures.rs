//! Builds and runs the generator in `xtask/fixtures/`, which makes the inputs of the demo and the
//! benchmarks.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use anyhow::Result;

use crate::project;

/// The generator's package, and its binary.
pub const GENERATOR: &str = "xtask-fixtures";

/// The generator, which is built on first use.
pub fn generator() -> Result<Command> {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    if let Some(program) = PROGRAM.get() {
        return Ok(Command::new(program));
    }
    let program = project::build_release(GENERATOR, &["--package", GENERATOR])?;
    Ok(Command::new(PROGRAM.get_or_init(|| program)))
}

pub fn run(args: &[String]) -> Result<()> {
    project::run(generator()?.args(args))
}

/// The folder of the scan that `flags` describe.
pub fn scan(flags: &[&str]) -> Result<PathBuf> {
    printed_path(generator()?.args(flags).arg("scan"))
}

/// The folder of a drone's survey with this many photos.
pub fn survey(photos: usize) -> Result<PathBuf> {
    printed_path(generator()?.arg("survey").arg(photos.to_string()))
}

/// The OBJ of ground under this many orthophotos.
pub fn orthophotos(photos: usize) -> Result<PathBuf> {
    printed_path(generator()?.arg("orthophotos").arg(photos.to_string()))
}

/// The zip of a rendered material, at the benchmarks' size.
pub fn material(name: &str) -> Result<PathBuf> {
    printed_path(generator()?.args(["--size", "bench", "--material", name]))
}

/// Puts a sculpture and its environments into `folder`.
pub fn relighting(folder: &Path) -> Result<()> {
    project::run(generator()?.arg("relighting").arg(folder))
}

/// Puts the tutorials' folders `scan`, `prop` and `level` into `folder`.
pub fn samples(folder: &Path) -> Result<()> {
    project::output(generator()?.arg("samples").arg(folder)).map(drop)
}

fn printed_path(command: &mut Command) -> Result<PathBuf> {
    Ok(project::output(command)?.trim_end().into())
}

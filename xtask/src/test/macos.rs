//! `cargo xtask test --macos`: type-checks the binary and its tests for macOS. Nothing is linked or run.

use anyhow::{Result, ensure};

use super::cross;
use crate::project;

const TARGET: &str = "aarch64-apple-darwin";

pub fn run() -> Result<()> {
    ensure!(cfg!(unix), "--macos needs a Unix");
    let mut cargo = cross::cargo("check", TARGET)?;
    // A check needs no objects, so `true` can stand in for the compiler of the C libraries.
    cargo.env(format!("CC_{TARGET}"), "true").env(format!("AR_{TARGET}"), "true");
    project::run(cargo.arg("--all-targets"))
}

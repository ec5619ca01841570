//! Cargo for another system, with the standard library built from source where rustup lacks it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::project;

/// `cargo COMMAND` on the binary's package, for `target`.
pub fn cargo(command: &str, target: &str) -> Result<Command> {
    let mut cargo = project::cargo();
    cargo.args([command, "--package", "bakehouse", "--target", target]);
    if let Some(source) = source_of_std(target)? {
        cargo.arg("-Zbuild-std").env("RUSTC_BOOTSTRAP", "1");
        cargo.env("__CARGO_TESTS_ONLY_SRC_ROOT", source);
        // Build scripts see RUSTC_BOOTSTRAP, and would spoil the usual folder.
        cargo.env("CARGO_TARGET_DIR", project::target().join("cross"));
    }
    Ok(cargo)
}

/// Where the standard library's source is, if it has to be built for `target`.
fn source_of_std(target: &str) -> Result<Option<PathBuf>> {
    let rustc = |args: &[&str]| project::output(Command::new("rustc").args(args));
    let sysroot = PathBuf::from(rustc(&["--print", "sysroot"])?.trim());
    let version = rustc(&["--version"])?;
    let version = version.split(' ').nth(1).context("rustc does not say its version")?;
    let fetched = project::target().join(format!("rust-src-{version}"));
    let source_in =
        |root: &Path| Some(root.join("lib/rustlib/src/rust/library")).filter(|it| it.exists());
    let has_target = || sysroot.join("lib/rustlib").join(target).exists();
    if !has_target() && source_in(&fetched).is_none() {
        project::succeeds(Command::new("rustup").args(["target", "add", target]));
    }
    if has_target() {
        return Ok(None);
    }
    if source_in(&sysroot).or_else(|| source_in(&fetched)).is_none() {
        let mut fetch = Command::new("micromamba");
        fetch.args(["create", "--yes", "--no-deps", "--channel", "conda-forge", "--prefix"]);
        project::run(fetch.arg(&fetched).arg(format!("rust-src={version}")))
            .context("rustup cannot add the target, and micromamba cannot fetch Rust's source")?;
    }
    Ok(source_in(&sysroot).or_else(|| source_in(&fetched)))
}

//! Where things are, and how to run cargo and other programs.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// The top of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the workspace")
}

/// Where generated scans, peers and scratch files go.
pub fn target() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// The cargo that started this program, at the top of the repository.
pub fn cargo() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(root());
    // These describe xtask. Build scripts that look at them would run again after a plain `cargo`.
    for (key, _) in env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|it| key.to_string_lossy().starts_with(it))
        {
            cargo.env_remove(key);
        }
    }
    cargo
}

/// Builds a binary for release, and returns where it is.
pub fn build_release(binary: &str, flags: &[&str]) -> Result<PathBuf> {
    build("--bin", binary, flags)
}

/// The same for an example program of a package.
pub fn build_release_example(package: &str, example: &str) -> Result<PathBuf> {
    build("--example", example, &["--package", package])
}

fn build(kind: &str, binary: &str, flags: &[&str]) -> Result<PathBuf> {
    let mut built = None;
    build_each(&[&[kind, binary], flags].concat(), |_, program| built = Some(program))?;
    built.with_context(|| format!("cargo did not say where it put {binary}"))
}

/// Builds for release, and reports the name and the path of each program as soon as it is linked.
pub fn build_each(flags: &[&str], mut on_program: impl FnMut(&str, PathBuf)) -> Result<()> {
    let mut build = cargo();
    build.args(["build", "--release", "--message-format=json-render-diagnostics"]).args(flags);
    let mut child = build.stdout(Stdio::piped()).spawn().context("cannot start cargo")?;
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        let message: Value = serde_json::from_str(&line?).unwrap_or_default();
        if let (Some(name), Some(path)) =
            (message["target"]["name"].as_str(), message["executable"].as_str())
        {
            on_program(name, path.into());
        }
    }
    let status = child.wait()?;
    ensure!(status.success(), "`{}` failed ({status})", shown(&build));
    Ok(())
}

/// The target triple of this machine.
pub fn host() -> Result<String> {
    Ok(output(Command::new("rustc").args(["--print", "host-tuple"]))?.trim().to_owned())
}

/// Runs a program to a successful end.
pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot start `{}`", shown(command)))?;
    ensure!(status.success(), "`{}` failed ({status})", shown(command));
    Ok(())
}

/// Runs a program to a successful end, and returns its standard output.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot start `{}`", shown(command)))?;
    ensure!(output.status.success(), "`{}` failed ({})", shown(command), output.status);
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Whether a program exists and ends well. What it prints is dropped.
pub fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

fn shown(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}

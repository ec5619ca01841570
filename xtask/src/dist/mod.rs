//! `cargo xtask dist`: the archive of a release, and a trial of it outside the checkout.

mod licences;
mod trial;

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{fixtures, project, setup};

/// What a double click opens. The `tar` of Windows writes and reads zip files.
const EXTENSION: &str = if cfg!(windows) { "zip" } else { "tar.gz" };

/// The file that each shell looks for.
const COMPLETIONS: [(&str, &str); 5] = [
    ("bash", "bakehouse.bash"),
    ("elvish", "bakehouse.elv"),
    ("fish", "bakehouse.fish"),
    ("powershell", "_bakehouse.ps1"),
    ("zsh", "_bakehouse"),
];

const SHADERS: [(&str, &str); 5] = [
    ("btf/decoder.wgsl", "btf.wgsl"),
    ("light/sampler.wgsl", "light.wgsl"),
    ("sh/lighting.wgsl", "sh.wgsl"),
    ("sh/transfer.wgsl", "prt.wgsl"),
    ("vt/sampler.wgsl", "vt.wgsl"),
];

#[derive(clap::Args)]
pub struct Args {
    /// Also try `cargo install --locked --git` on the last commit, which rebuilds everything
    #[arg(long)]
    install: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let machine = setup::prepare(&[setup::VIEWER]);
    let binary = project::build_release("bakehouse", machine.features())?;
    let name = format!("bakehouse-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let (dist, archive) = (project::target().join("dist"), format!("{name}.{EXTENSION}"));
    let folder = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fill(&folder, &binary, machine.features())?;
    let mut tar = Command::new("tar");
    // Or macOS adds a `._` file beside each one that has extended attributes.
    tar.env("COPYFILE_DISABLE", "1");
    project::run(tar.args(["-a", "-cf", &archive, &name]).current_dir(&dist))?;

    let elsewhere = tempfile::tempdir()?;
    project::run(Command::new("tar").arg("-xf").arg(dist.join(&archive)).current_dir(&elsewhere))?;
    let unpacked = elsewhere.path().join(&name);
    trial::run(&program_in(&unpacked), &unpacked.join("samples"), &dist.join("trial"))?;
    if args.install {
        let url = format!("file://{}", project::root().display());
        let mut cargo = project::cargo();
        cargo
            .args(["install", "--locked", "--git", &url, "bakehouse", "--root"])
            .arg(elsewhere.path());
        project::run(cargo.env_remove("CARGO_TARGET_DIR").current_dir(&elsewhere))?;
        let samples = elsewhere.path().join("samples");
        fixtures::samples(&samples)?;
        let installed = program_in(&elsewhere.path().join("bin"));
        trial::run(&installed, &samples, &dist.join("trial-installed"))?;
    }
    println!("{}", dist.join(archive).display());
    Ok(())
}

fn program_in(folder: &Path) -> PathBuf {
    folder.join(format!("bakehouse{EXE_SUFFIX}"))
}

fn fill(folder: &Path, binary: &Path, features: &[&str]) -> Result<()> {
    let place = |name: &str| -> Result<PathBuf> {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        Ok(path)
    };
    let copy = |from: &str, to: &str| {
        fs::copy(project::root().join(from), place(to)?)
            .with_context(|| format!("cannot copy {from}"))
    };
    for (shell, file) in COMPLETIONS {
        let script = project::output(Command::new(binary).args(["completions", shell]))?;
        fs::write(place(&format!("completions/{file}"))?, script)?;
    }
    project::run(Command::new(binary).arg("manual").arg(place("man/man1")?))?;
    project::run(
        Command::new(binary).args(["schema", "-q", "-o"]).arg(place("pipeline.schema.json")?),
    )?;
    for (source, name) in SHADERS {
        copy(&format!("libs/formats/src/{source}"), &format!("wgsl/{name}"))?;
    }
    let mut git = Command::new("git");
    let texts =
        git.args(["ls-files", "README.md", "LICENSE-*", "docs"]).current_dir(project::root());
    for name in project::output(texts)?.lines() {
        copy(name, name)?;
    }
    fixtures::samples(&folder.join("samples"))?;
    fs::write(place("THIRD-PARTY-LICENSES.txt")?, licences::of_binary(features)?)?;
    fs::copy(binary, program_in(folder))?;
    Ok(())
}

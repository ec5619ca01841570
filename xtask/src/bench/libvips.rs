//! libvips, the peer of `vt`, driven through `libvips.py`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::process::{self, Run};
use super::{Bench, python};
use crate::project;

const VERSION: &str = "8.18";

pub struct Libvips {
    python: PathBuf,
}

impl Libvips {
    pub fn install() -> Result<Self> {
        let binary = format!("pyvips-binary=={VERSION}.*");
        Ok(Self { python: python::with("libvips", &["pyvips>=3,<4", &binary])? })
    }

    fn command(&self, command: &str) -> Command {
        let mut python = Command::new(&self.python);
        python.arg(project::root().join("xtask/src/bench/libvips.py")).arg(command);
        python
    }

    /// Writes one picture of `size` that is filled with `photos`. `options` are those of the saver.
    pub fn mosaic(
        &self,
        photos: &[PathBuf],
        size: [u32; 2],
        file: &Path,
        options: &str,
    ) -> Result<()> {
        let mut output = file.as_os_str().to_owned();
        output.push(format!("[{options}]"));
        let sides = size.map(|side| side.to_string());
        project::output(self.command("mosaic").arg(output).args(sides).args(photos)).map(drop)
    }

    fn script(&self, command: &str, bench: &Bench, tile: u32) -> Command {
        let mut python = self.command(command);
        python.arg(bench.scratch.join("libvips/tiles.zip")).arg(tile.to_string());
        python
    }

    /// A build from clean. Its time leaves out the start of Python and the loading of libvips.
    pub fn build(&self, bench: &Bench, photos: &[PathBuf], tile: u32) -> Result<Run> {
        bench.clean_folder("libvips")?;
        let run = process::measure(self.script("build", bench, tile).args(photos))?;
        let report: Value = serde_json::from_str(&run.stdout)?;
        let version = report["version"].as_str().unwrap_or_default();
        ensure!(version.starts_with(VERSION), "the peer is libvips {version}, not {VERSION}");
        Ok(Run { seconds: number(&report, "seconds")?, ..run })
    }

    /// The PSNR of `ours` and of the last build's tiles, on the part of that build's first photo
    /// which `ours` shows: whole tiles, from `inset` pixels across and down.
    pub fn psnr(
        &self,
        bench: &Bench,
        tile: u32,
        photo: &Path,
        ours: &Path,
        inset: u32,
    ) -> Result<[f64; 2]> {
        let mut script = self.script("quality", bench, tile);
        let report = project::output(script.arg(photo).arg(ours).arg(inset.to_string()))?;
        let report = serde_json::from_str(&report)?;
        Ok([number(&report, "ours")?, number(&report, "peer")?])
    }
}

pub fn number(report: &Value, key: &str) -> Result<f64> {
    report[key].as_f64().with_context(|| format!("no number `{key}` in {report}"))
}

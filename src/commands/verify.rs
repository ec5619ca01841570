//! `bakehouse verify`: is this output whole?

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::{Disk, Files, mesh, photometry, text};
use bakehouse_formats::btf::Btf;
use bakehouse_formats::points::Kernel;
use bakehouse_formats::vt::Store;
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::deep_zoom::DeepZoom;
use super::info;
use super::kind::{self, Kind};
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse verify chapel.vt
  bakehouse verify baked
  bakehouse verify wool.mlvq --json")]
pub struct Args {
    /// What a tool or `export` has written, or a folder of such outputs
    file: PathBuf,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let (path, kind) = (&args.file, Kind::of(&args.file));
    let is_folder = kind == Kind::Folder;
    let mut outputs = if is_folder { kind::contents(path)? } else { vec![(path.clone(), kind)] };
    let found = outputs.len();
    outputs.retain(|(file, kind)| !is_folder || is_output(file, *kind));
    if outputs.is_empty() {
        return Err(Error::new("the folder holds no output").in_file(path));
    }
    let mut parts = verify_all(&outputs)?;
    let done: HashSet<_> = outputs.iter().map(|(file, _)| file).collect();
    parts.retain(|(part, _)| !done.contains(part));
    verify_all(&parts)?;

    let (checked, skipped) = (outputs.len(), found - outputs.len());
    let tally =
        if is_folder { format!("; {checked} checked, {skipped} skipped") } else { String::new() };
    console.status(&format!("{}: whole{tally}", path.display()));
    console.json(&json!({ "ok": true, "checked": checked, "skipped": skipped }));
    Ok(ExitCode::SUCCESS)
}

/// Text files may be anyone's, so they count only if they read as ours, or cannot be read at all.
fn is_output(path: &Path, kind: Kind) -> bool {
    let is_ours = |bytes: Vec<u8>| {
        let is_lighting = |json: Value| json.get("coefficients").is_some();
        Kernel::is_meant(&bytes)
            || serde_json::from_str(&text::decode(&bytes)).map_or(true, is_lighting)
    };
    match kind {
        Kind::Json => Disk.read(path).map_or(true, is_ours),
        Kind::Shader => kind::head(path).starts_with(Kernel::SHADER_MARK.as_bytes()),
        Kind::Points(format) => format.is_some(),
        Kind::MaterialSource | Kind::Pipeline | Kind::MeshPart | Kind::Unknown => false,
        _ => true,
    }
}

/// Fails with the first that is damaged. Returns the files that belong to these.
fn verify_all(files: &[(PathBuf, Kind)]) -> Result<Vec<(PathBuf, Kind)>> {
    let verify = |(file, kind): &(PathBuf, _)| verify(file, *kind).map_err(|it| it.in_file(file));
    let verdicts: Vec<_> = files.par_iter().map(verify).collect();
    let parts = verdicts.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(parts.into_iter().flatten().map(|tile| (tile, Kind::Image)).collect())
}

/// A standard format is read to its end, which checks what checksums it has.
fn verify(path: &Path, kind: Kind) -> Result<Vec<PathBuf>> {
    match kind {
        Kind::DeepZoom => return Ok(DeepZoom::read(&Disk.read(path)?, path)?.tiles),
        Kind::Store => Store::open(path)?.verify()?,
        Kind::Material => drop(Btf::open(path)?),
        Kind::Mesh => drop(mesh::load(path, &bakehouse_assets::Listings::default())?),
        Kind::Photometry => drop(photometry::load(path, &Disk)?),
        Kind::MaterialSource | Kind::Pipeline | Kind::MeshPart => {
            return Err(Error::new("not an output, so there is nothing to verify"));
        }
        _ => info::check_content(&kind.read(path)?, path, kind)?,
    }
    Ok(Vec::new())
}

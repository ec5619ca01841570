//! `bakehouse verify`: is this output whole?

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::{Disk, Files, image, mesh, paths, photometry};
use bakehouse_formats::btf::Btf;
use bakehouse_formats::light::{self, LightTexture};
use bakehouse_formats::sh::{Lighting, Transfer};
use bakehouse_formats::vt::Store;
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;
use serde_json::json;

use super::info;
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse verify chapel.vt
  bakehouse verify wool.mlvq --json")]
pub struct Args {
    /// What a tool or `export` has written
    file: PathBuf,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    verify(&args.file)?;
    console.status(&format!("{}: whole", args.file.display()));
    console.json(&json!({ "ok": true }));
    Ok(ExitCode::SUCCESS)
}

/// A standard format is read to its end, which checks what checksums it has.
fn verify(path: &Path) -> Result<()> {
    if info::is_store(path) {
        Store::open(path)?.verify()
    } else if path.is_dir() {
        let images = Disk.list_images(path)?;
        if images.is_empty() {
            return Err(Error::new("the folder holds no output").in_file(path));
        }
        verify_all(&images)
    } else if let Some(verdict) = info::points::verify(path) {
        verdict
    } else if paths::extension(path) == "mlvq" {
        Btf::open(path).map(drop)
    } else if paths::extension(path) == "prt" {
        Transfer::decode(&Disk.read(path)?).map(drop).map_err(|error| error.in_file(path))
    } else if paths::extension(path) == "json" {
        Lighting::from_json(&Disk.read(path)?).map(drop).map_err(|error| error.in_file(path))
    } else if mesh::has_mesh_extension(path) {
        mesh::load(path, &Disk).map(drop)
    } else if photometry::has_photometric_extension(path) {
        photometry::load(path, &Disk).map(drop)
    } else {
        let bytes = Disk.read(path)?;
        let parts = if light::has_metadata(&bytes) {
            LightTexture::decode(&bytes).map(|_| Vec::new())
        } else {
            info::exported::verify(&bytes, path)
                .unwrap_or_else(|| image::decode(&bytes).map(|_| Vec::new()))
        };
        verify_all(&parts.map_err(|error| error.in_file(path))?)
    }
}

fn verify_all(files: &[PathBuf]) -> Result<()> {
    files.par_iter().find_map_first(|file| verify(file).err()).map_or(Ok(()), Err)
}

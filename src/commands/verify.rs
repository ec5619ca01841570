//! `bakehouse verify`: is this output whole?

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::{Disk, Files, image, mesh, paths, photometry};
use bakehouse_formats::btf::Btf;
use bakehouse_formats::light::LightTexture;
use bakehouse_formats::sh::{Lighting, Transfer};
use bakehouse_formats::vt::Store;
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;
use serde_json::json;

use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse verify chapel.vt
  bakehouse verify wool.mlvq --json")]
pub struct Args {
    /// An output: a virtual texture, a light, a packed material, a transfer, lighting, points, a kernel, an image, a folder of images or a mesh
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
    if paths::extension(path) == "vt" || Store::exists(path) {
        Store::open(path)?.verify()
    } else if path.is_dir() {
        let images = Disk.list_images(path)?;
        if images.is_empty() {
            return Err(Error::new("the folder holds no output").in_file(path));
        }
        images.par_iter().find_map_first(|image| verify(image).err()).map_or(Ok(()), Err)
    } else if let Some(verdict) = super::info::points::verify(path) {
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
    } else if paths::extension(path) == "ktx2" {
        LightTexture::decode(&Disk.read(path)?).map(drop).map_err(|error| error.in_file(path))
    } else {
        image::decode(&Disk.read(path)?).map(drop).map_err(|error| error.in_file(path))
    }
}

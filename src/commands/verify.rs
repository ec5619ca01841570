//! `bakehouse verify`: is this output whole?

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::{Disk, Files, image, mesh, paths, photometry, text};
use bakehouse_formats::btf::Btf;
use bakehouse_formats::light::{self, LightTexture};
use bakehouse_formats::points::{Format, Kernel};
use bakehouse_formats::sh::{Lighting, Transfer};
use bakehouse_formats::vt::Store;
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::info;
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
    let path = &args.file;
    let is_folder = path.is_dir() && !info::is_store(path);
    let (outputs, skipped) = if is_folder { outputs_in(path)? } else { (vec![path.clone()], 0) };
    verify_all(&outputs)?;
    let checked = outputs.len();
    let tally =
        if is_folder { format!("; {checked} checked, {skipped} skipped") } else { String::new() };
    console.status(&format!("{}: whole{tally}", path.display()));
    console.json(&json!({ "ok": true, "checked": checked, "skipped": skipped }));
    Ok(ExitCode::SUCCESS)
}

/// What can be checked in and below a folder, and how many other files it holds.
fn outputs_in(folder: &Path) -> Result<(Vec<PathBuf>, usize)> {
    let (mut outputs, mut skipped) = (Vec::new(), 0);
    for file in Disk.list_files(folder)? {
        let folders = file.ancestors().skip(1).take_while(|it| *it != folder);
        match folders.filter(|it| paths::extension(it) == "vt").last() {
            Some(store) => outputs.push(store.to_owned()),
            None if is_output(&file)? => outputs.push(file),
            None => skipped += 1,
        }
    }
    outputs.dedup();
    if outputs.is_empty() {
        return Err(Error::new("the folder holds no output").in_file(folder));
    }
    Ok((outputs, skipped))
}

/// Text files may be anyone's, so they count only if they read as ours, or cannot be read at all.
fn is_output(path: &Path) -> Result<bool> {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    Ok(match paths::extension(path).as_str() {
        _ if is_hidden => false,
        "mlvq" | "prt" | "ktx2" | "dzi" | "svg" => true,
        "csv" => Format::of(&Disk.read(path)?).is_some(),
        "wgsl" | "glsl" | "hlsl" | "hlsli" => {
            Disk.read(path)?.starts_with(b"// Baked by Bakehouse")
        }
        "json" => {
            let bytes = Disk.read(path)?;
            let is_lighting = |json: Value| json.get("coefficients").is_some();
            Kernel::is_meant(&bytes)
                || serde_json::from_str(&text::decode(&bytes)).map_or(true, is_lighting)
        }
        _ => {
            image::has_image_extension(path)
                || mesh::has_mesh_extension(path)
                || photometry::has_photometric_extension(path)
        }
    })
}

/// A standard format is read to its end, which checks what checksums it has.
fn verify(path: &Path) -> Result<()> {
    if info::is_store(path) {
        Store::open(path)?.verify()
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

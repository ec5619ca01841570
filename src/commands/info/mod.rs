//! `bakehouse info`: what is in this file? One module for each kind of file.

mod btf;
pub mod exported;
mod image;
mod light;
mod mesh;
pub mod points;
mod sh;
mod store;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_formats::vt::Store;
use bakehouse_tool::Result;
use serde_json::Value;

use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse info chapel.vt
  bakehouse info chapel.obj --json
  bakehouse info lamps")]
pub struct Args {
    /// A mesh, an image, a photometric file, a folder of images or photometric files, or an output
    file: PathBuf,
}

/// The same facts for a person and for a program.
struct Description {
    /// Labels with their values.
    rows: Vec<(&'static str, String)>,
    json: Value,
}

/// Also a store that is missing or damaged, so that the error says so.
pub fn is_store(path: &Path) -> bool {
    paths::extension(path) == "vt" || Store::exists(path)
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let path = &args.file;
    if let Some(files) = light::library(path)? {
        return Ok(light::describe_library(path, &files, console));
    }
    let Description { rows, json } = if is_store(path) {
        store::describe(path)?
    } else if path.is_dir() {
        image::describe_folder(path)?
    } else if let Some(description) = points::describe(path) {
        description?
    } else if paths::extension(path) == "mlvq" {
        btf::describe(path)?
    } else if let Some(description) = sh::describe(path) {
        description?
    } else if bakehouse_assets::mesh::has_mesh_extension(path) {
        mesh::describe(path, console)?
    } else {
        let bytes = light::read(path)?;
        let description =
            light::describe(&bytes, path, console).or_else(|| exported::describe(&bytes, path));
        description.unwrap_or_else(|| image::describe(&bytes)).map_err(|e| e.in_file(path))?
    };
    rows.iter().for_each(|(label, value)| console.answer(&format!("{label:<11} {value}")));
    console.json(&json);
    Ok(ExitCode::SUCCESS)
}

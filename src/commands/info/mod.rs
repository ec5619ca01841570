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
use bakehouse_tool::{Error, Result};
use serde_json::Value;

use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse info chapel.vt
  bakehouse info chapel.obj --json
  bakehouse info lamps")]
pub struct Args {
    /// Any input or output of a tool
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

/// Where to look instead, for a file that Bakehouse reads only as part of something else.
fn elsewhere(path: &Path) -> Option<&'static str> {
    match paths::extension(path).as_str() {
        "yaml" | "yml" => Some("`bakehouse build --dry-run -f FILE` lists a pipeline's jobs"),
        "mtl" | "bin" => Some("name the mesh that uses it"),
        _ => None,
    }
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
    } else if matches!(paths::extension(path).as_str(), "zip" | "btf") {
        btf::describe_source(path)?
    } else if let Some(help) = elsewhere(path) {
        return Err(Error::new("not a file that `info` describes").in_file(path).with_help(help));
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

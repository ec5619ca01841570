//! `bakehouse info`: what is in this file? One module for each kind of file.

mod btf;
mod exported;
mod folder;
mod image;
mod light;
mod mesh;
mod points;
mod sh;
mod store;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::{Disk, photometry};
use bakehouse_formats::light::{LightTexture, has_metadata};
use bakehouse_formats::points::Kernel;
use bakehouse_tool::{Error, Result};
use serde_json::Value;

use super::kind::Kind;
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

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let (path, kind) = (&args.file, Kind::of(&args.file));
    let luminaires = if kind == Kind::Folder { photometry::list(path)? } else { Vec::new() };
    if !luminaires.is_empty() {
        return Ok(light::describe_library(path, &luminaires, console));
    }
    let Description { rows, json } =
        describe(path, kind, console).map_err(|error| error.in_file(path))?;
    rows.iter().for_each(|(label, value)| console.answer(&format!("{label:<11} {value}")));
    console.json(&json);
    Ok(ExitCode::SUCCESS)
}

fn describe(path: &Path, kind: Kind, console: &Console) -> Result<Description> {
    let refuse = |help| Err(Error::new("not a file that `info` describes").with_help(help));
    match kind {
        Kind::Store => store::describe(path),
        Kind::Folder => folder::describe(path),
        Kind::Material => btf::describe(path),
        Kind::MaterialSource => btf::describe_source(path),
        Kind::Mesh => mesh::describe(path, console),
        Kind::Photometry => Ok(light::describe(&photometry::load(path, &Disk)?, console)),
        Kind::Pipeline => refuse("`bakehouse build --dry-run -f FILE` lists a pipeline's jobs"),
        Kind::MeshPart => refuse("name the mesh that uses it"),
        _ => match kind.read(path)? {
            bytes if kind == Kind::Unknown && photometry::is_photometric(&bytes) => {
                Ok(light::describe(&photometry::parse(&bytes, path, &Disk)?, console))
            }
            bytes => describe_content(&bytes, path, kind),
        },
    }
}

/// Reads a file of a kind that needs no other to its end.
pub fn check_content(bytes: &[u8], path: &Path, kind: Kind) -> Result<()> {
    describe_content(bytes, path, kind).map(drop)
}

fn describe_content(bytes: &[u8], path: &Path, kind: Kind) -> Result<Description> {
    match kind {
        Kind::Points(_) => points::describe_set(bytes),
        Kind::Json if Kernel::is_meant(bytes) => points::describe_kernel(bytes),
        Kind::Json => sh::describe_lighting(bytes),
        Kind::Transfer => sh::describe_transfer(bytes),
        Kind::DeepZoom => exported::describe_deep_zoom(bytes, path),
        Kind::Svg => exported::describe_svg(bytes),
        Kind::Shader => exported::describe_shader(bytes),
        _ if has_metadata(bytes) => Ok(light::describe_texture(&LightTexture::decode(bytes)?)),
        Kind::Ktx2 => exported::describe_ktx2(bytes),
        _ => image::describe(bytes),
    }
}

//! A small picture of any output, drawn without a GPU.

mod balls;
mod budget;
mod camera;
mod canvas;
mod flat;
mod mesh;
mod points;
mod raster;
mod store;

use std::panic;
use std::path::Path;

use bakehouse_assets::image::{self, Size};
use bakehouse_assets::{Disk, Error, Files, paths, photometry};
use bakehouse_formats::btf::Btf;
use bakehouse_formats::light::{self, Layout, LightTexture};
use bakehouse_formats::points::{Format, Kernel, PointSet};
use bakehouse_formats::sh::{Lighting, Transfer};
use base64::prelude::{BASE64_STANDARD, Engine};

use budget::Reader;

/// An SVG goes into the page as it is.
const MAX_SVG_BYTES: u64 = 512 << 10;
/// Far more than any lighting or kernel takes.
const MAX_JSON_BYTES: u64 = 16 << 20;

pub struct Picture {
    /// A `data:` URI.
    pub uri: String,
    /// What is shown, and how.
    pub caption: &'static str,
    /// Whether it is an SVG, which expects white paper behind it.
    pub is_drawing: bool,
}

/// Why an asset has no picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blank {
    Unknown,
    Unreadable,
    TooLarge,
    /// The page's time or space ran out first.
    Skipped,
}

impl From<Error> for Blank {
    fn from(_: Error) -> Self {
        Self::Unreadable
    }
}

impl Picture {
    fn new(media_type: &str, bytes: &[u8], caption: &'static str) -> Self {
        let uri = format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes));
        Self { uri, caption, is_drawing: false }
    }
}

/// One picture or more, each within `frame`.
pub fn draw(path: &Path, frame: Size) -> Result<Vec<Picture>, Blank> {
    let draw = || match paths::extension(path).as_str() {
        "vt" if path.is_dir() => store::draw(path, frame),
        _ => draw_file(path, frame).map(|picture| vec![picture]),
    };
    // A studio's command can write anything, and no picture is worth the report.
    panic::catch_unwind(draw).unwrap_or(Err(Blank::Unreadable))
}

fn draw_file(path: &Path, frame: Size) -> Result<Picture, Blank> {
    // Opening a pipe would wait for ever.
    let length = path.metadata().ok().filter(|it| it.is_file()).ok_or(Blank::Unreadable)?.len();
    let extension = paths::extension(path);
    match extension.as_str() {
        "svg" if length > MAX_SVG_BYTES => Err(Blank::TooLarge),
        "svg" => drawing(&Disk.read(path)?),
        "json" if length <= MAX_JSON_BYTES => match Disk.read(path)? {
            bytes if Kernel::is_meant(&bytes) => points::kernel(&Kernel::from_json(&bytes)?, frame),
            bytes => balls::lighting(Lighting::from_json(&bytes).or(Err(Blank::Unknown))?, frame),
        },
        "mlvq" => {
            let _room = budget::reserve(length)?;
            balls::material(&Btf::open(path)?, frame)
        }
        "prt" => {
            let _room = budget::reserve_for_geometry(length)?;
            mesh::transfer(&Transfer::decode(&Disk.read(path)?)?, frame)
        }
        "ply" | "glb" | "gltf" | "obj" | "csv" => {
            let _room = budget::reserve_for_geometry(length)?;
            let bytes = Disk.read(path)?;
            if Format::of(&bytes[..bytes.len().min(Format::HEAD_BYTES)]).is_some() {
                points::set(&PointSet::decode(&bytes)?.into_world(), frame)
            } else if extension == "csv" {
                Err(Blank::Unknown)
            } else {
                mesh::file(&bytes, path, &Reader::default(), frame)
            }
        }
        "ies" | "ldt" => {
            let lamp = photometry::load(path, &Reader::default())?;
            let size = Size::new(frame.height, frame.height);
            flat::light(&LightTexture::of(&lamp.distribution, Layout::Polar, size)?, frame)
        }
        "ktx2" => {
            let _room = budget::reserve_for_geometry(length)?;
            flat::light(&LightTexture::decode(&Disk.read(path)?).or(Err(Blank::Unknown))?, frame)
        }
        _ if image::has_image_extension(path) => {
            let _room = budget::reserve_for_image(length, Disk.image_size(path)?, &extension)?;
            match Disk.read(path)? {
                bytes if light::has_metadata(&bytes) => {
                    flat::light(&LightTexture::decode(&bytes)?, frame)
                }
                bytes => flat::texels(&flat::decode(&bytes)?, "Image", frame),
            }
        }
        _ => Err(Blank::Unknown),
    }
}

/// Inside an `<img>` an SVG can neither run a script nor fetch anything.
fn drawing(bytes: &[u8]) -> Result<Picture, Blank> {
    let text = String::from_utf8_lossy(bytes);
    // A browser shows a broken image for one that is cut short or lacks its namespace.
    if !text.contains("http://www.w3.org/2000/svg") || !text.contains("</svg>") {
        return Err(Blank::Unreadable);
    }
    Ok(Picture { is_drawing: true, ..Picture::new("image/svg+xml", bytes, "Drawing") })
}

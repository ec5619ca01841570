//! JSON files: lighting, kernels, or anyone's. Only the whole text tells them apart.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Result, text};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::sh::Lighting;
use serde_json::Value;

use super::{points, sh};
use crate::kind::Recognise;
use crate::thumbnail::{self, balls, budget};
use crate::{Blank, Description, Drawn, Kind, ViewAs};

/// Far more than any lighting or kernel takes.
const MAX_DRAWN_BYTES: u64 = 16 << 20;

pub const JSON: Kind = Kind {
    is_output,
    thumbnail: draw,
    view_as: Some(ViewAs::Lighting),
    ..Kind::output(Recognise::Extensions(&["json"]), describe)
};

fn describe(bytes: &[u8]) -> Result<Description> {
    if Kernel::is_meant(bytes) {
        points::describe_kernel(bytes)
    } else {
        sh::describe_lighting(bytes)
    }
}

/// True if it reads as ours, and also if it cannot be read at all, as it may be a damaged output.
fn is_output(path: &Path) -> bool {
    let Ok(bytes) = Disk.read(path) else { return true };
    let is_lighting = |json: Value| json.get("coefficients").is_some();
    Kernel::is_meant(&bytes)
        || serde_json::from_str(&text::decode(&bytes)).map_or(true, is_lighting)
}

fn draw(path: &Path, frame: Size) -> Drawn {
    if budget::length(path)? > MAX_DRAWN_BYTES {
        return Err(Blank::Unknown);
    }
    let bytes = Disk.read(path)?;
    Ok(vec![if Kernel::is_meant(&bytes) {
        thumbnail::points::kernel(&Kernel::from_json(&bytes)?, frame)?
    } else {
        balls::lighting(Lighting::from_json(&bytes).or(Err(Blank::Unknown))?, frame)?
    }])
}

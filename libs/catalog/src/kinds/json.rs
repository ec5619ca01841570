//! JSON files: lighting, probes, kernels, or anyone's. Only the whole text tells them apart.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Error, ErrorKind, Files, Result, text};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::probes::ProbeGrid;
use bakehouse_formats::sh::Lighting;
use serde_json::Value;

use super::{points, probes, sh};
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
    } else if ProbeGrid::is_meant(bytes) {
        probes::describe_json(bytes)
    } else if parse(bytes).is_some_and(|json| !is_lighting(&json)) {
        let cause = "the JSON is not that of a tileset, probes, lighting, a kernel or cameras";
        Err(Error::new(cause).with_kind(ErrorKind::InvalidData))
    } else {
        sh::describe_lighting(bytes)
    }
}

/// True if it reads as ours, and also if it cannot be read at all, as it may be a damaged output.
fn is_output(path: &Path) -> bool {
    let Ok(bytes) = Disk.read(path) else { return true };
    Kernel::is_meant(&bytes)
        || ProbeGrid::is_meant(&bytes)
        || parse(&bytes).as_ref().is_none_or(is_lighting)
}

pub fn parse(bytes: &[u8]) -> Option<Value> {
    serde_json::from_str(&text::decode(bytes)).ok()
}

fn is_lighting(json: &Value) -> bool {
    json.get("coefficients").is_some()
}

fn draw(path: &Path, frame: Size) -> Drawn {
    if budget::length(path)? > MAX_DRAWN_BYTES {
        return Err(Blank::Unknown);
    }
    let bytes = Disk.read(path)?;
    if ProbeGrid::is_meant(&bytes) {
        return probes::draw(&bytes, frame);
    }
    Ok(vec![if Kernel::is_meant(&bytes) {
        thumbnail::points::kernel(&Kernel::from_json(&bytes)?, frame)?
    } else {
        balls::lighting(Lighting::from_json(&bytes).or(Err(Blank::Unknown))?, frame)?
    }])
}

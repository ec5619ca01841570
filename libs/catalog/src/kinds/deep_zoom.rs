//! Deep Zoom images. Their tiles are verified with them.

use std::path::Path;

use bakehouse_assets::{Disk, Files, Result};
use serde_json::json;

use crate::deep_zoom::DeepZoom;
use crate::kind::{Describe, Recognise, Verify};
use crate::{Description, Kind};

pub const DEEP_ZOOM: Kind = Kind::new(
    Recognise::Extensions(&["dzi"]),
    Describe::Path(describe),
    Verify::WithParts(|path| Ok(DeepZoom::read(&Disk.read(path)?, path)?.tiles)),
);

fn describe(path: &Path) -> Result<Description> {
    let DeepZoom { sides: [width, height], tiles } = DeepZoom::read(&Disk.read(path)?, path)?;
    let tiles = tiles.len();
    let rows = vec![("image", format!("Deep Zoom, {width}×{height} in {tiles} tiles"))];
    let json = json!({ "kind": "dzi", "width": width, "height": height, "tiles": tiles });
    Ok(Description::new(rows, json))
}

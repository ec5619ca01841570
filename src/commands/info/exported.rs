//! Describes the outputs that are meant for other programs.

use std::path::Path;

use bakehouse_assets::text;
use bakehouse_formats::ktx2::Outline;
use bakehouse_tool::{Error, Result};
use serde_json::json;

use super::Description;
use crate::commands::deep_zoom::DeepZoom;

pub fn describe_ktx2(bytes: &[u8]) -> Result<Description> {
    let Outline { format, size, faces, levels, .. } = Outline::read(bytes)?;
    let shape = if faces == 6 { "a cube of " } else { "" };
    let rows = vec![
        ("texture", format!("KTX2, {shape}{size} in {levels} levels")),
        ("format", format!("Vulkan's {format}")),
    ];
    let json = json!({
        "kind": "ktx2",
        "width": size.width,
        "height": size.height,
        "levels": levels,
        "faces": faces,
        "vulkan_format": format,
    });
    Ok(Description { rows, json })
}

pub fn describe_svg(bytes: &[u8]) -> Result<Description> {
    describe_text("svg", "an SVG drawing", bytes, &["</svg>"])
}

pub fn describe_shader(bytes: &[u8]) -> Result<Description> {
    describe_text("shader", "shader code", bytes, &[";", "}"])
}

/// All that can be told of such a file is whether it has its end.
fn describe_text(kind: &str, name: &str, bytes: &[u8], ends: &[&str]) -> Result<Description> {
    let text = text::decode(bytes);
    if !ends.iter().any(|end| text.trim_end().ends_with(end)) {
        return Err(Error::new(format!("it does not end as {name} does")));
    }
    let rows = vec![("file", format!("{name} of {} bytes", bytes.len()))];
    Ok(Description { rows, json: json!({ "kind": kind, "bytes": bytes.len() }) })
}

pub fn describe_deep_zoom(bytes: &[u8], path: &Path) -> Result<Description> {
    let DeepZoom { sides: [width, height], tiles } = DeepZoom::read(bytes, path)?;
    let tiles = tiles.len();
    let rows = vec![("image", format!("Deep Zoom, {width}×{height} in {tiles} tiles"))];
    let json = json!({ "kind": "dzi", "width": width, "height": height, "tiles": tiles });
    Ok(Description { rows, json })
}

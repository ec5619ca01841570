//! Describes an image.

use bakehouse_assets::image::{self, Depth};
use bakehouse_tool::Result;
use serde_json::json;

use super::Description;

pub fn describe(bytes: &[u8]) -> Result<Description> {
    let image = image::decode(bytes)?;
    let (bits, depth) = match image.depth() {
        Depth::U8 => (8, "8 bits"),
        Depth::U16 => (16, "16 bits"),
        Depth::F32 => (32, "floating point"),
    };
    let (channels, has_alpha) = (image.channels.count(), image.channels.has_alpha());
    let colors = match image.channels.colours() {
        1 => "grey",
        3 => "RGB",
        _ => "CMYK",
    };
    let mut rows = vec![
        ("image", image.size.to_string()),
        ("channels", format!("{colors}{}, {depth}", if has_alpha { " and alpha" } else { "" })),
    ];
    rows.extend(image.icc.as_ref().map(|icc| ("profile", format!("ICC, {} bytes", icc.len()))));
    if image.orientation != 1 {
        rows.push(("orientation", format!("EXIF {}, which textures ignore", image.orientation)));
    }
    let json = json!({
        "kind": "image",
        "width": image.size.width,
        "height": image.size.height,
        "channels": channels,
        "bits": bits,
        "alpha": has_alpha,
        "icc": image.icc.is_some(),
        "orientation": image.orientation,
    });
    Ok(Description { rows, json })
}

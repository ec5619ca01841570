//! Describes an image, or a folder of them.

use std::path::Path;

use bakehouse_assets::image::{self, Depth};
use bakehouse_assets::{Disk, Files, paths};
use bakehouse_tool::{Error, Result};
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

/// The images in and below a folder, by their headers.
pub fn describe_folder(folder: &Path) -> Result<Description> {
    let files = Disk.list_images(folder)?;
    let sizes = files.iter().map(|file| Disk.image_size(file)).collect::<Result<Vec<_>>>()?;
    let largest = sizes.iter().max_by_key(|size| size.area());
    let nothing = || Error::new("the folder holds no output, image or photometric file");
    let largest = largest.ok_or_else(|| nothing().in_file(folder))?;
    let rows = vec![("images", files.len().to_string()), ("largest", largest.to_string())];
    let entries = files.iter().zip(&sizes).map(|(file, size)| {
        json!({ "file": paths::portable(file, folder), "width": size.width, "height": size.height })
    });
    Ok(Description { rows, json: json!({ "kind": "images", "files": Vec::from_iter(entries) }) })
}

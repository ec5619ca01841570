//! Images, which may hold a light.

use std::path::Path;

use bakehouse_assets::image::{self, Depth, Format, Size};
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::light::{LightTexture, has_metadata};
use serde_json::json;

use super::light;
use crate::kind::Recognise;
use crate::thumbnail::{budget, flat};
use crate::{Description, Drawn, InitAs, Kind, ViewAs};

pub const IMAGE: Kind = Kind {
    thumbnail: draw,
    is_lamp: light::is_texture,
    view_as: Some(ViewAs::Image),
    init_as: Some(InitAs::Image),
    ..Kind::output(Recognise::Name(image::has_image_extension), describe)
};

/// An image with another extension or none. It is one when it is named, but not in a folder.
pub const ODDLY_NAMED: Kind = Kind {
    recognise: Recognise::Content(|path| Format::of_file(path).is_some()),
    is_output: |_| false,
    is_listed: false,
    init_as: None,
    ..IMAGE
};

fn draw(path: &Path, frame: Size) -> Drawn {
    let (length, size) = (budget::length(path)?, Disk.image_size(path)?);
    let _room = budget::reserve_for_image(length, size, Format::of_file(path))?;
    Ok(vec![match Disk.read(path)? {
        bytes if has_metadata(&bytes) => flat::light(&LightTexture::decode(&bytes)?, frame)?,
        bytes => flat::texels(&flat::decode(&bytes)?, "Image", frame)?,
    }])
}

pub fn describe(bytes: &[u8]) -> Result<Description> {
    if has_metadata(bytes) {
        return light::describe_texture(bytes);
    }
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
    Ok(Description { warnings: image.warnings, ..Description::new(rows, json) })
}

//! Images, which may hold a light.

use std::path::Path;

use bakehouse_assets::image::{self, Bands, Depth, Format, Image, Size};
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::light::{LightTexture, has_metadata};
use serde_json::json;

use super::light;
use crate::kind::{Describe, Recognise, Verify};
use crate::thumbnail::{budget, flat};
use crate::{Description, Drawn, InitAs, Kind, ViewAs};

pub const IMAGE: Kind = Kind {
    describe: Describe::Path(describe_file),
    verify: Verify::Path(|path| describe_file(path).map(drop)),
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
    image::decode(bytes).map(|image| describe_image(image.size, image))
}

fn describe_file(path: &Path) -> Result<Description> {
    match Bands::skim_oversized(path)? {
        Some((size, blank)) => Ok(describe_image(size, blank)),
        None => describe(&image::read(path, &Disk)?),
    }
}

fn describe_image(size: Size, image: Image) -> Description {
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
        ("image", size.to_string()),
        ("channels", format!("{colors}{}, {depth}", if has_alpha { " and alpha" } else { "" })),
    ];
    rows.extend(image.icc.as_ref().map(|icc| ("profile", format!("ICC, {} bytes", icc.len()))));
    if image.orientation != 1 {
        rows.push(("orientation", format!("EXIF {}, which textures ignore", image.orientation)));
    }
    let json = json!({
        "kind": "image",
        "width": size.width,
        "height": size.height,
        "channels": channels,
        "bits": bits,
        "alpha": has_alpha,
        "icc": image.icc.is_some(),
        "orientation": image.orientation,
    });
    Description { warnings: image.warnings, ..Description::new(rows, json) }
}

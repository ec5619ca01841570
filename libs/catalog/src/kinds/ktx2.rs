//! KTX2 textures, which may hold a light or probes.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::gpu_texture::Format;
use bakehouse_formats::ibl;
use bakehouse_formats::ktx2::{self, Outline};
use bakehouse_formats::light::{LightTexture, has_metadata};
use bakehouse_formats::probes::Volume;
use bakehouse_formats::sh::Lighting;
use serde_json::json;

use super::{light, probes};
use crate::kind::Recognise;
use crate::thumbnail::{balls, budget, flat};
use crate::{Blank, Description, Drawn, Kind};

pub const KTX2: Kind = Kind {
    thumbnail: draw,
    is_lamp: light::is_texture,
    ..Kind::output(Recognise::Extensions(&["ktx2"]), describe)
};

fn draw(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve_for_geometry(budget::length(path)?)?;
    let bytes = Disk.read(path)?;
    if let Some(volume) = Volume::of_ktx2(&bytes)? {
        let mean = volume.mean_light(&bytes).ok_or(Blank::Unreadable)?;
        return Ok(vec![balls::lighting(Lighting::new(mean)?, frame)?]);
    }
    if !has_metadata(&bytes) {
        if let Some(cube) = ibl::read_cube(&bytes).ok().and_then(|levels| levels.into_iter().next())
        {
            return Ok(vec![flat::panorama(&cube, frame)?]);
        }
        let mip = ktx2::preview(&bytes, frame.width).ok_or(Blank::Unknown)?;
        return Ok(vec![flat::texels(&mip, "Texture", frame)?]);
    }
    let texture = LightTexture::decode(&bytes).or(Err(Blank::Unknown))?;
    Ok(vec![flat::light(&texture, frame)?])
}

fn describe(bytes: &[u8]) -> Result<Description> {
    if has_metadata(bytes) {
        return light::describe_texture(bytes);
    }
    if let Some(volume) = Volume::of_ktx2(bytes)? {
        return Ok(probes::describe_volume(&volume));
    }
    let Outline { format, size, faces, levels, .. } = Outline::read(bytes)?;
    let shape = if faces == 6 { "a cube of " } else { "" };
    let name = match Format::of_vulkan(format) {
        Some(known) => format!("{}, Vulkan's {format}", known.name()),
        None => format!("Vulkan's {format}"),
    };
    let rows =
        vec![("texture", format!("KTX2, {shape}{size} in {levels} levels")), ("format", name)];
    let json = json!({
        "kind": "ktx2",
        "width": size.width,
        "height": size.height,
        "levels": levels,
        "faces": faces,
        "vulkan_format": format,
    });
    Ok(Description::new(rows, json))
}

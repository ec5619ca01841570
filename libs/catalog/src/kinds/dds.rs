//! DirectDraw Surface textures.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::dds::{self, Outline};
use serde_json::json;

use crate::kind::Recognise;
use crate::thumbnail::{budget, flat};
use crate::{Blank, Description, Drawn, InitAs, Kind};

pub const DDS: Kind = Kind {
    thumbnail: draw,
    init_as: Some(InitAs::Unread),
    ..Kind::output(Recognise::Extensions(&["dds"]), describe)
};

fn draw(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve_for_geometry(budget::length(path)?)?;
    let mip = dds::preview(&Disk.read(path)?, frame.width).ok_or(Blank::Unknown)?;
    Ok(vec![flat::texels(&mip, "Texture", frame)?])
}

fn describe(bytes: &[u8]) -> Result<Description> {
    let Outline { format, size, levels, .. } = Outline::read(bytes)?;
    let format = format.map_or("other", |format| format.name());
    let rows =
        vec![("texture", format!("DDS, {size} in {levels} levels")), ("format", format.to_owned())];
    let json = json!({ "kind": "dds", "width": size.width, "height": size.height, "levels": levels, "format": format });
    Ok(Description::new(rows, json))
}

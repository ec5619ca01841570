//! 3D Tiles: a site's folder, its `tileset.json`, or a `.3tz`.

mod files;
mod verify;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Result, paths};
use bakehouse_formats::tileset::{Site, TILESET_FILE, is_content_name};
use glam::DMat4;
use serde_json::json;

use super::head;
use super::store::binary_bytes;
use crate::kind::{Describe, Recognise, Verify};
use crate::thumbnail::{self, budget};
use crate::{Blank, Description, Drawn, Kind, Picture, ViewAs};
pub use files::SiteFiles;

pub const TILESET: Kind = Kind {
    thumbnail: draw,
    view_as: Some(ViewAs::Tileset),
    ..Kind::new(
        Recognise::Content(|path| is_site(path) || is_tileset_json(path)),
        Describe::Path(describe),
        Verify::Path(|path| verify::site(&Site::open(path)?)),
    )
};

pub const ARCHIVE: Kind = Kind { recognise: Recognise::Extensions(&["3tz"]), ..TILESET };

/// Whether `path` is a folder with 3D Tiles' `tileset.json`.
pub fn is_site(path: &Path) -> bool {
    is_tileset_json(&path.join(TILESET_FILE))
}

/// The tiles of 2D games are tilesets too, so the name counts only for a file that is damaged.
fn is_tileset_json(path: &Path) -> bool {
    const HEAD: usize = 1 << 14;
    paths::extension(path) == "json" && {
        let start = head(path, HEAD);
        let text = String::from_utf8_lossy(&start);
        text.contains("\"geometricError\"")
            || text.contains("\"boundingVolume\"")
            || path.ends_with(TILESET_FILE)
                && path.is_file()
                && (start.len() < HEAD || !text.contains('{'))
                && super::json::parse(&start).is_none()
    }
}

/// The `tileset.json` that a file belongs to, if the file is named as `tileset` names its tiles.
pub fn owner_of_tile(file: &Path) -> Option<PathBuf> {
    let (folder, name) = (file.parent()?, file.file_name()?.to_str()?);
    let is_tile = is_content_name(&format!("{}/{name}", folder.file_name()?.to_str()?));
    is_tile.then(|| folder.with_file_name(TILESET_FILE))
}

fn draw(path: &Path, frame: Size) -> Drawn {
    let site = Site::open(path)?;
    let [name] = &site.tileset().root.contents[..] else { return Err(Blank::Unknown) };
    let _room = budget::reserve_for_geometry(site.length(name)?)?;
    let picture =
        thumbnail::mesh::file(&site.read(name)?, &site.path_of(name), &SiteFiles(&site), frame)?;
    Ok(vec![Picture { caption: "The coarsest tile, without its back faces", ..picture }])
}

/// No tile is read.
fn describe(path: &Path) -> Result<Description> {
    let site = Site::open(path)?;
    let tileset = site.tileset();
    let tiles = tileset.tiles().count();
    let leaves = tileset.tiles().filter(|it| it.tile.children.is_empty()).count();
    let levels = tileset.tiles().map(|it| it.depth + 1).max().unwrap_or(0);
    let names: BTreeSet<_> = tileset.tiles().flat_map(|it| &it.tile.contents).collect();
    let lengths: Vec<_> = names.iter().filter_map(|name| site.length(name).ok()).collect();
    let (bytes, largest) = (
        lengths.iter().fold(0, |sum: u64, it| sum.saturating_add(*it)),
        lengths.iter().copied().max().unwrap_or(0),
    );
    let transform =
        tileset.root.transform.map_or(DMat4::IDENTITY, |it| DMat4::from_cols_array(&it));
    let (centre, axes) = tileset.root.bounds.enclosing_box(transform);
    let [x, y, z] = axes.map(|axis| 2.0 * axis.length());
    let place = tileset
        .location()
        .map(|it| [it.longitude.to_degrees(), it.latitude.to_degrees(), it.height]);

    let mut rows = vec![
        ("tileset", format!("{tiles} tiles in {levels} levels, {leaves} of them leaves")),
        ("files", format!("{}, the largest {}", binary_bytes(bytes), binary_bytes(largest))),
        ("size", format!("{x:.3} × {y:.3} × {z:.3} m")),
        (
            "centre",
            match place {
                Some([east, north, up]) => {
                    format!("longitude {east:.7}°, latitude {north:.7}°, height {up:.2} m")
                }
                None => format!(
                    "({:.3}, {:.3}, {:.3}) with +Z up; not on the globe",
                    centre.x, centre.y, centre.z
                ),
            },
        ),
        ("error", format!("{:.4} m at the root", tileset.root.geometric_error)),
    ];
    rows.extend(tileset.title.clone().map(|title| ("title", title)));
    rows.extend(tileset.credit.clone().map(|credit| ("credit", credit)));
    let missing = names.len() - lengths.len();
    let warnings = Vec::from_iter(
        (missing > 0).then(|| format!("{missing} of its {} files are missing", names.len())),
    );
    let json = json!({
        "kind": "tileset",
        "tiles": tiles,
        "leaves": leaves,
        "levels": levels,
        "bytes": bytes,
        "largest_tile_bytes": largest,
        "size": [x, y, z],
        "centre": centre.to_array(),
        "location": place.map(|[east, north, up]| json!({ "longitude": east, "latitude": north, "height": up })),
        "geometric_error": tileset.root.geometric_error,
        "title": tileset.title,
        "credit": tileset.credit,
        "warnings": warnings,
    });
    Ok(Description { warnings, ..Description::new(rows, json) })
}

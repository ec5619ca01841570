//! Deep Zoom: `NAME.dzi`, its tiles in `NAME_files/`, and a page that shows them.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::file_system;
use bakehouse_formats::vt::{Grid, Rect, Size, Texels};
use bakehouse_tool::{Report, Result};
use rayon::prelude::*;
use serde_json::json;

use super::{ExportJob, MARK, Portable, copy, counted, spare_others};

/// Large, as every tile needs a file, even where the atlas is empty.
const TILE: u32 = 512;
const OVERLAP: u32 = 1;
/// Tiles that are read from the store together, so that few of its own are decoded twice.
const TILES_IN_A_STRIP: u32 = 8;
const PAGE: &str = include_str!("deep_zoom.html");

/// A row of tiles of one level, which is `halvings` below the finest.
struct Strip {
    halvings: u8,
    size: Size,
    row: u32,
    columns: Range<u32>,
}

fn tile_folder(output: &Path) -> PathBuf {
    let mut name = output.file_stem().unwrap_or_default().to_owned();
    name.push("_files");
    output.with_file_name(name)
}

pub fn may_write(output: &Path, path: &Path) -> bool {
    path == output.with_extension("html") || path.starts_with(tile_folder(output))
}

/// The tiles that an earlier export describes. They serve where there is no record, as in a folder
/// that was copied.
fn listed_tiles(output: &Path) -> Option<Vec<PathBuf>> {
    let text = String::from_utf8(file_system::read(output).ok()?).ok()?;
    let attribute = |name: &str| Some(text.split_once(&format!("{name}=\""))?.1.split_once('"')?.0);
    let side = |name| attribute(name)?.parse().ok().filter(|it| (1..=Grid::MAX_SIDE).contains(it));
    let size = Size::new(side("Width")?, side("Height")?);
    let extension = attribute("Format").filter(|it| ["jpg", "png"].contains(it))?;
    let (last, folder) = (last_level(size), tile_folder(output));
    let strips = (0..=last).flat_map(|halvings| strips(size, halvings));
    let tiles = strips.flat_map(|Strip { halvings, row, columns, .. }| {
        columns.map(move |column| format!("{}/{column}_{row}.{extension}", last - halvings))
    });
    Some(tiles.map(|name| folder.join(name)).collect())
}

fn last_level(size: Size) -> u8 {
    size.width.max(size.height).next_power_of_two().ilog2() as u8
}

pub fn export(job: &ExportJob) -> Result<Report> {
    let (region, output) = (job.region()?, job.context.output());
    let (page, format) = (output.with_extension("html"), Portable::of(job.layer(job.layers[0])));
    spare_others(&page)?;
    // Only the page tells that the descriptor is ours.
    let listed = page.exists().then(|| listed_tiles(output)).flatten();
    listed.iter().flatten().for_each(|tile| job.context.outdate(tile));
    job.warn_of_range(job.layers[0]);
    let folder = tile_folder(output);
    let name = folder.file_name().unwrap_or_default();

    let Size { width, height } = region.size;
    let last = last_level(region.size);
    let strips: Vec<_> = (0..=last).flat_map(|halvings| strips(region.size, halvings)).collect();
    let done = AtomicU64::new(0);
    strips.par_iter().with_max_len(1).try_for_each(|strip| {
        write_strip(job, region, strip, format, &folder.join((last - strip.halvings).to_string()))?;
        job.context.progress(done.fetch_add(1, Ordering::Relaxed) + 1, strips.len() as u64)
    })?;

    let extension = format.extension();
    let description = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<Image xmlns="http://schemas.microsoft.com/deepzoom/2008" Format="{extension}" Overlap="{OVERLAP}" TileSize="{TILE}">
  <Size Width="{width}" Height="{height}"/>
</Image>
"#
    );
    let image = json!({
        "folder": name.to_string_lossy(), "extension": extension, "width": width, "height": height,
        "tile": TILE, "overlap": OVERLAP, "last": last,
    });
    // Inside a script, only `<` could end the data.
    let text =
        PAGE.replace("$MARK", MARK).replace("$IMAGE", &image.to_string().replace('<', "\\u003c"));
    job.context.write(&page, text.as_bytes())?;
    job.context.write(output, description.as_bytes())?;

    let tiles: usize = strips.iter().map(|strip| strip.columns.len()).sum();
    let page = page.file_name().unwrap_or_default().display();
    let mut report = job.report(region, format!(" in {}; open {page}", counted(tiles, "tile")));
    report.data["tiles"] = tiles.into();
    Ok(report)
}

fn strips(full: Size, halvings: u8) -> impl Iterator<Item = Strip> {
    let size = Size::new(full.width.div_ceil(1 << halvings), full.height.div_ceil(1 << halvings));
    let across = size.width.div_ceil(TILE);
    (0..size.height.div_ceil(TILE)).flat_map(move |row| {
        (0..across).step_by(TILES_IN_A_STRIP as usize).map(move |first| Strip {
            halvings,
            size,
            row,
            columns: first..across.min(first + TILES_IN_A_STRIP),
        })
    })
}

/// The pixels of a run of tiles along an axis, with their overlap.
fn span(tiles: Range<u32>, side: u32) -> Range<u32> {
    (tiles.start * TILE).saturating_sub(OVERLAP)..side.min(tiles.end * TILE + OVERLAP)
}

fn write_strip(
    job: &ExportJob,
    region: Rect,
    strip: &Strip,
    format: Portable,
    folder: &Path,
) -> Result<()> {
    let (columns, rows) = (
        span(strip.columns.clone(), strip.size.width),
        span(strip.row..strip.row + 1, strip.size.height),
    );
    let size = Size::new(columns.len() as u32, rows.len() as u32);
    let [x, y] = [region.x, region.y].map(|start| start >> strip.halvings);
    let part = Rect { x: x + columns.start, y: y + rows.start, size };
    let texels = job.store.read_region(job.layers[0], job.options.level + strip.halvings, part)?;
    for column in strip.columns.clone() {
        let own = span(column..column + 1, strip.size.width);
        let (mut tile, size) = (Texels::default(), Size::new(own.len() as u32, size.height));
        tile.reshape(size, texels.format);
        copy(&texels, Rect { x: own.start - columns.start, y: 0, size }, &mut tile, [0, 0]);
        let name = format!("{column}_{}.{}", strip.row, format.extension());
        job.context.write(&folder.join(name), &format.encode(tile)?)?;
    }
    Ok(())
}

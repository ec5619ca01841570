//! KTX2: one layer with all its mips, in the format that a GPU takes.

use bakehouse_formats::gpu_texture::{Format, GpuTexture, MAX_SIDE, mip_sizes};
use bakehouse_formats::vt::{Blocks, Codec, Rect, Size, Texels, TileKey, Wrap};
use bakehouse_imaging::resample::resample_window;
use bakehouse_tool::{Error, Report, Result};

use super::{ExportJob, counted, shrunk};

pub fn export(job: &ExportJob) -> Result<Report> {
    let limit = format!("{MAX_SIDE} texels a side");
    let region = job.region_within(&limit, |size| size.width.max(size.height) <= MAX_SIDE)?;
    let layer = job.layer(job.layers[0]);
    let (format, size) = match layer.codec {
        Codec::Blocks(blocks) => (Format::Blocks(blocks), Blocks::aligned(region.size)),
        _ => (Format::raw(job.store.full_format(job.layers[0])?), region.size),
    };
    if size != region.size {
        job.context.warn(Blocks::stretch_warning(region.size));
    }
    let count = mip_sizes(size).len();
    let level = |(index, level_size)| {
        job.context.progress(index as u64, count as u64)?;
        level(job, region, index as u8, level_size, format)
    };
    let levels = mip_sizes(size).enumerate().map(level).collect::<Result<Vec<_>>>()?;
    let is_color = layer.format.content.is_color();
    let texture = GpuTexture { format, is_color, size, faces: 1, levels: &levels, pairs: &[] };
    let output = job.context.output();
    job.context.write_with(output, |out| {
        texture.write_ktx2(None, out).map_err(|error| Error::io("write", output, &error))
    })?;
    let mut report =
        job.report(Rect { size, ..region }, format!(", with {}", counted(count, "level")));
    report.data["levels"] = count.into();
    Ok(report)
}

/// A GPU rounds the sides of a mip down, and the store rounds them up. Where that differs, or the
/// region starts between texels, the store's mip is resampled so that UVs mean the same throughout.
fn level(job: &ExportJob, region: Rect, index: u8, size: Size, format: Format) -> Result<Vec<u8>> {
    let (level, part) = (job.options.level + index, shrunk(region, index));
    let level = level.min(job.store.layout().grid.levels() - 1);
    let is_stretched =
        matches!(format, Format::Blocks(_)) && Blocks::aligned(region.size) != region.size;
    let lines_up = part.size == size && !is_stretched;
    let is_on_blocks = part.x.is_multiple_of(Blocks::SIDE) && part.y.is_multiple_of(Blocks::SIDE);
    if let Format::Blocks(blocks) = format
        && lines_up
        && is_on_blocks
    {
        return stored_blocks(job, level, part, blocks);
    }
    let mut texels = job.store.read_full_region(job.layers[0], level, part)?;
    if !lines_up {
        let window =
            [(region.columns(), part.x), (region.rows(), part.y)].map(|(texels, first)| {
                let at = |texel: u32| f64::from(texel) / f64::from(1 << index) - f64::from(first);
                at(texels.start)..at(texels.end)
            });
        texels = resample_window(&texels, window, size, [Wrap::Clamp; 2]);
    }
    format.encode(texels, |_| job.context.check_cancelled())
}

/// The store's own blocks, so that nothing is lost a second time.
fn stored_blocks(job: &ExportJob, level: u8, part: Rect, blocks: Blocks) -> Result<Vec<u8>> {
    let (grid, format) = (job.store.layout().grid, job.layer(job.layers[0]).format);
    let [tile, border, side] =
        [grid.tile(), grid.border(), grid.bordered_tile()].map(|it| it / Blocks::SIDE);
    let [columns, rows] = [part.columns(), part.rows()]
        .map(|it| it.start / Blocks::SIDE..it.end.div_ceil(Blocks::SIDE));
    let empty =
        Texels::filled(Size::new(Blocks::SIDE, Blocks::SIDE), format, format.content.background());
    let (bytes, mut all) =
        (blocks.bytes(), blocks.encode(&empty).repeat(columns.len() * rows.len()));
    let tiles = |blocks: &std::ops::Range<u32>| blocks.start / tile..blocks.end.div_ceil(tile);
    for (x, y) in tiles(&rows).flat_map(|y| tiles(&columns).map(move |x| (x, y))) {
        let Some(stored) = job.store.tile_blocks(TileKey { layer: job.layers[0], level, y, x })?
        else {
            continue;
        };
        let (first, end) = (columns.start.max(x * tile), columns.end.min((x + 1) * tile));
        for row in rows.start.max(y * tile)..rows.end.min((y + 1) * tile) {
            let from = ((row % tile + border) * side + first % tile + border) as usize * bytes;
            let to = ((row - rows.start) as usize * columns.len()
                + (first - columns.start) as usize)
                * bytes;
            let length = (end - first) as usize * bytes;
            all[to..to + length].copy_from_slice(&stored[from..from + length]);
        }
    }
    Ok(all)
}

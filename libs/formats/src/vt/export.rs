//! Puts tiles together again as a picture.

use std::io::{BufReader, Write};
use std::ops::Range;
use std::path::Path;

use bakehouse_assets::{Disk, Files, file_system};
use rayon::prelude::*;

use super::codec::{fast_png, png_order};
use super::{Layer, Map, Precision, Rect, Size, Store, TexelFormat, Texels, TileKey};
use crate::{Error, Result};

/// The text chunk that tells an exported picture from an artist's.
const MARK: (&str, &str) = ("Software", "Bakehouse");

impl Store {
    /// Whether the file at `path` may be one of the sources. A store does not know their folder, so
    /// this goes by the name and the size, and leaves out what [`Self::write_png`] wrote.
    #[doc(hidden)]
    pub fn may_be_source(&self, path: &Path) -> bool {
        let size = Disk.image_size(path).ok();
        let is_alike = |map: &Map| {
            Path::new(&map.path).file_name() == path.file_name() && Some(map.size) == size
        };
        let is_export = || {
            let reader = png::Decoder::new(BufReader::new(file_system::open(path).ok()?))
                .read_info()
                .ok()?;
            Some(
                reader
                    .info()
                    .uncompressed_latin1_text
                    .iter()
                    .any(|chunk| (&*chunk.keyword, &*chunk.text) == MARK),
            )
        };
        self.layout().sources.iter().flat_map(|source| &source.maps).any(is_alike)
            && is_export() != Some(true)
    }

    /// The texels of `region` at `level`, in the layer's format. Absent tiles are the
    /// [background](super::Content::background).
    pub fn read_region(&self, layer: u8, level: u8, region: Rect) -> Result<Texels> {
        let found = self.check_region(layer, level, region)?;
        let (grid, TexelFormat { precision, has_alpha, .. }) = (self.layout().grid, found.format);
        let (tile, border) = (grid.tile(), grid.border());
        let mut picture =
            Texels::filled(region.size, found.format, found.format.content.background());
        let (stride, bytes) = (picture.stride(), found.format.bytes());
        for (y, rows) in split_at_tiles(region.rows(), tile) {
            let decode = |(x, columns)| {
                let texels = self.tile_texels(TileKey { layer, level, y, x })?;
                Ok((columns, texels.map(|texels| texels.converted(precision, has_alpha))))
            };
            let columns: Vec<_> = split_at_tiles(region.columns(), tile).collect();
            for (columns, texels) in
                columns.into_par_iter().map(decode).collect::<Result<Vec<(Range<u32>, _)>>>()?
            {
                let Some(texels) = texels else { continue };
                let first = (columns.start % tile + border) as usize * bytes;
                for row in rows.clone() {
                    let from = &texels.row(row % tile + border)[first..][..columns.len() * bytes];
                    let start = (row - region.y) as usize * stride
                        + (columns.start - region.x) as usize * bytes;
                    picture.data[start..][..from.len()].copy_from_slice(from);
                }
            }
        }
        Ok(picture)
    }

    /// Writes [`Self::read_region`] as a PNG file, holding one row of tiles at a time. A high range is
    /// cut off at white, in 16 bits. `progress` is told how many rows are done, and can stop the work with an error.
    #[doc(hidden)]
    pub fn write_png(
        &self,
        layer: u8,
        level: u8,
        region: Rect,
        out: &mut dyn Write,
        progress: impl Fn(u32) -> Result<()>,
    ) -> Result<()> {
        let TexelFormat { precision, has_alpha, .. } =
            self.check_region(layer, level, region)?.format;
        let precision = precision.min(Precision::U16);
        let failed = |error: png::EncodingError| Error::new(format!("cannot write: {error}"));
        let mut encoder = fast_png(out, region.size, precision, has_alpha)?;
        encoder.add_text_chunk(MARK.0.to_owned(), MARK.1.to_owned()).map_err(failed)?;
        let mut file = encoder.write_header().map_err(failed)?;
        let mut stream = file.stream_writer_with_size(1 << 16).map_err(failed)?;
        for (_, rows) in split_at_tiles(region.rows(), self.layout().grid.tile()) {
            let size = Size::new(region.size.width, rows.end - rows.start);
            let strip = self.read_region(layer, level, Rect { y: rows.start, size, ..region })?;
            stream
                .write_all(&png_order(strip.converted(precision, has_alpha)))
                .map_err(|error| failed(error.into()))?;
            progress(rows.end - region.y)?;
        }
        stream.finish().map_err(failed)?;
        file.finish().map_err(failed)
    }

    /// The layer, if it has this region.
    #[doc(hidden)]
    pub fn check_region(&self, layer: u8, level: u8, region: Rect) -> Result<Layer> {
        let grid = self.layout().grid;
        let (Rect { x, y, size }, level_size) = (region, grid.level_size(level));
        let cause = match self.layout().layers.get(usize::from(layer)) {
            None => format!("there is no layer {layer}"),
            Some(_) if level >= grid.levels() => {
                format!("there is no level {level}: the last is {}", grid.levels() - 1)
            }
            Some(layer) if size.area() > 0 && region.lies_within(level_size) => {
                return Ok(*layer);
            }
            Some(_) => format!(
                "the region {size} at {x},{y} is not inside level {level}, which is {level_size}"
            ),
        };
        Err(Error::new(cause).in_file(self.folder()))
    }
}

/// Each tile that `texels` touch along an axis, with those of them that lie in it.
fn split_at_tiles(texels: Range<u32>, tile: u32) -> impl Iterator<Item = (u32, Range<u32>)> {
    let tiles = texels.start / tile..texels.end.div_ceil(tile);
    tiles.map(move |index| {
        (index, texels.start.max(index * tile)..texels.end.min((index + 1) * tile))
    })
}

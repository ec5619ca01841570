//! A region of the atlas as a PNG file.

use std::io::{BufReader, Write};
use std::path::Path;

use bakehouse_assets::image::{Precision, Size, TexelFormat};
use bakehouse_assets::{Disk, Files, file_system};

use super::encode::{fast_png, png_order};
use super::grid::Rect;
use super::layout::Map;
use super::region::split_at_tiles;
use super::store::Store;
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
}

//! How the samples of one directory are cut into chunks, and coded. A chunk is a strip or a tile.

use std::ops::Range;

use super::codec::Codec;
use super::directory::{Directory, Tag, Tiff};
use super::samples::{Layout, Number, Predictor};
use crate::Result;
use crate::image::Size;
use crate::image::format::{Format, unsupported};

/// The most bytes in one row of a chunk.
const MAX_ROW_BYTES: u64 = 1 << 28;

pub struct Page {
    pub size: Size,
    pub chunk: Size,
    /// Samples in a pixel.
    pub bands: usize,
    /// Whether each band has chunks of its own.
    pub is_planar: bool,
    pub layout: Layout,
    pub codec: Codec,
    /// Whether the bits of each stored byte run from the lowest.
    pub is_bit_reversed: bool,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

pub fn size(tiff: &mut Tiff, directory: &Directory) -> Result<Size> {
    match (tiff.number(directory, Tag::Width)?, tiff.number(directory, Tag::Height)?) {
        (Some(width), Some(height)) => Ok(Size { width, height }),
        _ => Err(Format::Tiff.unreadable("it does not say how large it is")),
    }
}

impl Page {
    pub fn read(tiff: &mut Tiff, directory: &Directory) -> Result<Self> {
        let size = size(tiff, directory)?;
        let mut number = |tag, default| Ok(tiff.number(directory, tag)?.unwrap_or(default));
        let bands: Result<u32> = number(Tag::SamplesPerPixel, 1);
        let (bands, is_planar) = (bands?, number(Tag::PlanarConfiguration, 1)? == 2);
        let chunk = match directory.has(Tag::TileWidth) {
            true => Size::new(number(Tag::TileWidth, 0)?, number(Tag::TileLength, 0)?),
            false => Size::new(size.width, number(Tag::RowsPerStrip, u32::MAX)?.min(size.height)),
        };
        let (predictor, format) = (number(Tag::Predictor, 1)?, number(Tag::SampleFormat, 1)?);
        let is_bit_reversed = number(Tag::FillOrder, 1)? == 2;
        if chunk.area() == 0 || !(1..=u16::MAX.into()).contains(&bands) {
            return Err(Format::Tiff.unreadable("its strips or tiles are empty"));
        }

        let bits = tiff.numbers(directory, Tag::BitsPerSample)?;
        if bits.iter().take(bands as usize).any(|other| *other != bits[0]) {
            return Err(unsupported("mixed-depth TIFF"));
        }
        let number = Number::new(format, bits.first().copied().unwrap_or(1))?;
        let samples = if is_planar { 1 } else { bands as usize };
        if u64::from(chunk.width) * samples as u64 * u64::from(number.bits()) / 8 > MAX_ROW_BYTES {
            let cause = format!("a row is past the limit of {} MiB", MAX_ROW_BYTES >> 20);
            return Err(Format::Tiff.unreadable(cause));
        }
        let codec = Codec::read(tiff, directory, number, samples)?;
        let predictor = Predictor::new(if codec.has_predictor() { predictor } else { 1 }, number)?;
        let (width, is_little_endian) = (chunk.width as usize, tiff.is_little_endian);
        let layout = Layout { width, samples, number, predictor, is_little_endian };

        let (offsets, lengths) = match directory.has(Tag::TileOffsets) {
            true => (Tag::TileOffsets, Tag::TileByteCounts),
            false => (Tag::StripOffsets, Tag::StripByteCounts),
        };
        let (offsets, lengths) =
            (tiff.numbers(directory, offsets)?, tiff.numbers(directory, lengths)?);
        let bands = bands as usize;
        let page = Self {
            size,
            chunk,
            bands,
            is_planar,
            layout,
            codec,
            is_bit_reversed,
            offsets,
            lengths,
        };
        let planes = if is_planar { bands } else { 1 };
        let count =
            (page.columns() as u64 * page.chunk_rows() as u64).saturating_mul(planes as u64);
        if (page.offsets.len() as u64) < count {
            return Err(Format::Tiff.unreadable("it lists too few strips or tiles"));
        }
        Ok(page)
    }

    pub fn columns(&self) -> usize {
        self.size.width.div_ceil(self.chunk.width) as usize
    }

    fn chunk_rows(&self) -> usize {
        self.size.height.div_ceil(self.chunk.height) as usize
    }

    /// Where a chunk is in the file; `None` if a sparse file leaves it out.
    pub fn place(&self, plane: usize, row: usize, column: usize) -> Option<Range<u64>> {
        let index = (plane * self.chunk_rows() + row) * self.columns() + column;
        // Some writers give no lengths. A chunk ends where its last row does, in any case.
        let (start, length) = (self.offsets[index], self.lengths.get(index).unwrap_or(&u64::MAX));
        (start != 0 && *length != 0).then_some(start..start.saturating_add(*length))
    }
}

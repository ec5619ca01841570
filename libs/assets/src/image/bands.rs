//! Decodes a JPEG, a PNG or a TIFF some rows at a time, so that it can be larger than memory.

use std::io::Read;
use std::path::Path;

use super::encoded::Encoded;
use super::format::Format;
use super::icc::Profile;
use super::read::{file_size, guarded, unchecked_size};
use super::rows::Rows;
use super::{Image, Samples, Size, jpeg, png, tiff};
use crate::{Error, ErrorKind, Result};

/// An image that is decoded from the top.
pub struct Bands<'a> {
    format: Format,
    rows: Box<dyn Rows + 'a>,
    size: Size,
    rows_left: u32,
    blank: Image,
}

impl<'a> Bands<'a> {
    /// The longest side: that of the largest atlas.
    pub const MAX_SIDE: u32 = 1 << 18;

    /// `None` if the file can only be decoded whole: it is of another format, a progressive JPEG or
    /// an interlaced PNG.
    pub fn open(file: &'a Encoded<'a>) -> Result<Option<Self>> {
        let mut start = Vec::new();
        let read = file.whole().take(Format::SIGNATURE_LENGTH).read_to_end(&mut start);
        read.map_err(|error| Error::new(error).with_kind(ErrorKind::Io))?;
        let format @ (Format::Jpeg | Format::Png | Format::Tiff) = Format::of(&start)? else {
            return Ok(None);
        };
        let size = unchecked_size(format, &mut file.whole())?;
        if size.width.max(size.height) > Self::MAX_SIDE {
            let cause =
                format!("the image is {size}, past the limit of {} pixels a side", Self::MAX_SIDE);
            let error = Error::new(cause).with_kind(ErrorKind::TooLarge);
            return Err(error.with_help("split it into smaller images"));
        }
        let rows = guarded(format, || match format {
            Format::Jpeg => jpeg::rows(file.whole()),
            Format::Png => png::rows(file.whole()),
            _ => tiff::rows(file).map(Some),
        })?;
        let Some(mut rows) = rows else { return Ok(None) };
        let mut blank = rows.read(0, Vec::new())?;
        // Most profiles are sRGB, and finding that out takes longer than decoding a band.
        blank.icc = blank.icc.filter(|icc| Profile::new(icc, blank.channels).is_some());
        Ok(Some(Self { format, rows, size, rows_left: size.height, blank }))
    }

    /// Decodes all of a file that is too large to be read whole, and keeps its size and what a band
    /// of no rows says. `None` for any other file, and for one that cannot be read in bands either.
    pub fn skim_oversized(path: &Path) -> Result<Option<(Size, Image)>> {
        if !file_size(path).is_err_and(|error| error.kind() == ErrorKind::TooLarge) {
            return Ok(None);
        }
        let file = Encoded::open(path)?;
        let skim = || {
            let Some(mut bands) = Bands::open(&file)? else { return Ok(None) };
            let mut spare = Vec::new();
            while bands.rows_left > 0 {
                let band = bands.read(64, spare)?;
                spare = if let Samples::U8(bytes) = band.samples { bytes } else { Vec::new() };
            }
            Ok(Some((bands.size, bands.rows.read(0, spare)?)))
        };
        skim().map_err(|error: Error| error.in_file(path))
    }

    /// Of the whole image.
    pub fn size(&self) -> Size {
        self.size
    }

    /// A band of no rows. It has a profile only if that changes the colours.
    pub fn blank(&self) -> &Image {
        &self.blank
    }

    /// Leaves the profile out of every band.
    pub fn ignore_profile(&mut self) {
        self.blank.icc = None;
    }

    /// The next `count` rows, or all that are left; with 8 bits, in the allocation of `spare`. The
    /// last band has the warnings of the whole image.
    pub fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Image> {
        let count = count.min(self.rows_left);
        self.rows_left -= count;
        let band = guarded(self.format, || self.rows.read(count, spare))?;
        Ok(Image { icc: band.icc.filter(|_| self.blank.icc.is_some()), ..band })
    }
}

//! Decodes JPEG: a sequential file row by row, and any other whole, through libjpeg-turbo or its
//! Rust port. All three give the same pixels.

mod header;
mod port;
mod sequential;
mod tables;
#[cfg(test)]
mod tests;
#[cfg(feature = "turbojpeg")]
mod turbo;

use std::io::{BufRead, Cursor, Seek};

pub(super) use self::header::Header;
#[cfg(feature = "importers")]
pub(super) use self::header::shared_tables;
#[cfg(not(feature = "turbojpeg"))]
use self::port as backend;
pub(super) use self::sequential::Sequential;
#[cfg(feature = "importers")]
pub(super) use self::tables::Tables;
#[cfg(feature = "turbojpeg")]
use self::turbo as backend;
use super::format::{Format, unsupported};
use super::pixels::try_recycle;
use super::rows::Rows;
use super::{Channels, Image, Samples, Size};
use crate::Result;

/// Bytes left over after a scan that are taken for a writer's slip, whatever they hold.
const STRAY_BYTES: usize = 8;

const END_OF_IMAGE: &[u8] = b"\xff\xd9";

pub(super) fn size(source: impl BufRead + Seek) -> Result<Size> {
    header::size(source)
}

pub(super) fn decode(bytes: &[u8], spare: Vec<u8>) -> Result<Image> {
    let header = read_header(Cursor::new(bytes))?;
    if let Some(mut rows) = rows_after(&header, &bytes[header.first_scan..]) {
        return rows.read(header.size.height, spare);
    }
    // Cut between two scans, a file decodes without complaint to a blurred or colourless picture.
    if header.has_several_scans
        && !bytes.ends_with(END_OF_IMAGE)
        && memchr::memmem::find(&bytes[header.first_scan..], END_OF_IMAGE).is_none()
    {
        return Err(Format::Jpeg.truncated());
    }
    let mut pixels = try_recycle(spare, header.size.area() as usize * header.channels.count())?;
    let warnings = backend::decode(bytes, &header, &mut pixels)?;
    if are_inks_inverted(&header) {
        invert(&mut pixels);
    }
    Ok(Image { size: header.size, samples: Samples::U8(pixels), warnings, ..blank(&header) })
}

/// `None` for a file that can only be decoded whole.
#[cfg(feature = "importers")]
pub(super) fn rows<'a>(
    mut source: impl BufRead + Seek + Send + 'a,
) -> Result<Option<Box<dyn Rows + 'a>>> {
    let header = read_header(&mut source)?;
    Ok(rows_after(&header, source).map(|rows| Box::new(rows) as _))
}

fn read_header(source: impl BufRead + Seek) -> Result<Header> {
    match Header::read(source)? {
        // Only in a TIFF do two components have a meaning.
        Header { channels: Channels::GreyAlpha, .. } => Err(unsupported("2-channel JPEG")),
        header => Ok(header),
    }
}

fn rows_after<'a>(header: &Header, scan: impl BufRead + Send + 'a) -> Option<JpegRows<'a>> {
    let decoder = Sequential::new(header, header.is_ycc(), Box::new(scan))?;
    Some(JpegRows { decoder, blank: blank(header), is_inverted: are_inks_inverted(header) })
}

fn blank(header: &Header) -> Image {
    let image = Image::new(Size::new(header.size.width, 0), header.channels, Samples::U8(vec![]));
    Image { icc: header.icc.clone(), orientation: header.orientation, ..image }
}

fn are_inks_inverted(header: &Header) -> bool {
    header.channels == Channels::Cmyk && header.adobe_transform.is_some()
}

fn invert(samples: &mut [u8]) {
    samples.iter_mut().for_each(|sample| *sample = !*sample);
}

fn spare_bytes(count: usize) -> String {
    format!(
        "{count} spare bytes among the blocks were passed over; check that the picture is whole"
    )
}

struct JpegRows<'a> {
    decoder: Sequential<'a>,
    blank: Image,
    is_inverted: bool,
}

impl Rows for JpegRows<'_> {
    fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Image> {
        let size = Size::new(self.blank.size.width, count);
        let stride = size.width as usize * self.blank.channels.count();
        let mut pixels = try_recycle(spare, stride * count as usize)?;
        pixels.chunks_exact_mut(stride).try_for_each(|row| self.decoder.read_row(row))?;
        if self.is_inverted {
            invert(&mut pixels);
        }
        let warnings = self.decoder.warning().into_iter().collect();
        Ok(Image { size, samples: Samples::U8(pixels), warnings, ..self.blank.clone() })
    }
}

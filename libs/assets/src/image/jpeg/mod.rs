//! Decodes JPEG through libjpeg-turbo or its Rust port. The two give the same pixels.

mod header;
mod port;
#[cfg(test)]
mod tests;
#[cfg(feature = "turbojpeg")]
mod turbo;

use std::io::{BufRead, Cursor, Seek};

use self::header::Header;
#[cfg(not(feature = "turbojpeg"))]
use self::port as backend;
#[cfg(feature = "turbojpeg")]
use self::turbo as backend;
use super::format::Format;
use super::pixels::try_recycle;
use super::{Channels, Image, Samples, Size};
use crate::Result;

/// Bytes left over after a scan that are taken for a writer's slip, whatever they hold.
const STRAY_BYTES: usize = 8;

const END_OF_IMAGE: &[u8] = b"\xff\xd9";

pub(super) fn size(source: impl BufRead + Seek) -> Result<Size> {
    header::size(source)
}

pub(super) fn decode(bytes: &[u8], spare: Vec<u8>) -> Result<Image> {
    let header = Header::read(Cursor::new(bytes))?;
    // Cut between two scans, a file decodes without complaint to a blurred or colourless picture.
    if header.has_several_scans
        && !bytes.ends_with(END_OF_IMAGE)
        && end_of_image(bytes, &header).is_none()
    {
        return Err(Format::Jpeg.truncated());
    }
    let mut pixels = try_recycle(spare, header.size.area() as usize * header.channels.count())?;
    backend::decode(bytes, &header, &mut pixels)?;
    if header.channels == Channels::Cmyk && header.is_adobe {
        pixels.iter_mut().for_each(|ink| *ink = !*ink);
    }
    let image = Image::new(header.size, header.channels, Samples::U8(pixels));
    Ok(Image { icc: header.icc, orientation: header.orientation, ..image })
}

/// Where the marker that ends the picture stands.
fn end_of_image(bytes: &[u8], header: &Header) -> Option<usize> {
    Some(header.first_scan + memchr::memmem::find(bytes.get(header.first_scan..)?, END_OF_IMAGE)?)
}

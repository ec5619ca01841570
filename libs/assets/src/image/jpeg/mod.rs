//! JPEG, in and out, through libjpeg-turbo or its Rust port. The two give the same bytes.

mod header;
mod planes;
mod port;
#[cfg(test)]
mod tests;
#[cfg(feature = "turbojpeg")]
mod turbo;

use std::io::{BufRead, Cursor, Seek};

use fearless_simd::Level;

use self::header::Header;
use self::planes::Planes;
#[cfg(not(feature = "turbojpeg"))]
use self::port as backend;
#[cfg(feature = "turbojpeg")]
use self::turbo as backend;
use super::format::Format;
use super::pixels::try_recycle;
use super::{Bitmap, Channels, Image, Samples, Size};
use crate::{Error, Result};

/// The longest side that libjpeg-turbo takes.
pub(super) const MAX_SIDE: u32 = 65_500;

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

/// How finely a JPEG keeps colour, against brightness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Chroma {
    /// Half as finely each way: 4:2:0.
    Half,
    /// For every pixel: 4:4:4.
    Full,
}

/// Writes baseline JPEGs. Keep one for each thread, as it holds tables and scratch space.
#[derive(Debug)]
pub struct JpegEncoder {
    backend: backend::Encoder,
    chroma: Chroma,
    planes: Planes,
}

impl JpegEncoder {
    /// An encoder for a quality from 1 to 100.
    pub fn new(quality: u8, chroma: Chroma) -> Result<Self> {
        if !(1..=100).contains(&quality) {
            return Err(Error::new(format!("JPEG quality must be from 1 to 100, not {quality}")));
        }
        let backend = backend::Encoder::new(quality, chroma)?;
        Ok(Self { backend, chroma, planes: Planes::default() })
    }

    /// Appends `bitmap` to `out`, without its alpha. An error leaves `out` as it was.
    pub fn encode(&mut self, bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
        let Bitmap { size, data, .. } = bitmap;
        if size.area() == 0 || size.width.max(size.height) > MAX_SIDE {
            return Err(cannot_encode(format!("it is {size}, and a side must be 1 to {MAX_SIDE}")));
        }
        if data.len() != bitmap.stride() * size.height as usize {
            return Err(cannot_encode(format!("{} bytes do not make {size} pixels", data.len())));
        }
        if self.chroma == Chroma::Half && Planes::can_hold(bitmap) {
            self.planes.fill(Level::new(), bitmap);
            return self.backend.encode_planes(&self.planes, out);
        }
        self.backend.encode(bitmap, out)
    }
}

fn cannot_encode(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot encode a JPEG: {cause}"))
}

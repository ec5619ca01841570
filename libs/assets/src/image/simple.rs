//! WebP, BMP and TGA: the 8-bit formats that the `image` crate decodes.

use std::error::Error as _;
use std::io::{BufRead, Cursor, Seek};

use image::codecs::webp::WebPDecoder;
use image::{ImageDecoder, ImageError};

use super::bitmap::drop_fourth_samples;
use super::format::Format;
use super::pixels::{DECODING, try_recycle};
use super::{Channels, Image, Samples, Size, bmp, ifd, tga};
use crate::{Error, Result, memory};

pub(super) fn size(format: Format, source: impl BufRead + Seek) -> Result<Size> {
    match format {
        Format::Bmp => bmp::size(source),
        Format::Tga => tga::size(source),
        _ => Ok(size_of(&WebPDecoder::new(source).map_err(|error| unreadable(format, &error))?)),
    }
}

pub(super) fn decode(format: Format, bytes: &[u8], size: Size, spare: Vec<u8>) -> Result<Image> {
    match format {
        Format::Bmp => bmp::decode(bytes, spare),
        Format::Tga => tga::decode(bytes, spare),
        _ if is_short_riff(bytes) => Err(format.truncated()),
        _ => {
            // The decoder may work on a copy of its own, with alpha.
            memory::check(size.area() as usize * 8, DECODING)?;
            let decoder = WebPDecoder::new(Cursor::new(bytes));
            read(format, Box::new(decoder.map_err(|error| unreadable(format, &error))?), spare)
        }
    }
}

pub(super) fn size_of(decoder: &dyn ImageDecoder) -> Size {
    let (width, height) = decoder.dimensions();
    Size { width, height }
}

pub(super) fn read(
    format: Format,
    mut decoder: Box<dyn ImageDecoder + '_>,
    spare: Vec<u8>,
) -> Result<Image> {
    let failed = |error| unreadable(format, &error);
    let icc = decoder.icc_profile().map_err(failed)?;
    let orientation =
        decoder.exif_metadata().map_err(failed)?.map_or(1, |exif| ifd::orientation(&exif));
    let (size, colour) = (size_of(&*decoder), decoder.color_type());
    let channels = if colour.has_color() { Channels::Rgb } else { Channels::Grey };
    let channels = channels.with_alpha(colour.has_alpha());
    let mut samples = try_recycle(spare, size.area() as usize * channels.count())?;
    decoder.read_image_boxed(&mut samples).map_err(failed)?;
    Ok(Image { icc, orientation, ..Image::new(size, channels, Samples::U8(samples)) })
}

pub(super) fn unreadable(format: Format, error: &ImageError) -> Error {
    match error {
        ImageError::IoError(_) => format.truncated(),
        _ => format.unreadable(error.source().unwrap_or(error)),
    }
}

/// Lossy WebP data decodes to something however short it is, so only the stated lengths tell. The
/// decoder would also allocate whatever length a chunk states.
fn is_short_riff(bytes: &[u8]) -> bool {
    let end_of_chunk = |start: usize| {
        let length = u32::from_le_bytes(*bytes.get(start + 4..)?.first_chunk()?);
        (start + 8).checked_add(length as usize).filter(|&end| end <= bytes.len())
    };
    let Some(end) = end_of_chunk(0) else { return true };
    let mut start = 12;
    while start + 8 <= end {
        let Some(next) = end_of_chunk(start) else { return true };
        start = next.next_multiple_of(2);
    }
    false
}

/// Drops a fourth byte that is zero throughout, and says whether there was one.
pub(super) fn drop_empty_alpha(image: &mut Image) -> bool {
    let (Channels::Rgba, Samples::U8(samples)) = (image.channels, &mut image.samples) else {
        return false;
    };
    let is_empty = samples.chunks_exact(4).all(|pixel| pixel[3] == 0);
    if is_empty {
        drop_fourth_samples(samples, 1);
        image.channels = Channels::Rgb;
    }
    is_empty
}

//! WebP, Radiance HDR and TGA: the formats that the `image` crate reads in full.

use std::error::Error as _;
use std::io::{BufRead, Cursor, Seek};

use image::codecs::hdr::HdrDecoder;
use image::codecs::tga::TgaDecoder;
use image::codecs::webp::WebPDecoder;
use image::{ColorType, ImageDecoder, ImageError, ImageResult};

use super::format::Format;
use super::pixels::{DECODING, try_recycle};
use super::{Channels, Image, Samples, Size, ifd};
use crate::{Error, Result, memory};

pub(super) fn size(format: Format, source: impl BufRead + Seek) -> Result<Size> {
    let (width, height) = open(format, source).map_err(|e| unreadable(format, &e))?.dimensions();
    Ok(Size { width, height })
}

pub(super) fn decode(format: Format, bytes: &[u8], size: Size, spare: Vec<u8>) -> Result<Image> {
    if format == Format::WebP && is_short_riff(bytes) {
        return Err(format.truncated());
    }
    let mut image = read(format, bytes, size, spare)?;
    if format == Format::Tga {
        drop_tga_filler(bytes, &mut image);
    }
    Ok(image)
}

fn open<'a>(
    format: Format,
    source: impl BufRead + Seek + 'a,
) -> ImageResult<Box<dyn ImageDecoder + 'a>> {
    Ok(match format {
        Format::WebP => Box::new(WebPDecoder::new(source)?),
        // The strict mode refuses the common signature `#?RGBE`.
        Format::Hdr => Box::new(HdrDecoder::new_nonstrict(source)?),
        _ => Box::new(TgaDecoder::new(source)?),
    })
}

fn read(format: Format, bytes: &[u8], size: Size, spare: Vec<u8>) -> Result<Image> {
    let failed = |error| unreadable(format, &error);
    let mut decoder = open(format, Cursor::new(bytes)).map_err(failed)?;
    let icc = decoder.icc_profile().map_err(failed)?;
    let orientation =
        decoder.exif_metadata().map_err(failed)?.map_or(1, |exif| ifd::orientation(&exif));
    let colour = decoder.color_type();
    let channels = if colour.has_color() { Channels::Rgb } else { Channels::Grey };
    let channels = channels.with_alpha(colour.has_alpha());
    let count = size.area() as usize * channels.count();
    let samples = if colour == ColorType::Rgb32F {
        drop(spare);
        let mut samples = memory::zeroed::<f32>(count, DECODING)?;
        decoder.read_image_boxed(bytemuck::cast_slice_mut(&mut samples)).map_err(failed)?;
        Samples::F32(samples)
    } else {
        let mut samples = try_recycle(spare, count)?;
        if format == Format::WebP {
            // Its decoder may work on a copy of its own, with alpha.
            memory::check(size.area() as usize * 4, DECODING)?;
        }
        decoder.read_image_boxed(&mut samples).map_err(failed)?;
        Samples::U8(samples)
    };
    Ok(Image { icc, orientation, ..Image::new(size, channels, samples) })
}

fn unreadable(format: Format, error: &ImageError) -> Error {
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

/// A 32-bit TGA that declares no alpha bits often has alpha all the same, and as often a fourth
/// byte that is zero throughout.
fn drop_tga_filler(bytes: &[u8], image: &mut Image) {
    let declares_alpha = bytes.get(17).is_some_and(|descriptor| descriptor & 0x0f != 0);
    if let (false, Channels::Rgba, Samples::U8(samples)) =
        (declares_alpha, image.channels, &mut image.samples)
        && samples.chunks_exact(4).all(|pixel| pixel[3] == 0)
    {
        *samples = samples.chunks_exact(4).flat_map(|pixel| &pixel[..3]).copied().collect();
        image.channels = Channels::Rgb;
    }
}

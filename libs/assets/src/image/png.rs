//! PNG, in and out.

use std::io::{BufRead, Cursor, Seek};

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Transformations};

use super::format::Format;
use super::pixels::{DECODING, try_recycle};
use super::{Bitmap, Channels, Image, Samples, Size, ifd};
use crate::{Error, Result, memory};

fn unreadable(error: png::DecodingError) -> Error {
    match error {
        png::DecodingError::IoError(_) => Format::Png.truncated(),
        _ => Format::Png.unreadable(error),
    }
}

pub(super) fn size(source: impl BufRead + Seek) -> Result<Size> {
    let (width, height) = Decoder::new(source).read_header_info().map_err(unreadable)?.size();
    Ok(Size { width, height })
}

pub(super) fn pixel_bytes(source: impl BufRead + Seek) -> Result<u64> {
    let mut decoder = Decoder::new(source);
    let info = decoder.read_header_info().map_err(unreadable)?;
    let samples = if info.color_type == ColorType::Indexed { 4 } else { info.color_type.samples() };
    Ok(samples as u64 * (info.bit_depth as u64).div_ceil(8))
}

pub(super) fn decode(bytes: &[u8], size: Size, spare: Vec<u8>) -> Result<Image> {
    let mut decoder = Decoder::new(Cursor::new(bytes));
    // Palettes become RGB, tRNS becomes alpha, and depths under 8 bits become 8.
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let mut reader = decoder.read_info().map_err(unreadable)?;
    let (colour, depth) = reader.output_color_type();
    let channels = match colour {
        ColorType::Grayscale => Channels::Grey,
        ColorType::GrayscaleAlpha => Channels::GreyAlpha,
        ColorType::Rgb | ColorType::Indexed => Channels::Rgb,
        ColorType::Rgba => Channels::Rgba,
    };
    let count = size.area() as usize * channels.count();
    let mut fill = |pixels: &mut [u8]| {
        let frame = reader.next_frame(pixels).map_err(unreadable)?;
        let is_whole = Size::new(frame.width, frame.height) == size;
        is_whole.then_some(()).ok_or_else(|| Format::Png.truncated())
    };
    let samples = if depth == BitDepth::Sixteen {
        drop(spare);
        let mut samples = memory::zeroed::<u16>(count, DECODING)?;
        fill(bytemuck::cast_slice_mut(&mut samples))?;
        samples.iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
        Samples::U16(samples)
    } else {
        let mut samples = try_recycle(spare, count)?;
        fill(&mut samples)?;
        Samples::U8(samples)
    };
    // EXIF may follow the pixels, but a fault back there does not touch the picture.
    let _ = reader.finish();
    let info = reader.info();
    Ok(Image {
        icc: info.icc_profile.as_deref().map(<[u8]>::to_vec),
        orientation: info.exif_metadata.as_deref().map_or(1, ifd::orientation),
        ..Image::new(size, channels, samples)
    })
}

/// Appends `bitmap` to `out` as a PNG, favouring speed over size. An error leaves `out` as it was.
pub fn encode_png(bitmap: &Bitmap, out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    let mut encoder = Encoder::new(&mut *out, bitmap.size.width, bitmap.size.height);
    encoder.set_color(if bitmap.has_alpha { ColorType::Rgba } else { ColorType::Rgb });
    encoder.set_compression(Compression::Fast);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(&bitmap.data).and_then(|()| writer.finish())
    });
    written.map_err(|error| {
        out.truncate(start);
        Error::new(format!("cannot encode a PNG: {error}"))
    })
}

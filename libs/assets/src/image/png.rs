//! PNG, in and out.

use std::io::{BufRead, Cursor, Seek};

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Reader, Transformations};

use super::encoded::Section;
use super::format::Format;
use super::pixels::{DECODING, try_recycle};
use super::rows::Rows;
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
    PngRows::open(Box::new(Cursor::new(bytes)))?.read(size.height, spare)
}

/// `None` for an interlaced file, which can only be decoded whole.
pub(super) fn rows<'a>(source: Box<dyn Section + 'a>) -> Result<Option<Box<dyn Rows + 'a>>> {
    let rows = PngRows::open(source)?;
    Ok((!rows.reader.info().interlaced).then(|| Box::new(rows) as _))
}

struct PngRows<'a> {
    reader: Reader<Box<dyn Section + 'a>>,
    y: u32,
}

impl<'a> PngRows<'a> {
    fn open(source: Box<dyn Section + 'a>) -> Result<Self> {
        let mut decoder = Decoder::new(source);
        // Palettes become RGB, tRNS becomes alpha, and depths under 8 bits become 8.
        decoder.set_transformations(Transformations::EXPAND);
        decoder.set_ignore_text_chunk(true);
        let reader = decoder.read_info().map_err(unreadable)?;
        let info = reader.info();
        if info.frame_control.is_some_and(|frame| (frame.width, frame.height) != info.size()) {
            return Err(Format::Png.truncated());
        }
        Ok(Self { reader, y: 0 })
    }

    fn fill(&mut self, count: u32, pixels: &mut [u8]) -> Result<()> {
        let height = self.reader.info().height;
        self.y += count;
        if count == height {
            self.reader.next_frame(pixels).map_err(unreadable)?;
        } else if count > 0 {
            for row in pixels.chunks_mut(pixels.len() / count as usize) {
                let read = self.reader.read_row(row).map_err(unreadable)?;
                read.ok_or_else(|| Format::Png.truncated())?;
            }
            if self.y == height {
                // This reaches the last checksum of the pixels.
                self.reader.read_row(&mut []).map_err(unreadable)?;
            }
        }
        if self.y == height && count > 0 {
            // EXIF may follow the pixels, but a fault back there does not touch the picture.
            let _ = self.reader.finish();
        }
        Ok(())
    }
}

impl Rows for PngRows<'_> {
    fn read(&mut self, count: u32, spare: Vec<u8>) -> Result<Image> {
        let (colour, depth) = self.reader.output_color_type();
        let channels = match colour {
            ColorType::Grayscale => Channels::Grey,
            ColorType::GrayscaleAlpha => Channels::GreyAlpha,
            ColorType::Rgb | ColorType::Indexed => Channels::Rgb,
            ColorType::Rgba => Channels::Rgba,
        };
        let size = Size::new(self.reader.info().width, count);
        let length = size.area() as usize * channels.count();
        let samples = if depth == BitDepth::Sixteen {
            drop(spare);
            let mut samples = memory::zeroed::<u16>(length, DECODING)?;
            self.fill(count, bytemuck::cast_slice_mut(&mut samples))?;
            samples.iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
            Samples::U16(samples)
        } else {
            let mut samples = try_recycle(spare, length)?;
            self.fill(count, &mut samples)?;
            Samples::U8(samples)
        };
        let info = self.reader.info();
        Ok(Image {
            icc: info.icc_profile.as_deref().map(<[u8]>::to_vec),
            orientation: info.exif_metadata.as_deref().map_or(1, ifd::orientation),
            ..Image::new(size, channels, samples)
        })
    }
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

//! The compressions of a TIFF. Each gives the rows of a chunk one by one.

use std::io::{self, BufRead, Cursor, Read};

use image::ImageDecoder;
use image::codecs::webp::WebPDecoder;
use weezl::{BitOrder, LzwStatus};

use super::directory::{Directory, Tag, Tiff};
use super::fax::{self, Fax};
use super::lzw;
use super::samples::{Layout, Number};
use crate::image::encoded::Section;
use crate::image::format::{Format, unsupported};
use crate::image::jpeg;
use crate::image::pixels::DECODING;
use crate::{Error, ErrorKind, Result, memory};

/// The most memory that an LZMA stream may ask for, in KiB: enough for the highest preset.
const LZMA_KIB: u32 = 128 << 10;

pub enum Codec {
    None,
    PackBits,
    Lzw,
    Deflate,
    Zstandard,
    Lzma,
    WebP,
    Fax(Fax),
    Jpeg { tables: Box<jpeg::Tables>, is_ycc: bool },
}

/// Fills one or more whole rows, and is told whether they are the last that will be asked for.
pub type Decoder<'a> = Box<dyn FnMut(&mut [u8], bool) -> Result<()> + Send + 'a>;

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Format::Tiff.unreadable(cause)
}

fn failed(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        return Format::Tiff.truncated();
    }
    unreadable(error)
}

impl Codec {
    /// `samples` are those of a pixel in one chunk.
    pub fn read(
        tiff: &mut Tiff,
        directory: &Directory,
        number: Number,
        samples: usize,
    ) -> Result<Self> {
        let needs = |name, is_met: bool| {
            let kind = format!("{samples}-channel {}-bit {name} TIFF", number.bits());
            is_met.then_some(()).ok_or_else(|| unsupported(kind))
        };
        let fax = |kind| {
            needs("fax", number == Number::Unsigned(1) && samples == 1).map(|()| Self::Fax(kind))
        };
        match tiff.number(directory, Tag::Compression)?.unwrap_or(1) {
            1 => Ok(Self::None),
            2 => fax(Fax::Runs),
            3 => {
                let options = tiff.number(directory, Tag::T4Options)?.unwrap_or(0);
                fax(Fax::Group3 { is_2d: options & 1 != 0 })
            }
            4 => fax(Fax::Group4),
            5 => Ok(Self::Lzw),
            7 => {
                needs("JPEG", number == Number::Unsigned(8))?;
                let tables = jpeg::shared_tables(&tiff.bytes(directory, Tag::JpegTables)?)?.into();
                let is_ycc = tiff.number(directory, Tag::Photometric)? == Some(super::YCBCR);
                Ok(Self::Jpeg { tables, is_ycc })
            }
            8 | 32_946 => Ok(Self::Deflate),
            32_773 => Ok(Self::PackBits),
            34_925 => Ok(Self::Lzma),
            34_926 | 50_000 => Ok(Self::Zstandard),
            34_927 | 50_001 => {
                needs("WebP", number == Number::Unsigned(8) && matches!(samples, 3 | 4))?;
                Ok(Self::WebP)
            }
            other => Err(unknown(other)),
        }
    }

    pub fn has_predictor(&self) -> bool {
        !matches!(self, Self::WebP | Self::Fax(_) | Self::Jpeg { .. })
    }

    /// Makes `out` the first `length` bytes of a chunk of at most `most`, where that is quicker in
    /// one go. After a fault, the decoder of rows says what it is, or finds that it does no harm.
    pub fn decode_at_once(
        &self,
        chunk: &[u8],
        length: usize,
        most: usize,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        match self {
            _ if most > 1 << 24 => return None,
            Self::Lzw => {
                out.resize(length + lzw::SLACK, 0);
                lzw::decode(chunk, out)?;
            }
            Self::Deflate => {
                out.resize(most, 0);
                // libdeflate takes 0.55 of the time of zune-inflate, and 0.77 of that of zlib-rs.
                let written = libdeflater::Decompressor::new().zlib_decompress(chunk, out);
                written.ok().filter(|written| *written >= length)?;
            }
            _ => return None,
        }
        out.truncate(length);
        Some(())
    }

    pub fn open<'a>(
        &self,
        mut chunk: Box<dyn Section + 'a>,
        layout: Layout,
    ) -> Result<Decoder<'a>> {
        Ok(match self {
            Self::None => Box::new(move |rows, _| chunk.read_exact(rows).map_err(failed)),
            Self::PackBits => pack_bits(chunk),
            Self::Lzw => streamed_lzw(chunk)?,
            Self::Deflate => checked(flate2::bufread::ZlibDecoder::new(chunk)),
            Self::Zstandard => {
                checked(zstd::Decoder::with_buffer(chunk).map_err(failed)?.single_frame())
            }
            Self::Lzma => checked(lzma_rust2::XzReader::new_mem_limit(chunk, false, LZMA_KIB)),
            Self::WebP => webp(chunk, layout)?,
            Self::Fax(kind) => fax::open(*kind, chunk, layout.width)?,
            Self::Jpeg { tables, is_ycc } => self::jpeg(chunk, tables, *is_ycc, layout)?,
        })
    }
}

fn unknown(code: u32) -> Error {
    let name = match code {
        6 => "old-style JPEG".to_owned(),
        32_766 => "NeXT".to_owned(),
        32_809 => "ThunderScan".to_owned(),
        32_909 => "PixarLog".to_owned(),
        33_003..=33_005 | 34_712 => "JPEG 2000".to_owned(),
        34_661 => "JBIG".to_owned(),
        34_676 | 34_677 => "LogLuv".to_owned(),
        34_887 => "LERC".to_owned(),
        34_934 | 22_610 => "JPEG XR".to_owned(),
        50_002 | 52_546 => "JPEG XL".to_owned(),
        _ => format!("number {code}"),
    };
    Error::new(format!("the TIFF's compression, {name}, is not supported"))
        .with_kind(ErrorKind::Unsupported)
        .with_help(
            "convert it: `gdal_translate -co COMPRESS=DEFLATE IN OUT`, or `tiffcp -c zip IN OUT`",
        )
}

/// A stream whose checksum follows its last byte.
fn checked<'a>(mut stream: impl Read + Send + 'a) -> Decoder<'a> {
    /// Rows past the picture's end that are read through to reach the checksum.
    const PADDING: u64 = 1 << 24;
    Box::new(move |rows, are_last| {
        stream.read_exact(rows).map_err(failed)?;
        let rest = if are_last { PADDING } else { 0 };
        match io::copy(&mut stream.by_ref().take(rest), &mut io::sink()) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(failed(error)),
            _ => Ok(()),
        }
    })
}

fn pack_bits<'a>(mut chunk: Box<dyn Section + 'a>) -> Decoder<'a> {
    // A run should end with its row, but not every writer sees to that.
    let (mut run, mut left) = ([0; 128], 0..0);
    let mut fill = move |mut rows: &mut [u8]| {
        while !rows.is_empty() {
            if left.is_empty() {
                chunk.read_exact(&mut run[..1])?;
                let code = usize::from(run[0]);
                left = 0..if code < 128 { code + 1 } else { (257 - code) % 129 };
                chunk.read_exact(&mut run[..if code > 128 { 1 } else { left.end }])?;
                if code > 128 {
                    run = [run[0]; 128];
                }
            }
            let (filled, rest) = rows.split_at_mut(left.len().min(rows.len()));
            filled.copy_from_slice(&run[left.start..][..filled.len()]);
            (left.start, rows) = (left.start + filled.len(), rest);
        }
        Ok(())
    };
    Box::new(move |rows, _| fill(rows).map_err(failed))
}

fn streamed_lzw<'a>(mut chunk: Box<dyn Section + 'a>) -> Result<Decoder<'a>> {
    use weezl::decode::Configuration;
    // Before TIFF 6, codes ran from the lowest bit. Either kind starts with the code 256.
    let configuration = match chunk.fill_buf().map_err(failed)? {
        [0, second, ..] if second & 1 == 1 => Configuration::new(BitOrder::Lsb, 8),
        _ => Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    Ok(Box::new(move |mut rows, _| {
        let mut idle = 0;
        while !rows.is_empty() {
            let step = decoder.decode_bytes(chunk.fill_buf().map_err(failed)?, rows);
            chunk.consume(step.consumed_in);
            rows = &mut rows[step.consumed_out..];
            // The decoder can need a second call for the codes that it has read ahead.
            idle = if step.consumed_in + step.consumed_out == 0 { idle + 1 } else { 0 };
            match step.status {
                _ if rows.is_empty() => {}
                Err(error) => return Err(unreadable(error)),
                Ok(LzwStatus::Done) => return Err(Format::Tiff.truncated()),
                Ok(_) if idle > 2 => return Err(Format::Tiff.truncated()),
                Ok(_) => {}
            }
        }
        Ok(())
    }))
}

fn webp<'a>(mut chunk: Box<dyn Section + 'a>, layout: Layout) -> Result<Decoder<'a>> {
    let mut bytes = Vec::new();
    chunk.read_to_end(&mut bytes).map_err(failed)?;
    let width = WebPDecoder::new(Cursor::new(&bytes)).map_err(unreadable)?.dimensions().0;
    if width as usize != layout.width || !bytes[8..].starts_with(b"WEBP") {
        return Err(unreadable("a WebP chunk has another size than the tags say"));
    }
    let image = crate::image::decode(&bytes)?;
    let (stored, crate::image::Samples::U8(pixels)) = (image.channels.count(), image.samples)
    else {
        return Err(unreadable("a WebP chunk is not 8-bit"));
    };
    // A chunk that is opaque throughout is stored without alpha.
    let mut rows = memory::zeroed(pixels.len() / stored * layout.samples, DECODING)?;
    for (out, pixel) in rows.chunks_mut(layout.samples).zip(pixels.chunks(stored)) {
        out.iter_mut().zip(pixel.iter().chain(&[u8::MAX])).for_each(|(out, it)| *out = *it);
    }
    Codec::None.open(Box::new(Cursor::new(rows)), layout)
}

fn jpeg<'a>(
    mut chunk: Box<dyn Section + 'a>,
    tables: &jpeg::Tables,
    is_ycc: bool,
    layout: Layout,
) -> Result<Decoder<'a>> {
    let header = jpeg::Header::read_after(tables.clone(), &mut chunk)?;
    if header.size.width as usize != layout.width || header.channels.count() != layout.samples {
        return Err(unreadable("a JPEG chunk has another shape than the tags say"));
    }
    // Some writers tag YCbCr as RGB. Its chroma gives it away, or the marks of a plain JPEG.
    let is_subsampled = header.components.iter().any(|it| it[1] != header.components[0][1]);
    let is_marked = header.is_jfif || header.adobe_transform.is_some();
    let is_ycc = is_ycc || (layout.samples == 3 && (is_subsampled || is_marked) && header.is_ycc());
    let mut rows_left = header.size.height as usize;
    let mut decoder = jpeg::Sequential::new(&header, is_ycc, Box::new(chunk))
        .ok_or_else(|| unsupported("progressive or arithmetic JPEG TIFF"))?;
    Ok(Box::new(move |rows, _| {
        let mut rows = rows.chunks_mut(layout.stored_bytes());
        rows_left = rows_left.checked_sub(rows.len()).ok_or_else(|| Format::Tiff.truncated())?;
        rows.try_for_each(|row| decoder.read_row(row))
    }))
}

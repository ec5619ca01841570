//! The segments of a JPEG that come before its pixels.

use std::io::{self, BufRead, Seek};

use super::tables::Tables;
use crate::image::format::{Format, unsupported};
use crate::image::{Channels, Size, ifd};
use crate::{Error, Result};

const START_OF_SCAN: u8 = 0xda;
const HUFFMAN_TABLES: u8 = 0xc4;
const QUANTIZATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const JFIF: u8 = 0xe0;
const EXIF: u8 = 0xe1;
const ICC: u8 = 0xe2;
const ADOBE: u8 = 0xee;

pub struct Header {
    pub size: Size,
    pub channels: Channels,
    pub icc: Option<Vec<u8>>,
    pub orientation: u8,
    /// The colour transform in Adobe's segment. Files that have one store inks inverted.
    pub adobe_transform: Option<u8>,
    pub is_jfif: bool,
    pub has_several_scans: bool,
    /// Where the first scan's data starts.
    pub first_scan: usize,
    /// Whether its blocks are Huffman-coded in one pass: neither progressive nor arithmetic.
    pub is_sequential: bool,
    /// Of each component: its id, its sampling factors and its quantization table.
    pub components: Vec<[u8; 3]>,
    /// The body of the first scan's header.
    pub scan: Vec<u8>,
    pub tables: Tables,
}

pub(super) fn size(source: impl BufRead + Seek) -> Result<Size> {
    let mut segments = Segments(source);
    loop {
        match segments.next()? {
            (marker, length) if is_frame(marker) => {
                return Ok(Frame::parse(marker, &segments.read(length)?)?.size);
            }
            (START_OF_SCAN, _) => return Err(no_frame()),
            (_, length) => segments.skip(length)?,
        }
    }
}

impl Header {
    /// Leaves `source` at the first scan's data.
    pub fn read(source: impl BufRead + Seek) -> Result<Self> {
        Self::read_after(Tables::default(), source)
    }

    /// As [`Self::read`], for a stream that may leave out the `tables` which came before it.
    pub fn read_after(mut tables: Tables, source: impl BufRead + Seek) -> Result<Self> {
        let mut segments = Segments(source);
        let (mut frame, mut orientation, mut adobe_transform) = (None, None, None);
        let (mut icc_parts, mut is_jfif) = (Vec::new(), false);
        let scan = loop {
            let (marker, length) = segments.next()?;
            let body = segments.read(length)?;
            match marker {
                START_OF_SCAN => break body,
                EXIF if body.starts_with(b"Exif\0\0") => {
                    orientation.get_or_insert_with(|| ifd::orientation(&body));
                }
                ICC => {
                    if let Some([number, _, part @ ..]) = body.strip_prefix(b"ICC_PROFILE\0") {
                        icc_parts.push((*number, part.to_vec()));
                    }
                }
                JFIF => is_jfif |= body.starts_with(b"JFIF\0"),
                ADOBE if body.starts_with(b"Adobe") => {
                    adobe_transform = Some(body.get(11).copied().unwrap_or(0));
                }
                _ if !is_frame(marker) => add_table(&mut tables, marker, &body)?,
                _ if frame.is_some() => return Err(Format::Jpeg.unreadable("it has two frames")),
                _ => frame = Some(Frame::parse(marker, &body)?),
            }
        };
        let Frame { size, channels, marker, components } = frame.ok_or_else(no_frame)?;
        icc_parts.sort_by_key(|(number, _)| *number);
        let icc: Vec<u8> = icc_parts.into_iter().flat_map(|(_, part)| part).collect();
        let scanned_channels = scan.first().map_or(0, |&count| usize::from(count));
        Ok(Self {
            size,
            channels,
            icc: (!icc.is_empty()).then_some(icc),
            orientation: orientation.unwrap_or(1),
            adobe_transform,
            is_jfif,
            has_several_scans: marker & 3 == 2 || scanned_channels < channels.count(),
            first_scan: segments.0.stream_position().map_err(unreadable)? as usize,
            is_sequential: marker <= 0xc1,
            components,
            scan,
            tables,
        })
    }

    /// Whether the first three components are luma and chroma, by the rules of libjpeg.
    pub fn is_ycc(&self) -> bool {
        match (self.components.as_slice(), self.adobe_transform) {
            ([_, _, _], _) if self.is_jfif => true,
            ([_, _, _] | [_, _, _, _], Some(transform)) => transform != 0,
            ([red, green, blue], None) => [red[0], green[0], blue[0]] != *b"RGB",
            _ => false,
        }
    }
}

/// The tables in a stream that has nothing else, as a TIFF keeps for all its tiles.
#[cfg(feature = "importers")]
pub fn shared_tables(bytes: &[u8]) -> Result<Tables> {
    let (mut segments, mut tables) = (Segments(io::Cursor::new(bytes)), Tables::default());
    while let Ok((marker, length)) = segments.next() {
        add_table(&mut tables, marker, &segments.read(length)?)?;
    }
    Ok(tables)
}

fn add_table(tables: &mut Tables, marker: u8, body: &[u8]) -> Result<()> {
    let added = match marker {
        HUFFMAN_TABLES => tables.add_huffman(body),
        QUANTIZATION_TABLES => tables.add_quantization(body),
        RESTART_INTERVAL => tables.set_restart_interval(body),
        _ => Some(()),
    };
    added.ok_or_else(|| Format::Jpeg.unreadable("one of its tables is malformed"))
}

struct Frame {
    size: Size,
    channels: Channels,
    marker: u8,
    components: Vec<[u8; 3]>,
}

impl Frame {
    fn parse(marker: u8, body: &[u8]) -> Result<Self> {
        let &[bits, h0, h1, w0, w1, count, ref rest @ ..] = body else { return Err(no_frame()) };
        let channels = match (bits, count) {
            (8, 1) => Channels::Grey,
            (8, 2) => Channels::GreyAlpha,
            (8, 3) => Channels::Rgb,
            (8, 4) => Channels::Cmyk,
            (8, _) => return Err(unsupported(format!("{count}-channel JPEG"))),
            _ => return Err(unsupported(format!("{bits}-bit JPEG"))),
        };
        let components = rest.as_chunks().0.get(..count.into()).ok_or_else(no_frame)?.to_vec();
        let [width, height] = [[w0, w1], [h0, h1]].map(|side| u16::from_be_bytes(side).into());
        Ok(Self { size: Size { width, height }, channels, marker, components })
    }
}

fn is_frame(marker: u8) -> bool {
    matches!(marker, 0xc0..=0xcf) && !matches!(marker, 0xc4 | 0xc8 | 0xcc)
}

fn no_frame() -> Error {
    Format::Jpeg.unreadable("it has no frame header")
}

fn unreadable(error: io::Error) -> Error {
    Format::Jpeg.unreadable(error)
}

struct Segments<R>(R);

impl<R: BufRead + Seek> Segments<R> {
    /// The next marker that has a body, and the body's length. Padding is passed over.
    fn next(&mut self) -> Result<(u8, u16)> {
        loop {
            self.0.skip_until(0xff).map_err(unreadable)?;
            let mut marker = 0xff;
            while marker == 0xff {
                [marker] = self.bytes()?;
            }
            match marker {
                0xd9 => return Err(Format::Jpeg.truncated()),
                0x00 | 0x01 | 0xd0..=0xd8 => {}
                _ => return Ok((marker, u16::from_be_bytes(self.bytes()?).saturating_sub(2))),
            }
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    }

    fn read(&mut self, length: u16) -> Result<Vec<u8>> {
        let mut body = vec![0; length.into()];
        self.0.read_exact(&mut body).map_err(unreadable)?;
        Ok(body)
    }

    fn skip(&mut self, length: u16) -> Result<()> {
        self.0.seek_relative(length.into()).map_err(unreadable)
    }
}

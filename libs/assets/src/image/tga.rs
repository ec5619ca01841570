//! TGA. The `image` crate decodes it, but for the alpha of its 16-bit pixels.

use std::io::{Cursor, Read};

use image::codecs::tga::TgaDecoder;

use super::format::Format;
use super::simple::{drop_empty_alpha, read, size_of, unreadable};
use super::{Channels, Image, Samples, Size};
use crate::Result;

const HEADER_BYTES: usize = 18;
/// The bits of the descriptor that count the bits of alpha.
const ALPHA_BITS: u8 = 0x0f;

// The places of the header's bytes.
const ID_LENGTH: usize = 0;
const KIND: usize = 2;
const PALETTE_LENGTH: usize = 5;
const PALETTE_BITS: usize = 7;
const PIXEL_BITS: usize = 16;
const DESCRIPTOR: usize = 17;

// The kinds of image, without the bit for run-length coding.
const MAPPED: u8 = 1;
const GREY: u8 = 3;
const RUN_LENGTH: u8 = 8;

#[derive(Clone, Copy)]
struct Header([u8; HEADER_BYTES]);

impl Header {
    fn kind(self) -> u8 {
        self.0[KIND] & !RUN_LENGTH
    }

    fn color_bits(self) -> u8 {
        self.0[if self.kind() == MAPPED { PALETTE_BITS } else { PIXEL_BITS }]
    }

    fn alpha_bits(self) -> u8 {
        self.0[DESCRIPTOR] & ALPHA_BITS
    }

    /// Writers declare any number of alpha bits, and the decoder takes only one that fits.
    fn open<R: Read>(mut self, rest: R) -> Result<TgaDecoder<impl Read + use<R>>> {
        let fitting = match (self.kind(), self.color_bits()) {
            (GREY, 16) | (_, 32) => 8,
            _ => 0,
        };
        self.0[DESCRIPTOR] = self.0[DESCRIPTOR] & !ALPHA_BITS | fitting;
        TgaDecoder::new(Cursor::new(self.0).chain(rest)).map_err(|it| unreadable(Format::Tga, &it))
    }

    fn decode(self, rest: &[u8], spare: Vec<u8>) -> Result<Image> {
        read(Format::Tga, Box::new(self.open(rest)?), spare)
    }
}

pub(super) fn size(mut source: impl Read) -> Result<Size> {
    let mut header = Header([0; HEADER_BYTES]);
    source.read_exact(&mut header.0).map_err(|_| Format::Tga.truncated())?;
    Ok(size_of(&header.open(source)?))
}

pub(super) fn decode(bytes: &[u8], spare: Vec<u8>) -> Result<Image> {
    let (header, rest) = bytes.split_first_chunk().ok_or_else(|| Format::Tga.truncated())?;
    let header = Header(*header);
    let mut image = header.decode(rest, spare)?;
    match (header.color_bits(), header.alpha_bits()) {
        // Such a file often has alpha all the same, and as often a fourth byte that is only filler.
        (32, 0) => {
            let is_filler = drop_empty_alpha(&mut image);
            if !is_filler && bytes_of(&image).chunks_exact(4).any(|pixel| pixel[3] != u8::MAX) {
                let warning = "it declares no alpha, but its fourth byte is taken for that";
                image.warnings.push(warning.to_owned());
            }
        }
        (16, 1) if header.kind() != GREY => add_one_bit_alpha(&mut image, &top_bits(header, rest)?),
        _ => {}
    }
    image.premultiplied = image.channels.has_alpha() && is_premultiplied(bytes) == Some(true);
    Ok(image)
}

fn bytes_of(image: &Image) -> &[u8] {
    if let Samples::U8(samples) = &image.samples { samples } else { &[] }
}

/// The top bit of each 16-bit pixel. The decoder is given a file that shows it: the same words as
/// grey and alpha, or a palette of black and white.
fn top_bits(mut header: Header, rest: &[u8]) -> Result<Vec<bool>> {
    let shown = if header.kind() == MAPPED {
        let count = u16::from_le_bytes([header.0[PALETTE_LENGTH], header.0[PALETTE_LENGTH + 1]]);
        let mut rest = rest.to_vec();
        let palette = rest[usize::from(header.0[ID_LENGTH])..].as_chunks_mut().0.iter_mut();
        palette.take(count.into()).for_each(|it| *it = [if it[1] < 0x80 { 0 } else { 0xff }; 2]);
        header.decode(&rest, Vec::new())?
    } else {
        header.0[KIND] |= GREY;
        header.decode(rest, Vec::new())?
    };
    let pixels = bytes_of(&shown).chunks_exact(shown.channels.count());
    Ok(pixels.map(|pixel| pixel[1] >= 0x80).collect())
}

fn add_one_bit_alpha(image: &mut Image, bits: &[bool]) {
    if !bits.contains(&true) {
        image.warnings.push("its alpha bit is 0 throughout, and is ignored".to_owned());
    } else if bits.contains(&false) {
        let pixels = bytes_of(image).chunks_exact(3).zip(bits);
        let pixels = pixels.flat_map(|(rgb, bit)| [rgb[0], rgb[1], rgb[2], 255 * u8::from(*bit)]);
        (image.samples, image.channels) = (Samples::U8(pixels.collect()), Channels::Rgba);
        let warning = "an alpha bit of 1 is taken for opaque; some programs mean the opposite";
        image.warnings.push(warning.to_owned());
    }
}

/// By the type of attributes in the extension area, which the footer of version 2 points to.
fn is_premultiplied(bytes: &[u8]) -> Option<bool> {
    const ATTRIBUTES_TYPE: usize = 494;
    let footer: &[u8; 8] = bytes.strip_suffix(b"TRUEVISION-XFILE.\0")?.last_chunk()?;
    let extension = u32::from_le_bytes(*footer.first_chunk()?) as usize;
    Some(extension > 0 && *bytes.get(extension..)?.get(ATTRIBUTES_TYPE)? == 4)
}

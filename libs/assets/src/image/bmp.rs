//! BMP. The `image` crate decodes it, but for its profile.

use std::io::{BufRead, Cursor, Seek};

use image::codecs::bmp::BmpDecoder;

use super::format::Format;
use super::simple::{drop_empty_alpha, read, size_of, unreadable};
use super::{Image, Size};
use crate::Result;

// The places of the headers' words.
const PIXELS_START: usize = 10;
const INFO_START: usize = 14;
const PLANES_AND_BITS: usize = 26;
const COMPRESSION: usize = 30;
const COLOR_SPACE: usize = 70;
const PROFILE_START: usize = 126;
const PROFILE_LENGTH: usize = 130;

/// The lengths of the first Windows header, and of the first that can hold a profile.
const INFO_BYTES: usize = 40;
const VERSION_5_BYTES: usize = 124;

fn open<R: BufRead + Seek>(source: R) -> Result<BmpDecoder<R>> {
    BmpDecoder::new(source).map_err(|error| unreadable(Format::Bmp, &error))
}

pub(super) fn size(source: impl BufRead + Seek) -> Result<Size> {
    Ok(size_of(&open(source)?))
}

pub(super) fn decode(bytes: &[u8], spare: Vec<u8>) -> Result<Image> {
    let mut image = read(Format::Bmp, Box::new(open(Cursor::new(bytes))?), spare)?;
    if drop_empty_alpha(&mut image) {
        image.warnings.push("its alpha is 0 throughout, and is ignored".to_owned());
    } else if fills_unused_byte(bytes, image.size) == Some(true) {
        image.warnings.push("it declares no alpha, so its fourth byte is ignored".to_owned());
    }
    Ok(Image { icc: profile(bytes).map(<[u8]>::to_vec), ..image })
}

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// Whether 32-bit pixels with no masks differ in the byte that the format leaves unused.
fn fills_unused_byte(bytes: &[u8], size: Size) -> Option<bool> {
    let is_plain = word(bytes, INFO_START)? >= INFO_BYTES
        && word(bytes, PLANES_AND_BITS)? >> 16 == 32
        && word(bytes, COMPRESSION)? == 0;
    let pixels = bytes.get(word(bytes, PIXELS_START)?..)?.chunks_exact(4);
    let mut fourth = pixels.take(size.area() as usize).map(|pixel| pixel[3]);
    let first = fourth.next()?;
    Some(is_plain && fourth.any(|byte| byte != first))
}

fn profile(bytes: &[u8]) -> Option<&[u8]> {
    let is_embedded = word(bytes, INFO_START)? >= VERSION_5_BYTES
        && bytes.get(COLOR_SPACE..)?.starts_with(b"DEBM");
    let start = bytes.get(INFO_START..)?.get(word(bytes, PROFILE_START)?..)?;
    start.get(..word(bytes, PROFILE_LENGTH)?).filter(|_| is_embedded)
}

//! The PNG files that Bakehouse bakes: 8 or 16 bits, with no palette and no interlacing.
//!
//! It stands in for `png` without the importers, as that crate would bring nine more to an engine.
//! It checks no CRC: a tile has a checksum of its own.

use std::io::{BufRead, Seek};

use zune_inflate::{DeflateDecoder, DeflateOptions};

use super::format::{Format, needs_importers};
use super::{Channels, Image, Samples, Size, png_chunks};
use crate::Result;

/// The signature, and the chunk IHDR.
const HEADER_BYTES: usize = 33;
const ZLIB_HEADER_BYTES: usize = 2;

fn header(file: &[u8]) -> Result<&[u8; 13]> {
    let first = png_chunks(file).next().filter(|(kind, _)| *kind == b"IHDR");
    first.and_then(|(_, data)| data.try_into().ok()).ok_or_else(|| Format::Png.truncated())
}

pub(super) fn size(mut source: impl BufRead + Seek) -> Result<Size> {
    let mut start = [0; HEADER_BYTES];
    source.read_exact(&mut start).map_err(|_| Format::Png.truncated())?;
    let (sides, _) = header(&start)?.as_chunks();
    Ok(Size::new(u32::from_be_bytes(sides[0]), u32::from_be_bytes(sides[1])))
}

pub(super) fn decode(file: &[u8], size: Size, _spare: Vec<u8>) -> Result<Image> {
    let is_plain = png_chunks(file).all(|(kind, _)| ![b"tRNS", b"iCCP", b"eXIf"].contains(&kind));
    let (bits, channels) = match header(file)?[8..] {
        [bits @ (8 | 16), 0, 0, 0, 0] if is_plain => (bits, Channels::Grey),
        [bits @ (8 | 16), 2, 0, 0, 0] if is_plain => (bits, Channels::Rgb),
        [bits @ (8 | 16), 4, 0, 0, 0] if is_plain => (bits, Channels::GreyAlpha),
        [bits @ (8 | 16), 6, 0, 0, 0] if is_plain => (bits, Channels::Rgba),
        _ => return Err(needs_importers("this kind of PNG")),
    };
    let pixel = channels.count() * usize::from(bits / 8);
    let stride = size.width as usize * pixel;
    let length = (1 + stride) * size.height as usize;
    let parts = png_chunks(file).filter(|(kind, _)| *kind == b"IDAT");
    let stream: Vec<u8> =
        parts.flat_map(|(_, data)| data).skip(ZLIB_HEADER_BYTES).copied().collect();
    let options = DeflateOptions::default().set_limit(length);
    let rows = DeflateDecoder::new_with_options(&stream, options).decode_deflate();
    let rows = rows.ok().filter(|rows| rows.len() == length);
    let bytes = unfilter(&rows.ok_or_else(|| Format::Png.truncated())?, stride, pixel)?;
    let samples = match bits {
        8 => Samples::U8(bytes),
        _ => Samples::U16(bytes.as_chunks().0.iter().map(|it| u16::from_be_bytes(*it)).collect()),
    };
    Ok(Image::new(size, channels, samples))
}

/// Each row starts with the number of its filter, which predicts a byte from its neighbours.
fn unfilter(rows: &[u8], stride: usize, pixel: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(rows.len());
    // A pixel of zeros lies left of each row.
    let (mut above, mut row) = (vec![0_u8; pixel + stride], vec![0_u8; pixel + stride]);
    for filtered in rows.chunks_exact(1 + stride) {
        for (x, difference) in filtered[1..].iter().enumerate() {
            let [left, up, corner] = [row[x], above[pixel + x], above[x]].map(i16::from);
            let miss = |guess: &i16| (left + up - corner - guess).abs();
            let predicted = match filtered[0] {
                0 => 0,
                1 => left,
                2 => up,
                3 => (left + up) / 2,
                4 => [left, up, corner].into_iter().min_by_key(miss).unwrap_or(left),
                _ => return Err(Format::Png.unreadable("a row has an unknown filter")),
            };
            row[pixel + x] = difference.wrapping_add(predicted as u8);
        }
        bytes.extend_from_slice(&row[pixel..]);
        std::mem::swap(&mut above, &mut row);
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use png::{BitDepth, ColorType::*, Filter};

    use super::*;
    use crate::image::tests::picture;

    #[test]
    fn every_layout_and_filter_gives_the_pixels_that_the_png_crate_does() {
        let size = Size::new(23, 9);
        let filters = [Filter::NoFilter, Filter::Sub, Filter::Up, Filter::Avg, Filter::Paeth];
        for (colour, filter) in
            [Grayscale, GrayscaleAlpha, Rgb, Rgba].map(|it| filters.map(|f| (it, f))).concat()
        {
            for (depth, bytes) in [(BitDepth::Eight, 1), (BitDepth::Sixteen, 2)] {
                let mut file = Vec::new();
                let mut encoder = png::Encoder::new(&mut file, size.width, size.height);
                encoder.set_color(colour);
                encoder.set_depth(depth);
                encoder.set_filter(filter);
                let pixels = picture(size, colour.samples() * bytes);
                encoder.write_header().unwrap().write_image_data(&pixels).unwrap();
                assert_eq!(super::size(Cursor::new(&file)), Ok(size));
                assert_eq!(decode(&file, size, Vec::new()), crate::image::decode(&file));
                assert!(decode(&file[..file.len() - 20], size, Vec::new()).is_err());
            }
        }
    }
}

//! Writes a mask as an 8-bit grey PNG, straight from its runs of black and white.
//!
//! A general encoder needs a byte for every texel, and filters, checksums and searches them all.
//! Here a run is a literal and matches at distance 1 (RFC 1951), and its checksum has a closed
//! form. The files are also smaller than those of the `png` crate's fast settings.

use bakehouse_assets::image::Size;
use bakehouse_imaging::Mask;
use bakehouse_tool::{Error, Result};

/// The PNG, with black and white swapped if `invert` is set.
pub fn png(bits: &Mask, invert: bool) -> Result<Vec<u8>> {
    const NO_FILTER: u8 = 0;
    let Size { width, height } = bits.size();
    let mut stream = RunStream::new();
    for y in 0..height {
        stream.run(NO_FILTER, 1);
        let (mut x, mut is_white) = (0, false);
        while x < width {
            let end = bits.run_end(y, x, is_white);
            if end > x {
                stream.run(if is_white != invert { u8::MAX } else { 0 }, end - x);
            }
            (x, is_white) = (end, !is_white);
        }
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_depth(png::BitDepth::Eight);
    let mut writer = encoder.write_header().map_err(Error::new)?;
    writer.write_chunk(png::chunk::IDAT, &stream.finish()).map_err(Error::new)?;
    writer.finish().map_err(Error::new)?;
    Ok(file)
}

const SYMBOLS: usize = 286;
const END_OF_BLOCK: usize = 256;
const SHORTEST_MATCH: u32 = 3;
const LONGEST_MATCH: u32 = 258;
const ADLER_MODULUS: u64 = 65_521;

/// The length of a symbol's code: a complete Huffman code for the two literals and all matches.
fn code_length(symbol: usize) -> u32 {
    match symbol {
        285 => 1,
        0 | 255 => 3,
        282..=284 => 6,
        END_OF_BLOCK..=281 => 7,
        _ => 0,
    }
}

/// A zlib stream of one block, for runs of 0 and 255.
struct RunStream {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
    /// Each symbol's code, first bit lowest.
    codes: [u32; SYMBOLS],
    /// The two sums of Adler-32.
    sums: [u64; 2],
}

impl RunStream {
    fn new() -> Self {
        let (mut codes, mut next) = ([0; SYMBOLS], 0);
        for length in 1..=7 {
            for symbol in (0..SYMBOLS).filter(|&symbol| code_length(symbol) == length) {
                codes[symbol] = reversed(next, length);
                next += 1;
            }
            next <<= 1;
        }
        let zlib_header = vec![0x78, 0x01];
        let mut stream =
            Self { bytes: zlib_header, pending: 0, pending_bits: 0, codes, sums: [1, 0] };
        stream.block_header();
        stream
    }

    fn block_header(&mut self) {
        // The last block, with its own codes: for all symbols, 2 distances and 19 code lengths.
        for (value, bits) in [(1, 1), (2, 2), (SYMBOLS as u32 - 257, 5), (2 - 1, 5), (19 - 4, 4)] {
            self.put(value, bits);
        }
        // The three repeat codes go unused, and each length from 0 to 15 is written in four bits.
        (0..19).for_each(|place| self.put(if place < 3 { 0 } else { 4 }, 3));
        for length in (0..SYMBOLS).map(code_length).chain([1, 1]) {
            self.put(reversed(length, 4), 4);
        }
    }

    fn run(&mut self, value: u8, length: u32) {
        let ([low, high], count, byte) = (self.sums, u64::from(length), u64::from(value));
        let sums = [low + count * byte, high + count * low + byte * count * (count + 1) / 2];
        self.sums = sums.map(|sum| sum % ADLER_MODULUS);

        self.symbol(value.into());
        let mut left = length - 1;
        while left >= SHORTEST_MATCH {
            let length = left.min(LONGEST_MATCH);
            self.repeat_last_byte(length);
            left -= length;
        }
        (0..left).for_each(|_| self.symbol(value.into()));
    }

    fn repeat_last_byte(&mut self, length: u32) {
        if length == LONGEST_MATCH {
            self.symbol(285);
        } else {
            // After the first eight, every four symbols take one more extra bit.
            let above = length - SHORTEST_MATCH;
            let extra_bits = (above | 4).ilog2() - 2;
            self.symbol((257 + 4 * extra_bits + (above >> extra_bits)) as usize);
            self.put(above & ((1 << extra_bits) - 1), extra_bits);
        }
        // The code for a distance of 1.
        self.put(0, 1);
    }

    fn symbol(&mut self, symbol: usize) {
        self.put(self.codes[symbol], code_length(symbol));
    }

    fn put(&mut self, value: u32, bits: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += bits;
        if self.pending_bits >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.symbol(END_OF_BLOCK);
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes.extend(((self.sums[1] << 16 | self.sums[0]) as u32).to_be_bytes());
        self.bytes
    }
}

fn reversed(code: u32, bits: u32) -> u32 {
    code.reverse_bits() >> (32 - bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(file: &[u8]) -> Vec<u8> {
        let mut options = png::DecodeOptions::default();
        options.set_ignore_adler32(false);
        let decoder = png::Decoder::new_with_options(std::io::Cursor::new(file), options);
        let mut reader = decoder.read_info().unwrap();
        let mut texels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut texels).unwrap();
        reader.finish().unwrap();
        texels
    }

    #[test]
    fn runs_of_every_length_read_back_with_a_good_checksum() {
        for (width, height) in [(1, 1), (64, 64), (600, 600), (65_535, 3)] {
            let mut bits = Mask::black(Size::new(width, height));
            (0..height).for_each(|y| bits.paint(y, y / 2, (y + y / 2).min(width - 1)));
            for invert in [false, true] {
                let is_white = (0..width * height).map(|i| bits.is_white(i % width, i / width));
                let expected = is_white.map(|is_white| if is_white != invert { 255 } else { 0 });
                assert!(decode(&png(&bits, invert).unwrap()).into_iter().eq(expected));
            }
        }
    }
}

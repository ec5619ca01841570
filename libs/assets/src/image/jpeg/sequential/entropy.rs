//! From the bits of a sequential scan to the coefficients of its blocks.

use std::io::BufRead;
use std::sync::Arc;

use super::MAX_BLOCKS;
use super::window::{Bytes, End, Window, wrapped};
use crate::image::format::Format;
use crate::image::jpeg::STRAY_BYTES;
use crate::image::jpeg::tables::{Huffman, Symbol, ZIGZAG};
use crate::{Error, Result};

/// 64 coefficients, and room for the write that goes with the end of a block. With that much of it,
/// an index needs no check.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Block([i16; 128]);

impl Block {
    pub const ZERO: Self = Self([0; _]);

    pub fn coefficients(&self) -> &[i16; 64] {
        &self.0.as_chunks().0[0]
    }
}

/// How one block of an MCU is coded.
pub struct Coding {
    pub component: usize,
    pub dc: Arc<Huffman>,
    pub ac: Arc<Huffman>,
}

pub struct Entropy<'a> {
    window: Window<'a>,
    codings: Vec<Coding>,
    last_dc: [i16; 4],
    restart_interval: u32,
    /// MCUs that have been read, and that the picture has.
    done: u32,
    total: u32,
    /// Bytes that belong to no block, and are neither few nor padding.
    pub spare_bytes: usize,
}

impl<'a> Entropy<'a> {
    pub fn new(
        source: Box<dyn BufRead + Send + 'a>,
        codings: Vec<Coding>,
        restart_interval: u16,
        total: u32,
    ) -> Self {
        let restart_interval = if restart_interval == 0 { total } else { restart_interval.into() };
        let window = Window::new(source);
        Self { window, codings, last_dc: [0; 4], restart_interval, done: 0, total, spare_bytes: 0 }
    }

    /// Reads the next MCU into `blocks`, which has one for each coding.
    pub fn read(&mut self, blocks: &mut [Block]) -> Result<()> {
        let outcome = self.try_read(blocks)?;
        if self.window.is_overrun() || (outcome.is_none() && self.window.end == Some(End::File)) {
            return Err(Format::Jpeg.truncated());
        }
        outcome.ok_or_else(|| self.damage("a block does not decode"))?;
        self.done += 1;
        if self.done == self.total {
            self.pass_spare_bytes()?;
        } else if self.done.is_multiple_of(self.restart_interval) {
            self.pass_spare_bytes()?;
            let expected = 0xd0 + ((self.done / self.restart_interval - 1) % 8) as u8;
            match self.window.end {
                Some(End::Marker(marker)) if marker == expected => self.window.restart(),
                Some(End::File | End::Marker(0xd9)) => return Err(Format::Jpeg.truncated()),
                _ => return Err(self.damage("a restart marker is missing")),
            }
            self.last_dc = [0; 4];
        }
        Ok(())
    }

    fn damage(&self, cause: &str) -> Error {
        let percent = u64::from(self.done) * 100 / u64::from(self.total);
        Format::Jpeg.unreadable(format!("{cause}, {percent}% down the picture"))
    }

    fn try_read(&mut self, blocks: &mut [Block]) -> Result<Option<()>> {
        self.window.prepare().map_err(|error| Format::Jpeg.unreadable(error))?;
        let mut bits = Bits::at(&self.window.bytes, self.window.bit);
        let outcome = blocks.iter_mut().zip(&self.codings).try_for_each(|(block, coding)| {
            block.0[..64].fill(0);
            let last_dc = &mut self.last_dc[coding.component % 4];
            *last_dc = last_dc.wrapping_add(bits.dc_difference(&coding.dc)?);
            block.0[0] = *last_dc;
            bits.ac_coefficients(&coding.ac, block)
        });
        self.window.bit = bits.position();
        Ok(outcome)
    }

    /// Goes on to the next marker. Writers leave padding and rubbish there. But after overwritten
    /// bytes a decoder loses its place and ends early, and what is left is the rest of the picture.
    fn pass_spare_bytes(&mut self) -> Result<()> {
        let failed = |error| Format::Jpeg.unreadable(error);
        self.window.prepare().map_err(failed)?;
        let Window { bytes, bit, length, end, .. } = &self.window;
        let rest = &bytes[bit.div_ceil(8)..*length];
        let is_padding = rest.iter().all(|byte| *byte == rest[0]);
        let (may_end_here, mut count) = (is_filled(bytes, *bit), rest.len());
        let is_suspect = count > STRAY_BYTES && !is_padding && *end != Some(End::File);
        let mut may_be_picture = is_suspect;
        loop {
            let before = self.window.length - self.window.bit / 8;
            self.window.prepare().map_err(failed)?;
            count += self.window.length - self.window.bit / 8 - before;
            let Window { bytes, bit, length, end, .. } = &self.window;
            if !may_be_picture && end.is_some() {
                break;
            } else if !may_be_picture {
                self.window.bit = 8 * length;
            } else if !may_end_here || (bit.div_ceil(8) == *length && is_filled(bytes, *bit)) {
                return Err(self.damage("extraneous data after the last block"));
            } else {
                let blocks = &mut [Block::ZERO; MAX_BLOCKS];
                may_be_picture = self.try_read(blocks)?.is_some() && !self.window.is_overrun();
                self.window.bit = self.window.bit.min(8 * self.window.length);
            }
        }
        // What follows a picture that lacks its end marker is not among its blocks.
        if is_suspect && self.window.end != Some(End::File) {
            self.spare_bytes += count;
        }
        Ok(())
    }
}

/// Whether the data can end at `bit`: the rest of its byte is ones, or zeros as some writers have.
fn is_filled(bytes: &Bytes, bit: usize) -> bool {
    let ones = (1 << (bit.next_multiple_of(8) - bit)) - 1;
    [ones, 0].contains(&(bytes[bit / 8] & ones))
}

/// [`ZIGZAG`] for every step that a symbol can lead to.
const PLACES: [u8; 256] = {
    let mut places = [64; 256];
    places.split_at_mut(64).0.copy_from_slice(&ZIGZAG);
    places
};

struct Bits<'a> {
    bytes: &'a Bytes,
    /// The first byte that `held` does not count.
    next: usize,
    /// The bits to come, from the highest.
    buffer: u64,
    held: u32,
}

impl<'a> Bits<'a> {
    #[inline(always)]
    fn at(bytes: &'a Bytes, bit: usize) -> Self {
        let mut bits = Self { bytes, next: bit / 8, buffer: 0, held: 0 };
        bits.refill();
        bits.take(Symbol { length: bit as u8 % 8, step: 0, mask: 0 });
        bits
    }

    fn position(&self) -> usize {
        8 * self.next - self.held as usize
    }

    /// Tops the buffer up to 56 bits or more, with no branch.
    #[inline(always)]
    fn refill(&mut self) {
        let word = self.bytes[wrapped(self.next)..].first_chunk().copied().unwrap_or_default();
        self.buffer |= u64::from_be_bytes(word) >> self.held;
        self.next += (63 - self.held as usize) / 8;
        self.held |= 56;
    }

    /// Passes the symbol's code, and returns the coefficient that follows it.
    #[inline(always)]
    fn take(&mut self, Symbol { length, mask, .. }: Symbol) -> i16 {
        let (raw, mask) = (self.buffer.rotate_left(length.into()) as u32, u32::from(mask));
        self.buffer <<= length;
        self.held -= u32::from(length);
        // A number whose first bit is 0 is negative.
        let raw = raw & mask;
        raw.wrapping_sub(mask & ((2 * raw).wrapping_sub(mask) as i32 >> 31) as u32) as i16
    }

    #[inline(always)]
    fn dc_difference(&mut self, table: &Huffman) -> Option<i16> {
        self.refill();
        let symbol = match table.short(self.buffer) {
            Symbol { step: Symbol::LONG, .. } => table.long(self.buffer)?,
            symbol => symbol,
        };
        Some(self.take(symbol))
    }

    #[inline(always)]
    fn ac_coefficients(&mut self, table: &Huffman, block: &mut Block) -> Option<()> {
        let mut index = 0;
        loop {
            // Two short symbols take 52 bits at most.
            self.refill();
            let mut symbol = table.short(self.buffer);
            if self.put(symbol, &mut index, block) {
                symbol = table.short(self.buffer);
                if self.put(symbol, &mut index, block) {
                    continue;
                }
            }
            if symbol.step == Symbol::LONG {
                self.refill();
                (symbol, index) = (table.long(self.buffer)?, index - Symbol::LONG);
                if self.put(symbol, &mut index, block) {
                    continue;
                }
            }
            // Only zeros may run past the end of the block.
            return (index == 63 || symbol.mask == 0).then_some(());
        }
    }

    /// Stores the symbol's coefficient, and says whether the block goes on.
    #[inline(always)]
    fn put(&mut self, symbol: Symbol, index: &mut u8, block: &mut Block) -> bool {
        *index += symbol.step;
        block.0[usize::from(PLACES[usize::from(*index)]) % 128] = self.take(symbol);
        *index < 63
    }
}

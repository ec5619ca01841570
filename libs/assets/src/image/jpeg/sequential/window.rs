//! A window on a scan's data, with the stuffed bytes taken out and up to the next marker.

use std::io::{self, BufRead};

/// The most bytes that one MCU takes: 10 blocks of 64 coefficients of 31 bits, and what a reader of
/// bits looks ahead.
pub const MCU_BYTES: usize = 2560;

const SIZE: usize = 1 << 14;

pub type Bytes = [u8; SIZE + 8];

/// Keeps an index in bounds at no cost. Sound data never needs it.
#[inline(always)]
pub fn wrapped(index: usize) -> usize {
    index % SIZE
}

/// Where a run of entropy-coded data ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Marker(u8),
    File,
}

pub struct Window<'a> {
    source: Box<dyn BufRead + Send + 'a>,
    pub bytes: Box<Bytes>,
    /// The first bit that has not been read.
    pub bit: usize,
    /// How many of the bytes are data. What follows them means nothing.
    pub length: usize,
    /// `None` while there is more data than the window has.
    pub end: Option<End>,
}

impl<'a> Window<'a> {
    pub fn new(source: Box<dyn BufRead + Send + 'a>) -> Self {
        Self { source, bytes: Box::new([0; _]), bit: 0, length: 0, end: None }
    }

    /// Whether more bits were read than there are.
    pub fn is_overrun(&self) -> bool {
        self.bit > 8 * self.length
    }

    /// Goes on after a marker.
    pub fn restart(&mut self) {
        (self.bit, self.length, self.end) = (0, 0, None);
    }

    /// Sees to it that the window has the next MCU, or else all that is left.
    #[inline]
    pub fn prepare(&mut self) -> io::Result<()> {
        if self.end.is_none() && self.bit / 8 + MCU_BYTES > self.length {
            self.slide()?;
        }
        Ok(())
    }

    fn slide(&mut self) -> io::Result<()> {
        const FULL: usize = SIZE - MCU_BYTES;
        self.bytes.copy_within(self.bit / 8..self.length, 0);
        (self.bit, self.length) = (self.bit % 8, self.length - self.bit / 8);
        while self.end.is_none() && self.length < FULL {
            let input = self.source.fill_buf()?;
            let input = &input[..input.len().min(FULL - self.length)];
            let escape = memchr::memchr(0xff, input);
            let run = escape.unwrap_or(input.len());
            self.bytes[self.length..][..run].copy_from_slice(&input[..run]);
            self.length += run;
            self.end = input.is_empty().then_some(End::File);
            self.source.consume(run);
            if escape.is_some() {
                self.unescape()?;
            }
        }
        Ok(())
    }

    /// Reads one or more 0xff, and then the zero that makes them data or the code of a marker.
    fn unescape(&mut self) -> io::Result<()> {
        loop {
            let byte = self.source.fill_buf()?.first().copied();
            self.source.consume(byte.is_some().into());
            match byte {
                Some(0xff) => continue,
                Some(0) => (self.bytes[self.length], self.length) = (0xff, self.length + 1),
                Some(marker) => self.end = Some(End::Marker(marker)),
                None => self.end = Some(End::File),
            }
            return Ok(());
        }
    }
}

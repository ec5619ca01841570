//! The frame that all modes share: a header byte, a body that must be used up, and a tail.

use std::ops::RangeInclusive;

use crate::{Error, Result};

/// The bytes that are still to be read.
pub struct Stream<'a>(&'a [u8]);

impl<'a> Stream<'a> {
    /// The header byte, which must be one of `headers`, and all that follows it.
    pub fn open(packed: &'a [u8], headers: RangeInclusive<u8>) -> Result<(u8, Self)> {
        let mut stream = Self(packed);
        match stream.byte()? {
            header if headers.contains(&header) => Ok((header, stream)),
            header => Err(Error::new(format!("the data has the unknown header {header:#04x}"))),
        }
    }

    /// Fails unless `length` bytes are left, so that a false count takes no memory.
    pub fn require(&self, length: usize) -> Result<()> {
        if self.0.len() < length { Err(cut_short()) } else { Ok(()) }
    }

    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(cut_short)
    }

    pub fn take_tail(&mut self, length: usize) -> Result<&'a [u8]> {
        let start = self.0.len().checked_sub(length);
        start.and_then(|start| self.0.split_off(start..)).ok_or_else(cut_short)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        self.0.split_off_first().copied().ok_or_else(cut_short)
    }

    /// Seven bits from each of up to five bytes, the lowest first.
    pub fn varint(&mut self) -> Result<u32> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.byte()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::new("a number runs over five bytes"))
    }

    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::new("data is left over")) }
    }
}

/// Turns 0, 1, 2, 3… into 0, −1, 1, −2…, in two's complement.
#[inline]
pub fn unzigzag(value: u32) -> u32 {
    (value >> 1) ^ (value & 1).wrapping_neg()
}

#[cold]
fn cut_short() -> Error {
    Error::new("the data is cut short")
}

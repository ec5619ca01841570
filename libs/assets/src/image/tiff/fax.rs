//! The fax codings of T.4 and T.6. The code tables are the `fax` crate's; its decoders lack the
//! two-dimensional Group 3, and rows of more than 65,535 pixels.

use std::io::{self, Read};

use ::fax::maps::{Mode, black, mode, white};
use ::fax::{BitReader, ByteReader};

use super::codec::Decoder;
use crate::Result;
use crate::image::encoded::Section;
use crate::image::format::Format;

#[derive(Clone, Copy)]
pub enum Fax {
    /// Run lengths, with each row starting on a byte.
    Runs,
    /// Each row follows an end-of-line code. With `is_2d`, a row may be coded by the one above.
    Group3 { is_2d: bool },
    /// Every row is coded by the one above.
    Group4,
}

pub fn open<'a>(kind: Fax, chunk: Box<dyn Section + 'a>, width: usize) -> Result<Decoder<'a>> {
    // With zeros at the end, as the tables look further ahead than the last code is long.
    let bytes = chunk.bytes().chain([Ok(0), Ok(0)]);
    let bits = ByteReader::new(bytes).map_err(|error: io::Error| Format::Tiff.unreadable(error))?;
    let mut lines = Lines { bits, width, above: Vec::new(), changes: Vec::new() };
    Ok(Box::new(move |rows, _| {
        rows.chunks_mut(width.div_ceil(8)).try_for_each(|row| {
            let read = lines.read(kind).map(|()| lines.draw(row));
            read.ok_or_else(|| Format::Tiff.unreadable("a row of its fax data does not decode"))
        })
    }))
}

struct Lines<B> {
    bits: B,
    width: usize,
    /// Where the colour changes, starting from white: in the row above, and in this one.
    above: Vec<usize>,
    changes: Vec<usize>,
}

impl<B: BitReader> Lines<B> {
    fn read(&mut self, kind: Fax) -> Option<()> {
        std::mem::swap(&mut self.above, &mut self.changes);
        self.changes.clear();
        match kind {
            Fax::Runs => {
                self.read_runs()?;
                self.bits.consume(self.bits.bits_to_byte_boundary()).ok()
            }
            Fax::Group3 { is_2d } => {
                // An end of line is eleven zeros or more, and a one. No other code has nine.
                if self.bits.peek(9)? == 0 {
                    while !self.bit()? {}
                }
                if is_2d && !self.bit()? { self.read_by_row_above() } else { self.read_runs() }
            }
            Fax::Group4 => self.read_by_row_above(),
        }
    }

    fn bit(&mut self) -> Option<bool> {
        let bit = self.bits.peek(1)?;
        self.bits.consume(1).ok().map(|()| bit == 1)
    }

    /// Reads a run of the present colour that starts at `start`, and returns its end.
    fn read_run(&mut self, start: usize) -> Option<usize> {
        let is_white = self.changes.len().is_multiple_of(2);
        let mut end = start;
        loop {
            let bits = &mut self.bits;
            let length = if is_white { white::decode(bits) } else { black::decode(bits) }?;
            end += usize::from(length);
            if length < 64 {
                return self.change_at(end);
            }
        }
    }

    fn change_at(&mut self, x: usize) -> Option<usize> {
        let is_in_order = self.changes.last().is_none_or(|last| *last <= x) && x <= self.width;
        self.changes.push(x);
        // Empty runs are allowed, but not without end.
        (is_in_order && self.changes.len() <= 2 * self.width + 2).then_some(x)
    }

    fn read_runs(&mut self) -> Option<()> {
        let mut x = 0;
        while x < self.width {
            x = self.read_run(x)?;
        }
        Some(())
    }

    fn read_by_row_above(&mut self) -> Option<()> {
        // `None` stands before the first pixel.
        let mut reached = None;
        while reached < Some(self.width) {
            // The next change above that is to the other colour than the present one.
            let next = self.above.partition_point(|x| Some(*x) <= reached);
            let next = next + (next + self.changes.len()) % 2;
            let above = |index: usize| self.above.get(index).copied().unwrap_or(self.width);
            reached = Some(match mode::decode(&mut self.bits)? {
                Mode::Pass => above(next + 1),
                Mode::Vertical(shift) => {
                    self.change_at(above(next).checked_add_signed(shift.into())?)?
                }
                Mode::Horizontal => {
                    let middle = self.read_run(reached.unwrap_or(0))?;
                    self.read_run(middle)?
                }
                Mode::Extension | Mode::EOF => return None,
            });
        }
        Some(())
    }

    /// Black is 1.
    fn draw(&self, row: &mut [u8]) {
        row.fill(0);
        for run in self.changes.chunks(2) {
            (run[0]..*run.get(1).unwrap_or(&self.width)).for_each(|x| row[x / 8] |= 128 >> (x % 8));
        }
    }
}

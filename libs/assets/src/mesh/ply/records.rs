//! Reads the records of a PLY file, as text or in either byte order.

use super::header::{Element, Format, Scalar};
use crate::mesh::cursor::Cursor;
use crate::{Error, Result, text};

/// The values of one record, by the place of their property.
#[derive(Default)]
pub struct Record {
    values: Vec<f64>,
    /// Where each property's values start, and where the last one's end.
    starts: Vec<usize>,
}

impl Record {
    /// A property that is not a list.
    pub fn value(&self, property: usize) -> f64 {
        self.values[self.starts[property]]
    }

    pub fn list(&self, property: usize) -> &[f64] {
        &self.values[self.starts[property]..self.starts[property + 1]]
    }
}

/// What is left of a file after its header.
pub enum Records<'a> {
    Text(Cursor<'a>),
    Binary { rest: &'a [u8], is_big_endian: bool },
}

impl<'a> Records<'a> {
    /// `line` is the number of the body's first line.
    pub fn new(body: &'a [u8], format: Format, line: usize) -> Self {
        match format {
            Format::Text => Self::Text(Cursor::new(text::without_end_mark(body), line)),
            _ => Self::Binary { rest: body, is_big_endian: format == Format::BigEndian },
        }
    }

    /// Passes each record of `element` to `visit`, and says of any error where it arose.
    pub fn read(
        &mut self,
        element: &Element,
        mut visit: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        if element.properties.is_empty() {
            return Ok(());
        }
        let mut record = Record::default();
        for number in 1..=element.count {
            if let Err(error) = self.fill(element, &mut record).and_then(|()| visit(&record)) {
                let Element { name, count, .. } = element;
                let placed = Error::new(format!("{name} {number} of {count}: {}", error.cause()));
                let error = error.help().into_iter().fold(placed, Error::with_help);
                return Err(match self {
                    Self::Text(cursor) => error.at_line(cursor.line()),
                    Self::Binary { .. } => error,
                });
            }
        }
        Ok(())
    }

    /// Whether the file holds more than its header said.
    pub fn has_more(&mut self) -> bool {
        self.skip_empty_lines();
        let rest = match self {
            Self::Text(cursor) => cursor.rest(),
            Self::Binary { rest, .. } => rest,
        };
        rest.iter().any(|&byte| byte != 0 && !byte.is_ascii_whitespace())
    }

    fn skip_empty_lines(&mut self) {
        if let Self::Text(cursor) = self {
            while !cursor.has_word() && !cursor.rest().is_empty() {
                cursor.next_line();
            }
        }
    }

    fn fill(&mut self, element: &Element, record: &mut Record) -> Result<()> {
        self.skip_empty_lines();
        record.values.clear();
        record.starts.clear();
        for property in &element.properties {
            record.starts.push(record.values.len());
            let length = property.length.map_or(Ok(1.0), |kind| self.value(kind))?;
            if length != length as usize as f64 {
                return Err(Error::new(format!("a list cannot have {length} items")));
            }
            if let Self::Binary { rest, .. } = self
                && length as usize > rest.len()
            {
                return Err(cut_short());
            }
            for _ in 0..length as usize {
                record.values.push(self.value(property.kind)?);
            }
        }
        record.starts.push(record.values.len());
        if let Self::Text(cursor) = self
            && cursor.has_word()
        {
            return Err(Error::new("the line has more values than the header lists"));
        }
        Ok(())
    }

    #[inline]
    fn value(&mut self, kind: Scalar) -> Result<f64> {
        let (rest, is_big_endian) = match self {
            Self::Binary { rest, is_big_endian } => (rest, *is_big_endian),
            Self::Text(cursor) => {
                return cursor.number()?.ok_or_else(|| match cursor.rest() {
                    [] => cut_short(),
                    _ => Error::new("the line has fewer values than the header lists"),
                });
            }
        };
        Ok(match kind {
            Scalar::I8 => i8::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::U8 => u8::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::I16 => i16::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::U16 => u16::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::I32 => i32::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::U32 => u32::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::I64 => i64::from_le_bytes(take(rest, is_big_endian)?) as f64,
            Scalar::U64 => u64::from_le_bytes(take(rest, is_big_endian)?) as f64,
            Scalar::F32 => f32::from_le_bytes(take(rest, is_big_endian)?).into(),
            Scalar::F64 => f64::from_le_bytes(take(rest, is_big_endian)?),
        })
    }
}

/// The next bytes, the least significant first.
#[inline]
fn take<const N: usize>(rest: &mut &[u8], is_big_endian: bool) -> Result<[u8; N]> {
    let (&(mut bytes), after) = rest.split_first_chunk::<N>().ok_or_else(cut_short)?;
    *rest = after;
    if is_big_endian {
        bytes.reverse();
    }
    Ok(bytes)
}

#[cold]
fn cut_short() -> Error {
    Error::new("the file is cut short")
}

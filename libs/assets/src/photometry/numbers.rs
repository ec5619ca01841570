//! A stream of numbers in which line breaks mean nothing, and errors that still name the line.

use std::fmt::Display;

use crate::{Error, Result, text};

/// No number in a photometric file is larger, so that no product of them overflows.
const HUGE: f64 = 1e12;

/// What a comma between two digits is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comma {
    Separator,
    DecimalMark,
}

/// A place in a text. Lines are counted only when something goes wrong.
#[derive(Clone, Copy, Debug)]
pub struct Numbers<'a> {
    text: &'a str,
    at: usize,
    comma: Comma,
}

/// Numbers that follow each other in a file.
#[derive(Clone, Debug)]
pub struct Run<'a> {
    pub values: Vec<f64>,
    start: Numbers<'a>,
}

impl Run<'_> {
    /// The line of the number at `index`.
    pub fn line(&self, index: usize) -> usize {
        let mut place = self.start;
        place.nth(index);
        place.line()
    }

    pub fn error(&self, index: usize, cause: impl Display) -> Error {
        Error::new(cause).at_line(self.line(index))
    }

    /// The number at `index` as a count.
    pub fn count(&self, index: usize, what: &str, least: usize, most: usize) -> Result<usize> {
        count(self.values[index], what, least, most).map_err(|e| e.at_line(self.line(index)))
    }
}

impl<'a> Numbers<'a> {
    pub fn new(text: &'a str, at: usize, comma: Comma) -> Self {
        Self { text, at, comma }
    }

    /// The line on which the last number ended.
    pub fn line(&self) -> usize {
        line_at(self.text, self.at)
    }

    /// How many numbers follow.
    pub fn count_from_here(&self) -> usize {
        { *self }.count()
    }

    /// The next `count` numbers, which are `what`.
    pub fn run(&mut self, count: usize, what: impl Display) -> Result<Run<'a>> {
        let start = *self;
        let mut values = Vec::with_capacity(count.min((self.text.len() - self.at) / 2 + 1));
        values.extend(self.by_ref().take(count));
        if values.len() == count {
            return Ok(Run { values, start });
        }
        let (found, next) = (values.len(), self.next_word());
        Err(match self.text[next..].split_whitespace().next() {
            None => Error::new(format!("expected {count} {what}, but the file ends after {found}"))
                .at_line(self.line())
                .with_help("the file is cut short, or a count in its header is too high"),
            Some(word) => {
                let word = excerpt(word);
                Error::new(format!("expected {count} {what}, but found `{word}` after {found}"))
                    .at_line(line_at(self.text, next))
            }
        })
    }

    /// Where the next word starts.
    #[inline]
    fn next_word(&self) -> usize {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        loop {
            match bytes.get(at) {
                Some(..=b' ' | b',' | b';') => at += 1,
                Some(0xc2) if bytes.get(at + 1) == Some(&0xa0) => at += 2,
                _ => return at,
            }
        }
    }
}

impl Iterator for Numbers<'_> {
    type Item = f64;

    /// Stops before anything that is not a number.
    #[inline(always)]
    fn next(&mut self) -> Option<f64> {
        let start = self.next_word();
        let rest = &self.text.as_bytes()[start..];
        if let Some((value, length)) = short_decimal(rest) {
            self.at = start + length;
            return Some(value);
        }
        let (value, length) = leading_number(rest, self.comma)?;
        // Columns of fixed width leave no room before a minus sign.
        matches!(rest[length..], [] | [..=b' ' | b',' | b';' | b'-', ..] | [0xc2, 0xa0, ..]).then(
            || {
                self.at = start + length;
                value
            },
        )
    }
}

/// A number such as `1234.56` with white space after it, as nearly all in a table are. Its digits
/// and the power of ten are both exact, so their quotient is correctly rounded.
#[inline(always)]
fn short_decimal(bytes: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 12] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11];
    let (mut digits, mut point) = (0, None);
    for (at, &byte) in bytes.first_chunk::<{ POWERS.len() }>()?.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if point.is_none() && at > 0 => point = Some(at + 1),
            ..=b' ' if at > 0 => {
                return Some((digits as f64 / POWERS[at - point.unwrap_or(at)], at));
            }
            _ => return None,
        }
    }
    None
}

/// The number at the start of `bytes`, and its length.
#[inline]
pub fn leading_number(bytes: &[u8], comma: Comma) -> Option<(f64, usize)> {
    let mut number = fast_float2::parse_partial::<f64, _>(bytes).ok()?;
    if comma == Comma::DecimalMark && matches!(bytes[number.1..], [b',', b'0'..=b'9', ..]) {
        let mut copy = [0; 64];
        let length = bytes.len().min(copy.len());
        copy[..length].copy_from_slice(&bytes[..length]);
        *copy.get_mut(number.1)? = b'.';
        number = fast_float2::parse_partial(copy).ok()?;
        if matches!(bytes[number.1..], [b',', b'0'..=b'9', ..]) {
            return None;
        }
    }
    (number.0.abs() <= HUGE).then_some(number)
}

/// `value` as a count of `what`.
pub fn count(value: f64, what: &str, least: usize, most: usize) -> Result<usize> {
    let is_valid = value.fract() == 0.0 && (least as f64..=most as f64).contains(&value);
    let invalid = || format!("expected {what} from {least} to {most}, but found {value}");
    is_valid.then_some(value as usize).ok_or_else(|| Error::new(invalid()))
}

/// The line, counted from 1, that the byte at `offset` is on.
pub fn line_at(text: &str, offset: usize) -> usize {
    let before = &text[..offset];
    text::lines(before).count() + usize::from(before.is_empty() || before.ends_with(['\n', '\r']))
}

/// Where `part`, which is a slice of `text`, starts in it.
pub fn offset_of(part: &str, text: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// As much of a text as a message should quote.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn numbers_are_those_of_the_standard_library(word in "[0-9]{0,7}\\.?[0-9]{0,5}\\.?[0-9]?") {
            let text = format!("{word}{}", " ".repeat(12));
            let expected = word.parse().ok().filter(|value| *value <= HUGE);
            prop_assert_eq!(Numbers::new(&text, 0, Comma::Separator).next(), expected);
        }
    }
}

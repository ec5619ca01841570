//! Reads words and numbers from the lines of OBJ and PLY text, without copying or decoding it.

use crate::{Error, Result, text};

/// How much of a bad word a message quotes.
const QUOTED_CHARS: usize = 40;

/// A place in text of any encoding that extends ASCII. A backslash at the end of a line joins it
/// to the next, and `#` at the start of a word opens a comment.
pub struct Cursor<'a> {
    rest: &'a [u8],
    line: usize,
}

impl<'a> Cursor<'a> {
    /// A cursor at the start of `text`, whose first line has the number `line`.
    pub fn new(text: &'a [u8], line: usize) -> Self {
        Self { rest: text, line }
    }

    pub fn line(&self) -> usize {
        self.line
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Moves past `byte` if it comes next.
    #[inline]
    pub fn take(&mut self, byte: u8) -> bool {
        let found = self.rest.first() == Some(&byte);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    /// Moves to the next word, and says whether the line has one.
    #[inline]
    pub fn has_word(&mut self) -> bool {
        loop {
            match self.rest {
                [b' ' | b'\t', rest @ ..] => self.rest = rest,
                [] | [b'\n' | b'\r' | b'#', ..] => return false,
                [b'\\', ..] if is_continuation(self.rest) => self.next_line(),
                _ => return true,
            }
        }
    }

    /// Whether the cursor is where a word may end.
    #[inline]
    pub fn at_word_end(&self) -> bool {
        self.rest.first().is_none_or(|&byte| ends_word(byte) || byte == b'#')
    }

    /// The word at the cursor.
    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        let length = self.rest.iter().position(|&byte| ends_word(byte)).unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        word
    }

    /// All that is left of the line, as a name may hold spaces and `#`.
    pub fn remainder(&mut self) -> String {
        let mut joined = String::new();
        loop {
            let (line, rest) = self.rest.split_at(text::first_line(self.rest).0);
            self.rest = rest;
            let Some(start) = line
                .trim_ascii_end()
                .strip_suffix(b"\\")
                .filter(|start| !ends_in_half_a_letter(start))
            else {
                return (joined + &text::decode_line(line)).trim().to_owned();
            };
            joined += &text::decode_line(start);
            self.next_line();
        }
    }

    /// Moves to the start of the next line.
    #[inline]
    pub fn next_line(&mut self) {
        self.rest = match self.rest {
            [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => rest,
            rest => &rest[text::first_line(rest).1..],
        };
        self.line += 1;
    }

    /// The digits at the cursor as a number: 0 if there are none, and `u64::MAX` if too many.
    #[inline]
    pub fn digits(&mut self) -> u64 {
        let (mut value, mut length) = (0_u64, 0);
        while let Some(digit @ 0..=9) = self.rest.get(length).map(|byte| byte.wrapping_sub(b'0')) {
            value = value.wrapping_mul(10).wrapping_add(digit.into());
            length += 1;
        }
        self.rest = &self.rest[length..];
        if length <= 18 { value } else { u64::MAX }
    }

    /// The next word as a number, or `None` at the end of the line.
    #[inline]
    pub fn number(&mut self) -> Result<Option<f64>> {
        if !self.has_word() {
            return Ok(None);
        }
        if let Ok((value, length)) = fast_float2::parse_partial(self.rest)
            && self.rest.get(length).is_none_or(|&byte| ends_word(byte))
        {
            self.rest = &self.rest[length..];
            return Ok(Some(value));
        }
        self.unusual_number().map(Some)
    }

    #[cold]
    fn unusual_number(&mut self) -> Result<f64> {
        let start = self.rest;
        let word = text::decode_line(self.word());
        let lower = word.to_ascii_lowercase();
        // How Microsoft's C library prints what is not finite.
        if ["#ind", "#inf", "#qnan", "#snan", "nan("].iter().any(|mark| lower.contains(mark)) {
            return Ok(f64::NAN);
        }
        if let Some(comment) = start.iter().take(word.len()).position(|&byte| byte == b'#') {
            self.rest = &start[comment..];
        }
        parse_number(word.split('#').next().unwrap_or_default()).ok_or_else(|| {
            let error = Error::new(format!("{} is not a number", quoted(start)));
            match word.contains('\u{a0}') {
                true => error.with_help("it has no-break spaces: type them again as spaces"),
                false => error,
            }
        })
    }
}

/// A number with a decimal point or a decimal comma.
pub fn parse_number(word: &str) -> Option<f64> {
    word.replacen(',', ".", 1).parse().ok()
}

/// The word at the start of `text`, fit to be shown in a message.
pub fn quoted(text: &[u8]) -> String {
    let word = text::decode_line(Cursor::new(text, 0).word());
    let shown =
        word.chars().take(QUOTED_CHARS).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    format!("`{}`", shown.collect::<String>())
}

/// In Shift JIS, GBK and Big5, the second byte of a letter may be that of a backslash.
fn ends_in_half_a_letter(text: &[u8]) -> bool {
    text.last().is_some_and(|byte| !byte.is_ascii()) && str::from_utf8(text).is_err()
}

#[inline]
fn ends_word(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'\\')
}

#[cold]
fn is_continuation(text: &[u8]) -> bool {
    let next = text[1..].iter().find(|byte| !matches!(byte, b' ' | b'\t'));
    matches!(next, None | Some(b'\n' | b'\r'))
}

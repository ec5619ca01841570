//! Text as people save it: in any common encoding, with any line ends.

use std::borrow::Cow;

#[cfg(feature = "importers")]
use unicode_normalization::UnicodeNormalization;

/// How much of a file is looked at to tell UTF-16 without a byte-order mark.
const SNIFFED_BYTES: usize = 1024;

/// Ctrl-Z, with which DOS and `copy a+b` end a text file.
const END_MARK: u8 = 0x1a;

/// The bytes 0x80 to 0x9f of Windows-1252. Every other byte is its own code point.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text in `bytes`, without a byte-order mark or a closing Ctrl-Z. UTF-8 is not copied.
///
/// Without a mark, the text is UTF-16 if its zero bytes say so. Otherwise each line is UTF-8 if it
/// is valid as such and Windows-1252 if not, as two programs may have written parts of one file.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let body = match ascii_compatible(bytes) {
        Cow::Borrowed(body) => without_end_mark(body),
        Cow::Owned(text) => {
            return String::from_utf8_lossy(without_end_mark(&text)).into_owned().into();
        }
    };
    str::from_utf8(body).map(Cow::Borrowed).unwrap_or_else(|_| {
        let lines = body.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
        Cow::Owned(lines.map(decode_line).collect())
    })
}

/// The lines of `text` without their ends, which may be LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let (length, next) = first_line(rest.as_bytes());
        let line = &rest[..length];
        rest = &rest[next..];
        Some(line)
    })
}

/// `bytes` without a mark, and as UTF-8 if they were UTF-16 or UTF-32. A reader of large files
/// takes this in place of [`decode`], and passes only the names in it to [`decode_line`].
pub(crate) fn ascii_compatible(bytes: &[u8]) -> Cow<'_, [u8]> {
    match decode_utf_32(bytes).or_else(|| decode_utf_16(bytes)) {
        Some(text) => without_marks(text.as_bytes()).to_vec().into(),
        None => without_marks(bytes).into(),
    }
}

/// A program that does not know the mark keeps it as text, and may then add its own.
fn without_marks(mut text: &[u8]) -> &[u8] {
    while let Some(rest) = text.strip_prefix("\u{feff}".as_bytes()) {
        text = rest;
    }
    text
}

/// `text` without a closing Ctrl-Z.
pub(crate) fn without_end_mark(text: &[u8]) -> &[u8] {
    text.strip_suffix(&[END_MARK]).unwrap_or(text)
}

/// `None` unless `bytes` start with the mark of UTF-32.
fn decode_utf_32(bytes: &[u8]) -> Option<String> {
    let (units, _) = bytes.as_chunks();
    let number = match units.first()? {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    let letter = |&unit| char::from_u32(number(unit)).unwrap_or(char::REPLACEMENT_CHARACTER);
    Some(units.iter().map(letter).collect())
}

/// Equal for names that differ only in letter case, or in how their accents are encoded.
#[cfg(feature = "importers")]
pub fn folded(name: &str) -> String {
    if name.is_ascii() { name.to_ascii_lowercase() } else { name.to_lowercase().nfc().collect() }
}

/// Equal for names that differ only in how their accents are encoded: Unicode's form NFC.
#[cfg(feature = "importers")]
pub fn composed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { name.nfc().collect::<String>().into() }
}

/// The length of the first line, and where the second starts.
pub(crate) fn first_line(bytes: &[u8]) -> (usize, usize) {
    match memchr::memchr2(b'\n', b'\r', bytes) {
        Some(end) if bytes[end..].starts_with(b"\r\n") => (end, end + 2),
        Some(end) => (end, end + 1),
        None => (bytes.len(), bytes.len()),
    }
}

/// A line, or part of one, in UTF-8 or else Windows-1252.
pub(crate) fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    let letter = |&byte: &u8| match byte {
        0x80..=0x9f => WINDOWS_1252.chars().nth(usize::from(byte - 0x80)).unwrap_or(byte.into()),
        _ => byte.into(),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(letter).collect(), Cow::Borrowed)
}

/// `None` unless the mark, or else the zero bytes, say that `bytes` are UTF-16.
fn decode_utf_16(bytes: &[u8]) -> Option<String> {
    let (units, odd_byte) = bytes.as_chunks::<2>();
    let start = &units[..units.len().min(SNIFFED_BYTES / 2)];
    let is_mostly_ascii = |low: usize| {
        3 * start.iter().filter(|unit| unit[low] != 0 && unit[1 - low] == 0).count() > start.len()
    };
    let number = match (bytes, is_mostly_ascii(0), is_mostly_ascii(1)) {
        ([0xef, 0xbb, 0xbf, ..], ..) => return None,
        ([0xff, 0xfe, ..], ..) => u16::from_le_bytes,
        ([0xfe, 0xff, ..], ..) | (_, false, true) => u16::from_be_bytes,
        (_, true, false) => u16::from_le_bytes,
        _ => return None,
    };
    let letters = char::decode_utf16(units.iter().map(|&unit| number(unit))).map(Result::ok);
    let letters = letters.chain(odd_byte.iter().map(|_| None));
    Some(letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "map_Kd Wänd €.jpg\r\nKd 1 1 1\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{TEXT}");
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            assert_eq!(decode(&little), TEXT);
            assert_eq!(decode(&big), TEXT);
            assert!(matches!(decode(text.as_bytes()), Cow::Borrowed(TEXT)));
        }
        assert_eq!(decode(b"map_Kd W\xe4nd \x80.jpg\r\nKd 1 1 1\n"), TEXT);
        assert_eq!(decode(b""), "");
    }

    #[test]
    fn every_byte_of_windows_1252_is_the_letter_that_encoding_rs_gives() {
        let bytes = Vec::from_iter(0..=u8::MAX);
        assert_eq!(decode_line(&bytes), encoding_rs::WINDOWS_1252.decode(&bytes).0);
    }

    #[test]
    fn one_legacy_line_does_not_garble_the_others() {
        assert_eq!(decode(b"# \xa9 me\nW\xc3\xa4nd"), "# © me\nWänd");
    }

    #[test]
    fn lines_end_in_any_way() {
        assert_eq!(lines("a\nb\r\nc\r\rd").collect::<Vec<_>>(), ["a", "b", "c", "", "d"]);
        assert_eq!(lines("a\r\n").collect::<Vec<_>>(), ["a"]);
    }
}

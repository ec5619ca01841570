//! Users' names as YAML, in which they must stay plain text.

use std::path::Path;

use super::Omission;

/// A relative path with forward slashes, and `.` for none.
pub fn slashed(path: &Path) -> String {
    let names: Vec<_> = path.iter().map(|name| name.to_string_lossy()).collect();
    if names.is_empty() { ".".to_owned() } else { names.join("/") }
}

/// `None` for a path that a pipeline file cannot name, though a pattern can match it.
pub fn spelled(path: &Path) -> Option<String> {
    let text = path.to_str().map(|_| slashed(path))?;
    let is_refused = |letter: char| letter.is_control() || "\\\u{2028}\u{2029}".contains(letter);
    (!text.contains(is_refused) && !text.trim().is_empty()).then_some(text)
}

/// A value that reads back as `text`, with no variable in it.
pub fn scalar(text: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/._-".contains(letter);
    // With a letter in front and one of these, it is no number, truth value or null.
    let is_path =
        text.starts_with(|first: char| first.is_ascii_alphabetic()) && text.contains(['/', '.']);
    if is_path && text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("\"{}\"", visible(&text.replace('\\', r"\\").replace('"', "\\\"").replace("${", "$${")))
}

/// One line for a comment or a terminal.
pub fn omission(Omission { path, reason }: &Omission) -> String {
    visible(&format!("`{}`: {reason}", slashed(path)))
}

/// Escapes what would end a line, reorder it on screen, or be refused by a YAML reader.
fn visible(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '\0'..='\u{1f}'
        | '\u{7f}'..='\u{9f}'
        | '\u{2028}'..='\u{202e}'
        | '\u{2066}'..='\u{2069}'
        | '\u{feff}'
        | '\u{fffe}'
        | '\u{ffff}' => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    text.chars().map(escaped).collect()
}

/// `value` to so many significant digits.
pub fn number(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

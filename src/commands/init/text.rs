//! Users' names as YAML, in which they must stay plain text.

use std::path::Path;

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
pub fn about(path: &Path, remark: &str) -> String {
    visible(&format!("`{}`: {remark}", slashed(path)))
}

/// A key whose value is the path of a file that exists, and so is not taken for a placeholder.
pub fn path_key(key: &str, path: &Path) -> Option<String> {
    Some(format!("{key}: {}", scalar(&spelled(path)?)))
}

pub fn without_placeholders(path: &str) -> String {
    path.replace('{', "{{").replace('}', "}}")
}

/// The parts of a name that need no quotes, in YAML or in a shell.
pub fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|it| !it.is_empty())
}

/// As in `1 step` and `20,000 triangles`.
pub fn count(count: usize, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if count == 1 { "" } else { "s" })
}

/// A list, rounded to about a hundredth of `scale`.
pub fn lengths(values: &[f64], scale: f64) -> String {
    let steps = 10_f64.powf((2.0 - scale.log10().floor()).clamp(0.0, 12.0));
    // Adding zero turns -0 into 0.
    let texts: Vec<_> =
        values.iter().map(|it| ((it * steps).round() / steps + 0.0).to_string()).collect();
    format!("[{}]", texts.join(", "))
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

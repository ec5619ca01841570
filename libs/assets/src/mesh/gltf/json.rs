//! glTF's JSON as exporters write it: with `5126.0` for an integer, and NaN or `null` for a number.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{Error, Result};

/// The keys whose numbers are indices, counts or codes.
const INTEGER_KEYS: &str = "attributes buffer bufferView byteLength byteOffset byteStride camera \
    children componentType count index indices input inverseBindMatrices joints light magFilter \
    material mesh minFilter mode node nodes output sampler scene skeleton skin source targets \
    texCoord variants wrapS wrapT";

// The targets of buffer views.
pub const ARRAY_BUFFER: u32 = 34962;
pub const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// How many dropped values a warning names.
const NAMED: usize = 8;

/// The document with its integers as such, and without the values that are no numbers. Also a
/// warning that names those.
pub fn parse(text: &str) -> Result<(Value, Option<String>)> {
    let parsed = serde_json::from_str(text).or_else(|_| serde_json::from_str(&with_nulls(text)));
    let mut document = parsed.map_err(|error| located(&error))?;
    restore_integers(&mut document, false);
    let mut dropped = BTreeSet::new();
    drop_nulls(&mut document, &mut String::new(), &mut dropped);
    let more = match dropped.len().saturating_sub(NAMED) {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    let named = Vec::from_iter(dropped.into_iter().take(NAMED)).join(", ");
    let warning = format!("values that are null, NaN or infinite are ignored: {named}{more}");
    Ok((document, (!named.is_empty()).then_some(warning)))
}

pub fn located(error: &serde_json::Error) -> Error {
    Error::new(cause(error)).at(error.line(), error.column().max(1))
}

pub fn cause(error: &serde_json::Error) -> String {
    let place = format!(" at line {} column {}", error.line(), error.column());
    format!("not valid glTF: {}", error.to_string().trim_end_matches(&place))
}

/// `text` with `null` for each number that is not finite, however a C library spells it.
fn with_nulls(text: &str) -> String {
    let ends_word = |c: char| c.is_whitespace() || "{}[],:\"".contains(c);
    let (mut repaired, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => string_length(rest),
            _ if ends_word(first) => first.len_utf8(),
            _ => rest.find(ends_word).unwrap_or(rest.len()),
        };
        let (word, after) = rest.split_at(length);
        repaired.push_str(if !ends_word(first) && is_not_finite(word) { "null" } else { word });
        rest = after;
    }
    repaired
}

/// Of the string that `text` starts with, and its quotes.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    let is_end = |byte: u8| {
        !std::mem::replace(&mut is_escaped, false) && {
            is_escaped = byte == b'\\';
            byte == b'"'
        }
    };
    text.bytes().skip(1).position(is_end).map_or(text.len(), |inside| inside + 2)
}

fn is_not_finite(word: &str) -> bool {
    let unsigned = word.trim_start_matches(['-', '+']);
    word.parse::<f64>().is_ok_and(|number| !number.is_finite())
        || ["nan(", "1.#"].iter().any(|start| unsigned.starts_with(start))
}

/// glTF allows an integer to have a zero fraction or an exponent.
pub fn restore_integers(value: &mut Value, is_integer: bool) {
    match value {
        Value::Number(number) if is_integer && number.is_f64() => {
            let is_whole = |it: &f64| it.fract() == 0.0 && (0.0..1e18).contains(it);
            if let Some(whole) = number.as_f64().filter(is_whole) {
                *number = (whole as u64).into();
            }
        }
        Value::Array(items) => items.iter_mut().for_each(|it| restore_integers(it, is_integer)),
        Value::Object(members) => {
            for (key, member) in members.iter_mut().filter(|(key, _)| *key != "extras") {
                // The members of `attributes` are accessors, under any name.
                let is_integer =
                    is_integer && member.is_number() && !key.starts_with(char::is_lowercase)
                        || INTEGER_KEYS.split(' ').any(|known| known == key);
                restore_integers(member, is_integer);
            }
        }
        _ => {}
    }
}

/// Leaves each member that is null, or a vector with a null in it, to its default. `pointer` leads
/// to `value`. In `extras`, null is a value like any other.
fn drop_nulls(value: &mut Value, pointer: &mut String, dropped: &mut BTreeSet<String>) {
    let length = pointer.len();
    match value {
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate().filter(|(_, it)| it.is_object()) {
                pointer.push_str(&format!("/{index}"));
                drop_nulls(item, pointer, dropped);
                pointer.truncate(length);
            }
        }
        Value::Object(members) => members.retain(|key, member| {
            if key == "extras" {
                return true;
            }
            pointer.extend(["/", key]);
            // Without a list of nodes or joints, the scene would be another.
            let is_broken_vector = member.as_array().is_some_and(|items| {
                items.contains(&Value::Null)
                    && items.iter().all(|it| it.is_null() || it.is_number())
                    && !matches!(key.as_str(), "children" | "joints" | "nodes")
            });
            let is_dropped = member.is_null() || is_broken_vector;
            if is_dropped {
                dropped.insert(pointer.clone());
            } else {
                drop_nulls(member, pointer, dropped);
            }
            pointer.truncate(length);
            !is_dropped
        }),
        _ => {}
    }
}

/// Puts `item` in a slot of the list, or else at its end.
pub fn put(list: &mut Value, slot: Option<usize>, item: Value) -> usize {
    let mut items = if let Value::Array(items) = list.take() { items } else { Vec::new() };
    let index = slot.filter(|&slot| slot < items.len()).unwrap_or(items.len());
    items.splice(index..items.len().min(index + 1), [item]);
    *list = items.into();
    index
}

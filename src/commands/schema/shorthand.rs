//! Widens a schema of plain values to what may be typed in their place: `${name}` and `<<`.

use serde_json::{Map, Value, json};

/// The key that merges other mappings in. Not every editor resolves it before it validates.
pub const MERGE: &str = "<<";

pub fn merge() -> Value {
    json!({ "description": "Mappings whose keys are merged into this one", "type": ["object", "array"] })
}

/// Allows both everywhere in `schema`.
pub fn allow(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else { return };
    for (keyword, inner) in keywords.iter_mut() {
        match (keyword.as_str(), inner) {
            ("anyOf" | "oneOf", Value::Array(choices)) => choices.iter_mut().for_each(allow),
            ("properties", Value::Object(keys)) => keys.values_mut().for_each(allow_in_value),
            ("items" | "additionalProperties", inner) => allow_in_value(inner),
            _ => {}
        }
    }
    if keywords.contains_key("additionalProperties") {
        keywords.entry("properties").or_insert(json!({}))[MERGE] = merge();
    }
    if let Some(required) = keywords.shift_remove("required") {
        keywords.insert("if".to_owned(), json!({ "required": [MERGE] }));
        keywords.insert("else".to_owned(), json!({ "required": required }));
    }
    // A variable in a list may hold several of its items.
    if let Some(least) = keywords.shift_remove("minItems") {
        keywords.insert("if".to_owned(), json!({ "contains": variable() }));
        keywords.insert("else".to_owned(), json!({ "minItems": least }));
    }
    // Rust's number types and `None` mean nothing to an editor.
    keywords.retain(|keyword, inner| keyword != "format" && !inner.is_null());
}

/// Text with a `${` that is not the escape `$${`.
fn variable() -> Value {
    json!({ "type": "string", "pattern": r"(^|[^$])\$\{" })
}

fn allow_in_value(schema: &mut Value) {
    allow(schema);
    let Some(plain) = schema.as_object_mut() else { return };
    // No variable holds a mapping.
    if plain.contains_key("additionalProperties") {
        return;
    }
    let annotation = |keyword| plain.shift_remove_entry(keyword);
    let mut widened: Map<_, _> =
        ["description", "default"].into_iter().filter_map(annotation).collect();

    widened.insert("anyOf".to_owned(), json!([plain, variable()]));
    *plain = widened;
}

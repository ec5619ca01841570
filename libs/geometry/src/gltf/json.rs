//! Reads and changes JSON of any shape. `Value`'s own indexing panics where a file has the wrong one.

use serde_json::{Value, json};

/// A whole number that is not negative, however it is spelled.
pub fn index(value: &Value) -> Option<usize> {
    value.as_f64().filter(|it| *it >= 0.0 && it.fract() == 0.0).map(|it| it as usize)
}

/// The items of a list; none of anything else.
pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The items of the list, or the values of the object, under `key`.
pub fn list_mut<'a>(owner: &'a mut Value, key: &str) -> std::vec::IntoIter<&'a mut Value> {
    owner.get_mut(key).map(children).unwrap_or_default().into_iter()
}

pub(super) fn children(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(entries) => entries.values_mut().collect(),
        _ => Vec::new(),
    }
}

fn unescaped(step: &str) -> String {
    step.replace("~1", "/").replace("~0", "~")
}

/// Puts `new` at a JSON pointer, and makes an object of all that lies on the way.
pub fn set(owner: &mut Value, pointer: &str, new: impl Into<Value>) {
    let place = pointer.split('/').skip(1).fold(owner, |owner, step| {
        if !owner.is_object() {
            *owner = json!({});
        }
        &mut owner[unescaped(step)]
    });
    *place = new.into();
}

/// Takes a key out of the object that it is in. An `extensions` object that this empties goes too.
pub fn remove(owner: &mut Value, pointer: &str) -> Option<Value> {
    let (parent, key) = pointer.rsplit_once('/')?;
    let entries = owner.pointer_mut(parent)?.as_object_mut()?;
    let old = entries.shift_remove(&unescaped(key));
    if entries.is_empty() && parent.ends_with("/extensions") {
        remove(owner, parent);
    }
    old
}

/// Keeps some items of the list under `key`. glTF allows no empty list, so such a one goes.
pub fn retain(owner: &mut Value, key: &str, keep: impl FnMut(&Value) -> bool) {
    let Some(items) = owner.get_mut(key).and_then(Value::as_array_mut) else { return };
    items.retain(keep);
    if items.is_empty() {
        remove(owner, &format!("/{key}"));
    }
}

/// The keys of an object; none of anything else.
pub fn keys(owner: &Value) -> impl Iterator<Item = &str> {
    owner.as_object().into_iter().flat_map(|entries| entries.keys().map(String::as_str))
}

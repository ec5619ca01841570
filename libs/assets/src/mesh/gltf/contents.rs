//! All that a glTF file holds or names, for a baker that edits it and must lose nothing of it.

use std::path::Path;

use serde_json::Value;

use super::buffers::{self, Buffers};
use super::document::Document;
use super::meshopt;
use crate::mesh::images;
use crate::{Error, Files, Result, memory, text};

/// A glTF document and its data, with compressed geometry unpacked.
pub struct GltfContents<'a> {
    /// The JSON, an object.
    pub document: Value,
    /// The bytes of each buffer view.
    pub views: Vec<&'a [u8]>,
    /// By index, the images that have a URI and are not missing.
    pub images: Vec<(usize, Vec<u8>)>,
}

impl GltfContents<'_> {
    /// Reads a glTF or GLB file with the buffers and images that it names, and lends them to `take`.
    pub fn read<T>(
        path: &Path,
        files: &dyn Files,
        take: impl FnOnce(GltfContents) -> T,
    ) -> Result<T> {
        let bytes = files.read(path)?;
        let read = || {
            let (json, binary) = buffers::split(&bytes)?;
            let source = Document::parse(json)?;
            let buffers = Buffers::new(&source, binary, path, files);
            let document = serde_json::from_str(text::decode(json).trim_end_matches('\0'));
            let mut document: Value = document.map_err(Error::new)?;
            check_objects(&document)?;
            let views = (0..source.buffer_views.len()).map(|index| buffers.view(index));
            let views = views.collect::<Result<Vec<_>>>()?;
            memory::check(views.iter().map(|view| view.len()).sum(), "copying its buffers")?;
            for index in 0..views.len() {
                forget_meshopt(&mut document["bufferViews"][index], "extensions");
            }
            forget_meshopt(&mut document, "extensionsUsed");
            forget_meshopt(&mut document, "extensionsRequired");
            let mut images = Vec::new();
            for (index, image) in source.images.iter().enumerate() {
                let Some(uri) = &image.uri else { continue };
                images.extend(image_at(uri, path, files)?.map(|bytes| (index, bytes)));
            }
            Ok(take(GltfContents { document, views, images }))
        };
        read().map_err(|error: Error| error.in_file(path))
    }
}

/// Serde takes a list for a struct, field by field, but no key can be added to a list.
fn check_objects(document: &Value) -> Result<()> {
    const PLACES: [&str; 10] = [
        "asset",
        "accessors/*",
        "bufferViews/*",
        "images/*",
        "materials/*/pbrMetallicRoughness",
        "meshes/*/primitives/*",
        "nodes/*",
        "samplers/*",
        "scenes/*",
        "textures/*",
    ];
    match PLACES.iter().find_map(|place| list_along(document, place)) {
        Some(pointer) => {
            let place = if pointer.is_empty() { "the document" } else { &pointer };
            Err(Error::new(format!("not valid glTF: {place} is a list, and not an object")))
        }
        None => Ok(()),
    }
}

/// The JSON pointer of the first list on the way to `place` or at it, but for those before a `*`.
fn list_along(value: &Value, place: &str) -> Option<String> {
    let (key, rest) = place.split_once('/').unwrap_or((place, ""));
    match value {
        Value::Array(items) if key == "*" => (0..)
            .zip(items)
            .find_map(|(index, item)| Some(format!("/{index}{}", list_along(item, rest)?))),
        Value::Array(_) => Some(String::new()),
        _ if place.is_empty() => None,
        _ => Some(format!("/{key}{}", list_along(value.get(key)?, rest)?)),
    }
}

/// Takes meshopt out of the extensions under `key`. glTF allows no empty list, so that goes too.
fn forget_meshopt(owner: &mut Value, key: &str) {
    let Some(owner) = owner.as_object_mut() else { return };
    let is_other = |name: &str| !meshopt::EXTENSIONS.contains(&name);
    let is_empty = match owner.get_mut(key) {
        Some(Value::Array(names)) => {
            names.retain(|name| name.as_str().is_none_or(is_other));
            names.is_empty()
        }
        Some(Value::Object(extensions)) => {
            extensions.retain(|name, _| is_other(name));
            extensions.is_empty()
        }
        _ => false,
    };
    if is_empty {
        owner.shift_remove(key);
    }
}

fn image_at(uri: &str, path: &Path, files: &dyn Files) -> Result<Option<Vec<u8>>> {
    if let Some(data) = buffers::data_uri(uri) {
        return data.map(Some);
    }
    for spelling in buffers::spellings(uri) {
        if let Some(found) = images::find(&spelling, path, path, files)? {
            return files.read(&found.path).map(Some);
        }
    }
    Ok(None)
}

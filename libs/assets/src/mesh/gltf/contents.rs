//! All that a glTF file holds or names, for a baker that edits it and must lose nothing of it.

use std::path::Path;

use serde_json::Value;

use super::buffers::{self, Buffers};
use super::document::{self, Document};
use super::{draco, json, mend, meshopt};
use crate::mesh::format::Format;
use crate::mesh::images;
use crate::{Error, Files, Result, memory};

/// A glTF document and its data, with compressed geometry unpacked.
pub struct GltfContents<'a> {
    /// The JSON, an object.
    pub document: Value,
    /// The bytes of each buffer view.
    pub views: Vec<&'a [u8]>,
}

impl GltfContents<'_> {
    /// Whether [`crate::mesh::load`] reads this file as glTF.
    pub fn is_at(path: &Path) -> bool {
        Format::of_file(path).is_ok_and(|format| format == Format::Gltf)
    }

    /// The image that the file at `path` names by `uri`; `None` if it is missing.
    pub fn image(uri: &str, path: &Path, files: &dyn Files) -> Result<Option<Vec<u8>>> {
        image_at(uri, path, files)
    }

    /// Parses the content of the file at `path`, reads the buffers that it names, and lends them to `take`.
    pub fn decode<T>(
        bytes: &[u8],
        path: &Path,
        files: &dyn Files,
        take: impl FnOnce(GltfContents) -> T,
    ) -> Result<T> {
        let read = || {
            let (json, binary) = buffers::split(bytes)?;
            let (mut source, mut document) = (Document::parse(json)?, parse(json)?);
            let unpacked =
                draco::unpack(&mut document, &Buffers::new(&source, binary, path, files))?;
            if draco::primitives(&source).next().is_some() {
                source = Document::of_value(&document)?;
            }
            let buffers = Buffers::new(&source, binary, path, files).with_views(unpacked);
            mend::state_bounds(&mut document, &buffers);
            let added = mend::narrow_uvs(&mut document, &buffers)?;
            let views = (0..source.buffer_views.len()).map(|index| buffers.view(index));
            let views = views.chain(added.iter().map(|view| Ok(&view[..])));
            let views = views.collect::<Result<Vec<_>>>()?;
            memory::check(views.iter().map(|view| view.len()).sum(), "copying its buffers")?;
            for index in 0..views.len() {
                forget_meshopt(&mut document["bufferViews"][index], "extensions");
            }
            forget_meshopt(&mut document, "extensionsUsed");
            forget_meshopt(&mut document, "extensionsRequired");
            Ok(take(GltfContents { document, views }))
        };
        read().map_err(|error: Error| error.in_file(path))
    }
}

/// The JSON of a document, in a shape that can be edited.
pub(super) fn parse(json: &[u8]) -> Result<Value> {
    let (document, _) = json::parse(&document::text_of(json))?;
    check_objects(&document).map(|()| document)
}

/// Serde takes a list for a struct, field by field, but no key can be added to a list.
fn check_objects(document: &Value) -> Result<()> {
    const PLACES: [&str; 10] = [
        "asset",
        "accessors/*",
        "bufferViews/*",
        "images/*",
        "materials/*/pbrMetallicRoughness",
        "meshes/*/primitives/*/attributes",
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

fn forget_meshopt(owner: &mut Value, key: &str) {
    super::forget_extensions(owner, key, &meshopt::EXTENSIONS);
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

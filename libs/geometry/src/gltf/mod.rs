//! Edits a glTF document. What a tool does not touch comes out as it went in.
//!
//! A tool [opens](Gltf::open) a file, takes the [primitives](Gltf::primitives) of a mesh, changes
//! their [vertices](Gltf::set_vertices), [attributes](Gltf::set_attribute) or
//! [materials](MaterialCopies), and puts them back. Then it [prunes](Gltf::prune) what became
//! unused, [embeds](Gltf::embed_images) the images that are left, and [writes](Gltf::write_glb).

mod accessor;
mod instances;
pub mod json;
pub mod material;
mod merge;
mod primitive;
mod prune;
mod scene;
#[cfg(test)]
mod tests;
mod transform;
mod vertices;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use bakehouse_assets::mesh::GltfContents;
use bakehouse_assets::{Files, Result};
use serde_json::Value;

pub use accessor::Accessor;
pub use material::MaterialCopies;
pub use primitive::Primitive;
pub use scene::Placement;
pub use vertices::{Vertex, split_vertices};

/// A glTF document and its data.
#[derive(Clone, Debug)]
pub struct Gltf<'a> {
    /// The JSON, an object.
    pub document: Value,
    /// What the edits could not keep, for the tool to pass on.
    pub warnings: BTreeSet<String>,
    /// The bytes of each buffer view.
    views: Vec<Cow<'a, [u8]>>,
    pinned: Option<prune::Pinned>,
}

impl<'a> Gltf<'a> {
    /// From a document, and the bytes of each of its buffer views.
    pub fn new(mut document: Value, views: Vec<&'a [u8]>) -> Self {
        let pinned = prune::Pinned::of(&mut document);
        let views = views.into_iter().map(Cow::Borrowed).collect();
        Self { document, warnings: BTreeSet::new(), views, pinned }
    }

    /// Reads a glTF or GLB file with its buffers, and lends it to `edit`. Compressed geometry is
    /// unpacked. The images that it names are not read.
    pub fn open<T>(
        path: &Path,
        files: &dyn Files,
        edit: impl FnOnce(Gltf) -> Result<T>,
    ) -> Result<T> {
        Self::decode(&files.read(path)?, path, files, edit)
    }

    /// As [`Self::open`], for the content of the file at `path`.
    pub fn decode<T>(
        bytes: &[u8],
        path: &Path,
        files: &dyn Files,
        edit: impl FnOnce(Gltf) -> Result<T>,
    ) -> Result<T> {
        GltfContents::decode(bytes, path, files, |it| edit(Gltf::new(it.document, it.views)))?
            .map_err(|error| error.in_file(path))
    }

    /// Brings in the images that the file at `path` names. Returns those that are missing, which
    /// keep their URIs.
    pub fn embed_images(&mut self, path: &Path, files: &dyn Files) -> Result<Vec<usize>> {
        let mut missing = Vec::new();
        for index in 0..self.list("images").len() {
            let Some(uri) = self.document["images"][index]["uri"].as_str() else { continue };
            let Some(bytes) = GltfContents::image(uri, path, files)? else {
                missing.push(index);
                continue;
            };
            let (kind, view) = (media_type(&bytes), self.add_view(bytes, serde_json::json!({})));
            let image = &mut self.document["images"][index];
            json::remove(image, "/uri");
            json::set(image, "/bufferView", view);
            json::set(image, "/mimeType", kind);
        }
        Ok(missing)
    }

    /// One of the document's lists, such as `textures`.
    pub fn list(&self, name: &str) -> &[Value] {
        json::items(&self.document[name])
    }

    /// Adds to one of the document's lists, and returns the item's index.
    pub fn push(&mut self, list: &str, item: Value) -> usize {
        match &mut self.document[list] {
            Value::Array(items) => items.push(item),
            other => *other = serde_json::json!([item]),
        }
        self.list(list).len() - 1
    }

    /// Lists an extension among those that the document uses.
    pub fn note_extension(&mut self, name: &str) {
        if self.list("extensionsUsed").iter().all(|known| known != name) {
            self.push("extensionsUsed", name.into());
        }
    }

    /// Adds a PNG or JPEG file, and returns its index among the images.
    pub fn add_image(&mut self, name: &str, bytes: Vec<u8>) -> usize {
        let (kind, view) = (media_type(&bytes), self.add_view(bytes, serde_json::json!({})));
        self.push(
            "images",
            serde_json::json!({ "name": name, "bufferView": view, "mimeType": kind }),
        )
    }

    /// Replaces the bytes of a buffer view, or adds one if there is no such. Returns its index.
    pub fn put_view(&mut self, index: Option<usize>, bytes: Vec<u8>) -> usize {
        let Some(index) = index.filter(|&index| index < self.views.len()) else {
            return self.add_view(bytes, serde_json::json!({}));
        };
        self.views[index] = bytes.into();
        index
    }

    fn add_view(&mut self, bytes: Vec<u8>, view: Value) -> usize {
        self.views.push(bytes.into());
        self.push("bufferViews", view)
    }

    /// Writes the document with all its views in one buffer.
    pub fn write_glb(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let mut length = 0;
        for (view, bytes) in json::list_mut(&mut self.document, "bufferViews").zip(&self.views) {
            json::set(view, "/buffer", 0);
            json::set(view, "/byteOffset", length);
            json::set(view, "/byteLength", bytes.len());
            length += bytes.len().next_multiple_of(4);
        }
        self.document["buffers"] = serde_json::json!([{ "byteLength": length }]);
        let mut text = serde_json::to_vec(&self.document)?;
        text.resize(text.len().next_multiple_of(4), b' ');

        let too_long = |_| io::Error::other("a GLB file holds 4 GiB at most");
        let word = |number: usize| u32::try_from(number).map(u32::to_le_bytes).map_err(too_long);
        let total = word(12 + 8 + text.len() + 8 + length)?;
        out.write_all([*b"glTF", word(2)?, total, word(text.len())?, *b"JSON"].as_flattened())?;
        out.write_all(&text)?;
        out.write_all([word(length)?, *b"BIN\0"].as_flattened())?;
        self.views.iter().try_for_each(|bytes| {
            out.write_all(bytes)?;
            out.write_all(&[0; 3][..bytes.len().next_multiple_of(4) - bytes.len()])
        })
    }
}

fn media_type(bytes: &[u8]) -> &'static str {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, ..] => "image/jpeg",
        [b'R', b'I', b'F', b'F', ..] => "image/webp",
        [0xab, b'K', b'T', b'X', ..] => "image/ktx2",
        _ => "application/octet-stream",
    }
}

//! Edits a glTF document. What a tool does not touch comes out as it went in.

use std::path::Path;

use bakehouse_assets::mesh::{GltfContents, Wrap};
use bakehouse_assets::{Files, Result};
use serde_json::{Value, json};

/// A glTF document with all its data in one buffer, as a GLB file holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct PackedGltf {
    /// The JSON, an object.
    pub document: Value,
    binary: Vec<u8>,
}

impl PackedGltf {
    /// For a document whose buffer views all lie in `binary`, a multiple of four bytes long.
    pub fn new((document, binary): (Value, Vec<u8>)) -> Self {
        Self { document, binary }
    }

    /// Reads a glTF or GLB file, with the buffers and images that it names. An image that is
    /// missing keeps its URI, and compressed geometry is unpacked.
    pub fn load(path: &Path, files: &dyn Files) -> Result<Self> {
        GltfContents::read(path, files, Self::pack)
    }

    fn pack(GltfContents { document, views, images }: GltfContents) -> Self {
        let mut packed = Self { document, binary: Vec::new() };
        for (index, bytes) in views.into_iter().enumerate() {
            let offset = packed.append(bytes);
            let view = &mut packed.document["bufferViews"][index];
            view["buffer"] = 0.into();
            view["byteOffset"] = offset.into();
        }
        for (index, bytes) in images {
            let view = packed.add_view(&bytes);
            let Some(image) = packed.document["images"][index].as_object_mut() else { continue };
            image.shift_remove("uri");
            image.insert("bufferView".to_owned(), view.into());
            image.insert("mimeType".to_owned(), media_type(&bytes).into());
        }
        packed
    }

    /// Replaces the materials with those of `other`, and takes the textures that they use.
    pub fn take_materials(&mut self, other: &Self) {
        let Some(document) = self.document.as_object_mut() else { return };
        document.shift_remove("materials");
        for key in
            ["materials", "textures", "samplers", "images", "extensionsUsed", "extensionsRequired"]
        {
            let mut list = other.document[key].as_array().cloned().unwrap_or_default();
            if key.starts_with("extensions") {
                let is_of_materials =
                    |name: &str| name.contains("_materials_") || name.contains("_texture_");
                list.retain(|name| name.as_str().is_some_and(is_of_materials));
            }
            if !list.is_empty() {
                document.insert(key.to_owned(), list.into());
            }
        }
        for (index, image) in other.document["images"].as_array().into_iter().flatten().enumerate()
        {
            if let Some(bytes) = other.view(&image["bufferView"]) {
                self.document["images"][index]["bufferView"] = self.add_view(bytes).into();
            }
        }
    }

    /// Adds a texture of `image` with a sampler of its own, and returns the texture's index.
    pub fn add_texture(&mut self, image: usize, wrap: [Wrap; 2]) -> usize {
        let [across, down] = wrap.map(|wrap| match wrap {
            Wrap::Repeat => 10497,
            Wrap::Mirror => 33648,
            Wrap::Clamp => 33071,
        });
        let sampler = self.push("samplers", json!({ "wrapS": across, "wrapT": down }));
        self.push("textures", json!({ "source": image, "sampler": sampler }))
    }

    fn view(&self, index: &Value) -> Option<&[u8]> {
        let view = self.document["bufferViews"].get(index.as_u64()? as usize)?;
        let number = |key: &str| view[key].as_u64().map(|number| number as usize);
        self.binary.get(number("byteOffset")?..)?.get(..number("byteLength")?)
    }

    /// The one buffer.
    pub fn binary(&self) -> &[u8] {
        &self.binary
    }

    /// Adds to one of the document's lists, such as `textures`, and returns the item's index.
    pub fn push(&mut self, list: &str, item: Value) -> usize {
        let mut items = match self.document[list].take() {
            Value::Array(items) => items,
            _ => Vec::new(),
        };
        items.push(item);
        let index = items.len() - 1;
        self.document[list] = items.into();
        index
    }

    /// Adds a PNG or JPEG file, and returns its index among the images.
    pub fn add_image(&mut self, name: &str, bytes: &[u8]) -> usize {
        let view = self.add_view(bytes);
        self.push(
            "images",
            json!({ "name": name, "bufferView": view, "mimeType": media_type(bytes) }),
        )
    }

    fn add_view(&mut self, bytes: &[u8]) -> usize {
        let offset = self.append(bytes);
        self.push(
            "bufferViews",
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": bytes.len() }),
        )
    }

    fn append(&mut self, bytes: &[u8]) -> usize {
        let offset = self.binary.len();
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.document["buffers"] = json!([{ "byteLength": self.binary.len() }]);
        offset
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

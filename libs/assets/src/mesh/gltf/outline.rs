//! What a glTF file says of its files and images, read without its binary chunk.

use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::buffers::{data_uri, spellings};
use crate::footprint::Footprint;
use crate::mesh::Format;
use crate::{file_system, text};

/// A GLB's header, and that of its first chunk.
const JSON_START: u64 = 20;
const CHUNK_HEADER_BYTES: u64 = 8;

/// Numbers are floats, as some exporters write `1.0` for an index.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Outline {
    buffers: Vec<Resource>,
    images: Vec<Resource>,
    buffer_views: Vec<View>,
    extensions: Value,
    /// Where the content of a GLB's binary chunk starts.
    #[serde(skip)]
    binary_start: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Resource {
    uri: Option<String>,
    buffer_view: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct View {
    buffer: f64,
    byte_offset: f64,
    byte_length: f64,
}

impl Outline {
    fn read(path: &Path) -> Option<Self> {
        let (mut file, mut json) = (file_system::open(path).ok()?, Vec::new());
        file.by_ref().take(JSON_START).read_to_end(&mut json).ok()?;
        let mut length = u64::MAX;
        if json.starts_with(b"glTF") {
            length = u32::from_le_bytes(*json.get(12..)?.first_chunk()?).into();
            json.clear();
        }
        file.take(length).read_to_end(&mut json).ok()?;
        let json = text::decode(&json);
        let json = json.trim_end_matches('\0');
        let repaired = || Self::deserialize(super::json::parse(json).ok()?.0).ok();
        let outline = serde_json::from_str(json).ok().or_else(repaired)?;
        Some(Self {
            binary_start: length.saturating_add(JSON_START + CHUNK_HEADER_BYTES),
            ..outline
        })
    }
}

/// For each file that the document names, the spellings that its name may have.
pub fn file_names(path: &Path) -> Vec<Vec<String>> {
    let outline = Outline::read(path).unwrap_or_default();
    let resources = outline.buffers.iter().chain(&outline.images);
    let mut uris: Vec<&str> = resources.filter_map(|it| it.uri.as_deref()).collect();
    let mut open = vec![&outline.extensions];
    while let Some(value) = open.pop() {
        uris.extend(value["uri"].as_str());
        open.extend(value.as_array().into_iter().flatten());
        open.extend(value.as_object().into_iter().flat_map(|object| object.values()));
    }
    uris.into_iter().filter(|uri| !uri.starts_with("data:")).map(spellings).collect()
}

/// The images that a glTF file holds in its buffers or its text. None for any other mesh.
pub fn embedded_images(path: &Path) -> Vec<Footprint> {
    let is_gltf = Format::of_file(path) == Ok(Format::Gltf);
    let outline = is_gltf.then(|| Outline::read(path)).flatten().unwrap_or_default();
    let in_text = |uri: Option<&str>| data_uri(uri?)?.ok();
    let buffers: Vec<_> = outline.buffers.iter().map(|it| in_text(it.uri.as_deref())).collect();
    let footprint = |image: &Resource| {
        if let Some(bytes) = in_text(image.uri.as_deref()) {
            return Footprint::read(Cursor::new(&bytes), bytes.len() as u64);
        }
        let view = outline.buffer_views.get(image.buffer_view? as usize)?;
        let (offset, length) = (view.byte_offset as u64, view.byte_length as u64);
        if let Some(bytes) = buffers.get(view.buffer as usize)? {
            return Footprint::read(Cursor::new(bytes.get(offset as usize..)?), length);
        }
        let (file, start) = match &outline.buffers[view.buffer as usize].uri {
            Some(uri) => (crate::paths::folder_of(path).join(spellings(uri).first()?), 0),
            None => (path.to_owned(), outline.binary_start),
        };
        let mut file = BufReader::new(file_system::open(&file).ok()?);
        file.seek(SeekFrom::Start(start.checked_add(offset)?)).ok()?;
        Footprint::read(file, length)
    };
    outline.images.iter().filter_map(footprint).collect()
}

//! The table of kinds. Each module has the entries for one family of files, and their code.

mod btf;
mod cameras;
mod dds;
mod deep_zoom;
pub mod folder;
mod image;
mod json;
mod ktx2;
mod light;
mod mesh;
pub mod other;
mod points;
mod probes;
mod sh;
pub mod store;
mod text;
pub mod tileset;

use std::path::Path;

use bakehouse_assets::file_system;

use crate::Kind;

/// The first that recognises a file is its kind, so those that go by content come first.
pub const KINDS: &[Kind] = &[
    store::STORE,
    tileset::TILESET,
    folder::FOLDER,
    points::POINT_SET,
    points::OTHER_CSV,
    cameras::CAMERAS,
    json::JSON,
    sh::TRANSFER,
    btf::MATERIAL,
    btf::MATERIAL_SOURCE,
    btf::LIGHT_LIST,
    ktx2::KTX2,
    dds::DDS,
    deep_zoom::DEEP_ZOOM,
    tileset::ARCHIVE,
    text::SVG,
    text::SHADER,
    image::IMAGE,
    light::PHOTOMETRY,
    mesh::MESH,
    mesh::MESH_PART,
    other::PIPELINE,
    other::UNREAD,
    image::ODDLY_NAMED,
];

/// The first bytes of a file. Empty if it cannot be read: whoever reads it all will say why.
fn head(path: &Path, length: usize) -> Vec<u8> {
    file_system::read_start(path, length as u64).unwrap_or_default()
}

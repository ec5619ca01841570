//! 3D Tiles: a tree of GLB tiles, in a folder or in a `.3tz` archive.
//!
//! Bounds and transforms have +Z up. A tile's GLB has +Y up, so [`Y_UP_TO_Z_UP`] comes first.

mod archive;
mod globe;
mod model;
mod read;
mod site;
#[cfg(test)]
mod tests;
mod uri;
mod write;

pub use archive::{Archive, ArchiveWriter};
pub use globe::Geodetic;
pub use model::{BoundingVolume, Refine, Tile, Tileset, Visit, Y_UP_TO_Z_UP};
pub use site::Site;
pub use uri::{content_name, is_content_name, percent_decoded, percent_encoded};

/// The file that describes a site.
pub const TILESET_FILE: &str = "tileset.json";
/// The page of a site.
pub const PAGE_FILE: &str = "index.html";

/// The most levels of tiles. A JSON parser nests twice for each, and ours stops at 128.
pub const MAX_DEPTH: usize = 60;
/// The most tiles, counting those of external tilesets.
pub const MAX_TILES: usize = 1 << 20;
/// The longest file of a site, and the most JSON of all its tilesets together.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

//! The tile store, `NAME.vt/`: an append-only pack of tiles, and an index that names one whole
//! generation of them. `docs/formats/vt-format.md` specifies the files.

// Each module uses only those of the groups above its own.
mod codec;
mod correction;
mod damage;
mod files;
mod grid;
mod read_at;
mod residual;

mod decode;
mod layout;
mod pack;

mod tile;

mod page_table;
mod wire;

mod index;

mod index_file;

mod store;

mod audit;
mod region;

#[cfg(feature = "writers")]
mod appender;
#[cfg(feature = "writers")]
mod base_tiles;
#[cfg(feature = "writers")]
mod encode;

#[cfg(feature = "writers")]
mod install;
#[cfg(feature = "writers")]
mod picture;

#[cfg(feature = "writers")]
mod writer;

#[cfg(test)]
mod tests;

pub use bakehouse_assets::image::{Bitmap, Content, Precision, Size, TexelFormat, Texels, Wrap};
pub use codec::{Blocks, Codec};
pub use correction::Correction;
pub(crate) use decode::decode_blocks;
pub use grid::{Grid, Rect, TileKey};
pub use layout::{Layer, Layout, Map, Piece, Source};
pub use page_table::{PageTable, Region, SAMPLER_WGSL};
pub use read_at::ReadAt;
pub use store::Store;
pub use tile::TileId;
#[cfg(feature = "writers")]
#[doc(hidden)]
pub use {
    encode::TileEncoder,
    writer::{Published, StoreWriter},
};

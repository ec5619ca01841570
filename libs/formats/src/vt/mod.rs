//! The tile store, `NAME.vt/`: an append-only pack of tiles, and an index that names one whole
//! generation of them. `docs/vt-format.md` specifies the files.

mod audit;
mod blocks;
mod codec;
mod correction;
mod export;
mod files;
mod grid;
mod index;
mod index_file;
mod install;
mod layout;
mod pack;
mod page_table;
mod store;
#[cfg(test)]
mod tests;
mod wire;
mod writer;

pub use bakehouse_assets::image::{Bitmap, Content, Precision, Size, TexelFormat, Texels};
pub use bakehouse_assets::mesh::Wrap;
pub use blocks::Blocks;
pub use codec::Codec;
#[doc(hidden)]
pub use codec::TileEncoder;
pub use correction::Correction;
pub use grid::{Grid, Rect, TileKey};
pub use index::TileId;
pub use layout::{Layer, Layout, Map, Piece, Source};
pub use page_table::{PageTable, Region, SAMPLER_WGSL};
pub use store::Store;
#[doc(hidden)]
pub use writer::{Published, StoreWriter};

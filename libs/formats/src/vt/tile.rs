//! A tile in an index: its place in the atlas, its content, and its bytes in the pack.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use twox_hash::XxHash3_128;

use super::grid::TileKey;
use super::pack::Blob;

/// Names the content of a tile, so it serves as a cache key across places and generations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId(pub(super) u128);

impl TileId {
    /// The id of the tile that an encoder makes of `pixels`. `settings` must differ whenever the
    /// same pixels would be encoded to other bytes.
    #[doc(hidden)]
    pub fn of(pixels: &[u8], settings: u64) -> Self {
        Self(XxHash3_128::oneshot_with_seed(settings, pixels))
    }

    /// One id for the tiles that layers have in one place; `None` if all are absent.
    #[doc(hidden)]
    pub fn of_all(layers: &[Option<Self>]) -> Option<Self> {
        let ids = layers.iter().flat_map(|id| id.map_or(0, |id| id.0).to_le_bytes());
        layers.iter().any(Option::is_some).then(|| Self::of(&ids.collect::<Vec<_>>(), 0))
    }
}

/// A map whose keys are hashes already. Hashing them again would be a twentieth of an update.
pub type ById<T> = HashMap<TileId, T, BuildHasherDefault<IdHasher>>;

#[derive(Default)]
pub struct IdHasher(u64);

impl Hasher for IdHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 ^= bytes.first_chunk().copied().map_or(0, u64::from_ne_bytes);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    pub key: TileKey,
    pub id: TileId,
    pub blob: Blob,
}

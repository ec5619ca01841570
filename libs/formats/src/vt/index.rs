//! What an index says: one generation's layout, and where its tiles are in the pack.

use twox_hash::XxHash3_128;

use super::codec::{Blocks, Codec};
use super::damage::require;
use super::files::{INDEX_MAGIC, VERSION};
use super::grid::TileKey;
use super::layout::{Layout, Source};
use super::pack::{self, Blob};
use super::tile::Tile;
use super::wire::{Input, Output, TILE_BYTES};
use crate::Result;

/// All of an index but its table of tiles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Head {
    pub generation: u64,
    pub pack_number: u32,
    /// The pack may be longer: the rest belongs to an update that has not been published.
    pub pack_length: u64,
    pub mesh_checksum: Option<u128>,
    pub layout: Layout,
    /// What the baker keeps for its next update, sorted by its own ids.
    pub notes: Vec<(u128, Blob)>,
}

impl Head {
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let mut input = Input(bytes);
        let head = Self {
            generation: input.u64()?,
            pack_number: input.u32()?,
            pack_length: input.u64()?,
            mesh_checksum: input.flag()?.then_some(input.u128()?),
            layout: input.layout()?,
            notes: input.list(|input| Ok((input.u128()?, input.blob()?)))?,
        };
        require(input.0.is_empty(), "there are bytes after the end of its head")?;
        head.check().map(|()| head)
    }

    /// The whole index file. `tiles` are sorted by key.
    pub fn encode(&self, tiles: &[Tile]) -> Vec<u8> {
        let mut head = Output(Vec::new());
        head.put(self.generation.to_le_bytes())
            .u32(self.pack_number)
            .put(self.pack_length.to_le_bytes());
        head.put([self.mesh_checksum.is_some().into()])
            .put(self.mesh_checksum.unwrap_or(0).to_le_bytes());
        head.layout(&self.layout);
        head.u32(self.notes.len() as u32);
        self.notes.iter().for_each(|(id, blob)| head.put(id.to_le_bytes()).blob(*blob));

        let mut out = Output(Vec::with_capacity(64 + head.0.len() + tiles.len() * TILE_BYTES));
        out.put(*INDEX_MAGIC).u32(VERSION).u32(head.0.len() as u32).u32(tiles.len() as u32);
        out.0.extend(head.0);
        tiles.iter().for_each(|tile| out.0.extend_from_slice(&tile.record()));
        out.put(XxHash3_128::oneshot(&out.0).to_le_bytes());
        out.0
    }

    /// What readers rely on, beyond the syntax.
    pub fn check(&self) -> Result<()> {
        let Layout { grid, layers, sources } = &self.layout;
        let is_sorted = layers.is_sorted_by(|a, b| a.format.content < b.format.content);
        require(!layers.is_empty() && is_sorted, "it has no layer, or they are out of order")?;
        let has_blocks = layers.iter().any(|layer| matches!(layer.codec, Codec::Blocks(_)));
        require(
            !has_blocks || grid.border().is_multiple_of(Blocks::SIDE),
            "its border cuts blocks",
        )?;
        let is_inside =
            |source: &Source| source.rect.size.area() > 0 && source.rect.lies_within(grid.size());
        require(sources.iter().all(is_inside), "a source lies outside the atlas")?;
        require(self.pack_length >= pack::HEADER_BYTES, "its pack has no header")?;
        require(self.notes.is_sorted_by(|a, b| a.0 < b.0), "its notes are out of order")?;
        require(
            self.notes.iter().all(|(_, blob)| self.is_in_pack(*blob)),
            "a note lies outside the pack",
        )
    }

    #[inline]
    pub fn check_tile(&self, tile: &Tile) -> Result<()> {
        let Layout { grid, layers, .. } = &self.layout;
        let has_place = grid.contains(tile.key) && usize::from(tile.key.layer) < layers.len();
        require(has_place, "a tile lies outside the atlas")?;
        require(self.is_in_pack(tile.blob), "a tile lies outside the pack")
    }

    fn is_in_pack(&self, blob: Blob) -> bool {
        blob.offset >= pack::HEADER_BYTES && blob.end() <= self.pack_length
    }

    /// The distinct blobs in use, in the order of the pack.
    pub fn live_blobs(&self, tiles: &[Tile]) -> Vec<Blob> {
        let notes = self.notes.iter().map(|(_, blob)| *blob);
        let mut blobs: Vec<Blob> = tiles.iter().map(|tile| tile.blob).chain(notes).collect();
        blobs.sort_by_key(|blob| blob.offset);
        blobs.dedup();
        blobs
    }

    pub fn dead_bytes(&self, tiles: &[Tile]) -> u64 {
        // As one number each, which sort several times as fast as blobs.
        let blobs = tiles.iter().map(|tile| &tile.blob).chain(self.notes.iter().map(|it| &it.1));
        let span = |blob: &Blob| u128::from(blob.offset) << 32 | u128::from(blob.length);
        let mut spans: Vec<u128> = blobs.map(span).collect();
        spans.sort_unstable();
        spans.dedup();
        let live: u64 = spans.iter().map(|span| u64::from(*span as u32)).sum();
        self.pack_length.saturating_sub(pack::HEADER_BYTES + live)
    }

    #[cfg(feature = "writers")]
    pub fn digest(&self, tiles: &[Tile]) -> String {
        let mut out = Output(Vec::new());
        out.layout(&self.layout);
        for tile in tiles {
            out.key(tile.key);
            out.put(tile.id.0.to_le_bytes()).put(tile.blob.checksum.to_le_bytes());
        }
        blake3::hash(&out.0).to_string()
    }
}

/// The keys whose tile differs between two sorted tables, or is in only one of them.
pub fn differences(
    old: impl Iterator<Item = Result<Tile>>,
    new: impl Iterator<Item = Result<Tile>>,
) -> Result<Vec<TileKey>> {
    let (mut old, mut changed) = (old.peekable(), Vec::new());
    for tile in new {
        let Tile { key, id, .. } = tile?;
        let mut is_same = false;
        while let Some(before) =
            old.next_if(|before| !before.as_ref().is_ok_and(|before| before.key > key))
        {
            match before? {
                before if before.key == key => is_same = before.id == id,
                removed => changed.push(removed.key),
            }
        }
        if !is_same {
            changed.push(key);
        }
    }
    for removed in old {
        changed.push(removed?.key);
    }
    Ok(changed)
}

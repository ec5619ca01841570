//! The tiles of the generation that an update starts from, by place and by content.

use super::pack::Blob;
use super::tile::{Tile, TileId};

const FREE: u32 = u32::MAX;

#[derive(Clone, Default)]
pub struct BaseTiles {
    /// Sorted by key.
    pub tiles: Vec<Tile>,
    /// Indices into `tiles`, in a table that is probed from the id. A `HashMap` would take twelve
    /// times the memory, and touching that was a twentieth of an update.
    slots: Vec<u32>,
}

impl BaseTiles {
    pub fn new(tiles: Vec<Tile>) -> Self {
        let slots = vec![FREE; (2 * tiles.len()).next_power_of_two()];
        let mut base = Self { tiles, slots };
        for index in 0..base.tiles.len() {
            let slot = base.slot(base.tiles[index].id);
            base.slots[slot] = index as u32;
        }
        base
    }

    /// The bytes of a tile with this id.
    pub fn blob(&self, id: TileId) -> Option<Blob> {
        let index = (!self.tiles.is_empty()).then(|| self.slots[self.slot(id)])?;
        self.tiles.get(index as usize).map(|tile| tile.blob)
    }

    /// The slot that has `id`, or else the free one where it belongs.
    fn slot(&self, id: TileId) -> usize {
        let last = self.slots.len() - 1;
        let mut slot = id.0 as usize & last;
        while self.tiles.get(self.slots[slot] as usize).is_some_and(|tile| tile.id != id) {
            slot = (slot + 1) & last;
        }
        slot
    }
}

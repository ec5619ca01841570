//! Which tile is in which slot of the GPU cache, and which is evicted when it is full.

use std::cmp::Reverse;
use std::collections::HashMap;

use bakehouse_formats::vt::{TileId, TileKey};

struct Page {
    slot: u32,
    id: TileId,
    /// The last round of [`Slots::keep`] that named it.
    wanted_in: u64,
    /// It stays on screen until its replacement is in.
    is_stale: bool,
}

pub struct Slots {
    pages: HashMap<TileKey, Page>,
    free: Vec<u32>,
    round: u64,
    pub evicted: u64,
}

impl Slots {
    pub fn new(count: u32) -> Self {
        Self { pages: HashMap::new(), free: (0..count).rev().collect(), round: 0, evicted: 0 }
    }

    pub fn capacity(&self) -> usize {
        self.pages.len() + self.free.len()
    }

    pub fn resident(&self) -> impl ExactSizeIterator<Item = (TileKey, u32)> {
        self.pages.iter().map(|(key, page)| (*key, page.slot))
    }

    pub fn contents(&self) -> Vec<(TileKey, TileId)> {
        self.pages.iter().map(|(key, page)| (*key, page.id)).collect()
    }

    pub fn id(&self, key: TileKey) -> Option<TileId> {
        self.pages.get(&key).map(|page| page.id)
    }

    pub fn is_fresh(&self, key: TileKey) -> bool {
        self.pages.get(&key).is_some_and(|page| !page.is_stale)
    }

    /// Protects `wanted`, and nothing else, from eviction. Stale tiles that are not wanted are
    /// evicted.
    pub fn keep(&mut self, wanted: &[TileKey]) {
        self.round += 1;
        for key in wanted {
            self.pages.entry(*key).and_modify(|page| page.wanted_in = self.round);
        }
        let unwanted =
            self.pages.extract_if(|_, page| page.is_stale && page.wanted_in < self.round);
        self.free.extend(unwanted.map(|(_, page)| page.slot));
    }

    pub fn expire(&mut self, key: TileKey) {
        match self.pages.get_mut(&key) {
            Some(page) if page.wanted_in == self.round => page.is_stale = true,
            _ => self.remove(key),
        }
    }

    pub fn remove(&mut self, key: TileKey) {
        self.free.extend(self.pages.remove(&key).map(|page| page.slot));
    }

    /// The slot to upload a wanted tile to; `None` if every slot holds another wanted one.
    pub fn place(&mut self, key: TileKey, id: TileId) -> Option<u32> {
        self.remove(key);
        if self.free.is_empty() {
            // Children are evicted before their parents, which are their fallback.
            let unwanted = self.pages.iter().filter(|(_, page)| page.wanted_in < self.round);
            let (oldest, _) =
                unwanted.min_by_key(|(key, page)| (page.wanted_in, key.level, Reverse(**key)))?;
            self.remove(*oldest);
            self.evicted += 1;
        }
        let slot = self.free.pop()?;
        self.pages.insert(key, Page { slot, id, wanted_in: self.round, is_stale: false });
        Some(slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(x: u32) -> TileKey {
        TileKey { layer: 0, level: 0, y: 0, x }
    }

    fn show(slots: &mut Slots, columns: &[u32]) -> Vec<Option<u32>> {
        let wanted: Vec<_> = columns.iter().copied().map(key).collect();
        slots.keep(&wanted);
        let missing: Vec<_> = wanted.into_iter().filter(|key| !slots.is_fresh(*key)).collect();
        missing.into_iter().map(|key| slots.place(key, TileId::of(&[], 0))).collect()
    }

    #[test]
    fn the_tile_unseen_for_longest_goes_and_a_wanted_one_never_does() {
        let mut slots = Slots::new(3);
        assert_eq!(show(&mut slots, &[0, 1, 2]), [Some(0), Some(1), Some(2)]);
        assert_eq!(show(&mut slots, &[0, 2]), []);
        assert_eq!(show(&mut slots, &[3]), [Some(1)]);
        assert_eq!(show(&mut slots, &[0, 2, 3, 4]), [None]);
        assert_eq!(slots.evicted, 1);
    }

    #[test]
    fn a_stale_tile_stays_only_while_it_is_on_screen_and_has_no_replacement() {
        let mut slots = Slots::new(4);
        show(&mut slots, &[0, 1, 2]);
        show(&mut slots, &[1, 2]);
        (0..3).for_each(|x| slots.expire(key(x)));
        assert_eq!(slots.resident().len(), 2);
        assert_eq!(show(&mut slots, &[2]), [Some(2)]);
        assert_eq!(slots.resident().collect::<Vec<_>>(), [(key(2), 2)]);
    }
}

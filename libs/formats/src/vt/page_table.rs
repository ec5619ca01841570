//! The data that the WGSL sampler reads: a hash table of resident tiles, and regions of the atlas.

use bakehouse_assets::image::{Size, Wrap};
use bytemuck::{Pod, Zeroable};

use super::grid::{Grid, Rect, TileKey};
use super::layout::Source;

/// The sampler, to be appended to a WGSL shader. Its first lines say what the shader must declare.
pub const SAMPLER_WGSL: &str = include_str!("sampler.wgsl");

/// Says which slot of a cache texture holds each resident tile. Its size follows the number of
/// slots, and not the atlas.
#[derive(Clone, Debug)]
pub struct PageTable {
    grid: Grid,
    slots: u32,
    columns: u32,
    /// A page, and its slot's row and column; page 0 is an empty entry. At most a quarter are in use.
    entries: Vec<[u32; 2]>,
}

impl PageTable {
    /// The number of layers that a page can name.
    pub const MAX_LAYERS: u8 = 8;
    /// The most slots in a cache.
    pub const MAX_SLOTS: u32 = 1 << 16;

    /// An empty table for a cache of `slots` tiles, from 1 to [`Self::MAX_SLOTS`].
    pub fn new(grid: Grid, slots: u32) -> Self {
        let slots = slots.clamp(1, Self::MAX_SLOTS);
        let entries = vec![[0; 2]; (4 * slots as usize).next_power_of_two()];
        Self { grid, slots, columns: (slots - 1).isqrt() + 1, entries }
    }

    /// The size of the cache texture.
    pub fn cache_size(&self) -> Size {
        let side = self.grid.bordered_tile();
        Size::new(self.columns * side, self.slots.div_ceil(self.columns) * side)
    }

    /// The texel of the cache texture where the bordered tile in `slot` starts.
    pub fn slot_corner(&self, slot: u32) -> [u32; 2] {
        [slot % self.columns, slot / self.columns].map(|index| index * self.grid.bordered_tile())
    }

    /// Replaces the content with distinct tiles and their slots. Tiles that no page can name, and
    /// those past the number of slots, are left out.
    pub fn fill(&mut self, resident: impl IntoIterator<Item = (TileKey, u32)>) {
        self.entries.fill([0; 2]);
        let (grid, bits) = (self.grid, self.entries.len().ilog2());
        let has_page =
            |(key, _): &(TileKey, u32)| key.layer < Self::MAX_LAYERS && grid.contains(*key);
        for (key, slot) in resident.into_iter().filter(has_page).take(self.slots as usize) {
            let page =
                u32::from(key.layer) << 29 | u32::from(key.level + 1) << 24 | key.y << 12 | key.x;
            let mut index = ((page ^ page >> 15).wrapping_mul(0x9e37_79b1) >> (32 - bits)) as usize;
            while self.entries[index][0] != 0 {
                index = (index + 1) % self.entries.len();
            }
            self.entries[index] = [page, (slot / self.columns) << 16 | (slot % self.columns)];
        }
    }

    /// The content of the uniform buffer `vt_atlas`. It never changes.
    pub fn header(&self) -> [u8; 32] {
        let (grid, bits) = (self.grid, self.entries.len().ilog2());
        let Size { width, height } = grid.size();
        let levels = grid.levels().into();
        bytemuck::cast([width, height, grid.tile(), grid.border(), levels, bits, 0, 0])
    }

    /// The content of the storage buffer `vt_pages`. Its length never changes.
    pub fn entries(&self) -> &[u8] {
        bytemuck::cast_slice(&self.entries)
    }

    /// The tile that a shader's `VtPlace.page` names. No page is 0, so 0 can mean "nothing".
    pub fn key(page: u32) -> Option<TileKey> {
        let level = ((page >> 24 & 31) as u8).checked_sub(1)?;
        Some(TileKey { layer: (page >> 29) as u8, level, y: page >> 12 & 0xfff, x: page & 0xfff })
    }
}

/// The shader's `VtRegion`: the rectangle that UVs from 0 to 1 cover, and how they wrap.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Region {
    origin: [u32; 2],
    size: [f32; 2],
    wrap: [u32; 2],
    layer: u32,
    last_level: u32,
}

impl Region {
    /// A rectangle of the first layer, sampled down to a single texel.
    pub fn new(rect: Rect, wrap: [Wrap; 2]) -> Self {
        let Size { width, height } = rect.size;
        let code = |wrap| match wrap {
            Wrap::Repeat => 0,
            Wrap::Mirror => 1,
            Wrap::Clamp => 2,
        };
        Self {
            origin: [rect.x, rect.y],
            size: [width as f32, height as f32],
            wrap: wrap.map(code),
            layer: 0,
            last_level: u64::from(width.max(height)).next_power_of_two().ilog2(),
        }
    }

    /// A source, sampled down to the last level at which it has texels of its own: where it is
    /// four texels wide, or a tile has become one texel.
    pub fn of_source(source: &Source, grid: &Grid) -> Self {
        let whole = Self::new(source.rect, source.wrap);
        let own = whole.last_level.saturating_sub(2).max(grid.tile().ilog2());
        let aligned = (source.rect.x | source.rect.y).trailing_zeros();
        Self { last_level: whole.last_level.min(own).min(aligned), ..whole }
    }

    /// The same rectangle in another layer, below [`PageTable::MAX_LAYERS`].
    #[must_use]
    pub fn in_layer(self, layer: u8) -> Self {
        Self { layer: layer.into(), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(side: u32) -> Grid {
        Grid::new(Size::new(side, side), 64, 4).unwrap()
    }

    #[test]
    fn the_size_follows_the_cache_and_not_the_atlas() {
        let [small, large] = [1 << 13, Grid::MAX_SIDE].map(|side| PageTable::new(grid(side), 100));
        assert_eq!(small.entries().len(), large.entries().len());
        assert_eq!(large.cache_size(), Size::new(720, 720));
        assert_eq!(large.slot_corner(99), [648, 648]);
    }

    #[test]
    fn pages_name_the_farthest_tiles_and_nothing_outside_the_atlas() {
        let last = TileKey { layer: 7, level: 0, y: 4095, x: 4095 };
        let top = TileKey { layer: 0, level: 18, y: 0, x: 0 };
        let mut table = PageTable::new(grid(Grid::MAX_SIDE), 4);
        table.fill([
            (last, 3),
            (top, 0),
            (TileKey { x: 1, ..top }, 1),
            (TileKey { layer: 8, ..top }, 2),
        ]);
        let entries = table.entries.iter();
        let mut found: Vec<_> =
            entries.filter_map(|&[page, slot]| Some((PageTable::key(page)?, slot))).collect();
        found.sort();
        assert_eq!(found, [(top, 0), (last, 1 << 16 | 1)]);
    }
}

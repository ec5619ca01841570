//! The geometry of an atlas: levels, tiles and borders.

use std::fmt;
use std::ops::Range;

use bakehouse_assets::image::Size;

use crate::{Error, ErrorKind, Result};

/// The size of an atlas and of its tiles. Level 0 is full size, and each level halves the one
/// before, down to a single texel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    size: Size,
    tile: u32,
    border: u32,
}

impl Grid {
    /// The longest side of an atlas. At this size an `f32` UV is still exact to 1/128 texel.
    pub const MAX_SIDE: u32 = 1 << 18;
    /// The sides that a tile can have.
    pub const TILE_SIDES: [u32; 4] = [64, 128, 256, 512];
    /// The widest border.
    pub const MAX_BORDER: u32 = 16;

    /// Fails unless the sides are powers of two from `tile` to [`Self::MAX_SIDE`].
    pub fn new(size: Size, tile: u32, border: u32) -> Result<Self> {
        let fits = |side: u32| side.is_power_of_two() && (tile..=Self::MAX_SIDE).contains(&side);
        if Self::TILE_SIDES.contains(&tile)
            && border <= Self::MAX_BORDER
            && fits(size.width)
            && fits(size.height)
        {
            Ok(Self { size, tile, border })
        } else {
            Err(Error::new(format!(
                "no atlas is {size} with tiles of {tile} and a border of {border}"
            ))
            .with_kind(ErrorKind::InvalidInput))
        }
    }

    /// Texels across and down at level 0.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The side of a tile without its border.
    pub fn tile(&self) -> u32 {
        self.tile
    }

    /// The texels of its neighbours that a tile repeats on each side.
    pub fn border(&self) -> u32 {
        self.border
    }

    /// The side of a stored tile, border included.
    pub fn bordered_tile(&self) -> u32 {
        self.tile + 2 * self.border
    }

    /// The number of levels.
    pub fn levels(&self) -> u8 {
        self.size.width.max(self.size.height).ilog2() as u8 + 1
    }

    /// Texels across and down at `level`.
    pub fn level_size(&self, level: u8) -> Size {
        let shrink = |side: u32| side.unbounded_shr(level.into()).max(1);
        Size::new(shrink(self.size.width), shrink(self.size.height))
    }

    /// Tiles across and down at `level`. A level smaller than a tile fills its top left corner.
    pub fn level_tiles(&self, level: u8) -> Size {
        let size = self.level_size(level);
        Size::new(size.width.div_ceil(self.tile), size.height.div_ceil(self.tile))
    }

    /// Whether the atlas has a place for this tile.
    pub fn contains(&self, key: TileKey) -> bool {
        // With no division, as every tile of an index comes through here.
        let size = self.level_size(key.level);
        let fits = |index: u32, side: u32| u64::from(index) * u64::from(self.tile) < side.into();
        key.level < self.levels() && fits(key.x, size.width) && fits(key.y, size.height)
    }
}

/// The place of a tile. Keys sort by layer, level, row and column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileKey {
    /// An index into [`super::Layout::layers`].
    pub layer: u8,
    /// The mip level.
    pub level: u8,
    /// The row, from the top.
    pub y: u32,
    /// The column, from the left.
    pub x: u32,
}

impl TileKey {
    /// The tile of the next level that covers this one.
    #[must_use]
    pub fn parent(self) -> Self {
        Self { level: self.level + 1, y: self.y / 2, x: self.x / 2, ..self }
    }
}

impl fmt::Display for TileKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "tile {},{} of level {} in layer {}", self.x, self.y, self.level, self.layer)
    }
}

/// A rectangle of texels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub x: u32,
    /// The first row.
    pub y: u32,
    /// Columns and rows.
    pub size: Size,
}

impl Rect {
    /// The columns that it covers.
    pub fn columns(&self) -> Range<u32> {
        self.x..self.x.saturating_add(self.size.width)
    }

    /// The rows that it covers.
    pub fn rows(&self) -> Range<u32> {
        self.y..self.y.saturating_add(self.size.height)
    }

    pub(super) fn lies_within(&self, size: Size) -> bool {
        self.columns().end <= size.width && self.rows().end <= size.height
    }
}

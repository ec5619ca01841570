//! Draws a source's mip, with its gutter, into a bordered tile.

use std::ops::Range;

use bakehouse_assets::prefetch::prefetch;
use bakehouse_formats::vt::{Grid, Size, TexelFormat, Texels, TileKey, Wrap};

use crate::cell::Cell;

/// A tile's rows lie too far apart in a photo for the processor to see the next ones coming.
const ROWS_AHEAD: u32 = 4;

/// The atlas texels that a bordered tile shows, across and down. They can start below zero.
pub fn window(grid: &Grid, key: TileKey) -> [Range<i64>; 2] {
    [key.x, key.y].map(|index| {
        let start = i64::from(index * grid.tile()) - i64::from(grid.border());
        start..start + i64::from(grid.bordered_tile())
    })
}

pub fn overlap(a: &Range<i64>, b: Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// A bordered tile that shows nothing.
pub fn blank(grid: &Grid, format: TexelFormat) -> Texels {
    Texels::filled(
        Size::new(grid.bordered_tile(), grid.bordered_tile()),
        format,
        format.content.background(),
    )
}

/// The texels of a source at one level.
pub trait Mip {
    fn size(&self) -> Size;

    fn format(&self) -> TexelFormat;

    /// `None` if it is not in memory.
    fn row(&self, y: u32) -> Option<&[u8]>;
}

impl Mip for Texels {
    fn size(&self) -> Size {
        self.size
    }

    fn format(&self) -> TexelFormat {
        self.format
    }

    fn row(&self, y: u32) -> Option<&[u8]> {
        (y < self.size.height).then(|| self.row(y))
    }
}

/// A source at a level where its own mip lines up with the atlas.
pub struct Placed<'a, M> {
    pub cell: &'a Cell,
    pub wrap: [Wrap; 2],
    pub mip: &'a M,
}

impl<M: Mip> Placed<'_, M> {
    /// The rows of the mip that the tile `key` shows.
    pub fn rows(&self, grid: &Grid, key: TileKey) -> impl Iterator<Item = u32> {
        let [_, rows] = self.visible(grid, key);
        let top = i64::from(self.cell.corner[1] >> key.level);
        rows.map(move |y| self.wrap[1].texel(y - top, self.mip.size().height))
    }

    /// Makes `tile` the tile `key` of an atlas that holds this source alone.
    pub fn cut(&self, grid: &Grid, key: TileKey, tile: &mut Texels) {
        let side = grid.bordered_tile();
        if self.visible(grid, key) == window(grid, key) {
            tile.reshape(Size::new(side, side), self.mip.format());
        } else {
            *tile = blank(grid, self.mip.format());
        }
        self.paint(grid, key, tile);
    }

    /// Draws over `tile`, which has the format of the mip.
    pub fn paint(&self, grid: &Grid, key: TileKey, tile: &mut Texels) {
        let ([left, top], [columns, rows]) =
            (window(grid, key).map(|range| range.start), self.visible(grid, key));
        if columns.is_empty() {
            return;
        }
        let [x0, y0] = self.cell.corner.map(|corner| i64::from(corner >> key.level));
        let (Size { width, height }, bytes, stride) =
            (self.mip.size(), self.mip.format().bytes(), tile.stride());
        let inside = overlap(&columns, x0..x0 + i64::from(width));
        let to_tile = |x: i64| (x - left) as usize * bytes;
        let to_mip = |x: i64| self.wrap[0].texel(x - x0, width) as usize * bytes;
        let run = (!inside.is_empty())
            .then(|| (to_tile(inside.start)..to_tile(inside.end), to_mip(inside.start)));
        let outside = overlap(&columns, i64::MIN..x0)
            .chain(overlap(&columns, x0 + i64::from(width)..i64::MAX));
        let gutter: Vec<(usize, usize)> = outside.map(|x| (to_tile(x), to_mip(x))).collect();
        for y in rows {
            let row = self.wrap[1].texel(y - y0, height);
            let from = self.mip.row(row).expect("a tile is drawn while its rows are in memory");
            let to = &mut tile.data[(y - top) as usize * stride..][..stride];
            if let Some((run, start)) = &run {
                if let Some(ahead) = self.mip.row(row + ROWS_AHEAD) {
                    prefetch(&ahead[*start..][..run.len()]);
                }
                to[run.clone()].copy_from_slice(&from[*start..][..run.len()]);
            }
            for &(at, start) in &gutter {
                to[at..at + bytes].copy_from_slice(&from[start..start + bytes]);
            }
        }
    }

    fn visible(&self, grid: &Grid, key: TileKey) -> [Range<i64>; 2] {
        let window = window(grid, key);
        [0, 1].map(|axis| {
            let footprint = self.cell.footprint(axis, key.level);
            overlap(&window[axis], footprint.start.into()..footprint.end.into())
        })
    }
}

//! Puts together the tiles that sources share, from the lossless mips that the store keeps.

use std::collections::BTreeMap;
use std::ops::Range;

use bakehouse_formats::vt::{Grid, Size, TexelFormat, Texels, TileKey, Wrap};
use bakehouse_tool::Result;
use glam::DVec4;

use crate::cell::Cell;
use crate::paint::{self, Placed, overlap};

/// How far a source that is down to a texel or two spreads its colour into empty space.
const SPREAD: u32 = 4;
/// Each step of that spread weighs this much of the one before, so the nearest source wins, and
/// the smallest share of real coverage outweighs it all.
const FADE: f64 = 1e-15;

/// A source, as one layer has it.
pub struct Shown {
    pub cell: Cell,
    pub wrap: [Wrap; 2],
    pub format: TexelFormat,
}

/// Every shared tile, with the indices of the sources that show in it or in its border.
pub fn shared_tiles<'a>(
    grid: &Grid,
    layer: u8,
    cells: impl Iterator<Item = &'a Cell> + Clone,
) -> BTreeMap<TileKey, Vec<usize>> {
    let (tile, levels) = (grid.tile(), grid.levels());
    let near = |cell: &'a Cell, reach| {
        (cell.first_shared_level(tile)..levels)
            .flat_map(move |level| cell.tiles(layer, level, tile, reach))
    };
    let mut tiles: BTreeMap<_, _> =
        cells.clone().flat_map(|cell| near(cell, 0)).map(|key| (key, Vec::new())).collect();
    for (index, cell) in cells.enumerate() {
        for key in near(cell, grid.border() + SPREAD) {
            tiles.entry(key).and_modify(|sources| sources.push(index));
        }
    }
    tiles
}

/// The tile `key`. `mip` fetches a kept mip of a source.
pub fn compose<'a>(
    grid: &Grid,
    key: TileKey,
    sources: impl Iterator<Item = &'a Shown> + Clone,
    mip: impl Fn(&Shown, u8) -> Result<Texels>,
) -> Result<Texels> {
    let format =
        sources.clone().map(|it| it.format).reduce(TexelFormat::widened).unwrap_or_default();
    let mut tile = paint::blank(grid, format);
    let (aligned, tiny): (Vec<_>, Vec<_>) =
        sources.partition(|source| key.level <= source.cell.last_aligned_level());
    if !tiny.is_empty() {
        let mut blend = Blend::new(grid, key);
        for source in tiny {
            blend.add(&source.cell, &mip(source, source.cell.last_aligned_level())?);
        }
        blend.resolve(&mut tile);
    }
    for source in aligned {
        let mip = mip(source, key.level)?.into_format(format);
        Placed { cell: &source.cell, wrap: source.wrap, mip: &mip }.paint(grid, key, &mut tile);
    }
    Ok(tile)
}

/// Averages, by area, sources that no longer line up with the texels. Empty space has no weight, so
/// a distant model keeps its brightness.
struct Blend {
    level: u8,
    window: [Range<i64>; 2],
    sums: Vec<Sum>,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    /// Of linear values, with colour weighted by alpha.
    value: DVec4,
    weight: f64,
}

impl Sum {
    fn add(&mut self, other: Self, weight: f64) {
        self.value += other.value * weight;
        self.weight += other.weight * weight;
    }
}

impl Blend {
    fn new(grid: &Grid, key: TileKey) -> Self {
        let sums = vec![Sum::default(); grid.bordered_tile().pow(2) as usize];
        Self { level: key.level, window: paint::window(grid, key), sums }
    }

    /// `mip` is the source's last aligned one, whose texels each lie within one of this level.
    fn add(&mut self, cell: &Cell, mip: &Texels) {
        let Size { width, height } = mip.size;
        let mut whole = Sum::default();
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let [left, top] = [cell.corner[0] + x * cell.unit, cell.corner[1] + y * cell.unit];
            let covered =
                |axis, start: u32| f64::from(cell.unit.min(cell.texels(axis).end - start));
            let value = mip.format.content.premultiply(mip.value(x, y)).as_dvec4();
            let (texel, area) = (Sum { value, weight: 1.0 }, covered(0, left) * covered(1, top));
            self.add_at([left, top].map(|start| i64::from(start >> self.level)), texel, area);
            whole.add(texel, area);
        }

        let [columns, rows] = [0, 1].map(|axis| {
            let texels = cell.texels(axis);
            i64::from(texels.start >> self.level)..i64::from(texels.end.div_ceil(1 << self.level))
        });
        let around = |axis: usize, range: &Range<i64>| {
            overlap(
                &self.window[axis],
                range.start - i64::from(SPREAD)..range.end + i64::from(SPREAD),
            )
        };
        let steps = |range: &Range<i64>, at: i64| (range.start - at).max(at + 1 - range.end).max(0);
        let (near_columns, near_rows) = (around(0, &columns), around(1, &rows));
        for (x, y) in near_rows.flat_map(|y| near_columns.clone().map(move |x| (x, y))) {
            let fade: f64 = (0..steps(&columns, x).max(steps(&rows, y))).map(|_| FADE).product();
            if fade < 1.0 {
                self.add_at([x, y], whole, fade);
            }
        }
    }

    fn add_at(&mut self, [x, y]: [i64; 2], sum: Sum, weight: f64) {
        let [columns, rows] = &self.window;
        if columns.contains(&x) && rows.contains(&y) {
            let index = (y - rows.start) * (columns.end - columns.start) + (x - columns.start);
            self.sums[index as usize].add(sum, weight);
        }
    }

    fn resolve(self, tile: &mut Texels) {
        let format = tile.format;
        for (texel, sum) in tile.data.chunks_exact_mut(format.bytes()).zip(self.sums) {
            if sum.weight > 0.0 {
                format.write(&[format.content.resolve((sum.value / sum.weight).as_vec4())], texel);
            }
        }
    }
}

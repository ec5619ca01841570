//! Puts tiles together again as a region of the atlas.

use std::ops::Range;

use bakehouse_assets::image::{TexelFormat, Texels};
use bakehouse_assets::parallel::prelude::*;

use super::grid::{Rect, TileKey};
use super::layout::Layer;
use super::store::Store;
use crate::{Error, ErrorKind, Result};

impl Store {
    /// The texels of `region` at `level`, in the layer's format. Absent tiles are the
    /// [background](super::Content::background).
    pub fn read_region(&self, layer: u8, level: u8, region: Rect) -> Result<Texels> {
        self.read_as(self.check_region(layer, level, region)?.format, layer, level, region)
    }

    /// As [`Self::read_region`], in the layer's [full format](Self::full_format).
    #[doc(hidden)]
    pub fn read_full_region(&self, layer: u8, level: u8, region: Rect) -> Result<Texels> {
        self.check_region(layer, level, region)?;
        self.read_as(self.full_format(layer)?, layer, level, region)
    }

    fn read_as(&self, format: TexelFormat, layer: u8, level: u8, region: Rect) -> Result<Texels> {
        let grid = self.layout().grid;
        let read = if format.is_f32() { Self::full_tile } else { Self::tile_texels };
        let (tile, border) = (grid.tile(), grid.border());
        let mut picture = Texels::filled(region.size, format, format.content.background());
        let (stride, bytes) = (picture.stride(), format.bytes());
        for (y, rows) in split_at_tiles(region.rows(), tile) {
            let decode = |(x, columns)| {
                let texels = read(self, TileKey { layer, level, y, x })?;
                Ok((columns, texels.map(|texels| texels.into_format(format))))
            };
            let columns: Vec<_> = split_at_tiles(region.columns(), tile).collect();
            for (columns, texels) in
                columns.into_par_iter().map(decode).collect::<Result<Vec<(Range<u32>, _)>>>()?
            {
                let Some(texels) = texels else { continue };
                let first = (columns.start % tile + border) as usize * bytes;
                for row in rows.clone() {
                    let from = &texels.row(row % tile + border)[first..][..columns.len() * bytes];
                    let start = (row - region.y) as usize * stride
                        + (columns.start - region.x) as usize * bytes;
                    picture.data[start..][..from.len()].copy_from_slice(from);
                }
            }
        }
        Ok(picture)
    }

    /// The layer, if it has this region.
    #[doc(hidden)]
    pub fn check_region(&self, layer: u8, level: u8, region: Rect) -> Result<Layer> {
        let grid = self.layout().grid;
        let (Rect { x, y, size }, level_size) = (region, grid.level_size(level));
        let cause = match self.layout().layers.get(usize::from(layer)) {
            None => format!("there is no layer {layer}"),
            Some(_) if level >= grid.levels() => {
                format!("there is no level {level}: the last is {}", grid.levels() - 1)
            }
            Some(layer) if size.area() > 0 && region.lies_within(level_size) => {
                return Ok(*layer);
            }
            Some(_) => format!(
                "the region {size} at {x},{y} is not inside level {level}, which is {level_size}"
            ),
        };
        Err(Error::new(cause).with_kind(ErrorKind::InvalidInput).in_file(self.folder()))
    }
}

/// Each tile that `texels` touch along an axis, with those of them that lie in it.
pub fn split_at_tiles(texels: Range<u32>, tile: u32) -> impl Iterator<Item = (u32, Range<u32>)> {
    let tiles = texels.start / tile..texels.end.div_ceil(tile);
    tiles.map(move |index| {
        (index, texels.start.max(index * tile)..texels.end.min((index + 1) * tile))
    })
}

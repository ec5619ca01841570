//! Cuts one source into the tiles that show nothing else. Nearly all of a bake's time goes here.

use bakehouse_assets::footprint::Footprint;
use bakehouse_formats::vt::{Precision, Texels, TileKey, Wrap};
use bakehouse_imaging::{Mask, mips};
use bakehouse_tool::Result;
use rayon::prelude::*;

use crate::cell::Cell;
use crate::encode::{Batch, Encoder, Tiling};
use crate::paint::Placed;
use crate::plan::Planned;
use crate::trim;

/// How much the sources that are being cut at one time may take. A larger one runs alone.
pub const MEMORY_BUDGET: u64 = 256 << 20;

/// About what cutting a layer of an 8-bit source takes: its pixels, its mips and its encoded tiles,
/// and the sums that fill in a trimmed one.
pub fn memory(source: &Planned) -> u64 {
    source.placed.full_size.area() * 5
        + u64::from(source.usage.is_some()) * source.cell.size.area() * 6
}

/// The most that the sources take which [`MEMORY_BUDGET`] lets be cut at one time. That counts each
/// at 8 bits, so deeper ones take more than the budget.
pub fn peak_memory(mut images: Vec<Footprint>, is_trimmed: bool) -> u64 {
    let cost = |image: &Footprint| {
        let mips = if image.is_deep() { 6 } else { 2 };
        image.decoding() + image.pixels * (mips + 4 * u64::from(is_trimmed))
    };
    images.sort_by_key(|image| std::cmp::Reverse(cost(image)));
    let alone = images.first().map_or(0, cost);
    let (mut room, mut together) = (MEMORY_BUDGET, 0);
    let sharing = images.iter().filter(|image| 5 * image.pixels < MEMORY_BUDGET);
    for image in sharing.take(2 * rayon::current_num_threads()) {
        if let Some(left) = room.checked_sub(5 * image.pixels) {
            (room, together) = (left, together + cost(image));
        }
    }
    alone.max(together).max(MEMORY_BUDGET)
}

/// How a source lies in the atlas.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub cell: &'a Cell,
    pub wrap: [Wrap; 2],
    /// The alpha test whose coverage the mips keep.
    pub cutoff: Option<f32>,
    /// Tiles that have none of these texels are left out.
    pub used: Option<&'a Mask>,
}

/// The mips of a source, from level 0. Reused from source to source, as fresh memory is slow.
#[derive(Default)]
pub struct Pyramid(Vec<Texels>);

impl Pyramid {
    /// Memory to decode the source into.
    pub fn take_base(&mut self) -> Vec<u8> {
        self.0.first_mut().map(|base| std::mem::take(&mut base.data)).unwrap_or_default()
    }

    /// Makes the mips of `base`, and returns the tiles of the levels that are not shared.
    pub fn cut(&mut self, base: Texels, shape: Shape, tiling: Tiling) -> Result<Vec<Batch>> {
        let (Shape { cell, wrap, cutoff, .. }, format) = (shape, base.format);
        let last = cell.last_aligned_level();
        self.0.resize_with(usize::from(last) + 1, Texels::default);
        self.0[0] = base;
        // Photos are halved while they are cut. Other maps need their mips first.
        let is_photo =
            format.content.is_color() && format.precision == Precision::U8 && cutoff.is_none();
        if !is_photo {
            self.make_mips(shape);
        }
        let mut batches = Vec::new();
        for level in 0..last {
            let (finer, coarser) = self.0.split_at_mut(usize::from(level) + 1);
            let (image, mut half) =
                (&finer[usize::from(level)], is_photo.then_some(&mut coarser[0]));
            half.iter_mut().for_each(|half| half.reshape(image.size.halved(), format));
            let half = half.map(|half| &mut half.data[..]).unwrap_or_default();
            if level < cell.first_shared_level(tiling.grid.tile()) {
                batches.extend(cut_level(image, shape, level, tiling, half)?);
            } else {
                mips::halve_rows(image, wrap, 0, half);
            }
        }
        Ok(batches)
    }

    fn make_mips(&mut self, Shape { wrap, cutoff, .. }: Shape) {
        for level in 1..self.0.len() {
            self.0[level] = self.0[level - 1].halved(wrap);
        }
        if let Some(cutoff) = cutoff {
            let coverage = mips::alpha_coverage(&self.0[0], cutoff);
            self.0[1..].iter_mut().for_each(|mip| mips::keep_alpha_coverage(mip, cutoff, coverage));
        }
    }

    /// A mip that [`Self::cut`] has made.
    pub fn mip(&self, level: u8) -> &Texels {
        &self.0[usize::from(level)]
    }
}

/// Each row of tiles is halved and cut in one go, while it is in the processor's cache. `half` is
/// empty if the next level is made already.
fn cut_level(
    image: &Texels,
    shape: Shape,
    level: u8,
    tiling: Tiling,
    half: &mut [u8],
) -> Result<Vec<Batch>> {
    let (Shape { cell, wrap, used, .. }, tile) = (shape, tiling.grid.tile());
    let [columns, rows] = [0, 1].map(|axis| cell.tile_span(axis, level, tile, 0));
    let first_row = (cell.corner[1] >> level) / tile;
    let band_texels = image.size.halved().width * tile / 2;
    let mut bands = half.chunks_mut(band_texels as usize * image.format.bytes());
    let work: Vec<_> = rows.map(|y| (y, if y < first_row { None } else { bands.next() })).collect();
    let cut_row = |(y, band): (u32, Option<&mut [u8]>)| {
        if let Some(band) = band {
            mips::halve_rows(image, wrap, (y - first_row) * tile / 2, band);
        }
        let (mut encoder, mut texels) = (Encoder::new(tiling)?, Texels::default());
        let keys = columns.clone().map(|x| TileKey { layer: tiling.layer, level, y, x });
        for key in
            keys.filter(|key| used.is_none_or(|used| trim::needs_tile(used, cell, *key, tile)))
        {
            Placed { cell, wrap, mip: image }.cut(&tiling.grid, key, &mut texels);
            encoder.add(key, &mut texels)?;
        }
        Ok(encoder.finish())
    };
    work.into_par_iter().with_max_len(1).map(cut_row).collect()
}

//! Packs the used regions of an image together, whatever their shapes.
//!
//! Regions are made of square blocks and move by whole blocks, so the mips of a region are those of
//! the image until a block is down to one texel.

use std::cmp::Reverse;
use std::ops::Range;

use bakehouse_formats::vt::{Piece, Rect, Size, Wrap};
use bakehouse_geometry::pack::{Footprint, Packer};
use bakehouse_imaging::Mask;

use super::Trim;

/// With a block beyond each edge, a row of blocks still fits in a `u128`.
const MOST_BLOCKS_ACROSS: u32 = 64;
const SMALLEST_BLOCK: u32 = 32;
/// Packing costs a texture its wrap modes, so it has to save more than a little.
const WORTHWHILE: f64 = 0.8;

/// Rows of blocks, with the leftmost in the lowest bit.
type Rows = Vec<u128>;

/// Blocks that touch, from the top left of their bounds.
struct Region {
    corner: [u32; 2],
    rows: Rows,
    footprint: Footprint,
}

/// The packed shape and its used texels; `None` if packing gains too little. The used texels reach
/// `margin` past the triangles' own, which continues them beyond the image's edges.
pub fn pack(used: &Mask, wrap: [Wrap; 2], margin: u32) -> Option<(Trim, Mask)> {
    let size = used.size();
    let block = size
        .width
        .max(size.height)
        .div_ceil(MOST_BLOCKS_ACROSS)
        .next_power_of_two()
        .max(SMALLEST_BLOCK);
    let framed = framed(used, wrap, block, (margin + 1).min(block));
    let mut regions = regions(occupied(&framed, block));
    regions
        .sort_by_key(|region| Reverse(region.rows.iter().map(|row| row.count_ones()).sum::<u32>()));

    let narrowest = regions.iter().map(|region| region.footprint.size().width).max()?;
    let widths = (narrowest..=(framed.size().width / block).max(narrowest)).step_by(2);
    // Of two that are as small, the squarer has the smaller padding.
    let cost = |(blocks, _): &(Size, _)| blocks.area() + u64::from(blocks.width.max(blocks.height));
    let (blocks, places) = widths.filter_map(|width| arrange(&regions, width)).min_by_key(cost)?;
    let packed = Size::new(blocks.width * block, blocks.height * block);
    if packed.area() as f64 > WORTHWHILE * size.area() as f64
        || packed.width.max(packed.height) > u16::MAX.into()
    {
        return None;
    }

    let (mut pieces, mut moved) = (Vec::new(), Mask::black(packed));
    for (region, place) in regions.iter().zip(places) {
        for (y, run) in runs_by_row(&region.rows) {
            let [from, [x, y]] = [region.corner, place]
                .map(|[left, top]| [left + run.start, top + y].map(|it| it * block));
            let to = Rect { x, y, size: Size::new((run.end - run.start) * block, block) };
            copy(&framed, from, &mut moved, to);
            pieces.push(Piece { from: from.map(|it| it as i32 - block as i32), to });
        }
    }
    pieces.sort_by_key(|piece| [piece.from[1], piece.from[0]]);
    Some((Trim { size: packed, wrap: [Wrap::Clamp; 2], pieces }, moved))
}

/// The used texels inside a frame one block wide, into which they continue for `beyond` texels.
fn framed(used: &Mask, wrap: [Wrap; 2], block: u32, beyond: u32) -> Mask {
    let Size { width, height } = used.size();
    let [across, down] =
        [width, height].map(|side| (side + beyond).next_multiple_of(block) + block);
    let mut framed = Mask::black(Size::new(across, down));
    for y in block - beyond..block + height + beyond {
        let row = wrap[1].texel(i64::from(y) - i64::from(block), height);
        used.runs(row).for_each(|run| framed.paint(y, block + run.start, block + run.end - 1));
        for x in (block - beyond..block).chain(block + width..block + width + beyond) {
            if used.is_white(wrap[0].texel(i64::from(x) - i64::from(block), width), row) {
                framed.paint(y, x, x);
            }
        }
    }
    framed
}

/// The blocks within half a block of a used texel. That keeps regions a block apart, so they do not
/// bleed into each other while their mips line up.
fn occupied(used: &Mask, block: u32) -> Rows {
    let Size { width, height } = used.size();
    let near = |texels: Range<u32>, side: u32| {
        texels.start.saturating_sub(block / 2) / block
            ..(texels.end + block / 2).min(side).div_ceil(block)
    };
    let mut rows = vec![0; (height / block) as usize];
    for y in 0..height {
        let bits = |blocks: Range<u32>| (1_u128 << blocks.end) - (1 << blocks.start);
        let row = used.runs(y).fold(0, |row, run| row | bits(near(run, width)));
        near(y..y + 1, height).for_each(|index| rows[index as usize] |= row);
    }
    rows
}

fn regions(mut left: Rows) -> Vec<Region> {
    let mut regions = Vec::new();
    while let Some(top) = left.iter().position(|row| *row != 0) {
        let mut rows = vec![0; left.len()];
        let mut front = vec![(top, 1_u128 << left[top].trailing_zeros())];
        while let Some((y, reached)) = front.pop() {
            let new = reached & left[y];
            (left[y], rows[y]) = (left[y] ^ new, rows[y] | new);
            let around = (y.saturating_sub(1)..left.len().min(y + 2)).filter(|_| new != 0);
            front.extend(around.map(|y| (y, new | new << 1 | new >> 1)));
        }
        let columns = rows.iter().fold(0, |all, row| all | row);
        let first = columns.trailing_zeros();
        let rows: Rows = rows.into_iter().filter(|row| *row != 0).map(|row| row >> first).collect();
        let footprint = Footprint::new(runs_by_row(&rows));
        regions.push(Region { corner: [first, top as u32], rows, footprint });
    }
    regions
}

/// Gives each region the first free place in reading order. Returns the blocks that all take.
fn arrange(regions: &[Region], width: u32) -> Option<(Size, Vec<[u32; 2]>)> {
    let height = regions.iter().map(|region| region.footprint.size().height).sum();
    let mut packer = Packer::new(Size::new(width, height));
    let places = regions.iter().map(|region| packer.place(&region.footprint, 1));
    let places = places.collect::<Option<_>>()?;
    Some((packer.used(), places))
}

fn runs_by_row(rows: &Rows) -> impl Iterator<Item = (u32, Range<u32>)> {
    (0..).zip(rows).flat_map(|(y, row)| runs(*row).map(move |run| (y, run)))
}

fn runs(mut row: u128) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let start = (row != 0).then(|| row.trailing_zeros())?;
        let end = start + (row >> start).trailing_ones();
        row = row >> end << end;
        Some(start..end)
    })
}

fn copy(from: &Mask, [left, top]: [u32; 2], into: &mut Mask, to: Rect) {
    for (y, from_y) in to.rows().zip(top..) {
        for run in from.runs(from_y) {
            let (start, end) = (run.start.max(left), run.end.min(left + to.size.width));
            if start < end {
                into.paint(y, start - left + to.x, end - 1 - left + to.x);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), ..ProptestConfig::with_cases(40) })]

        #[test]
        fn every_used_texel_has_one_place_and_no_pieces_overlap(
            spots in prop::collection::vec((0..900_u32, 0..700_u32, 1..70_u32), 1..9),
        ) {
            let mut used = Mask::black(Size::new(900, 700));
            for &(x, y, side) in &spots {
                (y..(y + side).min(700)).for_each(|y| used.paint(y, x, (x + side).min(899)));
            }
            let (trim, moved) = pack(&used, [Wrap::Repeat; 2], 2).unwrap();
            let mut covered = Mask::black(trim.size);
            for Piece { to, .. } in &trim.pieces {
                to.rows().for_each(|y| covered.paint(y, to.x, to.columns().end - 1));
            }
            prop_assert_eq!(covered.count_white(), trim.pieces.iter().map(|it| it.to.size.area()).sum::<u64>());
            for (x, y) in (0..700).flat_map(|y| used.runs(y).flatten().map(move |x| (x, y))) {
                let place = [x, y].map(f64::from);
                let offset = super::super::offset(&trim.pieces, place);
                prop_assert!(moved.is_white((place[0] + offset[0]) as u32, (place[1] + offset[1]) as u32));
            }
        }
    }
}

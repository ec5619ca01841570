//! Gives each source a cell of the atlas, leaving those that have one where they are.

use std::cmp::Reverse;

use bakehouse_formats::vt::{Grid, Size};
use bakehouse_geometry::pack::{Footprint, Packer};

use crate::cell::Cell;

/// Cells for sources of `sizes`, or `None` if no atlas holds them.
///
/// `kept` has a cell for each source that should stay put. They move only if the others fit nowhere
/// around them. With none kept the result is canonical: it depends on the sizes and their order.
pub fn place(sizes: &[Size], kept: &[Option<Cell>], tile: u32) -> Option<Vec<Cell>> {
    let nothing_kept = vec![None; sizes.len()];
    let crowdings = 0..=(Grid::MAX_SIDE / tile).ilog2();
    let attempts =
        [(kept, 0)].into_iter().chain(crowdings.map(|crowding| (&nothing_kept[..], crowding)));
    attempts.into_iter().find_map(|(kept, crowding)| {
        let cell = |(size, kept): (&Size, &Option<Cell>)| {
            kept.unwrap_or(Cell::for_source(*size, tile, crowding))
        };
        let cells: Vec<Cell> = sizes.iter().zip(kept).map(cell).collect();
        bounds_to_try(&cells).find_map(|bounds| fill(bounds, cells.clone(), kept))
    })
}

/// The smallest atlas that holds the cells.
pub fn atlas_size(cells: &[Cell]) -> Size {
    let side = |axis| {
        cells.iter().map(|cell| cell.extent(axis).end).max().unwrap_or(1).next_power_of_two()
    };
    Size::new(side(0), side(1))
}

/// Ever larger atlases, from the first that could hold the cells.
fn bounds_to_try(cells: &[Cell]) -> impl Iterator<Item = Size> + use<> {
    let area: u64 = cells.iter().map(|cell| shape(cell).0.area()).sum();
    let double = |&Size { width, height }: &Size| {
        Some(if width <= height {
            Size::new(width * 2, height)
        } else {
            Size::new(width, height * 2)
        })
    };
    std::iter::successors(Some(atlas_size(cells)), double)
        .take_while(|size| size.width.max(size.height) <= Grid::MAX_SIDE)
        .filter(move |size| size.area() >= area)
}

fn shape(cell: &Cell) -> (Size, u32) {
    (Size::new(cell.extent(0).len() as u32, cell.extent(1).len() as u32), cell.unit)
}

/// Moves the cells that are not kept, largest first, to the first free places in reading order.
fn fill(bounds: Size, mut cells: Vec<Cell>, kept: &[Option<Cell>]) -> Option<Vec<Cell>> {
    let step = cells.iter().map(|cell| cell.unit).min().unwrap_or(1);
    let in_steps = |size: Size| Size::new(size.width / step, size.height / step);
    let footprint = |cell: &Cell| Footprint::rectangle(in_steps(shape(cell).0));
    let mut packer = Packer::new(in_steps(bounds));
    for cell in kept.iter().flatten() {
        packer.place_at(&footprint(cell), [0, 1].map(|axis| cell.extent(axis).start / step));
    }
    let waiting =
        cells.iter_mut().zip(kept).filter_map(|(cell, kept)| kept.is_none().then_some(cell));
    let mut waiting: Vec<&mut Cell> = waiting.collect();
    waiting.sort_by_key(|cell| {
        let (size, unit) = shape(cell);
        Reverse((unit, size.height, size.width))
    });
    for cell in waiting {
        cell.corner =
            packer.place(&footprint(cell), cell.unit / step)?.map(|it| it * step + cell.unit);
    }
    Some(cells)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn canonical(sizes: &[Size]) -> Option<Vec<Cell>> {
        place(sizes, &vec![None; sizes.len()], 128)
    }

    fn assert_apart(cells: &[Cell]) {
        let grid = Grid::new(atlas_size(cells), 128, 4).unwrap();
        for (index, a) in cells.iter().enumerate() {
            assert!(a.is_valid(&grid), "{a:?}");
            for b in &cells[..index] {
                let overlaps = |axis| {
                    a.extent(axis).start < b.extent(axis).end
                        && b.extent(axis).start < a.extent(axis).end
                };
                assert!(!(overlaps(0) && overlaps(1)), "{a:?} and {b:?}");
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::with_cases(100) })]

        #[test]
        fn kept_cells_stay_and_no_two_overlap(sources in prop::collection::vec((1..6000u32, 1..6000u32, 0..8u32, any::<bool>()), 1..40)) {
            let sizes: Vec<Size> = sources.iter().map(|&(w, h, shift, _)| Size::new((w >> shift).max(1), (h >> shift).max(1))).collect();
            let first = canonical(&sizes).unwrap();
            assert_apart(&first);

            let kept: Vec<_> = first.iter().zip(&sources).map(|(cell, source)| source.3.then_some(*cell)).collect();
            let resize = |(size, kept): (&Size, &Option<Cell>)| if kept.is_some() { *size } else { Size::new(size.height * 2, size.width) };
            let second = place(&sizes.iter().zip(&kept).map(resize).collect::<Vec<_>>(), &kept, 128).unwrap();
            assert_apart(&second);
            prop_assert!(kept.iter().zip(&second).all(|(kept, cell)| kept.is_none_or(|kept| kept == *cell)));
        }
    }

    #[test]
    fn padding_shrinks_before_the_atlas_overflows() {
        let photos = |count| canonical(&vec![Size::new(4064, 2704); count]);
        assert_eq!(photos(2000).unwrap()[0].unit, 1024);
        let crowded = photos(5000).unwrap();
        assert_eq!(crowded[0].unit, 128);
        assert_apart(&crowded[4000..]);
        assert_eq!(photos(6300), None, "more texels than 256k × 256k");
    }
}

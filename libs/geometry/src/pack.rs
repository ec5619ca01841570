//! Packs charts of any shape into an atlas: each goes to the first free place in reading order.
//!
//! Everything is counted in cells, and the caller chooses how many texels a cell has.

use std::ops::Range;

use bakehouse_assets::image::Size;
use bakehouse_imaging::Mask;

/// The cells that a chart takes, from the top left corner of its bounds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Footprint {
    size: Size,
    /// A row, and some of its columns.
    runs: Vec<(u32, Range<u32>)>,
}

impl Footprint {
    /// From runs of cells, each with its row. None may be empty.
    pub fn new(runs: impl IntoIterator<Item = (u32, Range<u32>)>) -> Self {
        let runs = Vec::from_iter(runs);
        let grow = |size: Size, (y, run): &(u32, Range<u32>)| {
            Size::new(size.width.max(run.end), size.height.max(y + 1))
        };
        Self { size: runs.iter().fold(Size::default(), grow), runs }
    }

    pub fn rectangle(size: Size) -> Self {
        Self::new((0..size.height).map(|y| (y, 0..size.width)))
    }

    /// Of its bounds.
    pub fn size(&self) -> Size {
        self.size
    }
}

/// An atlas that is being filled.
pub struct Packer {
    taken: Mask,
    used: Size,
    /// The last search, and where it ended. Cells are never freed, so the same search can go on from
    /// there, which keeps thousands of equal charts quick.
    last: Option<(Footprint, u32, [u32; 2])>,
}

impl Packer {
    pub fn new(size: Size) -> Self {
        Self { taken: Mask::black(size), used: Size::default(), last: None }
    }

    /// The smallest atlas that holds all that has been placed.
    pub fn used(&self) -> Size {
        self.used
    }

    /// Puts a chart with its corner at `x`, `y`. It must lie inside the atlas.
    pub fn place_at(&mut self, chart: &Footprint, [x, y]: [u32; 2]) {
        for (row, run) in &chart.runs {
            self.taken.paint(y + row, x + run.start, x + run.end - 1);
        }
        let Size { width, height } = self.used;
        self.used = Size::new(width.max(x + chart.size.width), height.max(y + chart.size.height));
    }

    /// Puts a chart in the first free place whose corner is a multiple of `alignment`, and returns
    /// that corner; `None` if there is no room.
    pub fn place(&mut self, chart: &Footprint, alignment: u32) -> Option<[u32; 2]> {
        let same = self.last.take().filter(|last| (&last.0, last.1) == (chart, alignment));
        let (chart, _, [mut x, mut y]) = same.unwrap_or_else(|| (chart.clone(), alignment, [0, 0]));
        let Size { width, height } = self.taken.size();
        let mut found = None;
        while found.is_none() && y + chart.size.height <= height {
            if x + chart.size.width > width {
                (x, y) = (0, y + alignment);
            } else if let Some(next) = self.past_obstacle(&chart, x, y) {
                x = next.next_multiple_of(alignment);
            } else {
                self.place_at(&chart, [x, y]);
                found = Some([x, y]);
            }
        }
        self.last = Some((chart, alignment, [x, y]));
        found
    }

    /// If the chart overlaps another at `x`, `y`: the least `x` at which it has passed that one.
    fn past_obstacle(&self, chart: &Footprint, x: u32, y: u32) -> Option<u32> {
        chart.runs.iter().find_map(|(row, run)| {
            let obstacle = self.taken.run_end(y + row, x + run.start, false);
            (obstacle < x + run.end)
                .then(|| self.taken.run_end(y + row, obstacle, true) - run.start)
        })
    }
}

/// Where [`onto_pages`] has put a rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    pub page: usize,
    pub corner: [u32; 2],
}

/// Packs rectangles, tallest first, onto square pages of `side`. One that is larger gets a page to
/// itself. Returns the place of each, and how much of each page is used.
pub fn onto_pages(rectangles: &[Size], side: u32) -> (Vec<Placement>, Vec<Size>) {
    /// Older pages are left as they are, so that the time does not grow with their number.
    const OPEN_PAGES: usize = 8;
    let mut order: Vec<usize> = (0..rectangles.len()).collect();
    order.sort_by_key(|&it| std::cmp::Reverse((rectangles[it].height, rectangles[it].width)));
    let (mut places, mut pages) = (vec![Placement::default(); rectangles.len()], Vec::new());
    let mut open = std::collections::VecDeque::<(usize, Packer)>::new();
    for index in order {
        let size = rectangles[index];
        if size.width.max(size.height) > side {
            places[index].page = pages.len();
            pages.push(size);
            continue;
        }
        let chart = Footprint::rectangle(size);
        let fitted = open.iter_mut().find_map(|(page, packer)| {
            let corner = packer.place(&chart, 1)?;
            pages[*page] = packer.used();
            Some(Placement { page: *page, corner })
        });
        places[index] = fitted.unwrap_or_else(|| {
            let mut packer = Packer::new(Size::new(side, side));
            packer.place_at(&chart, [0, 0]);
            open.drain(..usize::from(open.len() == OPEN_PAGES));
            open.push_back((pages.len(), packer));
            pages.push(size);
            Placement { page: pages.len() - 1, corner: [0, 0] }
        });
    }
    (places, pages)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::seeded;

    fn cells(chart: &Footprint, [x, y]: [u32; 2]) -> Vec<[u32; 2]> {
        let run = |(row, run): &(u32, Range<u32>)| {
            Vec::from_iter(run.clone().map(|it| [x + it, y + row]))
        };
        chart.runs.iter().flat_map(run).collect()
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn each_chart_takes_the_place_that_trying_every_one_finds(
            charts in vec((vec((0..5_u32, 0..20_u32, 1..30_u32), 1..6), 1..4_u32, 1..5), 1..12),
        ) {
            let size = Size::new(70, 16);
            let (mut packer, mut taken) = (Packer::new(size), HashSet::new());
            for (runs, alignment, copies) in charts {
                let chart = Footprint::new(runs.into_iter().map(|(y, x, length)| (y, x..x + length)));
                for _ in 0..copies {
                    let steps = |room: u32| (0..=room).step_by(alignment as usize);
                    let rows = steps(size.height - chart.size.height);
                    let expected = rows
                        .flat_map(|y| steps(size.width - chart.size.width).map(move |x| [x, y]))
                        .find(|corner| cells(&chart, *corner).iter().all(|it| !taken.contains(it)));
                    prop_assert_eq!(packer.place(&chart, alignment), expected);
                    taken.extend(expected.into_iter().flat_map(|corner| cells(&chart, corner)));
                }
            }
        }

        #[test]
        fn pages_hold_their_rectangles_apart(sides in vec((1..24_u32, 1..24_u32), 1..80)) {
            let sizes: Vec<_> = sides.into_iter().map(|(x, y)| Size::new(x, y)).collect();
            let ((places, pages), mut taken) = (onto_pages(&sizes, 20), HashSet::new());
            for (size, Placement { page, corner }) in sizes.iter().zip(places) {
                let Size { width, height } = pages[page];
                prop_assert!(width.max(height) <= 20 || pages[page] == *size);
                for [x, y] in cells(&Footprint::rectangle(*size), corner) {
                    prop_assert!(x < width && y < height && taken.insert((page, x, y)));
                }
            }
        }
    }
}

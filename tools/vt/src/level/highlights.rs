//! Where a texture is blown out, as a sky often is.
//!
//! Such white is brighter than it shows, by an unknown amount, so no gain may darken it. The tones
//! just below it are spared in part, which steepens them. On pale stone that would turn grain into
//! speckle, so it is done only in and around areas that are wholly white.

use bakehouse_formats::vt::{Size, Texels};
use bakehouse_imaging::bilinear::Bilinear;
use glam::{UVec2, Vec2, Vec4};
use serde::{Deserialize, Serialize};

use super::tone::{self, Range};

/// Cells are this many texels wide, or more, so that no more than `MOST_CELLS` lie along a side.
const CELL: u32 = 8;
const MOST_CELLS: u32 = 512;
/// A cell is blown out if so many texels along each axis have no channel under the sRGB code 248.
const TESTS: u32 = 4;
const WHITE: f32 = 0.938;
/// In cells. All within the first distance of a blown cell counts as near it. Within the second,
/// a place is the nearer the more is blown out, so only a large area reaches far.
const REACH: [u32; 2] = [2, 16];
const WHOLLY_NEAR: f32 = 0.25;

/// A colour comes to count as clipped white as its highest channel goes from the sRGB code 236 to
/// 251, and as its lightness goes from 222 to 250.
const CLIPPING: [f32; 2] = [0.916, 0.982];
const WHITENING: [f32; 2] = [0.855, 0.978];

/// Empty if nothing is blown out.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Highlights {
    /// In texels.
    cell: u32,
    cells: [u32; 2],
    /// For each cell, how near it is to a blown area, in 255ths.
    nearness: Vec<u8>,
}

impl Highlights {
    pub fn find(texels: &Texels) -> Self {
        if Range::of(texels) == Range::High {
            return Self::default();
        }
        let size = texels.size.as_uvec2();
        let cell = CELL.max(size.max_element().div_ceil(MOST_CELLS));
        let cells = size.map(|side| side.div_ceil(cell));
        let is_blown = |at: UVec2| {
            (0..TESTS * TESTS).all(|test| {
                let within = (2 * UVec2::new(test % TESTS, test / TESTS) + 1) * cell / (2 * TESTS);
                let UVec2 { x, y } = (at * cell + within).min(size - 1);
                texels.value(x, y).truncate().min_element() >= WHITE
            })
        };
        let counts = SummedArea::new(cells, is_blown);
        if counts.share_around(UVec2::ZERO, MOST_CELLS) == 0.0 {
            return Self::default();
        }
        let nearness = |index: u32| {
            let at = UVec2::new(index % cells.x, index / cells.x);
            let [close, far] = REACH.map(|reach| counts.share_around(at, reach));
            if close > 0.0 { u8::MAX } else { (255.0 * far / WHOLLY_NEAR) as u8 }
        };
        let nearness = (0..cells.element_product()).map(nearness).collect();
        Self { cell, cells: cells.into(), nearness }
    }

    pub fn is_valid(&self) -> bool {
        self.nearness.is_empty()
            || self.cell > 0 && self.size().area() == self.nearness.len() as u64
    }

    fn size(&self) -> Size {
        Size::new(self.cells[0], self.cells[1])
    }

    /// The tone of the linear value at a place, which is in texels from the top left corner. The
    /// fourth lane says how much of it is clipped white, from 0 to 1.
    #[inline]
    pub fn tone(&self, light: Vec4, place: Vec2) -> Vec4 {
        let tone = tone::of(light);
        let highest = tone.max_element();
        if highest <= CLIPPING[0] || self.nearness.is_empty() {
            return tone;
        }
        let of_cell = |x, y| Vec4::splat(self.nearness[(y * self.cells[0] + x) as usize].into());
        let nearness = Bilinear::clamped(self.size(), place / self.cell as f32).sample(of_cell).x;
        let lightness = highest.midpoint(tone.with_w(highest).min_element());
        let whiteness = smoothstep(CLIPPING, highest) * smoothstep(WHITENING, lightness);
        tone.with_w(whiteness * (nearness / 255.0))
    }

    /// The bilinear mean of the tones around a place.
    pub fn sample(&self, texels: &Texels, place: Vec2) -> Vec4 {
        Bilinear::clamped(texels.size, place).sample(|x, y| self.tone(texels.value(x, y), place))
    }
}

fn smoothstep([from, to]: [f32; 2], value: f32) -> f32 {
    let share = ((value - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// For each corner of a grid, the count of marked cells above it and to its left.
struct SummedArea {
    cells: UVec2,
    sums: Vec<u32>,
}

impl SummedArea {
    fn new(cells: UVec2, is_marked: impl Fn(UVec2) -> bool) -> Self {
        let stride = cells.x as usize + 1;
        let mut sums = vec![0; stride];
        for y in 0..cells.y {
            let mut in_row = 0;
            sums.push(0);
            for x in 0..cells.x {
                in_row += u32::from(is_marked(UVec2::new(x, y)));
                sums.push(sums[sums.len() - stride] + in_row);
            }
        }
        Self { cells, sums }
    }

    /// The share that is marked of the cells within `reach` of one.
    fn share_around(&self, at: UVec2, reach: u32) -> f32 {
        let (from, to) = (at.saturating_sub(UVec2::splat(reach)), (at + reach + 1).min(self.cells));
        let sum = |x: u32, y: u32| self.sums[(y * (self.cells.x + 1) + x) as usize];
        let count = sum(to.x, to.y) + sum(from.x, from.y) - sum(from.x, to.y) - sum(to.x, from.y);
        count as f32 / (to - from).element_product() as f32
    }
}

//! The atlas of a leaf: the cells of the sources that its triangles touch, packed together.
//!
//! Texels are only moved, and by whole cells, so none is resampled and a JPEG keeps its blocks. Cells
//! that touch move together, so the mesh's own charts need not be known, and may overlap.

use std::collections::BTreeMap;

use bakehouse_assets::image::{Size, Wrap};
use bakehouse_geometry::pack::{Footprint, Packer};
use bakehouse_geometry::sets::DisjointSets;
use bakehouse_geometry::uv::scanline::Triangle;
use glam::{DVec2, IVec2};

use super::model::{Face, Model};
use super::{Block, Sheet};
use crate::look::{self, Layers};
use crate::source::Source;

/// The texels along a cell.
pub const CELL: u32 = 8;
/// The texels around a triangle that come with it, beyond those that it samples, for the first mips.
const MARGIN: i64 = 3;

/// Cells of one row of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    source: u32,
    row: i32,
    first: i32,
    last: i32,
}

#[derive(Default)]
pub struct Atlas {
    /// Sorted, each with what takes its cells to those of the atlas.
    runs: Vec<(Run, IVec2)>,
    /// In cells.
    size: Size,
    layers: Layers,
}

fn cell(texel: i64) -> i32 {
    texel.div_euclid(CELL.into()) as i32
}

impl Atlas {
    pub fn new(model: &Model, sources: &[Source], faces: impl Iterator<Item = Face>) -> Self {
        let (mut runs, mut layers) = (Vec::new(), Layers::default());
        for face in faces {
            let group = model.group(face);
            if let Some(source) = model.copied_source(group) {
                layers = look::either(layers, sources[source].layers);
                add_runs(source as u32, model.texels(group, face.triangle as usize), &mut runs);
            }
        }
        runs.sort_unstable();
        runs.dedup_by(|next, run| {
            let is_joined =
                (next.source, next.row) == (run.source, run.row) && next.first <= run.last + 1;
            if is_joined {
                run.last = run.last.max(next.last);
            }
            is_joined
        });
        let (shifts, size) = pack(&runs, islands(&runs));
        Self { runs: runs.into_iter().zip(shifts).collect(), size, layers }
    }

    /// In texels: a multiple of a JPEG's largest block.
    pub fn size(&self) -> Size {
        let side = |cells: u32| cells.next_multiple_of(2) * CELL;
        Size::new(side(self.size.width), side(self.size.height))
    }

    /// Takes the corners of one of its triangles from their source's texels to its own UVs.
    pub fn uvs(&self, source: usize, corners: [DVec2; 3]) -> [DVec2; 3] {
        let [x, y] = corners[0].floor().to_array().map(|texel| cell(texel as i64));
        let is_before =
            |(run, _): &(Run, _)| (run.source, run.row, run.last) < (source as u32, y, x);
        let shift = self.runs[self.runs.partition_point(is_before)].1.as_dvec2() * f64::from(CELL);
        corners.map(|corner| (corner + shift) / self.size().as_dvec2())
    }

    pub fn sheet(&self) -> Option<Sheet> {
        let block = |&(Run { source, row, first, last }, shift): &(Run, IVec2)| {
            let from = IVec2::new(first, row);
            let (to, size) = (
                (from + shift).as_uvec2() * CELL,
                Size::new((last - first + 1) as u32 * CELL, CELL),
            );
            Block { source, from: (from * CELL as i32).into(), to: to.into(), size }
        };
        let blocks = Vec::from_iter(self.runs.iter().map(block));
        let (size, layers) = (self.size(), self.layers);
        (!blocks.is_empty()).then_some(Sheet { size, wrap: [Wrap::Clamp; 2], layers, blocks })
    }
}

fn add_runs(source: u32, corners: [DVec2; 3], runs: &mut Vec<Run>) {
    let Some(triangle) = Triangle::of_texels(corners.map(Into::into)) else { return };
    let [top, bottom] = triangle.rows();
    for row in cell(top - MARGIN)..=cell(bottom + MARGIN) {
        let start = i64::from(row) * i64::from(CELL);
        let rows = [start - MARGIN, start + i64::from(CELL) - 1 + MARGIN];
        let [left, right] = triangle.columns_in(rows.map(|it| it.clamp(top, bottom)));
        runs.push(Run { source, row, first: cell(left - MARGIN), last: cell(right + MARGIN) });
    }
}

/// The indices of the runs that touch, for each island.
fn islands(runs: &[Run]) -> Vec<Vec<usize>> {
    let (mut sets, mut above) = (DisjointSets::new(runs.len()), 0);
    for (index, run) in runs.iter().enumerate() {
        while (runs[above].source, runs[above].row, runs[above].last)
            < (run.source, run.row - 1, run.first)
        {
            above += 1;
        }
        let touches =
            |&other: &usize| (runs[other].row, runs[other].first) <= (run.row - 1, run.last);
        (above..index).take_while(touches).for_each(|other| sets.join(index, other));
    }
    let mut islands = BTreeMap::<u32, Vec<usize>>::new();
    for (index, island) in sets.numbered().0.into_iter().enumerate() {
        islands.entry(island).or_default().push(index);
    }
    islands.into_values().collect()
}

/// The shift of each run, and the size of the atlas.
fn pack(runs: &[Run], islands: Vec<Vec<usize>>) -> (Vec<IVec2>, Size) {
    let outline = |island: Vec<usize>| {
        let own = || island.iter().map(|&index| runs[index]);
        let corner = own().fold(IVec2::MAX, |low, run| low.min(IVec2::new(run.first, run.row)));
        let local = |run: Run| {
            (
                (run.row - corner.y) as u32,
                (run.first - corner.x) as u32..(run.last + 1 - corner.x) as u32,
            )
        };
        (Footprint::new(own().map(local)), corner, island)
    };
    let mut islands = Vec::from_iter(islands.into_iter().map(outline));
    islands.sort_by_key(|(it, ..)| std::cmp::Reverse((it.size().height, it.size().width)));
    let sizes = || islands.iter().map(|it| it.0.size());
    let [widest, tallest] = sizes().fold([0; 2], |[x, y], it| [x.max(it.width), y.max(it.height)]);
    // Gaps take about a quarter.
    let room = 1.3 * runs.iter().map(|run| f64::from(run.last - run.first + 1)).sum::<f64>();
    let width = widest.max((room / room.sqrt().max(tallest.into())) as u32);
    let mut packer = Packer::new(Size::new(width, sizes().map(|it| it.height).sum()));
    let mut shifts = vec![IVec2::ZERO; runs.len()];
    for (footprint, corner, members) in islands {
        // There is room for all, one below the other.
        let [x, y] = packer.place(&footprint, 1).unwrap_or_default();
        members.iter().for_each(|&run| shifts[run] = IVec2::new(x as i32, y as i32) - corner);
    }
    (shifts, packer.used())
}

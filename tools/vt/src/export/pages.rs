//! Packs the sources of a sparse atlas onto ordinary textures. One that is too large is split.

use std::ops::Range;

use bakehouse_formats::vt::{Content, Rect, Size, Store, Texels, TileKey, Wrap};
use bakehouse_geometry::pack::{Placement, onto_pages};
use bakehouse_imaging::resample::resample_window;
use bakehouse_tool::Result;
use glam::{DVec2, UVec2};

use super::{ExportJob, Portable, copy, shrunk};
use crate::encode::may_be_palette;

const DEFAULT_SIDE: u32 = 8192;
/// Texels that continue a window on each side. Windows start on multiples of it too, so an engine's
/// first mips, and the blocks of any codec, keep them apart.
const GUTTER: u32 = 16;

/// A page's index and a layer's.
pub type PageKey = (usize, u8);

/// How a source is divided into windows, which are numbered in reading order.
pub struct Split {
    /// The source, in texels of the exported level.
    pub rect: Rect,
    /// The size of each window but the last ones.
    pub step: Size,
    counts: UVec2,
    first: usize,
}

/// A source, or a part of one, on a page.
pub struct Window {
    source: usize,
    /// From the source's top left corner.
    part: Rect,
    pub page: usize,
    corner: UVec2,
}

pub struct Page {
    pub size: Size,
    /// A source that fills its page has no gutter, and the sampler wraps it.
    pub wrap: [Wrap; 2],
    gutter: u32,
    windows: Vec<usize>,
}

pub struct Pages<'a> {
    pub job: &'a ExportJob<'a>,
    /// For each source.
    pub splits: Vec<Split>,
    windows: Vec<Window>,
    pub pages: Vec<Page>,
}

impl<'a> Pages<'a> {
    /// A source that `is_tiled` gets a page to itself, as it is seen from so far that a gutter would
    /// not keep its neighbours out.
    pub fn new(job: &'a ExportJob<'a>, is_tiled: &[bool]) -> Self {
        let (sources, side) =
            (&job.store.layout().sources, job.options.page.unwrap_or(DEFAULT_SIDE));
        let (mut splits, mut parts) = (Vec::new(), Vec::new());
        for (index, source) in sources.iter().enumerate() {
            let split = Split::new(shrunk(source.rect, job.options.level), side, parts.len());
            parts.extend(split.parts().map(|part| (index, part)));
            splits.push(split);
        }
        let cells = |size: Size| {
            Size::new(size.width.div_ceil(GUTTER) + 2, size.height.div_ceil(GUTTER) + 2)
        };
        let rectangle = |&(source, part): &(usize, Rect)| match is_tiled[source]
            && part.size == splits[source].rect.size
        {
            // What is larger than a page is left alone.
            true => Size::new(side / GUTTER + 1, 1),
            false => cells(part.size),
        };
        let rectangles = Vec::from_iter(parts.iter().map(rectangle));
        let (places, sizes) = onto_pages(&rectangles, side / GUTTER);
        let page = |cells: Size| Page {
            size: Size::new(cells.width * GUTTER, cells.height * GUTTER),
            wrap: [Wrap::Clamp; 2],
            gutter: GUTTER,
            windows: Vec::new(),
        };
        let (mut pages, mut windows) = (Vec::from_iter(sizes.into_iter().map(page)), Vec::new());
        for ((source, part), Placement { page, corner }) in parts.into_iter().zip(places) {
            let own = &mut pages[page];
            if own.size.width.max(own.size.height) > side {
                (own.size, own.wrap, own.gutter) = (part.size, sources[source].wrap, 0);
            }
            own.windows.push(windows.len());
            windows.push(Window {
                source,
                part,
                page,
                corner: UVec2::from(corner) * GUTTER + own.gutter,
            });
        }
        Self { job, splits, windows, pages }
    }

    /// The window that holds a place in a source, or is nearest to it.
    pub fn window_at(&self, split: &Split, texel: DVec2) -> &Window {
        let cell = (texel / split.step.as_dvec2()).as_uvec2().min(split.counts - 1);
        &self.windows[split.first + (cell.y * split.counts.x + cell.x) as usize]
    }

    /// Where a place in a window's source is on the window's page.
    pub fn uv(&self, window: &Window, texel: DVec2) -> [f32; 2] {
        let from = DVec2::new(window.part.x.into(), window.part.y.into());
        ((texel - from + window.corner.as_dvec2()) / self.pages[window.page].size.as_dvec2())
            .as_vec2()
            .into()
    }

    pub fn content(&self, (_, layer): PageKey) -> Content {
        self.job.layer(layer).format.content
    }

    pub fn format(&self, (page, layer): PageKey) -> Portable {
        let sources = &self.job.store.layout().sources;
        let is_palette =
            |&window: &usize| may_be_palette(sources[self.windows[window].source].full_size);
        match Portable::of(self.job.layer(layer)) {
            Portable::Jpeg(_) if self.pages[page].windows.iter().any(is_palette) => {
                Portable::Jpeg(100)
            }
            format => format,
        }
    }

    /// Whether a source's colour is opaque all over.
    pub fn is_opaque(&self, source: usize) -> Result<bool> {
        let layout = self.job.store.layout();
        let layer = layout.layer(Content::Color).filter(|&it| self.job.layer(it).format.has_alpha);
        let Some(layer) = layer.filter(|_| layout.sources[source].has(Content::Color)) else {
            return Ok(true);
        };
        for part in self.splits[source].parts() {
            let mut texels = self.read(source, layer, part)?;
            texels.drop_opaque_alpha();
            if texels.format.has_alpha {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn paint(&self, (page, layer): PageKey) -> Result<Texels> {
        let (page, format) = (&self.pages[page], self.job.layer(layer).format);
        let mut texels = Texels::filled(page.size, format, format.content.background());
        for window in page.windows.iter().map(|&window| &self.windows[window]) {
            let source = &self.job.store.layout().sources[window.source];
            if !source.has(format.content) {
                continue;
            }
            let (size, part) = (self.splits[window.source].rect.size, window.part);
            let across = Lines::new(part.columns(), page.gutter, size.width, source.wrap[0]);
            let down = Lines::new(part.rows(), page.gutter, size.height, source.wrap[1]);
            for (columns, rows) in
                down.spans.iter().flat_map(|y| across.spans.iter().map(move |x| (x, y)))
            {
                let size = Size::new(columns.len() as u32, rows.len() as u32);
                let block = self.read(
                    window.source,
                    layer,
                    Rect { x: columns.start, y: rows.start, size },
                )?;
                for (to_y, ys) in down.runs_in(rows) {
                    for (to_x, xs) in across.runs_in(columns) {
                        let size = Size::new(xs.len() as u32, ys.len() as u32);
                        let run =
                            Rect { x: xs.start - columns.start, y: ys.start - rows.start, size };
                        copy(
                            &block,
                            run,
                            &mut texels,
                            (window.corner - page.gutter + UVec2::new(to_x, to_y)).into(),
                        );
                    }
                }
            }
        }
        Ok(texels)
    }

    fn read(&self, source: usize, layer: u8, part: Rect) -> Result<Texels> {
        let (ExportJob { store, options, context, .. }, whole) =
            (self.job, self.splits[source].rect);
        context.check_cancelled()?;
        without_holes(
            store,
            layer,
            options.level,
            Rect { x: whole.x + part.x, y: whole.y + part.y, ..part },
        )
    }
}

impl Split {
    fn new(rect: Rect, side: u32, first: usize) -> Self {
        let (size, room) =
            (rect.size.as_uvec2().max(UVec2::ONE), side / GUTTER * GUTTER - 2 * GUTTER);
        let even = |length: u32| length.div_ceil(length.div_ceil(room)).next_multiple_of(GUTTER);
        let step = if size.max_element() <= side { size } else { size.map(even) };
        Self { rect, step: Size::new(step.x, step.y), counts: (size + step - 1) / step, first }
    }

    fn parts(&self) -> impl Iterator<Item = Rect> {
        let cells =
            (0..self.counts.y).flat_map(|y| (0..self.counts.x).map(move |x| UVec2::new(x, y)));
        cells.map(|cell| {
            let corner = cell * self.step.as_uvec2();
            let size = (self.rect.size.as_uvec2() - corner).min(self.step.as_uvec2());
            Rect { x: corner.x, y: corner.y, size: Size::new(size.x, size.y) }
        })
    }
}

/// The columns, or the rows, of a source that a window and its gutter show.
struct Lines {
    /// Lines that follow one another, each run with its distance from the start of the gutter.
    runs: Vec<(u32, Range<u32>)>,
    /// The same lines, each once. They lie apart where the gutter wraps around a split source.
    spans: Vec<Range<u32>>,
}

impl Lines {
    fn new(own: Range<u32>, gutter: u32, side: u32, wrap: Wrap) -> Self {
        let length = (own.len() as u32).next_multiple_of(gutter.max(1)) + 2 * gutter;
        let line = |at: u32| wrap.texel(i64::from(own.start + at) - i64::from(gutter), side);
        let mut lines = Vec::from_iter((0..length).map(line));
        let runs = |lines: &[u32]| {
            Vec::from_iter(
                lines.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len() as u32),
            )
        };
        let placed = |at: &mut u32, run: Range<u32>| {
            Some((std::mem::replace(at, *at + run.len() as u32), run))
        };
        let in_order = runs(&lines).into_iter().scan(0, placed).collect();
        lines.sort_unstable();
        lines.dedup();
        Self { runs: in_order, spans: runs(&lines) }
    }

    fn runs_in(&self, span: &Range<u32>) -> impl Iterator<Item = (u32, Range<u32>)> {
        self.runs.iter().filter(|(_, run)| span.contains(&run.start)).cloned()
    }
}

/// A part of a source's mip. Where trimming has left tiles out,
/// it has those of a coarser level, as an engine's own mips would mix black into the surface.
fn without_holes(store: &Store, layer: u8, level: u8, rect: Rect) -> Result<Texels> {
    let grid = store.layout().grid;
    let mut texels = store.read_region(layer, level, rect)?;
    let tiles = shrunk(rect, grid.tile().ilog2() as u8);
    let (half, mut coarser) = (shrunk(rect, 1), None);
    for (x, y) in tiles.rows().flat_map(|y| tiles.columns().map(move |x| (x, y))) {
        if store.tile_id(TileKey { layer, level, y, x })?.is_some() || level + 1 == grid.levels() {
            continue;
        }
        let [columns, rows] = [(x, rect.columns()), (y, rect.rows())].map(|(index, all)| {
            (index * grid.tile()).max(all.start)..((index + 1) * grid.tile()).min(all.end)
        });
        let corner = [columns.start - rect.x, rows.start - rect.y];
        let size = Size::new(columns.len() as u32, rows.len() as u32);
        let parent =
            coarser.take().map_or_else(|| without_holes(store, layer, level + 1, half), Ok)?;
        let window = [(columns, half.x), (rows, half.y)].map(|(it, start)| {
            f64::from(it.start - 2 * start) / 2.0..f64::from(it.end - 2 * start) / 2.0
        });
        let patch = resample_window(&parent, window, size, [Wrap::Clamp; 2]);
        copy(&patch, Rect { x: 0, y: 0, size }, &mut texels, corner);
        coarser = Some(parent);
    }
    Ok(texels)
}

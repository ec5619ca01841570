//! Packs charts by their true shapes: the largest first, each in the rotation that lies lowest.

mod footprint;
mod page;

use std::collections::HashMap;

use bakehouse_assets::Result;
use glam::DVec2;

use super::chart::Chart;
use super::{Check, outline};
use footprint::{Footprint, SLACK};
use page::Page;

/// A chart is enlarged to be at least this many texels long.
const LEAST_LENGTH: f64 = 0.9;
/// With more charts than this, the search for one goes on from where the last of its size went.
const MANY: usize = 2000;
/// Other orders of the charts are tried until so many runs have been tested.
const SEARCH_WORK: u64 = 2_000_000;
const MAX_ATTEMPTS: u64 = 48;
/// The search for the scale ends within this factor.
const PRECISION: f64 = 1.004;

/// Where a chart goes.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub page: u32,
    /// Turns and scales UVs to texels, as a complex number.
    pub factor: DVec2,
    pub offset: DVec2,
}

pub struct Layout {
    pub places: Vec<Place>,
    /// Texels for a unit of length.
    pub scale: f64,
    pub pages: usize,
    /// How many charts are smaller than the scale says, to fit a page.
    pub shrunk: usize,
}

struct Shape<'a> {
    chart: &'a Chart,
    edges: Vec<[DVec2; 2]>,
    /// Lays it along the x axis.
    rotation: DVec2,
    size: DVec2,
}

pub struct Packer<'a> {
    shapes: Vec<Shape<'a>>,
    area: f64,
    padding: f64,
    /// The texels along a cell, and the cells along a page.
    cell: u32,
    side: u32,
    work: u64,
    /// The poses of each shape at the last scale, which [`Self::improve`] tries again and again.
    posed: Vec<(f64, Vec<(Footprint, Place)>)>,
    check: Check<'a>,
}

impl<'a> Packer<'a> {
    pub fn new(charts: &'a [Chart], size: u32, padding: u32, check: Check<'a>) -> Self {
        let shape = |chart: &'a Chart| {
            let ends = |&half: &u32| [chart.uv(half), chart.uv(super::surface::next(half))];
            let (rotation, size) = outline::tightest_box(&chart.hull);
            Shape { chart, edges: chart.loops.iter().flatten().map(ends).collect(), rotation, size }
        };
        // Few charts need no finer grid than 1024 cells, whatever the texels.
        let cell = (size / (64 * charts.len().isqrt() as u32).max(1024)).max(1);
        let (shapes, area) =
            (charts.iter().map(shape).collect(), charts.iter().map(|it| it.area).sum());
        let (padding, side) = (padding.into(), size / cell);
        Self { shapes, area, padding, cell, side, work: 0, posed: Vec::new(), check }
    }

    /// The texels that a chart can span.
    fn room(&self) -> f64 {
        f64::from(self.side * self.cell) - self.padding - 2.0 * SLACK
    }

    fn longest(&self) -> f64 {
        self.shapes.iter().fold(0.0, |most, it| it.size.x.max(most))
    }

    /// The largest layout that was found on one page.
    pub fn fill(&mut self) -> Result<Option<Layout>> {
        let (least, most) = (LEAST_LENGTH / self.longest(), self.room() / self.longest());
        let (mut best, mut too_large) = (None::<Layout>, f64::INFINITY);
        let (mut scale, mut step) = (self.estimate().min(most).max(least), 1.04);
        loop {
            match self.at_scale(scale, 1, 0)? {
                Some(layout) => best = Some(layout),
                None if scale <= least => return Ok(None),
                None => too_large = scale,
            }
            scale = match &best {
                None => (scale / step).max(least),
                Some(best) if best.scale * PRECISION >= too_large || best.scale >= most => break,
                Some(best) if too_large.is_finite() => (best.scale * too_large).sqrt(),
                Some(_) => (scale * step).min(most),
            };
            step *= step;
        }
        Ok(best)
    }

    /// Tries other orders of the charts, for a larger layout.
    pub fn improve(&mut self, mut best: Layout) -> Result<Layout> {
        for seed in 1..MAX_ATTEMPTS {
            let scale = best.scale * PRECISION * PRECISION;
            if self.work > SEARCH_WORK
                || scale * self.longest() > self.room()
                || self.shapes.len() > MANY
            {
                break;
            }
            best = self.at_scale(scale, 1, seed)?.unwrap_or(best);
        }
        Ok(best)
    }

    /// The scale at which the charts and their padding take the usual share of a page.
    fn estimate(&self) -> f64 {
        let (rim, side) = (self.padding + f64::from(self.cell), f64::from(self.side * self.cell));
        let linear = rim * self.shapes.iter().map(|it| it.size.element_sum()).sum::<f64>();
        let free = (0.76 * side * side - rim * rim * self.shapes.len() as f64).max(0.0);
        ((linear * linear + 4.0 * self.area * free).sqrt() - linear) / (2.0 * self.area)
    }

    /// A layout on at most `max_pages`. A `seed` other than zero shuffles charts of like size.
    pub fn at_scale(&mut self, scale: f64, max_pages: usize, seed: u64) -> Result<Option<Layout>> {
        let rank = |(index, shape): (usize, &Shape)| {
            let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_mul(seed);
            let noise =
                ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 54) as f64 / 1024.0;
            let size = shape.size * scale + self.padding + 1.0;
            // A long, thin chart is as hard to place as a larger one.
            (size.x * (size.y + 0.2 * size.x) * (1.0 + 0.7 * noise), index)
        };
        let mut order = Vec::from_iter(self.shapes.iter().enumerate().map(rank));
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut pages, mut cursors) = (Vec::new(), HashMap::new());
        let (mut places, mut shrunk) = (vec![Place::default(); order.len()], 0);
        // Many shapes are never tried again, and share one place.
        self.posed.resize_with(if order.len() > MANY { 1 } else { order.len() }, Default::default);
        for (_, index) in order {
            (self.check)()?;
            let shape = &self.shapes[index];
            let own_scale = scale.max(LEAST_LENGTH / shape.size.x).min(self.room() / shape.size.x);
            shrunk += usize::from(own_scale < scale);
            let slot = index % self.posed.len();
            if places.len() > MANY || self.posed[slot].0 != own_scale {
                self.posed[slot] = (own_scale, self.poses(shape, own_scale));
            }
            let poses = &self.posed[slot].1;
            self.work += (poses.len() * (shape.edges.len() + 2 * poses[0].0.runs.len())) as u64;
            // Sizes that agree in their first three bits are alike.
            let class = poses[0]
                .0
                .size
                .map(|it| it >> it.ilog2().saturating_sub(2) << it.ilog2().saturating_sub(2));
            let (mut page, mut from) = cursors.get(&class).copied().unwrap_or((0, 0));
            let ((footprint, place), [x, y]) = loop {
                if page == max_pages {
                    return Ok(None);
                } else if page == pages.len() {
                    pages.push(Page::new(self.side));
                }
                if let Some(found) = lowest(&pages[page], poses, from, &mut self.work) {
                    break found;
                }
                (page, from) = (page + 1, 0);
            };
            pages[page].take(footprint, [x, y], self.padding as u32 / self.cell + 1);
            if places.len() > MANY {
                cursors.insert(class, (page, y));
            }
            let corner = DVec2::new(x.into(), y.into()) * f64::from(self.cell)
                + (self.padding / 2.0).floor();
            places[index] = Place { page: page as u32, offset: place.offset + corner, ..*place };
        }
        Ok(Some(Layout { places, scale, pages: pages.len(), shrunk }))
    }

    /// The footprint of a shape in each rotation, and where the shape lies in it.
    fn poses(&self, shape: &Shape, scale: f64) -> Vec<(Footprint, Place)> {
        const TURNS: [[f64; 2]; 8] =
            [[1., 0.], [0., 1.], [1., 1.], [-1., 1.], [12., 5.], [5., 12.], [-5., 12.], [-12., 5.]];
        // Only a large chart that is no rectangle gains by lying askew.
        let is_boxy = shape.chart.area > 0.9 * shape.size.element_product();
        let count = if is_boxy || shape.chart.area < 0.005 * self.area { 2 } else { TURNS.len() };
        let (cell, mut poses) = (f64::from(self.cell), Vec::new());
        for turn in &TURNS[..count] {
            let factor = DVec2::from(*turn).normalize().rotate(shape.rotation) * scale;
            let [low, high] = outline::bounds(&shape.chart.hull, factor);
            let offset = SLACK - low;
            let edges = shape.edges.iter().map(|ends| ends.map(|it| factor.rotate(it) + offset));
            let footprint = Footprint::new(edges, high + offset, self.padding, cell);
            let far = DVec2::from(footprint.size.map(f64::from)) * cell - self.padding;
            let reversed =
                (footprint.reversed(), Place { page: 0, factor: -factor, offset: far - offset });
            poses.extend([(footprint, Place { page: 0, factor, offset }), reversed]);
        }
        poses
    }
}

/// The pose that lies lowest on a page, from the row `from` up, and its place.
fn lowest<'a>(
    page: &Page,
    poses: &'a [(Footprint, Place)],
    from: u32,
    work: &mut u64,
) -> Option<(&'a (Footprint, Place), [u32; 2])> {
    let (mut best, mut least) = (None, f64::INFINITY);
    for pose @ (footprint, _) in poses {
        if let Some(place) =
            page.find(footprint, from, (least - footprint.centre).ceil() as u32, work)
        {
            (best, least) = (Some((pose, place)), f64::from(place[1]) + footprint.centre);
        }
    }
    best
}

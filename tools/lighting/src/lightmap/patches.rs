//! Cuts every triangle into patches, which hold the light that it reflects.
//!
//! They do not depend on the lightmap, so backs and objects with no UVs bounce light too. A patch that
//! a wall stands on has a sample on each side of it, and a ray gets the one that its hit can see.
//! So has one that something hangs close over, such as a flat lamp under a ceiling.

use bakehouse_geometry::bvh::Hit;
use bakehouse_geometry::surface::SurfacePoint;
use bakehouse_tool::{Context, Result};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::tracer::Tracer;

const WHOLE: u32 = u32::MAX;
/// Under an edge that is closer than this share of a patch, light changes faster than patches follow.
const HEADROOM: f32 = 0.5;
/// The corners of a patch, a little inside it so that a wall along its edge does not count.
const CORNERS: [Vec2; 4] = [
    Vec2::new(0.002, 0.002),
    Vec2::new(0.998, 0.002),
    Vec2::new(0.998, 0.998),
    Vec2::new(0.002, 0.998),
];

/// Rows run from the apex to the shortest edge, and columns fan out from the apex.
#[derive(Clone, Copy)]
pub struct Grid {
    pub normal: Vec3,
    first: u32,
    rows: u16,
    columns: u16,
    apex: u8,
    pub is_two_sided: bool,
    pub emits: bool,
}

/// A place at which reflected light is worked out.
#[derive(Clone, Copy)]
pub struct Patch {
    pub triangle: u32,
    /// Its row and its column.
    cell: [u16; 2],
    pub is_back: bool,
    /// In a cell that other geometry cuts, the one point that it stands for.
    point: Option<Vec2>,
}

pub struct Patches {
    pub grids: Vec<Grid>,
    /// One for each cell, and then the further ones of cut cells.
    pub all: Vec<Patch>,
    /// For each cell, [`WHOLE`] or an index into `cuts`.
    cut_of: Vec<u32>,
    cuts: Vec<Cut>,
}

/// A cell whose light may jump.
struct Cut {
    points: Vec<CutPoint>,
    /// A point is covered if something hangs this close above it.
    headroom: f32,
}

struct CutPoint {
    /// In the unit square.
    at: Vec2,
    origin: Vec3,
    is_covered: bool,
    patch: u32,
}

impl Grid {
    fn new(tracer: &Tracer, triangle: u32, side: f32) -> Self {
        let surfaces = &tracer.surfaces;
        let [a, b, c] = surfaces.corners(triangle);
        let edges = Vec3::new(b.distance(c), c.distance(a), a.distance(b));
        let (length, count) =
            (edges.max_element(), |it: f32| ((it / side).round() as u16).clamp(1, 4096));
        Self {
            normal: surfaces.faces[triangle as usize].normal,
            first: 0,
            rows: count(length),
            columns: count(1.5 * surfaces.area(triangle) / length),
            apex: edges.min_position() as u8,
            is_two_sided: surfaces.is_two_sided(triangle),
            emits: surfaces.emits(triangle),
        }
    }

    fn sides(&self) -> &'static [bool] {
        if self.is_two_sided { &[false, true] } else { &[false] }
    }

    #[inline]
    fn cell(&self, barycentrics: [f32; 3], is_back: bool) -> usize {
        let (rows, columns) = (u32::from(self.rows), u32::from(self.columns));
        let [a, b, c] = barycentrics;
        let (left, right) = [(b, c), (c, a), (a, b)][usize::from(self.apex) % 3];
        let row = (((left + right) * rows as f32) as u32).min(rows - 1);
        let column = ((right / (left + right) * columns as f32) as u32).min(columns - 1);
        (self.first + (u32::from(is_back) * rows + row) * columns + column) as usize
    }
}

impl Patches {
    /// Those of a level whose light does not bounce: there are none.
    pub fn none(tracer: &Tracer) -> Self {
        let grids =
            (0..tracer.surfaces.faces.len() as u32).map(|it| Grid::new(tracer, it, f32::INFINITY));
        Self { grids: grids.collect(), all: Vec::new(), cut_of: Vec::new(), cuts: Vec::new() }
    }

    /// `side` says about how long the patches of a triangle are to be.
    pub fn new(
        tracer: &Tracer,
        side: &(dyn Fn(u32) -> f32 + Sync),
        context: &Context,
    ) -> Result<Self> {
        let (mut grids, mut all) = (Vec::new(), Vec::new());
        for triangle in 0..tracer.surfaces.faces.len() as u32 {
            let grid =
                Grid { first: all.len() as u32, ..Grid::new(tracer, triangle, side(triangle)) };
            for &is_back in grid.sides() {
                let cells =
                    (0..grid.rows).flat_map(|row| (0..grid.columns).map(move |it| [row, it]));
                all.extend(cells.map(|cell| Patch { triangle, cell, is_back, point: None }));
            }
            grids.push(grid);
        }
        let mut patches = Self { grids, cut_of: vec![WHOLE; all.len()], all, cuts: Vec::new() };
        let cut = |(cell, patch): (usize, &Patch)| match context.check_cancelled() {
            Ok(()) => {
                patches.cut(tracer, patch, HEADROOM * side(patch.triangle)).map(|it| Ok((cell, it)))
            }
            Err(error) => Some(Err(error)),
        };
        let cuts: Vec<_> =
            patches.all.par_iter().enumerate().filter_map(cut).collect::<Result<_>>()?;
        for (cell, mut cut) in cuts {
            let whole = patches.all[cell];
            for (place, point) in cut.points.iter_mut().enumerate() {
                let patch = Patch { point: Some(point.at), ..whole };
                if place == 0 {
                    (point.patch, patches.all[cell]) = (cell as u32, patch);
                } else {
                    point.patch = patches.all.len() as u32;
                    patches.all.push(patch);
                }
            }
            patches.cut_of[cell] = patches.cuts.len() as u32;
            patches.cuts.push(cut);
        }
        Ok(patches)
    }

    /// If anything stands in a cell or covers a part of it: its middle, and the corners that no point
    /// before them can stand for.
    fn cut(&self, tracer: &Tracer, patch: &Patch, headroom: f32) -> Option<Cut> {
        if self.grids[patch.triangle as usize].normal == Vec3::ZERO {
            return None;
        }
        let point = |at| {
            let SurfacePoint { origin, normal } =
                tracer.surfaces.point(patch.triangle, self.place(patch, at), patch.is_back);
            CutPoint {
                at,
                origin,
                is_covered: tracer.bvh.any_hit(origin, normal, headroom),
                patch: 0,
            }
        };
        let (middle, corners) = (point(Vec2::splat(0.5)), CORNERS.map(point));
        let are_alike = |a: &CutPoint, b: &CutPoint| {
            a.is_covered == b.is_covered && tracer.sees(a.origin, b.origin)
        };
        let is_rim_free = (0..4).all(|it| are_alike(&corners[it], &corners[(it + 1) % 4]));
        if is_rim_free && are_alike(&middle, &corners[0]) {
            return None;
        }
        let mut points = vec![middle];
        for corner in corners {
            if !points.iter().any(|it| are_alike(it, &corner)) {
                points.push(corner);
            }
        }
        Some(Cut { points, headroom })
    }

    /// The barycentrics of a point of a patch, from the unit square. Equal areas stay equal.
    pub fn place(&self, patch: &Patch, at: Vec2) -> [f32; 3] {
        let (grid, at) = (&self.grids[patch.triangle as usize], patch.point.unwrap_or(at));
        let [row, column] = patch.cell.map(f32::from);
        let down = (row * row + at.x * (2.0 * row + 1.0)).sqrt() / f32::from(grid.rows);
        // The root would leave the corners at the apex far short of it.
        let down = if at.x < 0.01 { (row + at.x) / f32::from(grid.rows) } else { down };
        let across = (column + at.y) / f32::from(grid.columns);
        let mut barycentrics = [1.0 - down, down * (1.0 - across), down * across];
        barycentrics.rotate_right(grid.apex.into());
        barycentrics
    }

    /// The share of its triangle that a patch's cell has.
    pub fn share(&self, patch: &Patch) -> f32 {
        let grid = &self.grids[patch.triangle as usize];
        (2.0 * f32::from(patch.cell[0]) + 1.0)
            / (f32::from(grid.rows).powi(2) * f32::from(grid.columns))
    }

    /// The patch that a ray reads, on a side that shows. `None` if the hit is walled off from them all.
    #[inline]
    pub fn at(&self, tracer: &Tracer, grid: &Grid, hit: &Hit, is_back: bool) -> Option<u32> {
        let cell = grid.cell(hit.barycentrics, is_back);
        match *self.cut_of.get(cell)? {
            WHOLE => Some(cell as u32),
            cut => {
                let point = tracer.surfaces.point(hit.triangle, hit.barycentrics, is_back);
                self.cuts[cut as usize].patch_for(tracer, point)
            }
        }
    }
}

impl Cut {
    /// One that the place can see, and if possible one that is covered or open as the place is.
    fn patch_for(
        &self,
        tracer: &Tracer,
        SurfacePoint { origin, normal }: SurfacePoint,
    ) -> Option<u32> {
        let first = self.points[0].is_covered;
        let is_mixed = self.points.iter().any(|it| it.is_covered != first);
        let is_covered =
            if is_mixed { tracer.bvh.any_hit(origin, normal, self.headroom) } else { first };
        let those =
            |are_covered: bool| self.points.iter().filter(move |it| it.is_covered == are_covered);
        let mut points = those(is_covered).chain(those(!is_covered));
        points.find(|it| tracer.sees(origin, it.origin)).map(|it| it.patch)
    }
}

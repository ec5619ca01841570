//! Convolves a cube map with the GGX lobe of a view along the normal.
//!
//! For light at the chord d from the normal, the weight D(h) n·l is, but for a constant,
//! (1 − d²/2) / (α² + (1 − α²) d²/4)².

use bakehouse_assets::simd::simd_level;
use fearless_simd::{Simd, dispatch};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::pyramid::{Cell, Pyramid};
use crate::cube::{CubeMap, face_point};

/// Texels along a side of a tile. They share one list of cells.
const TILE: usize = 8;
const LANES: usize = TILE * TILE;
/// The widest cell, as a share of the distance over which the weight changes there.
const OPENING: f32 = 0.45;
/// The widest cell anywhere, as the weight has a kink at the horizon. A face is 2 wide.
const WIDEST_CELL: f32 = 0.126;
/// A lobe that is narrower than this share of a source texel would show those texels as dots.
const LEAST_ALPHA: f32 = 0.4;

/// The middles of a tile's texels, and the cone around them.
struct Tile {
    normals: [[f32; LANES]; 3],
    axis: Vec3,
    radius: f32,
}

impl Tile {
    /// A tile that passes the edge of its face repeats the last texels.
    fn new(face: usize, [left, top]: [usize; 2], side: usize) -> Self {
        let normals: [Vec3; LANES] = std::array::from_fn(|lane| {
            let at = [left + lane % TILE, top + lane / TILE].map(|at| at.min(side - 1) as f32);
            face_point(face, (Vec2::from(at) + 0.5) / side as f32).normalize()
        });
        let axis = normals.iter().sum::<Vec3>().normalize();
        Self {
            normals: [0, 1, 2].map(|coordinate| normals.map(|normal| normal[coordinate])),
            axis,
            radius: normals.iter().map(|normal| normal.distance(axis)).fold(0.0, f32::max),
        }
    }
}

impl Pyramid {
    /// The mean radiance in the lobe around each direction, for a perceptual roughness.
    pub fn ggx(&self, side: u32, roughness: f32) -> CubeMap {
        let alpha = roughness.powi(2).max(LEAST_ALPHA * self.cell_width(0)).min(1.0);
        let length = side as usize;
        let band = |(face, top): (usize, usize)| {
            let mut rows = vec![Vec3::ZERO; TILE.min(length - top) * length];
            let mut cells = Vec::new();
            for left in (0..length).step_by(TILE) {
                let tile = Tile::new(face, [left, top], length);
                cells.clear();
                (0..6).for_each(|it| {
                    self.select(self.levels.len() - 1, it, &tile, alpha, &mut cells)
                });
                let [r, g, b, weight] =
                    dispatch!(simd_level(), simd => sum(simd, &tile, &cells, alpha));
                for (y, row) in rows.chunks_mut(length).enumerate() {
                    for (texel, lane) in row[left..].iter_mut().zip(y * TILE..(y + 1) * TILE) {
                        *texel = Vec3::new(r[lane], g[lane], b[lane]) / weight[lane];
                    }
                }
            }
            rows
        };
        let tops = |face| (0..length).step_by(TILE).map(move |top| (face, top));
        let bands: Vec<_> = (0..6).flat_map(tops).collect();
        CubeMap { side, texels: bands.into_par_iter().map(band).collect::<Vec<_>>().concat() }
    }

    /// At the middle of a face, where cells are widest.
    fn cell_width(&self, level: usize) -> f32 {
        (2 << level) as f32 / self.levels[0].side as f32
    }

    /// Adds a cell to `cells` if it is small enough for all of `tile`, and otherwise its parts.
    fn select(&self, level: usize, index: usize, tile: &Tile, alpha: f32, cells: &mut Vec<Cell>) {
        let (cell, width) = (&self.levels[level].cells[index], self.cell_width(level));
        let gap = (cell.centroid.distance(tile.axis) - tile.radius).max(0.0);
        // Its light is within a diagonal of its centroid, and the horizon is a chord of √2 away.
        if gap > 2f32.sqrt() * (1.0 + width) {
            return;
        }
        let scale = (gap * gap + 4.0 * alpha * alpha).sqrt();
        if level == 0 || width <= WIDEST_CELL.min(OPENING * scale) {
            cells.extend((gap < 2f32.sqrt()).then_some(*cell));
        } else {
            for child in self.levels[level - 1].children(index) {
                self.select(level - 1, child, tile, alpha, cells);
            }
        }
    }
}

/// For each texel, the weighted sum of the cells' flux. The lanes do not mix, so every SIMD level
/// gives the same bits.
#[inline(always)]
fn sum<S: Simd>(_: S, tile: &Tile, cells: &[Cell], alpha: f32) -> [[f32; LANES]; 4] {
    let (core, [xs, ys, zs]) = (alpha * alpha, &tile.normals);
    // The lobe is scaled to a peak of 1.
    let slope = (1.0 - core) / (4.0 * core);
    let mut sums = [[0.0; LANES]; 4];
    for cell in cells {
        let (at, flux, spread) = (cell.centroid, cell.flux.to_array(), cell.variance * slope);
        for lane in 0..LANES {
            let (x, y, z) = (xs[lane] - at.x, ys[lane] - at.y, zs[lane] - at.z);
            let square = x * x + y * y + z * z;
            let root = 1.0 / (1.0 + slope * square);
            // The second-order term of the lobe's mean over the cell.
            let curvature = 1.0 + spread * root * (4.0 - 6.0 * root);
            let weight = positive(1.0 - 0.5 * square) * (root * root) * positive(curvature);
            for channel in 0..4 {
                sums[channel][lane] += weight * flux[channel];
            }
        }
    }
    sums
}

/// One instruction, where `max` must also look for NaN.
#[inline(always)]
fn positive(value: f32) -> f32 {
    if value > 0.0 { value } else { 0.0 }
}

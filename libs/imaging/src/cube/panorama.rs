//! How a panorama becomes a cube map.

use std::f32::consts::{PI, TAU};

use bakehouse_assets::image::{CUBE_FACES, Size};
use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::CubeMap;
use crate::environment::EnvironmentMap;

/// The shortest way across a texel, which is at a face's corner, in radians times the side.
const NARROWEST_TEXEL: f32 = 0.94;
/// A pixel of more pieces than this a side is interpolated, as it would show as a block.
const MOST_FLAT_CUTS: u32 = 2;
/// Light above this many times the map's mean is that of a *source*. At most 1% of the sphere has any.
const SOURCE_CONTRAST: f32 = 100.0;
/// A source is cut this much finer, as no division by the weights evens out the moiré of its pieces.
const SOURCE_CUTS: u32 = 4;

impl CubeMap {
    /// Every pixel is shared among the texels around it, so a small sun keeps its flux.
    pub fn of_environment(map: &EnvironmentMap, side: u32) -> Self {
        let cap = Vec3::splat(SOURCE_CONTRAST * map.mean().max_element());
        let faces: Vec<_> =
            (0..6).into_par_iter().map(|face| splat(map, cap, face, side)).collect();
        let mut cube = Self { side, texels: faces.concat() };
        for (index, pixel) in map.pixels().iter().enumerate() {
            if pixel.cmpgt(cap).any() {
                cube.add_source(map, index, (pixel - cap).max(Vec3::ZERO));
            }
        }
        cube
    }

    /// Adds exactly the flux that this `radiance` has in one pixel of the map. In [`splat`], the share
    /// of a lone pixel is some percent off, by how its few pieces fall among the texels.
    fn add_source(&mut self, map: &EnvironmentMap, index: usize, radiance: Vec3) {
        let (size, cuts) = (map.size().as_vec2(), cuts(map, self.side));
        let (x, y) = (index % map.size().width as usize, index / map.size().width as usize);
        let middle = Vec2::new(x as f32, y as f32) + 0.5;
        let columns = footprint(cuts.x, |by| map.longitude((middle.x + by) / size.x));
        let rows = footprint(cuts.y, |by| (middle.y + by) / size.y * PI);
        // Near a pole, the footprint reaches over it.
        let total = columns.iter().map(|it| it.weight).sum::<f32>()
            * rows.iter().map(|it| it.weight * it.sin.abs()).sum::<f32>();
        let solid_angle = map.solid_angle(y as u32) as f32;
        for row in &rows {
            let flux = radiance * (solid_angle * row.weight * row.sin.abs() / total);
            for column in &columns {
                let direction = Vec3::new(row.sin * column.cos, row.cos, row.sin * column.sin);
                self.add_flux(direction, flux * column.weight);
            }
        }
    }

    /// Shares it among the four nearest texels of one face.
    fn add_flux(&mut self, direction: Vec3, flux: Vec3) {
        let ((face, at), side) = (self.locate(direction), self.side as usize);
        let [across, down] = (at - 0.5).to_array().map(|at| {
            let at = at.clamp(0.0, side as f32 - 1.0);
            [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(side - 1), at.fract())]
        });
        for (y, row_share) in down {
            for (x, share) in across {
                let index = (face * side + y) * side + x;
                let scale = share * row_share / self.solid_angle(index);
                self.texels[index] += flux * scale;
            }
        }
    }
}

/// The pieces across and down a pixel that make each smaller than any texel.
fn cuts(map: &EnvironmentMap, side: u32) -> UVec2 {
    let pixel = Vec2::new(TAU, PI) / map.size().as_vec2();
    (1.2 * pixel * side as f32 / NARROWEST_TEXEL).ceil().as_uvec2()
}

/// A row or a column of the pieces of a source.
struct Tap {
    sin: f32,
    cos: f32,
    weight: f32,
}

/// The box or the tent that [`steps`] gives a pixel. `angle` takes the pixels from its middle.
fn footprint(cuts: u32, angle: impl Fn(f32) -> f32) -> Vec<Tap> {
    let (is_tent, count) = (cuts > MOST_FLAT_CUTS, SOURCE_CUTS * cuts);
    let pixels = 1 + u32::from(is_tent);
    let tap = |index: u32| {
        let by = (index as f32 + 0.5) / count as f32 - pixels as f32 / 2.0;
        let (sin, cos) = angle(by).sin_cos();
        Tap { sin, cos, weight: if is_tent { 1.0 - by.abs() } else { 1.0 } }
    };
    (0..pixels * count).map(tap).collect()
}

/// Points that are evenly spaced along one side of a panorama.
struct Step {
    sin: f32,
    cos: f32,
    /// The two pixels that it lies between, and the share of the second.
    pixels: [usize; 2],
    share: f32,
}

/// `cuts` steps to each of `count` pixels. `angle` takes a share of the side.
fn steps(count: u32, cuts: u32, wraps: bool, angle: impl Fn(f32) -> f32) -> Vec<Step> {
    let step = |index: u32| {
        let at = (index as f32 + 0.5) / cuts as f32;
        let (sin, cos) = angle(at / count as f32).sin_cos();
        let at = if cuts > MOST_FLAT_CUTS { at - 0.5 } else { at.floor() };
        let pixel = |at: i64| match wraps {
            true => at.rem_euclid(count.into()) as usize,
            false => at.clamp(0, i64::from(count) - 1) as usize,
        };
        let first = at.floor() as i64;
        Step { sin, cos, pixels: [first, first + 1].map(pixel), share: at - at.floor() }
    };
    (0..count * cuts).map(step).collect()
}

/// One face, with no pixel above `cap`. Each piece of a pixel is added to four texels with bilinear
/// weights. A texel is divided by the weight that it got, so a uniform sky stays uniform.
fn splat(map: &EnvironmentMap, cap: Vec3, face: usize, side: u32) -> Vec<Vec3> {
    let (Size { width, height }, cuts) = (map.size(), cuts(map, side));
    let mut columns = steps(width, cuts.x, true, |u| map.longitude(u));
    let rows = steps(height, cuts.y, false, |v| v * PI);
    let [centre, right, down] = CUBE_FACES[face].map(|axis| axis.as_vec3());
    let (half, padded) = (side as f32 / 2.0, side as usize + 1);
    if centre.y == 0.0 {
        let flat = |column: &Step| Vec3::new(column.cos, 0.0, column.sin);
        columns.retain(|it| flat(it).dot(right).abs() <= flat(it).dot(centre));
    }
    let mut sums = vec![Vec4::ZERO; padded * padded];
    for row in rows {
        let meets_face = match centre.y == 0.0 {
            true => row.cos.abs() < row.sin,
            false => row.sin < 2f32.sqrt() * row.cos * centre.y,
        };
        if !meets_face {
            continue;
        }
        let [above, below] = row.pixels.map(|y| &map.pixels()[y * width as usize..]);
        for column in &columns {
            let direction = Vec3::new(row.sin * column.cos, row.cos, row.sin * column.sin);
            let scale = half / direction.dot(centre);
            let at = Vec2::new(direction.dot(right), direction.dot(down)) * scale;
            if at.abs().max_element() > half {
                continue;
            }
            // All of a piece stays on its own face.
            let at = (at + (half - 0.5)).clamp(Vec2::ZERO, Vec2::splat(side as f32 - 1.0));
            let along = |pixels: &[Vec3]| {
                let [first, second] = column.pixels.map(|x| pixels[x].min(cap).extend(1.0));
                first + (second - first) * column.share
            };
            let (first, second) = (along(above), along(below));
            let flux = (first + (second - first) * row.share) * row.sin;
            let (x, y) = (at.x as u32, at.y as u32);
            let (across, up) = (at.x - x as f32, at.y - y as f32);
            let start = y as usize * padded + x as usize;
            for (start, flux) in [(start, flux * (1.0 - up)), (start + padded, flux * up)] {
                sums[start] += flux * (1.0 - across);
                sums[start + 1] += flux * across;
            }
        }
    }
    let inner = sums.chunks(padded).take(side as usize).flat_map(|row| &row[..side as usize]);
    inner.map(|sum| (sum.truncate() / sum.w).max(Vec3::ZERO)).collect()
}

//! Radiance by direction, as an equirectangular panorama.

use std::f32::consts::{PI, TAU};
use std::path::Path;

use bakehouse_assets::image::{self, Size};
use bakehouse_assets::{Error, Files, Result};
use glam::{DVec3, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::{RadianceMap, is_panorama, name_pixels};
use crate::cube::Arrangement;

/// Brighter pixels are cut to this, so that their sums stay finite.
const BRIGHTEST: f32 = 1e20;
/// The most columns that a cube is resampled to.
const MOST_COLUMNS: u32 = 8192;

/// The radiance is constant in each pixel. The top row is +Y, and before the map is turned its middle
/// is +X, with +Z a quarter further right.
#[derive(Clone, Debug, PartialEq)]
pub struct EnvironmentMap {
    size: Size,
    pixels: Vec<Vec3>,
    /// Radians about +Y.
    turn: f32,
}

impl EnvironmentMap {
    /// As [`Self::decode`], for a file.
    pub fn load(path: &Path, files: &dyn Files) -> Result<(Self, Vec<String>)> {
        Self::decode(&files.read(path)?).map_err(|error| error.in_file(path))
    }

    /// From a picture of a panorama or of an unfolded cube. Also returns what was odd about it.
    pub fn decode(bytes: &[u8]) -> Result<(Self, Vec<String>)> {
        let size = image::size(bytes)?;
        let cube = Arrangement::of(size);
        if cube.is_none() && !is_panorama(size) {
            let cause = format!("a picture of {size} has the shape of no environment map");
            return Err(Error::new(cause)
                .with_help("an equirectangular map is 2:1, and a cube 4:3, 3:4, 6:1 or 1:6"));
        }
        let mut image = image::decode(bytes)?;
        let mut warnings = std::mem::take(&mut image.warnings);
        let mut picture = RadianceMap::of(image)?;
        let whole = vec![(UVec2::ZERO, size.as_uvec2())];
        let areas = cube.as_ref().map_or(whole, |cube| cube.areas().to_vec());
        let bad: Vec<_> = areas.into_iter().flat_map(|area| picture.repair(area)).collect();
        warnings.extend((!bad.is_empty()).then(|| name_pixels(&bad)));
        let mut map = match cube {
            Some(cube) => Self::of_cube(&picture, &cube),
            None => Self { size, pixels: picture.pixels, turn: 0.0 },
        };
        let negative = map.pixels.iter().filter(|pixel| pixel.min_element() < 0.0).count();
        if negative > 0 {
            warnings
                .push(format!("pixels with a negative colour, which is taken as 0: {negative}"));
        }
        map.pixels.iter_mut().for_each(|it| *it = it.clamp(Vec3::ZERO, Vec3::splat(BRIGHTEST)));
        Ok((map, warnings))
    }

    /// Each pixel has the `radiance` along the unit vector through its middle.
    pub fn of_function(size: Size, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        Self::of_samples(size, 1, radiance)
    }

    /// Each pixel is the mean of `count` × `count` samples.
    fn of_samples(size: Size, count: u32, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        let angles = |steps: u32, start: f32, span: f32| -> Vec<_> {
            (0..steps)
                .map(|at| (start + span * (at as f32 + 0.5) / steps as f32).sin_cos())
                .collect()
        };
        let (columns, rows) =
            (angles(size.width * count, -PI, TAU), angles(size.height * count, 0.0, PI));
        let pixel = |rows: &[(f32, f32)], columns: &[(f32, f32)]| {
            let mut sum = glam::Vec4::ZERO;
            for &(radius, y) in rows {
                for &(z, x) in columns {
                    sum += radiance(Vec3::new(radius * x, y, radius * z)).extend(1.0) * radius;
                }
            }
            sum.truncate() / sum.w
        };
        let pixels = (rows.par_chunks(count as usize)).flat_map_iter(|rows| {
            columns.chunks(count as usize).map(|columns| pixel(rows, columns))
        });
        Self { size, pixels: pixels.collect(), turn: 0.0 }
    }

    fn of_cube(picture: &RadianceMap, cube: &Arrangement) -> Self {
        let width = (4 * cube.side).clamp(512, MOST_COLUMNS);
        // A sun of one texel keeps its flux only if many samples meet it.
        let count = (8192 / width).clamp(2, 8);
        let axes = cube.axes.map(|face| face.map(|axis| axis.as_vec3()));
        Self::of_samples(Size::new(width, width / 2), count, |direction| {
            let reach = direction.abs().max_element();
            let face = axes.iter().position(|face| face[0].dot(direction) >= reach).unwrap_or(0);
            let at = Vec2::new(axes[face][1].dot(direction), axes[face][2].dot(direction)) / reach;
            let texel = ((at + 1.0) * (cube.side as f32 / 2.0)).as_uvec2();
            picture.pixel(cube.corners[face] + texel.min(UVec2::splat(cube.side - 1)))
        })
    }

    #[must_use]
    pub fn scaled(mut self, factor: f32) -> Self {
        self.pixels.iter_mut().for_each(|it| *it = (*it * factor).min(Vec3::splat(BRIGHTEST)));
        self
    }

    /// Turned about +Y, anticlockwise from above.
    #[must_use]
    pub fn turned(self, degrees: f32) -> Self {
        Self { turn: self.turn + degrees.to_radians(), ..self }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// In rows from the top.
    pub fn pixels(&self) -> &[Vec3] {
        &self.pixels
    }

    /// The unit vector through a point of the picture, from (0, 0) at its top left to (1, 1).
    pub fn direction(&self, uv: Vec2) -> Vec3 {
        let ((z, x), (radius, y)) = (self.longitude(uv.x).sin_cos(), (uv.y * PI).sin_cos());
        Vec3::new(radius * x, y, radius * z)
    }

    /// The angle from +X towards +Z.
    pub(crate) fn longitude(&self, u: f32) -> f32 {
        (u - 0.5) * TAU - self.turn
    }

    /// The place in [`Self::pixels`] of what is seen along a vector.
    pub fn index(&self, direction: Vec3) -> usize {
        let Size { width, height } = self.size;
        let u = (direction.z.atan2(direction.x) + self.turn) / TAU + 0.5;
        let v = Vec2::new(direction.x, direction.z).length().atan2(direction.y) / PI;
        let column = (((u - u.floor()) * width as f32) as u32).min(width - 1);
        ((v * height as f32) as u32).min(height - 1) as usize * width as usize + column as usize
    }

    /// What is seen along a vector.
    pub fn radiance(&self, direction: Vec3) -> Vec3 {
        self.pixels[self.index(direction)]
    }

    /// Of one pixel of a row, in steradians.
    pub fn solid_angle(&self, row: u32) -> f64 {
        use std::f64::consts::{PI, TAU};
        let height = |row: u32| (f64::from(row) / f64::from(self.size.height) * PI).cos();
        TAU / f64::from(self.size.width) * (height(row) - height(row + 1))
    }

    /// Over the sphere.
    pub fn mean(&self) -> Vec3 {
        let of_row = |(row, pixels): (u32, &[Vec3])| {
            pixels.iter().map(|it| it.as_dvec3()).sum::<DVec3>() * self.solid_angle(row)
        };
        let sum: DVec3 = (0..).zip(self.pixels.chunks(self.size.width as usize)).map(of_row).sum();
        (sum / (2.0 * std::f64::consts::TAU)).as_vec3()
    }
}

//! A quadtree over each face of a cube map, which knows where the light of each cell comes from.

use std::f32::consts::TAU;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use crate::cube::CubeMap;

/// Some texels of the source, taken as one.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    /// The radiance times the solid angle, and then the solid angle.
    pub flux: Vec4,
    /// The unit vector to the middle of its light.
    pub centroid: Vec3,
    /// The mean squared distance of its light from there.
    pub variance: f32,
}

impl Cell {
    /// A cell with no light has its centroid in its middle.
    fn weight(&self) -> f32 {
        self.flux.truncate().element_sum() + 1e-20 * self.flux.w
    }

    fn merged(parts: &[Self]) -> Self {
        let total: f32 = parts.iter().map(Self::weight).sum();
        let mean: Vec3 = parts.iter().map(|it| it.centroid * (it.weight() / total)).sum();
        let centroid = mean.normalize();
        let spread = |it: &Self| it.variance + it.centroid.distance_squared(centroid);
        Self {
            flux: parts.iter().map(|it| it.flux).sum(),
            centroid,
            variance: parts.iter().map(|it| spread(it) * (it.weight() / total)).sum(),
        }
    }
}

pub(super) struct Level {
    pub side: usize,
    pub cells: Vec<Cell>,
}

impl Level {
    /// The places of the cells that make up one cell of the next coarser level.
    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> {
        let (side, coarse) = (self.side, self.side.div_ceil(2));
        let (face, y, x) = (parent / (coarse * coarse), parent / coarse % coarse, parent % coarse);
        let two = move |at: usize| 2 * at..side.min(2 * at + 2);
        two(y).flat_map(move |y| two(x).map(move |x| (face * side + y) * side + x))
    }

    fn coarser(&self) -> Self {
        let side = self.side.div_ceil(2);
        let cell = |parent| {
            let (mut parts, mut count) = ([Cell::default(); 4], 0);
            for (part, child) in parts.iter_mut().zip(self.children(parent)) {
                (*part, count) = (self.cells[child], count + 1);
            }
            Cell::merged(&parts[..count])
        };
        Self { side, cells: (0..6 * side * side).into_par_iter().map(cell).collect() }
    }
}

/// A cube map that is ready to be convolved.
pub struct Pyramid {
    /// From the source's texels to one cell for each face.
    pub(super) levels: Vec<Level>,
}

impl Pyramid {
    pub fn new(source: &CubeMap) -> Self {
        let cell = |(index, texel): (usize, &Vec3)| {
            let (point, solid_angle) = (source.point(index), source.solid_angle(index));
            let (flux, variance) = (texel.extend(1.0) * solid_angle, solid_angle / TAU);
            Cell { flux, centroid: point.normalize(), variance }
        };
        let cells = source.texels.par_iter().enumerate().map(cell).collect();
        let mut levels = vec![Level { side: source.side as usize, cells }];
        while let Some(last) = levels.last().filter(|last| last.side > 1) {
            levels.push(last.coarser());
        }
        Self { levels }
    }

    /// The irradiance over π for each normal: the roughest GGX lobe is the clamped cosine.
    pub fn diffuse(&self, side: u32) -> CubeMap {
        self.ggx(side, 1.0)
    }
}

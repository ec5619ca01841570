//! A cube map of radiance.

use bakehouse_assets::image::CUBE_FACES;
use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

/// Six faces in a GPU's order, each in rows from the top. A GPU finds the light from a direction by
/// sampling it with that very direction.
#[derive(Clone, Debug, PartialEq)]
pub struct CubeMap {
    pub side: u32,
    pub texels: Vec<Vec3>,
}

/// The point on a face of the cube from −1 to 1, for a point from (0, 0) at its top left to (1, 1).
#[inline]
pub fn face_point(face: usize, uv: Vec2) -> Vec3 {
    let [centre, right, down] = CUBE_FACES[face].map(|axis| axis.as_vec3());
    centre + right * (2.0 * uv.x - 1.0) + down * (2.0 * uv.y - 1.0)
}

impl CubeMap {
    /// Each texel has the `radiance` along the unit vector through its middle.
    pub fn of_function(side: u32, radiance: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        let mut cube = Self { side, texels: Vec::new() };
        let indices = (0..6 * (side as usize).pow(2)).into_par_iter();
        cube.texels = indices.map(|index| radiance(cube.point(index).normalize())).collect();
        cube
    }

    /// The middle of a texel, on the cube from −1 to 1.
    #[inline]
    pub fn point(&self, index: usize) -> Vec3 {
        let side = self.side as usize;
        let (row, x) = (index / side, index % side);
        face_point(row / side, (Vec2::new(x as f32, (row % side) as f32) + 0.5) / side as f32)
    }

    /// Of a texel, in steradians.
    pub fn solid_angle(&self, index: usize) -> f32 {
        (2.0 / self.side as f32).powi(2) * self.point(index).length_recip().powi(3)
    }

    /// Over the sphere.
    pub fn mean(&self) -> Vec3 {
        let flux = |(at, texel): (_, &Vec3)| (texel.extend(1.0) * self.solid_angle(at)).as_dvec4();
        let sum: glam::DVec4 = self.texels.iter().enumerate().map(flux).sum();
        (sum.truncate() / sum.w).as_vec3()
    }

    /// With a side that divides its own. The flux is kept.
    #[must_use]
    pub fn reduced(&self, side: u32) -> Self {
        if side == self.side {
            return self.clone();
        }
        let (from, to) = (self.side as usize, side as usize);
        let mut sums = vec![Vec4::ZERO; 6 * to * to];
        for (index, texel) in self.texels.iter().enumerate() {
            let (row, x) = (index / from * to / from, index % from * to / from);
            sums[row * to + x] += texel.extend(1.0) * self.solid_angle(index);
        }
        Self { side, texels: sums.iter().map(|sum| sum.truncate() / sum.w).collect() }
    }

    /// For an engine that negates one coordinate of a direction before it samples: 0 for X, 2 for Z.
    #[must_use]
    pub fn mirrored(&self, axis: usize) -> Self {
        let mirror = |mut direction: Vec3| {
            direction[axis] = -direction[axis];
            self.nearest(direction)
        };
        Self::of_function(self.side, mirror)
    }

    /// The texel that a vector points at.
    pub fn nearest(&self, direction: Vec3) -> Vec3 {
        self.texels[self.index(direction)]
    }

    /// Its place in [`Self::texels`].
    pub fn index(&self, direction: Vec3) -> usize {
        let (face, at) = self.locate(direction);
        let [x, y] = at.to_array().map(|it| (it as u32).min(self.side - 1) as usize);
        (face * self.side as usize + y) * self.side as usize + x
    }

    /// The face that a vector points at, and the point there, in texels from its top left.
    #[inline]
    pub(super) fn locate(&self, direction: Vec3) -> (usize, Vec2) {
        let axis = direction.abs().max_position();
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        let along =
            |way: usize| CUBE_FACES[face][way].as_vec3().dot(direction) / direction[axis].abs();
        (face, (Vec2::new(along(1), along(2)) + 1.0) * (self.side as f32 / 2.0))
    }
}

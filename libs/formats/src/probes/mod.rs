//! A grid of light probes: the radiance around each, as spherical harmonics of degree 2.

mod json;
#[cfg(test)]
mod tests;
mod volume;

use std::f32::consts::PI;

use glam::{DVec3, UVec3, Vec3};

pub use volume::{Volume, VolumeLayout};

use crate::{Error, Result, sh};

/// The most probes in a grid.
pub const MAX_PROBES: u64 = 1 << 18;
/// The most along one axis. Both layouts then fit the 2,048 texels of a 3D texture.
pub const MAX_COUNT: u32 = 256;

/// Radiance in cd/m², in the basis of [`crate::sh`].
pub type Probe = [Vec3; 9];

/// A box that is cut into equal cells, with a probe in the middle of each.
#[derive(Clone, Debug, PartialEq)]
pub struct ProbeGrid {
    /// The box's lowest corner.
    pub min: DVec3,
    /// Its highest corner.
    pub max: DVec3,
    /// The cells along each axis.
    pub counts: UVec3,
    /// X runs fastest, then Y, then Z.
    pub probes: Vec<Probe>,
    /// Whether they hold the light that comes straight from lamps.
    pub has_direct: bool,
}

/// Fails unless a grid can have this box and these counts.
pub fn check(min: DVec3, max: DVec3, counts: UVec3) -> Result<()> {
    let UVec3 { x, y, z } = counts;
    if !((max - min).is_finite() && min.cmplt(max).all()) {
        Err(Error::new("the box of the probes must be longer than 0 on every axis"))
    } else if counts.min_element() == 0 {
        Err(Error::new("a grid needs a probe or more on every axis"))
    } else if counts.max_element() > MAX_COUNT || counts.as_u64vec3().element_product() > MAX_PROBES
    {
        Err(Error::new(format!(
            "{x}×{y}×{z} is past the limit of {MAX_PROBES} probes, or of {MAX_COUNT} on an axis"
        )))
    } else {
        Ok(())
    }
}

/// The basis along a unit vector.
pub fn basis(direction: Vec3) -> [f32; 9] {
    let mut values = [0.0; 9];
    sh::basis(direction.as_dvec3(), &mut values);
    values.map(|value| value as f32)
}

/// The lux on a surface with this normal. It may ring below zero.
pub fn irradiance(probe: &Probe, normal: Vec3) -> Vec3 {
    const CLAMPED_COSINE: [f32; 3] = [PI, 2.0 * PI / 3.0, PI / 4.0];
    let values = basis(normal);
    (0..9).map(|index: usize| probe[index] * (values[index] * CLAMPED_COSINE[index.isqrt()])).sum()
}

impl ProbeGrid {
    /// The size of a cell.
    pub fn spacing(&self) -> DVec3 {
        (self.max - self.min) / self.counts.as_dvec3()
    }

    /// The place of a cell in [`Self::probes`].
    pub fn index(&self, cell: UVec3) -> usize {
        (cell.x + self.counts.x * (cell.y + self.counts.y * cell.z)) as usize
    }

    /// The inverse of [`Self::index`].
    pub fn cell(&self, index: usize) -> UVec3 {
        let (index, UVec3 { x, y, .. }) = (index as u32, self.counts);
        UVec3::new(index % x, index / x % y, index / (x * y))
    }

    /// Of the probe at `index`.
    pub fn position(&self, index: usize) -> DVec3 {
        self.min + (self.cell(index).as_dvec3() + 0.5) * self.spacing()
    }

    /// The trilinear blend of the probes around a point. Beyond the outermost, it stays as they are.
    pub fn blend(&self, position: DVec3) -> Probe {
        let last = self.counts - 1;
        let at =
            ((position - self.min) / self.spacing() - 0.5).max(DVec3::ZERO).min(last.as_dvec3());
        let (first, share) = (at.as_uvec3(), at.fract().as_vec3());
        let mut sum = [Vec3::ZERO; 9];
        for corner in 0..8 {
            let step = UVec3::new(corner & 1, corner >> 1 & 1, corner >> 2);
            let weight = (1.0 - step.as_vec3() - share).abs().element_product();
            let probe = &self.probes[self.index((first + step).min(last))];
            sum.iter_mut().zip(probe).for_each(|(sum, color)| *sum += color * weight);
        }
        sum
    }

    /// The lux on a surface at a point.
    pub fn irradiance(&self, position: DVec3, normal: Vec3) -> Vec3 {
        irradiance(&self.blend(position), normal).max(Vec3::ZERO)
    }

    /// The least, the mean and the greatest of the probes' lux, each over all normals.
    pub fn lux_range(&self) -> [f64; 3] {
        let lux =
            |probe: &Probe| f64::from(probe[0].dot(crate::light::LUMINANCE) * PI.sqrt() / 2.0);
        let all = || self.probes.iter().map(lux);
        let mean = all().sum::<f64>() / self.probes.len() as f64;
        [all().fold(f64::MAX, f64::min), mean, all().fold(f64::MIN, f64::max)]
    }
}

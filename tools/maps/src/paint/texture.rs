//! Filtered look-ups in an image.

use bakehouse_assets::image::{Size, Texels, Wrap};
use bakehouse_imaging::bilinear::Bilinear;
use glam::{DVec2, Vec4};

/// An image with its mip levels.
pub struct Pyramid(Vec<Texels>);

impl Pyramid {
    pub fn new(mut texels: Texels, wrap: [Wrap; 2]) -> Self {
        texels.drop_opaque_alpha();
        let next = |level: &Texels| (level.size.area() > 1).then(|| level.halved(wrap));
        Self(std::iter::successors(Some(texels), next).collect())
    }

    pub fn has_alpha(&self) -> bool {
        self.0[0].format.has_alpha
    }

    /// `footprint` is the width to average over, in UV space.
    pub fn sample(&self, uv: DVec2, footprint: f32, wrap: [Wrap; 2]) -> Vec4 {
        let size = self.0[0].size;
        let level = level(size, footprint).min(self.0.len() as u32 - 1);
        bilinear(&self.0[level as usize], uv * size.as_dvec2() / f64::from(1 << level), wrap)
    }
}

/// The mip level whose texels are about as wide as `footprint`. It errs towards the sharper one, as
/// the bilinear filter blurs too.
pub fn level(size: Size, footprint: f32) -> u32 {
    let texels = 1.2 * footprint * (size.area() as f32).sqrt();
    (texels as u32).max(1).ilog2()
}

/// `place` is in texels from the top left corner.
pub fn bilinear(texels: &Texels, place: DVec2, wrap: [Wrap; 2]) -> Vec4 {
    Bilinear::wrapped(texels.size, place, wrap).sample(|x, y| texels.value(x, y))
}

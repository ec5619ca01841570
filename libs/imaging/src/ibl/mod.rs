//! Image-based lighting by the split sum (Karis, "Real Shading in Unreal Engine 4", 2013).
//!
//! No texel is a random sample. Each sums the whole sphere, in cells that grow with their distance
//! from the lobe, as in a Barnes–Hut tree code. So a sun is never missed, and gives no speckle.

mod brdf;
mod convolve;
mod pyramid;
#[cfg(test)]
mod tests;

pub use brdf::brdf_table;
pub use pyramid::Pyramid;

use crate::cube::CubeMap;

/// The mips of a specular cube. The first is `source`, and the perceptual roughness rises evenly to 1.
pub fn prefilter_ggx(source: &CubeMap, levels: usize) -> Vec<CubeMap> {
    let pyramid = Pyramid::new(source);
    let level = |index: usize| match index {
        0 => source.clone(),
        _ => pyramid.ggx((source.side >> index).max(1), index as f32 / (levels - 1) as f32),
    };
    (0..levels).map(level).collect()
}

/// The irradiance over π for each normal.
pub fn diffuse_irradiance(source: &CubeMap, side: u32) -> CubeMap {
    Pyramid::new(source).diffuse(side)
}

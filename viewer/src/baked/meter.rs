//! An exposure for baked light, which comes in lux and so at any brightness.

use std::ops::RangeInclusive;

use bakehouse_imaging::color::luminance;
use bakehouse_scene::MAX_EXPOSURE;
use glam::Vec3;

/// In cd/m². Light that makes a white surface this bright is shown as it is.
const VISIBLE: RangeInclusive<f32> = 0.125..=2.0;
/// What a white surface in any other light is brought to.
const WHITE: f32 = 0.8;
const MOST_SAMPLES: usize = 1 << 14;

/// The upper quartile of the values that are lit. It ignores the space between charts, surfaces that
/// no light reaches, and the spot under a lamp. `None` if all are black.
pub fn typical(values: &[Vec3]) -> Option<f32> {
    // An odd step does not keep to one column of a picture.
    let samples = values.iter().step_by((values.len() / MOST_SAMPLES) | 1).copied().map(luminance);
    let mut lit: Vec<_> = samples.filter(|it| it.is_finite() && *it > 0.0).collect();
    lit.sort_by(f32::total_cmp);
    let bright = *lit.get(lit.len() * 99 / 100)?;
    lit.retain(|it| *it >= bright / 256.0);
    Some(lit[lit.len() * 3 / 4])
}

/// In half stops, for light in which a white surface has this luminance.
pub fn exposure(white: f32) -> f32 {
    let stops = if VISIBLE.contains(&white) { 0.0 } else { (WHITE / white).log2() };
    ((2.0 * stops).round() / 2.0).clamp(-MAX_EXPOSURE, MAX_EXPOSURE)
}

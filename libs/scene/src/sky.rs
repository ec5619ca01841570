//! The light from all around a level.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Files, Result};
use bakehouse_formats::sh::Lighting;
use bakehouse_imaging::environment::EnvironmentMap;
use glam::Vec3;

/// Lighting files come at any scale. With no intensity given, the mean is scaled into this range.
const VISIBLE_MEANS: [f64; 2] = [0.25, 0.6];
/// Eight pixels to a wave of a lighting file's last band.
const LIGHTING_SIZE: Size = Size::new(128, 64);

/// In cd/m².
#[derive(Clone, Debug, PartialEq)]
pub enum Sky {
    /// Each half is uniform, so the irradiance of a surface is a gradient from one to the other.
    Gradient {
        sky: Vec3,
        ground: Vec3,
    },
    Map(EnvironmentMap),
}

impl Sky {
    /// Reads an environment map. What was odd about it is told to `files`.
    pub fn load(path: &Path, files: &dyn Files) -> Result<Self> {
        let (map, warnings) = EnvironmentMap::load(path, files)?;
        warnings.iter().for_each(|warning| files.warn_about(path, warning));
        Ok(Self::Map(map))
    }

    /// What is seen along a unit vector.
    pub fn radiance(&self, direction: Vec3) -> Vec3 {
        match self {
            Self::Gradient { sky, .. } if direction.y > 0.0 => *sky,
            Self::Gradient { ground, .. } => *ground,
            Self::Map(map) => map.radiance(direction),
        }
    }

    pub fn is_black(&self) -> bool {
        match self {
            Self::Gradient { sky, ground } => sky.max(*ground) == Vec3::ZERO,
            Self::Map(map) => map.pixels().iter().all(|pixel| *pixel == Vec3::ZERO),
        }
    }
}

/// What multiplies a lighting file: the scene's `intensity`, or else what makes it visible.
pub fn lighting_gain(lighting: &Lighting, intensity: Option<f32>) -> f64 {
    let mean = (lighting.mean().element_sum() / 3.0).max(1e-30);
    intensity.map_or(mean.clamp(VISIBLE_MEANS[0], VISIBLE_MEANS[1]) / mean, f64::from)
}

/// Where harmonics ring below zero the map is black, and the rest is dimmed to keep the mean.
pub(crate) fn map_of_lighting(lighting: &Lighting) -> EnvironmentMap {
    let radiance = |direction: Vec3| lighting.evaluate(direction.as_dvec3()).as_vec3();
    let map = EnvironmentMap::of_function(LIGHTING_SIZE, |way| radiance(way).max(Vec3::ZERO));
    let (wanted, found) = (lighting.mean().element_sum() as f32, map.mean().element_sum());
    map.scaled(if found > 0.0 { (wanted / found).max(0.0) } else { 0.0 })
}

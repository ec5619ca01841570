//! Light sources in physical units, wherever they were described.

use std::collections::HashMap;

use bakehouse_assets::photometry::Opening;
use glam::{DMat3, DMat4, DVec3, Vec3};

use crate::Photometry;

#[derive(Clone, Debug, PartialEq)]
pub struct Emitter {
    /// No other light of its level has it.
    pub name: String,
    /// Its tint times its dimmer: all that a light group changes. Zero if it is switched off.
    pub color: Vec3,
    pub casts_shadows: bool,
    /// Whether only its bounces are baked, as the engine draws its direct light.
    pub is_indirect_only: bool,
    pub shape: EmitterShape,
}

/// Directions are those in which the light travels, and have unit length. Angles are in radians.
#[derive(Clone, Debug, PartialEq)]
pub enum EmitterShape {
    Sun {
        direction: DVec3,
        lux: f32,
        /// From the middle of its disc to the edge.
        angle: f32,
    },
    Point {
        position: DVec3,
        candela: f32,
        /// For [`range_falloff`].
        range: Option<f32>,
        radius: f32,
    },
    Spot {
        position: DVec3,
        direction: DVec3,
        candela: f32,
        /// From the axis, for [`spot_falloff`].
        inner: f32,
        outer: f32,
        range: Option<f32>,
    },
    Luminaire {
        position: DVec3,
        /// The world from its own space, where the nadir is −Y, C0 +X and C90 −Z. It is orthonormal,
        /// and may mirror.
        frame: DMat3,
        opening: Opening,
        distribution: Photometry,
    },
}

impl Emitter {
    /// Moved and aimed. As in glTF, a scale changes neither its light nor its size.
    #[must_use]
    pub fn transformed(mut self, transform: &DMat4) -> Self {
        let aim = |way: DVec3| transform.transform_vector3(way).normalize_or(way);
        match &mut self.shape {
            EmitterShape::Sun { direction, .. } => *direction = aim(*direction),
            EmitterShape::Point { position, .. } => {
                *position = transform.transform_point3(*position);
            }
            EmitterShape::Spot { position, direction, .. } => {
                (*position, *direction) = (transform.transform_point3(*position), aim(*direction));
            }
            EmitterShape::Luminaire { position, frame, .. } => {
                let up = aim(frame.y_axis);
                let c0 = aim(frame.x_axis).reject_from_normalized(up).try_normalize();
                let c0 = c0.unwrap_or_else(|| up.any_orthonormal_vector());
                let side = c0.cross(up);
                *frame = DMat3::from_cols(c0, up, side * side.dot(aim(frame.z_axis)).signum());
                *position = transform.transform_point3(*position);
            }
        }
        self
    }
}

/// The share of a spot's candela at an angle with this cosine, as glTF has it.
pub fn spot_falloff(cosine: f32, inner: f32, outer: f32) -> f32 {
    ((cosine - outer.cos()) / (inner.cos() - outer.cos()).max(1e-3)).clamp(0.0, 1.0).powi(2)
}

/// What multiplies the inverse square law to end a light at its range, as glTF has it.
pub fn range_falloff(distance: f32, range: Option<f32>) -> f32 {
    range.map_or(1.0, |range| (1.0 - (distance / range).powi(4)).max(0.0))
}

/// The names that are taken, each with the last number that was put after it.
#[derive(Default)]
pub(crate) struct Names(HashMap<String, usize>);

impl Names {
    /// `wanted` if it is free, and otherwise `wanted-2` and so on.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.0.contains_key(&name) {
            let number = self.0.entry(wanted.to_owned()).or_default();
            *number += 1;
            name = format!("{wanted}-{number}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}

//! Goniometric lights: lamps whose intensity in each direction comes from a light texture.

mod atlas;
pub mod booth;
pub mod lux;
pub mod panel;
mod pattern;
mod rig;
mod shadows;

use std::path::PathBuf;

use bakehouse_formats::light::blackbody;
use glam::{DVec3, Vec3};

pub use pattern::Pattern;
pub use rig::Rig;
pub use shadows::Shadows;

/// The most lamps in a scene. Each has one of the cubes of shadows.
pub const MAX_LAMPS: usize = 32;

/// The peak of a painted texture, unless the scene gives it one.
const PAINTED_CANDELA: f64 = 1000.0;

/// A luminaire in a scene.
#[derive(Clone, Debug, PartialEq)]
pub struct Lamp {
    /// A light texture, a picture or a photometric file.
    pub path: PathBuf,
    pub position: DVec3,
    /// Where its nadir points. It need not have unit length.
    pub direction: DVec3,
    /// Where its C0 points, as nearly as `direction` allows.
    pub orientation: DVec3,
    pub output: Output,
    /// Multiplies the output.
    pub dimmer: f32,
    pub kelvin: Option<f32>,
    pub color: Vec3,
    pub casts_shadows: bool,
    pub is_on: bool,
}

/// How much light a lamp gives before it is dimmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    /// What its file says.
    Rated,
    Candela(f64),
    Lumens(f64),
}

impl Lamp {
    /// It hangs as it was measured.
    pub fn new(path: PathBuf, position: DVec3) -> Self {
        Self {
            path,
            position,
            direction: DVec3::NEG_Y,
            orientation: DVec3::X,
            output: Output::Rated,
            dimmer: 1.0,
            kelvin: None,
            color: Vec3::ONE,
            casts_shadows: true,
            is_on: true,
        }
    }

    /// Its nadir and its C0: unit vectors at right angles.
    pub fn axes(&self) -> [DVec3; 2] {
        let aim = self.direction.normalize_or(DVec3::NEG_Y);
        let across = self.orientation.normalize_or(DVec3::X).reject_from_normalized(aim);
        // Tipping a lamp from rest until it aims at its C0 turns that C0 upward.
        let fallback = || (DVec3::Y * aim.x).reject_from_normalized(aim).try_normalize();
        let c0 = if across.length() > 1e-6 { Some(across.normalize()) } else { fallback() };
        [aim, c0.unwrap_or_else(|| aim.any_orthonormal_vector())]
    }

    /// The candela of a texel of 1, without the tint.
    fn peak(&self, pattern: &Pattern) -> f64 {
        let full = match self.output {
            Output::Rated => {
                pattern.texture.rating.map_or(PAINTED_CANDELA, |rating| rating.peak_cd)
            }
            Output::Candela(candela) => candela,
            Output::Lumens(_) if pattern.flux_per_candela == 0.0 => 0.0,
            Output::Lumens(lumens) => lumens / pattern.flux_per_candela,
        };
        full * f64::from(self.dimmer)
    }

    /// What a texel is multiplied by. The lamp's temperature takes the place of one that is baked in.
    pub fn candela(&self, pattern: &Pattern) -> Vec3 {
        let baked =
            pattern.texture.rating.and_then(|rating| rating.kelvin).map_or(Vec3::ONE, blackbody);
        let tint = self
            .kelvin
            .map_or(Vec3::ONE, |kelvin| blackbody(kelvin.into()) / baked.max(Vec3::splat(1e-3)));
        self.peak(pattern) as f32 * self.color * tint
    }
}

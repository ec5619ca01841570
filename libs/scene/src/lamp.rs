//! A luminaire as a scene places it, and how much light that makes it give.

use std::path::PathBuf;

use bakehouse_assets::photometry::Distribution;
use bakehouse_formats::light::{LightTexture, blackbody};
use glam::{DVec3, Vec3};

/// The peak of a painted texture, unless the scene gives it one.
const PAINTED_CANDELA: f64 = 1000.0;

/// A luminaire in a scene.
#[derive(Clone, Debug, PartialEq)]
pub struct Lamp {
    pub name: String,
    /// A light texture, a picture or a photometric file.
    pub path: PathBuf,
    pub position: DVec3,
    /// Where its nadir points. It need not have unit length.
    pub direction: DVec3,
    /// Where its C0 points, as nearly as `direction` allows.
    pub orientation: DVec3,
    pub output: Output,
    /// The length, width and height of its opening in metres, in place of the file's.
    pub opening: Option<[f64; 3]>,
    /// Multiplies the output.
    pub dimmer: f32,
    pub kelvin: Option<f32>,
    pub color: Vec3,
    pub casts_shadows: bool,
    /// Whether only its bounces are baked, as the engine draws its direct light.
    pub is_indirect_only: bool,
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
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            path,
            position,
            direction: DVec3::NEG_Y,
            orientation: DVec3::X,
            output: Output::Rated,
            opening: None,
            dimmer: 1.0,
            kelvin: None,
            color: Vec3::ONE,
            casts_shadows: true,
            is_indirect_only: false,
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

    /// Its highest candela before it is dimmed.
    pub(crate) fn full_peak(&self, rated: &Rated) -> f64 {
        match self.output {
            Output::Rated => rated.peak,
            Output::Candela(candela) => candela,
            Output::Lumens(_) if rated.flux_per_candela == 0.0 => 0.0,
            Output::Lumens(lumens) => lumens / rated.flux_per_candela,
        }
    }

    /// Its temperature takes the place of one that is baked in.
    pub(crate) fn tint(&self, rated: &Rated) -> Vec3 {
        let baked = rated.kelvin.map_or(Vec3::ONE, blackbody).max(Vec3::splat(1e-3));
        self.color * self.kelvin.map_or(Vec3::ONE, |kelvin| blackbody(kelvin.into()) / baked)
    }

    /// The candela of a texel of 1, without the tint.
    pub fn peak(&self, rated: &Rated) -> f64 {
        self.full_peak(rated) * f64::from(self.dimmer)
    }

    /// What a texel is multiplied by.
    pub fn candela(&self, rated: &Rated) -> Vec3 {
        self.peak(rated) as f32 * self.tint(rated)
    }
}

/// How much light a lamp's file stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rated {
    /// In candela.
    pub peak: f64,
    /// The luminaire's lumens for each candela of peak.
    pub flux_per_candela: f64,
    /// The temperature that the file is tinted by.
    pub kelvin: Option<f64>,
}

impl Rated {
    pub fn of_texture(texture: &LightTexture) -> Self {
        let lit = texture.rating.filter(|rating| rating.peak_cd > 0.0);
        Self {
            peak: texture.rating.map_or(PAINTED_CANDELA, |rating| rating.peak_cd),
            flux_per_candela: lit
                .map_or_else(|| texture.flux_per_candela(), |it| it.flux_lm / it.peak_cd),
            kelvin: texture.rating.and_then(|rating| rating.kelvin),
        }
    }

    pub fn of_table(table: &Distribution) -> Self {
        let peak = table.peak();
        let flux_per_candela = if peak > 0.0 { table.flux() / peak } else { 0.0 };
        Self { peak, flux_per_candela, kelvin: None }
    }
}

//! Spherical-harmonic lighting: which environment lights a scene, and how.
//!
//! A lighting file is an object that lights the others, and shows as a ball if it is alone. `load`
//! reads these and transfers; `relit` colours a transfer's vertices, and `sky` draws the backdrop.

pub mod load;
mod relit;
mod sky;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use bakehouse_formats::sh::{self, Lighting, MAX_DEGREE, Method, Window};
pub use bakehouse_scene::RelightMethod;
use bakehouse_scene::lighting_gain;
use bytemuck::{Pod, Zeroable};
use clap::value_parser;
use glam::{DQuat, DVec3, Vec4};

pub use relit::{Relightable, Relit, band_color};
pub use sky::Sky;

use crate::Settings;
use crate::scene::{Environment, Light, Scene};
use crate::settings::within;
use crate::world::World;

/// The last band that lights an ordinary mesh, which pays for each band at every pixel.
const SHADER_DEGREE: usize = 4;

/// How transfers are lit, and how the environment is turned. The scene supplies what is not set.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Relighting {
    /// The last band of the lighting and of transfers [default: all that they have]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(..=MAX_DEGREE as i64))]
    pub degree: Option<u8>,
    /// How many bands a vertex of a transfer gets [default: adaptive]
    #[arg(long, value_enum, value_name = "METHOD")]
    pub relight: Option<RelightMethod>,
    /// The change on screen, from 0 to 1, for which the adaptive method takes another band [default: 0.004]
    #[arg(long = "relight-threshold", value_name = "CHANGE")]
    #[arg(value_parser = |text: &str| within(text, 0.0, 1.0))]
    pub threshold: Option<f32>,
    /// Turn the environment about +Y [default: 0]
    #[arg(long = "rotate", value_name = "DEGREES", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, -360.0, 360.0))]
    pub turn: Option<f32>,
    /// The lighting file that was picked, where there are several.
    #[arg(skip)]
    pub(crate) picked: Option<PathBuf>,
}

/// The light from all around in one frame, with the settings and the scene's choices merged.
#[derive(Clone, PartialEq)]
pub struct Surroundings {
    /// As it is before it is turned.
    radiance: Lighting,
    pub is_from_file: bool,
    turn: DQuat,
    degree: usize,
    method: Method,
}

impl Surroundings {
    pub fn new(world: &World, settings: &Settings) -> Self {
        let (given, scene) = (&settings.relighting, &world.scene);
        let degree = given.degree.or(scene.relighting.degree).map_or(MAX_DEGREE, usize::from);
        let file = active_lighting(world, settings).map(|(_, lighting)| {
            let gain = lighting_gain(lighting, scene.environment.intensity);
            lighting.clone().scaled(DVec3::splat(gain))
        });
        let is_from_file = file.is_some();
        let radiance = file.unwrap_or_else(|| daylight(scene));
        let method = match given.relight.or(scene.relighting.relight).unwrap_or_default() {
            RelightMethod::Full => Method::Full,
            RelightMethod::Adaptive => Method::Adaptive {
                threshold: given
                    .threshold
                    .or(scene.relighting.threshold)
                    .unwrap_or(Method::THRESHOLD),
                white: (-settings.exposure.or(scene.exposure).unwrap_or_default()).exp2(),
            },
        };
        let last = degree.min(radiance.degree());
        let turn = DQuat::from_rotation_y(f64::from(turn(scene, settings)).to_radians());
        Self { radiance: radiance.with_degree(last), is_from_file, turn, degree, method }
    }

    /// Whether it is drawn behind the objects: unless the scene has a background of its own.
    pub fn is_backdrop(&self, scene: &Scene) -> bool {
        self.is_from_file && scene.environment.background == Environment::default().background
    }

    pub fn uniform(&self) -> Uniform {
        let mut uniform = Uniform::zeroed();
        if self.is_from_file {
            let low = self.radiance.clone().with_degree(SHADER_DEGREE).rotated(self.turn);
            for (entry, color) in uniform.0.iter_mut().zip(low.coefficients()) {
                *entry = color.as_vec3().extend(1.0);
            }
        }
        uniform
    }
}

/// Of the environment, in degrees about +Y.
pub fn turn(scene: &Scene, settings: &Settings) -> f32 {
    settings.relighting.turn.or(scene.relighting.turn).unwrap_or_default()
}

/// `Harmonics` in `harmonics.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniform([Vec4; sh::count(SHADER_DEGREE)]);

/// The lighting files that are visible and have loaded.
pub fn lightings(world: &World) -> impl Iterator<Item = (&Path, &Lighting)> {
    world.scene.objects.iter().filter(|object| object.is_visible).filter_map(|object| {
        let lighting = world.model(&object.path)?.lighting.as_ref()?;
        Some((object.path.as_path(), lighting))
    })
}

/// The one that was picked, or else the first.
pub fn active_lighting<'a>(
    world: &'a World,
    settings: &Settings,
) -> Option<(&'a Path, &'a Lighting)> {
    let picked = settings.relighting.picked.as_deref();
    lightings(world).find(|(path, _)| Some(*path) == picked).or_else(|| lightings(world).next())
}

/// The scene's sky, ground and suns, for a transfer that has no lighting file to go with it.
fn daylight(scene: &Scene) -> Lighting {
    let key = [Light::Sun {
        direction: DVec3::new(0.5, -0.7, -0.5).normalize(),
        lux: [2.8, 2.55, 2.15].into(),
        casts_shadows: true,
    }];
    let mut coefficients = vec![DVec3::ZERO; sh::count(MAX_DEGREE)];
    let mut values = vec![0.0; coefficients.len()];
    let given: Vec<_> = scene.plain_lights().collect();
    for light in if scene.lights.is_some() { &given[..] } else { &key } {
        if let Light::Sun { direction, lux, .. } = light {
            sh::basis(-*direction, &mut values);
            coefficients
                .iter_mut()
                .zip(&values)
                .for_each(|(sum, value)| *sum += lux.as_dvec3() * value);
        }
    }
    let (sky, ground) = (scene.environment.sky.as_dvec3(), scene.environment.ground.as_dvec3());
    coefficients[0] += (sky + ground) * PI.sqrt();
    coefficients[1] += (sky - ground) * (0.75 * PI).sqrt();
    Lighting::new(coefficients).expect("a scene's light is bounded").windowed(Window::Hann)
}

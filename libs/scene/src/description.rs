//! What a `scene:` says, checked and with its defaults filled in.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use bakehouse_assets::mesh::Up;
use clap::ValueEnum;
use glam::{DMat4, DVec3, Vec3};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Emitter, Lamp};

/// The most lights in a scene. The viewer's `lighting.wgsl` has the same number.
pub const MAX_LIGHTS: usize = 64;
/// The most lamps in a scene. In the viewer, each has one of the cubes of shadows.
pub const MAX_LAMPS: usize = 32;
/// Exposures, in stops either way.
pub const MAX_EXPOSURE: f32 = 24.0;
pub const DEFAULT_FOV: f64 = 45.0;
/// How near and how far a camera's target can be.
pub const DISTANCES: (f64, f64) = (1e-7, 1e12);

/// A scene. It names files and holds none of their content.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Description {
    /// The environment's lighting file, if it has one, and then the objects.
    pub objects: Vec<Object>,
    /// The suns and points. `None` if the scene has no `lights`.
    pub lights: Option<Vec<Emitter>>,
    pub lamps: Vec<Lamp>,
    pub environment: Environment,
    /// Whether it gives the sky or the ground. The defaults light a preview, and are not baked.
    pub gives_sky: bool,
    pub relighting: Relighting,
    pub probes: Option<PathBuf>,
    pub camera: Option<Camera>,
    pub exposure: Option<f32>,
    pub tone_map: ToneMap,
    pub indirect: Indirect,
    pub occlusion: Occlusion,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub path: PathBuf,
    /// `None` if the scene does not place it.
    pub transform: Option<DMat4>,
    /// The axis of its file that is turned to +Y, before the transform.
    pub up: Up,
    pub material: Material,
    pub coat: Option<Coat>,
    pub is_visible: bool,
    /// Whether it takes part in a bake.
    pub is_baked: bool,
    /// Samples of its surface, which cast its indirect shadows.
    pub points: Option<PathBuf>,
    pub lightmap: Option<PathBuf>,
}

impl Object {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            transform: None,
            up: Up::Y,
            material: Material::default(),
            coat: None,
            is_visible: true,
            is_baked: true,
            points: None,
            lightmap: None,
        }
    }

    pub fn world_from_file(&self) -> DMat4 {
        self.transform.unwrap_or_default() * DMat4::from_mat3(self.up.rotation())
    }
}

/// Changes to all the materials of an object.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Material {
    pub shading: Shading,
    /// Multiplies the colour.
    pub color: Option<Vec3>,
    pub roughness: Option<f32>,
    pub metallic: Option<f32>,
    pub is_double_sided: Option<bool>,
    /// For a transfer: the share of the light in the highlight, and its Phong exponent.
    pub specular: Option<f32>,
    pub shininess: Option<f32>,
}

/// A measured material in place of all an object's own.
#[derive(Clone, Debug, PartialEq)]
pub struct Coat {
    pub path: PathBuf,
    /// Which of the file's materials, from 0.
    pub number: u32,
    /// Multiplies the UVs.
    pub repeats: f32,
}

impl Coat {
    pub fn new(path: PathBuf) -> Self {
        Self { path, number: 0, repeats: 1.0 }
    }
}

/// Light from all around, in cd/m².
#[derive(Clone, Debug, PartialEq)]
pub struct Environment {
    pub sky: Vec3,
    pub ground: Vec3,
    /// What shows where there is no object.
    pub background: Vec3,
    /// An environment map, in place of the sky and the ground.
    pub map: Option<PathBuf>,
    /// Multiplies the map or a lighting file. `None` leaves a map as it is, and brings a lighting
    /// file to a brightness that can be seen.
    pub intensity: Option<f32>,
}

impl Default for Environment {
    fn default() -> Self {
        Self {
            sky: Vec3::new(0.34, 0.37, 0.42),
            ground: Vec3::new(0.11, 0.095, 0.08),
            background: Vec3::new(0.03, 0.033, 0.038),
            map: None,
            intensity: None,
        }
    }
}

/// How the environment is turned, and how it lights transfers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Relighting {
    pub degree: Option<u8>,
    pub method: Option<RelightMethod>,
    pub threshold: Option<f32>,
    /// Degrees about +Y.
    pub turn: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub position: [f64; 3],
    pub target: [f64; 3],
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

impl Camera {
    pub fn new(position: [f64; 3], target: [f64; 3], fov: f64) -> Result<Self, &'static str> {
        let distance = DVec3::from(position).distance(target.into());
        if !(DISTANCES.0..DISTANCES.1).contains(&distance) {
            Err("the camera's position and its target must be two different points")
        } else if !(1.0..=170.0).contains(&fov) {
            Err("the field of view must be from 1 to 170 degrees")
        } else {
            Ok(Self { position, target, fov })
        }
    }
}

/// The area lights that a scene may ask for. Their atlas takes 21 KiB each.
pub const INDIRECT_LIGHTS: RangeInclusive<u32> = 16..=1024;

/// What a scene says of its indirect light.
#[derive(Clone, Debug, PartialEq)]
pub struct Indirect {
    pub is_on: bool,
    /// How many area lights represent the lit surfaces.
    pub lights: u32,
    /// A disk of samples for soft shadows, in place of the one that is built in.
    pub kernel: Option<PathBuf>,
}

impl Default for Indirect {
    fn default() -> Self {
        Self { is_on: false, lights: 256, kernel: None }
    }
}

/// The radii of screen-space occlusion.
pub const OCCLUSION_RADII: RangeInclusive<f64> = 1e-6..=1e9;
/// The most that its bounce can be multiplied by.
pub const MAX_BOUNCE: f32 = 4.0;

/// What a scene says of its screen-space occlusion.
#[derive(Clone, Debug, PartialEq)]
pub struct Occlusion {
    pub method: OcclusionMethod,
    /// `None` for one that suits the scene and the view.
    pub radius: Option<f32>,
    /// Multiplies the bounced light.
    pub bounce: f32,
    /// A hemisphere of samples, in place of the one that is built in.
    pub kernel: Option<PathBuf>,
}

impl Default for Occlusion {
    fn default() -> Self {
        Self { method: OcclusionMethod::Off, radius: None, bounce: 1.0, kernel: None }
    }
}

/// How occlusion is found from the picture's depths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum OcclusionMethod {
    /// Only baked occlusion shows
    Off,
    /// Ambient occlusion: grey, whatever the light
    Ssao,
    /// Directional occlusion: by where the light comes from, with one bounce
    Ssdo,
}

/// A curve from light to the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ToneMap {
    /// Neutral if anything is lit or has a high range, and otherwise none
    #[default]
    Auto,
    /// Cut off at white, so that photos look as they are
    None,
    /// Keep colours, and compress highlights only
    Neutral,
    /// More contrast, with a long shoulder
    Filmic,
}

/// Whether a surface takes light.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Shading {
    /// Unlit for what looks like a scan, and otherwise lit
    #[default]
    Auto,
    /// Lit by the scene's lights and environment
    Lit,
    /// The colour as it is
    Unlit,
}

/// How many bands a vertex of a transfer gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum RelightMethod {
    /// Every band at every vertex
    Full,
    /// Higher bands only where they show
    #[default]
    Adaptive,
}

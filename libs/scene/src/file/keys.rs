//! The keys of a scene as they are written. Their comments are the schema's descriptions.

use std::collections::BTreeMap;

use bakehouse_formats::sh::MAX_DEGREE;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::indirect::IndirectKeys;
use super::luminaire;
use super::occlusion::OcclusionKeys;
use super::switch::SwitchOr;
use super::values::{Number, Point, Triple};
use crate::{MAX_EXPOSURE, RelightMethod, Shading, ToneMap};

#[derive(Deserialize)]
pub(super) struct Document {
    pub scene: Option<SceneKeys>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SceneKeys {
    /// What to show. With none, the pipeline's outputs
    pub objects: Vec<ObjectKeys>,
    /// By name, changes to all the materials of an object
    pub materials: BTreeMap<String, MaterialKeys>,
    /// Without this key there are studio lights, which move with the camera
    #[schemars(with = "Option<Vec<LightKeys>>")]
    pub lights: Option<Vec<Spanned<LightKeys>>>,
    /// The light from all around, and the background
    pub environment: EnvironmentKeys,
    /// A grid (.json) from `probes`, which lights the objects that have no lightmap
    pub probes: Option<String>,
    /// The first view, and how light becomes a picture
    pub camera: CameraKeys,
    /// One bounce of light: `true`, or its settings
    pub indirect: Option<SwitchOr<IndirectKeys>>,
    /// Screen-space occlusion for what has none baked: `true`, `ssao`, `ssdo`, or its settings
    pub occlusion: Option<SwitchOr<OcclusionKeys>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ObjectKeys {
    /// An output or a source file, from the pipeline file's folder
    pub file: String,
    /// The axis that points up in the file. It is turned to +Y before all else
    #[schemars(with = "Option<String>", extend("enum" = ["x", "y", "z", "-x", "-y", "-z", "+x", "+y", "+z", null]))]
    pub up: Option<Spanned<String>>,
    /// In metres, with +Y up
    #[schemars(with = "Option<[f64; 3]>")]
    pub position: Option<Point>,
    /// Degrees about X, Y and Z, in that order
    #[schemars(with = "Option<[f64; 3]>")]
    pub rotation: Option<Point>,
    /// One factor, or one for each axis
    #[schemars(with = "Option<Triple>")]
    pub scale: Option<Spanned<Triple>>,
    /// One of the scene's `materials`
    #[schemars(with = "Option<String>")]
    pub material: Option<Spanned<String>>,
    /// Whether it shows at first
    pub visible: Option<bool>,
    /// Baked samples of its surface, which cast its indirect shadows
    pub points: Option<String>,
    /// Its irradiance in lux from `lightmap`, for its second UV set or else its only one
    pub lightmap: Option<String>,
    /// Whether it takes part in baked lighting, as it does by default. A thing that moves should not
    pub baked: Option<bool>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct MaterialKeys {
    /// Whether the surface takes the scene's light
    pub shading: Shading,
    /// Multiplies the colour
    #[schemars(with = "Option<Triple>")]
    pub color: Option<Spanned<Triple>>,
    /// From 0 for a mirror to 1 for matte
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    pub roughness: Option<Number>,
    /// From 0 for a dielectric to 1 for a metal
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    pub metallic: Option<Number>,
    /// Whether the back of a triangle shows
    pub double_sided: Option<bool>,
    /// For a transfer: the share of the light in the highlight
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    pub specular: Option<Number>,
    /// For a transfer: the Phong exponent of the highlight
    #[schemars(with = "Option<f64>", range(min = 1, max = 10_000))]
    pub shininess: Option<Number>,
    /// A measured material (.mlvq) in place of the object's own
    pub btf: Option<String>,
    /// Which of that file's materials, from 0
    #[schemars(with = "Option<f64>", range(min = 0))]
    pub btf_index: Option<Number>,
    /// Multiplies the UVs for that material
    #[schemars(with = "Option<f64>", range(min = 0))]
    pub btf_repeats: Option<Number>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) enum LightKeys {
    /// Parallel light
    Sun {
        /// What the bakers call it
        #[schemars(with = "Option<String>")]
        name: Option<Spanned<String>>,
        /// The way that its light travels
        #[schemars(with = "[f64; 3]")]
        direction: Point,
        /// The illuminance of a surface that faces it
        #[schemars(with = "f64", range(min = 0))]
        lux: Number,
        /// The degrees across its disc, which soften baked shadows: 0.53 by default
        #[schemars(with = "Option<f64>", range(min = 0, max = 90))]
        angle: Option<Number>,
        /// A factor on the light
        #[schemars(with = "Option<f64>", range(min = 0))]
        dimmer: Option<Number>,
        /// A factor on each colour
        #[schemars(with = "Option<Triple>")]
        color: Option<Spanned<Triple>>,
        /// Whether it casts shadows, as it does by default
        shadows: Option<bool>,
        /// Which of its light is baked
        bake: Option<Bake>,
    },
    /// A light that is equally bright all round
    Point {
        /// What the bakers call it
        #[schemars(with = "Option<String>")]
        name: Option<Spanned<String>>,
        /// In metres, with +Y up
        #[schemars(with = "[f64; 3]")]
        position: Point,
        /// Its intensity
        #[schemars(with = "f64", range(min = 0))]
        candela: Number,
        /// The metres to the edge of its bulb, which soften baked shadows: 0 by default
        #[schemars(with = "Option<f64>", range(min = 0))]
        radius: Option<Number>,
        /// A factor on the light
        #[schemars(with = "Option<f64>", range(min = 0))]
        dimmer: Option<Number>,
        /// A factor on each colour
        #[schemars(with = "Option<Triple>")]
        color: Option<Spanned<Triple>>,
        /// Whether it casts shadows, as it does by default
        shadows: Option<bool>,
        /// Which of its light is baked
        bake: Option<Bake>,
    },
    /// A lamp with a measured or painted distribution
    Luminaire(Box<luminaire::Keys>),
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Bake {
    /// Its direct light and its bounces
    All,
    /// Only its bounces, as the engine draws its direct light
    Indirect,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct EnvironmentKeys {
    /// The luminance from above
    #[schemars(with = "Option<Triple>")]
    pub sky: Option<Spanned<Triple>>,
    /// The luminance from below
    #[schemars(with = "Option<Triple>")]
    pub ground: Option<Spanned<Triple>>,
    /// What shows where there is no object
    #[schemars(with = "Option<Triple>")]
    pub background: Option<Spanned<Triple>>,
    /// An environment map: a panorama, or a cube as a cross or a strip
    pub map: Option<String>,
    /// A lighting file (.json) from `sh`
    pub lighting: Option<String>,
    /// Multiplies the map or the lighting. Without this, the lighting is scaled to be seen
    #[schemars(with = "Option<f64>", range(min = 0))]
    pub intensity: Option<Number>,
    /// Turns the map or the lighting by degrees about +Y
    #[schemars(with = "Option<f64>", range(min = -360, max = 360))]
    pub rotation: Option<Number>,
    /// The same as `rotation`
    #[schemars(with = "Option<f64>", range(min = -360, max = 360))]
    pub rotate: Option<Number>,
    /// The last band in use
    #[schemars(with = "Option<f64>", range(min = 0, max = MAX_DEGREE))]
    pub degree: Option<Number>,
    /// How many bands a vertex of a transfer gets
    pub relight: Option<RelightMethod>,
    /// For `adaptive`: how much a band must add to be used
    #[schemars(with = "Option<f64>", range(min = 0, max = 1))]
    #[serde(rename = "relight-threshold")]
    pub relight_threshold: Option<Number>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct CameraKeys {
    /// Where the camera is. It needs a `target` too
    #[schemars(with = "Option<[f64; 3]>")]
    pub position: Option<Point>,
    /// What it looks at
    #[schemars(with = "Option<[f64; 3]>")]
    pub target: Option<Point>,
    /// The vertical field of view in degrees
    #[schemars(with = "Option<f64>", range(min = 1, max = 170))]
    pub fov: Option<Number>,
    /// Stops to brighten the picture by. At 0, a luminance of 1 cd/m² is white
    #[schemars(with = "Option<f64>", range(min = -MAX_EXPOSURE, max = MAX_EXPOSURE))]
    pub exposure: Option<Number>,
    /// How light above white is brought into range
    pub tone_map: ToneMap,
}

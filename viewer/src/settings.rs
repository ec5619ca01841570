//! How a scene is shown.

use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_assets::image::{Content, Size};
use bakehouse_assets::mesh::Up;
use bakehouse_formats::btf::Angles;
use bakehouse_scene::{MAX_BOUNCE, OCCLUSION_RADII, OcclusionMethod};
pub use bakehouse_scene::{MAX_EXPOSURE, Shading, ToneMap};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ValueEnum, value_parser};

use crate::points::SPLAT_SIZES;
use crate::{Relighting, StoreHistory, Viewpoint};

const MAX_SIDE: u32 = 8192;
/// Tilers count on 16, where one of our texels fills a pixel. A little less allows for its mips.
const TILESET_ERROR: f32 = 12.0;
const TILESET_MIB: u32 = 1024;

/// The choices that the command line offers. Those that are set win over the scene's.
#[derive(Clone, Debug, clap::Args)]
pub struct Settings {
    /// The size of the picture or the window, in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub size: Size,
    /// Where the camera is, what it looks at, and its vertical field of view in degrees
    #[arg(long, value_name = "X,Y,Z,X,Y,Z[,FOV]", allow_hyphen_values = true)]
    pub(crate) camera: Option<Viewpoint>,
    /// Stops to brighten the picture by. Without it, baked light gets one that suits it [default: 0]
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true, value_parser = parse_exposure)]
    pub(crate) exposure: Option<f32>,
    /// How light above white is brought into range [default: auto]
    #[arg(long, value_enum, value_name = "CURVE")]
    pub(crate) tone_map: Option<ToneMap>,
    /// Light the scene with this environment map, or with a folder from `ibl`, and show it behind
    #[arg(long, value_name = "FILE")]
    pub(crate) environment: Option<PathBuf>,
    /// One white light in place of the studio's: degrees from the camera and anticlockwise from the right, or X,Y,Z [default: 45,135 for a measured material with one view]
    #[arg(long, value_name = "THETA,PHI", allow_hyphen_values = true)]
    pub(crate) light: Option<Angles>,
    /// Whether surfaces take the scene's light [default: auto]
    #[arg(long, value_enum)]
    pub(crate) shading: Option<Shading>,
    /// Show how textures or bands are used, or how the light falls
    #[arg(long, value_enum, value_name = "VIEW")]
    pub(crate) debug: Option<DebugView>,
    /// Draw these over the model, as in seams,cameras
    #[arg(long, value_enum, value_name = "OVERLAY", value_delimiter = ',')]
    pub(crate) show: Vec<Overlay>,
    /// The axis that points up in the files: x, y, z, -x, -y or -z [default: as the scene says, or y]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    pub(crate) up: Option<Up>,
    /// The folder of a store's photos [default: as the pipeline that baked it says]
    #[arg(long, value_name = "DIR")]
    pub(crate) photos: Option<PathBuf>,
    /// Asked about a store when one of its photos is picked, or its levelling no longer fits.
    #[arg(skip)]
    #[doc(hidden)]
    pub store_history: Option<Arc<dyn StoreHistory>>,
    /// Show one layer of each material as it is
    #[arg(long, value_name = "NAME", value_parser = layer_parser())]
    pub(crate) layer: Option<Content>,
    /// Whether a store's levelled seams show; off is how it looked before
    #[arg(long, value_enum, value_name = "SWITCH", default_value_t = Switch::On)]
    pub(crate) level_seams: Switch,
    /// For a screenshot: the point of the picture whose image and pixel are to be named.
    #[arg(skip)]
    pub pick: Option<[u32; 2]>,
    /// For a screenshot: two points of the picture, whose distance in the scene is to be measured.
    #[arg(skip)]
    pub measure: Option<[[u32; 2]; 2]>,
    /// The most samples along a slanted surface; 1 is trilinear filtering
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = value_parser!(u8).range(1..=16))]
    pub(crate) anisotropy: u8,
    /// Tiles in the GPU cache of each virtual texture [default: 3072 of 128 px, or as many texels]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(16..=65_536))]
    pub(crate) cache_tiles: Option<u32>,
    /// The screen-space error at which a tile of a tileset gives way to finer ones
    #[arg(long, value_name = "PIXELS", default_value_t = TILESET_ERROR)]
    #[arg(value_parser = |text: &str| within(text, 0.0, 10_000.0))]
    pub(crate) tileset_error: f32,
    /// The GPU memory for the tiles of each tileset
    #[arg(long, value_name = "MIB", default_value_t = TILESET_MIB)]
    #[arg(value_parser = value_parser!(u32).range(1..=1 << 20))]
    pub(crate) tileset_memory: u32,
    /// Whether light bounces once [default: as the scene says, or off]
    #[arg(long, value_enum, value_name = "SWITCH")]
    pub(crate) indirect: Option<Switch>,
    /// Screen-space occlusion, for what has none baked [default: as the scene says, or off]
    #[arg(long, value_enum, value_name = "METHOD")]
    pub(crate) occlusion: Option<OcclusionMethod>,
    /// How far away a surface still occludes [default: to suit the scene and the view]
    #[arg(long, value_name = "LENGTH", value_parser = parse_radius, allow_negative_numbers = true)]
    pub(crate) occlusion_radius: Option<f32>,
    /// Multiplies the light that `ssdo` bounces; 0 for none [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, 0.0, MAX_BOUNCE))]
    pub(crate) occlusion_bounce: Option<f32>,
    /// Show only the first N points of each point set
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub(crate) points: Option<u32>,
    /// The size of a point's disk; at 1 the disks have the area of the surface [default: 0.7]
    #[arg(long, value_name = "FACTOR", value_parser = parse_splat_size)]
    pub(crate) splat_size: Option<f32>,
    /// How transfers are lit
    #[command(flatten)]
    pub(crate) relighting: Relighting,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            size: Size::new(1280, 720),
            camera: None,
            exposure: None,
            tone_map: None,
            environment: None,
            light: None,
            shading: None,
            debug: None,
            show: Vec::new(),
            up: None,
            photos: None,
            store_history: None,
            layer: None,
            level_seams: Switch::On,
            pick: None,
            measure: None,
            anisotropy: 16,
            cache_tiles: None,
            tileset_error: TILESET_ERROR,
            tileset_memory: TILESET_MIB,
            indirect: None,
            occlusion: None,
            occlusion_radius: None,
            occlusion_bounce: None,
            points: None,
            splat_size: None,
            relighting: Relighting::default(),
        }
    }
}

impl Settings {
    pub(crate) fn shows(&self, overlay: Overlay) -> bool {
        self.show.contains(&overlay)
    }
}

/// What is drawn over the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Overlay {
    /// The edges where charts meet, also within one texture
    Seams,
    /// The edges of every triangle
    Wireframe,
    /// The scene's hidden cameras, such as those of a pipeline's `project` steps
    Cameras,
    /// A ball for each probe, in the light that it holds
    Probes,
}

impl Overlay {
    /// In sRGB.
    pub fn color(self) -> [u8; 3] {
        match self {
            Self::Seams => [255, 0, 160],
            Self::Wireframe => [0, 200, 255],
            Self::Cameras => [255, 170, 40],
            Self::Probes => [255; 3],
        }
    }
}

/// On or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

/// A picture of how textures or bands are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub enum DebugView {
    /// A colour for each mip level
    Mip,
    /// The outline of each tile, or a colour for each level of a tileset
    Tiles,
    /// The textures laid flat, with what the mesh never uses in red
    Masks,
    /// The illuminance in false colours
    Lux,
    /// The light alone, as if everything were matte and white
    Light,
    /// The last band that lights each vertex of a transfer
    Bands,
    /// The light that has bounced, as if everything were matte and white
    Indirect,
    /// A tint for each photo
    Photos,
    /// The share of the light that screen-space occlusion lets through
    Occlusion,
}

fn parse_exposure(text: &str) -> Result<f32, String> {
    within(text, -MAX_EXPOSURE, MAX_EXPOSURE)
}

fn parse_radius(text: &str) -> Result<f32, String> {
    within(text, *OCCLUSION_RADII.start() as f32, *OCCLUSION_RADII.end() as f32)
}

fn layer_parser() -> impl TypedValueParser<Value = Content> {
    PossibleValuesParser::new(Content::ALL.iter().map(|content| content.name()))
        .try_map(|name| Content::named(&name).ok_or("no such layer"))
}

fn parse_splat_size(text: &str) -> Result<f32, String> {
    within(text, *SPLAT_SIZES.start(), *SPLAT_SIZES.end())
}

pub fn within(text: &str, least: f32, most: f32) -> Result<f32, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("expected a number from {least} to {most}"))
}

fn parse_size(text: &str) -> Result<Size, String> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=MAX_SIDE).contains(side));
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    let size = side(width).zip(side(height)).map(|(width, height)| Size::new(width, height));
    size.ok_or_else(|| format!("expected a width and a height up to {MAX_SIDE}, as in 1280x720"))
}

//! The options of `ibl`.

use bakehouse_formats::ibl::{Convention, MAX_SIDE};
use bakehouse_tool::parse::{numbers, within};
use bakehouse_tool::{Error, Result};
use clap::value_parser;

use crate::surroundings::LevelOptions;

pub const SAMPLES: u32 = 8;
/// The side of the roughest level. A smaller one would show its texels.
const ROUGHEST_SIDE: u32 = 8;

/// The options of [`super::Ibl`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The texels along a side of the specular cube
    #[arg(long, value_name = "PX", default_value_t = 256, value_parser = value_parser!(u32).range(2..=i64::from(MAX_SIDE)))]
    pub(crate) size: u32,

    /// Its mip levels, from a mirror to a roughness of 1 [default: down to 8 texels]
    #[arg(long, alias = "levels", value_name = "N", value_parser = value_parser!(u32).range(2..=12))]
    mips: Option<u32>,

    /// The texels along a side of the diffuse cube
    #[arg(long, value_name = "PX", default_value_t = 32, value_parser = value_parser!(u32).range(1..=256))]
    pub(crate) diffuse_size: u32,

    /// Whose conventions the cubes follow
    #[arg(long, value_name = "ENGINE", default_value = "gltf")]
    pub(crate) preset: Preset,

    /// A factor on the light
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    #[arg(value_parser = |text: &str| within(text, 1e-12, 1e9))]
    pub(crate) intensity: f64,

    /// Turn an environment map about +Y
    #[arg(
        long,
        alias = "rotation",
        value_name = "DEGREES",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    #[arg(value_parser = |text: &str| within(text, -360.0, 360.0))]
    pub(crate) rotate: f64,

    /// The point from which a level is seen, in metres [default: its middle]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    pub(crate) position: Option<[f64; 3]>,

    /// The rays through each texel, for a level
    #[arg(long, value_name = "N", default_value_t = SAMPLES, value_parser = value_parser!(u32).range(2..=4096))]
    pub(crate) samples: u32,

    #[command(flatten)]
    pub(crate) level: LevelOptions,
}

impl Options {
    pub(crate) fn levels(&self) -> Result<u32> {
        let most = self.size.ilog2() + 1;
        match self.mips {
            Some(levels) if levels > most => {
                let cause = format!("a cube of {} has at most {most} levels", self.size);
                Err(Error::new(cause).with_help("ask for fewer --mips, or a larger --size"))
            }
            Some(levels) => Ok(levels),
            None => Ok(most.saturating_sub(ROUGHEST_SIDE.ilog2()).max(2)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Preset {
    /// Sampled with the direction as it is; roughness rises evenly with the level
    Gltf,
    /// Sampled with X negated; roughness is 1 − √(1 − level / last)
    Three,
    /// Sampled with Z negated; roughness rises evenly with the level
    Bevy,
}

impl Preset {
    pub fn convention(self) -> Convention {
        match self {
            Self::Gltf => Convention::Gltf,
            Self::Three => Convention::Three,
            Self::Bevy => Convention::Bevy,
        }
    }
}

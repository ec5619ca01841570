//! The options of `probes`.

use bakehouse_formats::probes::{MAX_COUNT, VolumeLayout};
use bakehouse_tool::parse::{numbers, within};
use clap::value_parser;
use glam::UVec3;

use crate::surroundings::LevelOptions;

/// The options of [`super::Probes`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The distance between probes [default: 1 m, or what gives 256 to 4096 probes]
    #[arg(long, value_name = "METRES", conflicts_with = "counts")]
    #[arg(value_parser = |text: &str| within(text, 1e-6, 1e9))]
    pub(crate) spacing: Option<f64>,

    /// The probes along each axis
    #[arg(long, value_name = "X,Y,Z", value_parser = counts)]
    pub(crate) counts: Option<UVec3>,

    /// Two opposite corners of the box that the probes fill [default: the level's]
    #[arg(long, value_name = "X,Y,Z,X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<6>)]
    pub(crate) bounds: Option<[f64; 6]>,

    /// The rays from each probe
    #[arg(long, alias = "rays", value_name = "N", default_value_t = 1024, value_parser = value_parser!(u32).range(16..=1 << 20))]
    pub(crate) samples: u32,

    /// Whose 3D texture a .ktx2 file is [default: three]
    #[arg(long, value_name = "ENGINE")]
    pub(crate) preset: Option<Preset>,

    /// A factor on the light
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    #[arg(value_parser = |text: &str| within(text, 1e-12, 1e9))]
    pub(crate) intensity: f64,

    #[command(flatten)]
    pub(crate) level: LevelOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Preset {
    /// The atlas of a LightProbeGrid: spherical harmonics
    Three,
    /// The voxels of an IrradianceVolume: ambient cubes
    Bevy,
}

impl Options {
    pub(crate) fn layout(&self) -> VolumeLayout {
        match self.preset {
            None | Some(Preset::Three) => VolumeLayout::Three,
            Some(Preset::Bevy) => VolumeLayout::Bevy,
        }
    }
}

fn counts(text: &str) -> Result<UVec3, String> {
    let is_count = |it: &f64| it.fract() == 0.0 && (1.0..=MAX_COUNT.into()).contains(it);
    let counts = numbers::<3>(text).ok().filter(|counts| counts.iter().all(is_count));
    let counts = counts.map(|counts| UVec3::from(counts.map(|count| count as u32)));
    counts.ok_or_else(|| format!("expected three whole numbers from 1 to {MAX_COUNT}, as in 8,3,8"))
}

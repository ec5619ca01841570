//! The options of `lightmap`.

use std::path::PathBuf;

use bakehouse_tool::UpOption;
use clap::value_parser;
use glam::Vec3;

/// The options of [`crate::Lightmap`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The side of the square lightmap, in texels
    #[arg(long, value_name = "PX", default_value_t = 1024, value_parser = value_parser!(u32).range(4..=8192))]
    pub(super) size: u32,
    /// The lightmap's UV set, counted from 0. A mesh that lacks it is unwrapped [default: 1, or a mesh's only set if nothing overlaps in it]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(0..=6))]
    pub(super) uv_set: Option<u8>,
    /// Make new lightmap UVs even if the mesh has some
    #[arg(long)]
    pub(super) unwrap: bool,
    /// The empty texels between two new charts
    #[arg(long, value_name = "PX", default_value_t = 2, value_parser = value_parser!(u32).range(0..=256))]
    pub(super) padding: u32,
    /// How often light is reflected. 0 is direct light
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = value_parser!(u32).range(0..=256))]
    pub(super) bounces: u32,
    /// The rays over each texel's hemisphere. Those that are aimed at lights follow from it
    #[arg(long, alias = "rays", value_name = "N", default_value_t = 256, value_parser = value_parser!(u32).range(4..=65_536))]
    pub(super) samples: u32,
    /// Leave the noise as it was traced
    #[arg(long)]
    pub(super) no_denoise: bool,
    /// A sky in cd/m², such as an equirectangular .hdr or .exr. It replaces the scene's
    #[arg(long, value_name = "FILE")]
    pub(super) environment: Option<PathBuf>,
    /// Multiply a light. NAME is a lamp's, `sky` or `emissive`, and may end in `*`. A change traces no rays
    #[arg(long, value_name = "NAME=FACTOR", value_parser = |text: &str| Factor::parse(text, 1))]
    pub(super) dim: Vec<Factor>,
    /// The same, with a linear factor for each colour
    #[arg(long, value_name = "NAME=R,G,B", value_parser = |text: &str| Factor::parse(text, 3))]
    pub(super) tint: Vec<Factor>,
    /// Bake only the bounces of this light, as the engine draws its direct light
    #[arg(long, value_name = "NAME")]
    pub(super) indirect_only: Vec<String>,
    /// Bake only this object of a scene, by its file's name. The others still cast shadows and bounce light
    #[arg(long, value_name = "NAME")]
    pub(super) object: Option<String>,
    /// Store the image as an engine reads it [default: lux, with row 0 at v = 0]
    #[arg(long, value_name = "ENGINE")]
    pub(super) preset: Option<Preset>,
    /// Also draw the lux in false colours, with a legend (.png)
    #[arg(long, alias = "false-colour", value_name = "FILE")]
    pub(super) false_color: Option<PathBuf>,
    #[command(flatten)]
    pub(super) up: UpOption,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Preset {
    /// Lux, with the rows of EXR and HDR flipped to suit three.js's loaders
    Three,
    /// Lux divided by π
    Bevy,
    /// Lux divided by π
    Godot,
}

/// A factor on the lights that a pattern names.
#[derive(Clone, Debug)]
pub struct Factor {
    pub pattern: String,
    pub color: Vec3,
}

impl Factor {
    fn parse(text: &str, count: usize) -> Result<Self, &'static str> {
        let expected = match count {
            1 => "expected a light's name and a number from 0, as in desk=0.5",
            _ => "expected a light's name and three numbers from 0, as in desk=1,0.8,0.6",
        };
        let (pattern, numbers) = text.rsplit_once('=').ok_or(expected)?;
        let number = |it: &str| it.trim().parse().ok().filter(|it: &f32| (0.0..=1e12).contains(it));
        let color = match numbers.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[all]) if count == 1 => Vec3::splat(all),
            Some(&[r, g, b]) if count == 3 => Vec3::new(r, g, b),
            _ => return Err(expected),
        };
        Ok(Self { pattern: pattern.to_owned(), color })
    }
}

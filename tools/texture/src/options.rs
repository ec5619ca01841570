//! The options of `texture`.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::Role;
use bakehouse_formats::vt::{Blocks, Codec};
use bakehouse_imaging::target_size::TargetSize;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::value_parser;

pub const QUALITY: u8 = 95;
pub const ZSTD: u8 = 9;

/// The options of [`crate::Texture`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// How a .ktx2 or .dds file stores texels. Floats take bc6h in place of bc1 or bc7 [default: bc7, or bc5 for normals]
    #[arg(long, value_parser = storage_parser())]
    pub(crate) codec: Option<Storage>,

    /// What the pixels mean
    #[arg(long, default_value = "auto")]
    pub(crate) content: Meaning,

    /// Resize to this, as 2048x1024, or as 2048 for the longer side
    #[arg(long, value_name = "PX|WxH")]
    pub(crate) size: Option<TargetSize>,

    /// Round each side to a power of two, after `size`
    #[arg(long, value_name = "WAY")]
    power_of_two: Option<Rounding>,

    /// The image tiles: filter across its edges
    #[arg(long)]
    pub(crate) wrap: bool,

    /// Pack this image into red. A grey input is the first of these three that is not given
    #[arg(long, value_name = "FILE")]
    occlusion: Option<PathBuf>,

    /// Pack this image into green
    #[arg(long, value_name = "FILE")]
    roughness: Option<PathBuf>,

    /// Pack this image into blue
    #[arg(long, alias = "metalness", value_name = "FILE")]
    metallic: Option<PathBuf>,

    /// Take alpha from this image: its own alpha, or its brightness if it is opaque
    #[arg(long, value_name = "FILE")]
    pub(crate) alpha: Option<PathBuf>,

    /// Turn a normal map from DirectX's convention to OpenGL's, or back
    #[arg(long)]
    pub(crate) flip_green: bool,

    /// The most mip levels, counting the first [default: all]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    pub(crate) mips: Option<u8>,

    /// Keep, in every mip, the share of texels that passes this alpha test
    #[arg(long, value_name = "ALPHA", value_parser = bakehouse_imaging::mips::parse_cutoff)]
    pub(crate) alpha_cutoff: Option<f32>,

    /// Reduce 16-bit and floating-point sources to 8 bits
    #[arg(long)]
    pub(crate) eight_bit: bool,

    /// How hard zstd compresses a .ktx2 file, from 1 to 22; 0 for not at all
    #[arg(long, value_name = "LEVEL", default_value_t = ZSTD, value_parser = value_parser!(u8).range(..=22))]
    pub(crate) zstd: u8,

    /// JPEG quality, from 1 to 100
    #[arg(long, value_name = "N", default_value_t = QUALITY, value_parser = value_parser!(u8).range(1..=100))]
    pub(crate) quality: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Raw,
    Blocks(Blocks),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Meaning {
    /// What the other options imply; else normals or data if its pixels or its name say so, and else colour
    Auto,
    /// sRGB, or linear in floats, with alpha as coverage
    #[value(alias = "colour")]
    Color,
    /// Tangent-space vectors, which are kept of unit length
    Normal,
    /// Unrelated linear channels, alpha included
    Data,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Rounding {
    /// The one that changes the scale least
    Nearest,
    Up,
    Down,
}

fn storage_parser() -> impl TypedValueParser<Value = Storage> {
    let name = |blocks: &Blocks| Codec::Blocks(*blocks).name();
    let value = |blocks| PossibleValue::new(name(blocks)).help(Codec::Blocks(*blocks).about());
    // `png` is the name of the lossless codec in `vt`.
    let raw =
        PossibleValue::new("raw").alias("png").help("Lossless: RGBA at the source's precision");
    PossibleValuesParser::new(Blocks::ALL.iter().map(value).chain([raw])).map(move |asked| {
        let blocks = Blocks::ALL.iter().find(|it| name(it).eq_ignore_ascii_case(&asked));
        blocks.map_or(Storage::Raw, |blocks| Storage::Blocks(*blocks))
    })
}

impl Options {
    /// The channels that can be packed, each with its image if one is given.
    pub(crate) fn channels(&self) -> [(Role, Option<&Path>); 3] {
        [
            (Role::Occlusion, self.occlusion.as_deref()),
            (Role::Roughness, self.roughness.as_deref()),
            (Role::Metallic, self.metallic.as_deref()),
        ]
    }

    /// Every image that goes in, from the input on.
    pub(crate) fn images<'a>(&'a self, input: &'a Path) -> impl Iterator<Item = &'a Path> {
        let packed = self.channels().into_iter().filter_map(|(_, image)| image);
        [input].into_iter().chain(packed).chain(self.alpha.as_deref())
    }

    /// What `size` and `power_of_two` make of an image of `size`.
    pub(crate) fn resized(&self, size: Size) -> Size {
        let Size { width, height } = self.size.map_or(size, |target| target.of(size));
        let round = |side: u32| {
            let below = 1 << side.ilog2();
            let goes_up = match self.power_of_two {
                None => return side,
                Some(Rounding::Down) => false,
                Some(Rounding::Up) => side > below,
                Some(Rounding::Nearest) => {
                    f64::from(side) > f64::from(below) * std::f64::consts::SQRT_2
                }
            };
            if goes_up { u32::saturating_mul(below, 2) } else { below }
        };
        Size::new(round(width), round(height))
    }
}

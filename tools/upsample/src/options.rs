//! The options of `upsample`.

use std::path::PathBuf;

use bakehouse_assets::image::Size;
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_imaging::target_size::{TargetSize, scaled};
use bakehouse_tool::{Context, Error, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use bakehouse_imaging::resample::Filter;

const QUALITY: u8 = 95;

/// The options of [`super::Upsample`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// How many times larger
    #[arg(long, value_name = "N", default_value = "2")]
    #[arg(value_parser = PossibleValuesParser::new(["2", "3", "4", "8"]).try_map(|n| n.parse::<u32>()))]
    pub(crate) scale: u32,

    /// The output's size instead, as 2048x1024, or as 2048 for its longer side
    #[arg(long, value_name = "PX|WxH", conflicts_with = "scale")]
    pub(crate) size: Option<TargetSize>,

    /// How to find the new pixels
    #[arg(long, default_value = "learned")]
    pub(crate) method: Method,

    /// Learn briefly, with one small network
    #[arg(long)]
    pub(crate) fast: bool,

    /// The downscale that the input is taken to come from
    #[arg(long, default_value = "auto")]
    pub(crate) kernel: Kernel,

    /// The input's noise, as a deviation in levels of 255. 0 also ignores JPEG blocks [default: measured]
    #[arg(long, value_name = "LEVELS", value_parser = noise, allow_negative_numbers = true)]
    pub(crate) noise: Option<f32>,

    /// What the pixels mean
    #[arg(long, default_value = "auto")]
    pub(crate) content: Content,

    /// The image tiles: keep it seamless
    #[arg(long)]
    pub(crate) wrap: bool,

    /// The image repeats from left to right only, as a panorama does
    #[arg(long, conflicts_with = "wrap")]
    pub(crate) wrap_x: bool,

    /// JPEG quality, from 1 to 100
    #[arg(long, value_name = "N", default_value_t = QUALITY)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=100))]
    pub(crate) quality: u8,

    /// Also write a PNG of crops: bicubic on the left, the result on the right
    #[arg(long, value_name = "OUT.png")]
    pub(crate) compare: Option<PathBuf>,
}

/// How to find the new pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// Small networks, trained on this image alone
    Learned,
    /// Three dictionaries of this image's patches, after Khatri and Joshi
    Dictionary,
    /// Lanczos interpolation with three lobes
    Lanczos,
    /// Catmull-Rom interpolation
    Bicubic,
}

/// The downscale that the input is taken to come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Kernel {
    /// Between bicubic and box, by the input's aliasing
    Auto,
    /// Antialiased Catmull-Rom, as most editors use
    Bicubic,
    /// The mean of the pixels covered, as in mip maps and renders
    Box,
    /// An antialiased triangle: the softest, so it is sharpened most
    Bilinear,
    /// Lanczos with three lobes
    Lanczos,
}

/// What the pixels mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Content {
    /// A tangent-space normal map if it looks like one, and else colour
    Auto,
    /// A picture, whose alpha is coverage
    #[value(alias = "colour")]
    Color,
    /// Vectors that are kept of unit length
    Normal,
    /// Unrelated channels, alpha included
    Data,
}

impl Options {
    pub(crate) fn warn_of_unused(&self, format: OutputFormat, context: &Context) {
        let interpolates = matches!(self.method, Method::Lanczos | Method::Bicubic);
        let for_learning = [
            ("fast", self.fast && self.method != Method::Learned),
            ("kernel", self.kernel != Kernel::Auto && interpolates),
            ("noise", self.noise.is_some() && interpolates),
        ];
        context.warn_of_unused(&for_learning, "with this method");
        let is_lost = self.quality != QUALITY && !matches!(format, OutputFormat::Jpeg { .. });
        context.warn_of_unused(&[("quality", is_lost)], "for this output");
    }

    /// The output's size for an upright input of size `input`.
    pub(crate) fn output_size(&self, input: Size) -> Result<Size> {
        let size = self.size.map_or(scaled(input, self.scale, 1), |target| target.of(input));
        if size.width < input.width || size.height < input.height {
            return Err(Error::new(format!("the image is {input}, which does not fit in {size}"))
                .with_help("`upsample` only enlarges: ask for a greater size"));
        }
        Ok(size)
    }
}

impl Kernel {
    pub(crate) fn filter(self) -> Option<Filter> {
        match self {
            Self::Auto => None,
            Self::Bicubic => Some(Filter::BICUBIC),
            Self::Box => Some(Filter::BOX),
            Self::Bilinear => Some(Filter::Triangle),
            Self::Lanczos => Some(Filter::Lanczos),
        }
    }
}

fn noise(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|levels| (0.0..=100.0).contains(levels)).ok_or("expected 0 to 100")
}

//! The flags, which are also the keys of a pipeline step.

use std::ops::RangeInclusive;

use bakehouse_assets::photometry::Year;
use bakehouse_formats::light::KELVINS;
use clap::builder::{PossibleValuesParser, TypedValueParser};

/// The options of [`Light`](crate::Light).
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Options {
    /// How directions are laid out in a texture [default: polar]
    #[arg(long, ignore_case = true)]
    pub(crate) layout: Option<Layout>,

    /// The layout and size that an engine takes
    #[arg(long, value_name = "ENGINE", ignore_case = true, conflicts_with = "layout")]
    pub(crate) preset: Option<Preset>,

    /// The width of a texture, or of a cube's face [default: 512; 256 for a cube]
    #[arg(long, value_name = "PX", value_parser = clap::value_parser!(u32).range(4..=4096))]
    pub(crate) size: Option<u32>,

    /// The full angle that a cookie covers [default: enough for 99% of the light, up to 160]
    #[arg(long, value_name = "DEGREES", value_parser = |text: &str| within(text, 1.0..=179.0))]
    pub(crate) cone: Option<f64>,

    /// Tint a texture with the colour of a black body
    #[arg(long, value_name = "KELVIN", value_parser = |text: &str| within(text, KELVINS))]
    pub(crate) temperature: Option<f64>,

    /// Turn the luminaire about the vertical: 90 takes C0 to C90
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, -360.0..=360.0))]
    pub(crate) rotate: f64,

    /// The edition of IES to write [default: 2002]
    #[arg(long, value_parser = years())]
    pub(crate) year: Option<Year>,

    /// Which of a EULUMDAT file's lamp sets to use [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) lamp_set: Option<u16>,

    /// Multiply the ballast factor into the light
    #[arg(long)]
    pub(crate) ballast: bool,
}

/// The values of `--layout`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Layout {
    /// The nadir at the centre, the zenith on the circle; C0 right, C90 up
    Polar,
    /// C across, gamma downward
    Latlong,
    /// One row: the mean at each gamma
    Profile,
    /// A cube map
    Cube,
    /// What a spot light throws on the floor
    Cookie,
}

/// The values of `--preset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Preset {
    /// 256×256, gamma across
    Unreal,
    /// A left-handed cube map, for a point light's cookie
    Unity,
    /// A spot light's cookie
    UnitySpot,
    /// 180×360, gamma across; one row for a round beam
    #[value(alias = "threejs", alias = "three.js")]
    Three,
    /// A profile of 180 texels
    Babylon,
    /// A panorama for an omni light; 8-bit sRGB as PNG
    Godot,
    /// A spot light's projector; 8-bit sRGB as PNG
    GodotSpot,
    /// A profile of 256 texels
    Filament,
}

fn within(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
}

fn years() -> impl TypedValueParser<Value = Year> {
    let name = |year: &Year| (*year as u16).to_string();
    PossibleValuesParser::new(Year::ALL.iter().map(name)).try_map(move |text| {
        Year::ALL.iter().copied().find(|year| name(year) == text).ok_or("no such edition")
    })
}

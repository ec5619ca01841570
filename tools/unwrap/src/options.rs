//! The options of `unwrap`.

use bakehouse_geometry::unwrap::Settings;
use bakehouse_tool::UpOption;
use clap::value_parser;

/// The options of [`crate::Unwrap`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The side of the square texture that the UVs are for, in texels
    #[arg(long, value_name = "PX", default_value_t = 1024, value_parser = value_parser!(u32).range(4..=16384))]
    pub(crate) size: u32,
    /// The empty texels between two charts
    #[arg(long, value_name = "PX", default_value_t = 2, value_parser = value_parser!(u32).range(0..=256))]
    pub(crate) padding: u32,
    /// The UV set to write, counted from 0. Set 1 is the usual one for lightmaps
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u8).range(0..=6))]
    pub(crate) uv_set: u8,
    /// Keep the mesh's own charts, and only scale and pack them
    #[arg(long)]
    pub(crate) repack: bool,
    /// Texels for one unit of the mesh. The charts then take as many UDIM pages as they need [default: what fills one page]
    #[arg(long, value_name = "TEXELS", value_parser = positive)]
    pub(crate) density: Option<f64>,
    /// Two opposite corners of the box that matters. What lies far outside it, such as a wide ground, gets few texels
    #[arg(long, value_name = "X,Y,Z,X,Y,Z", allow_hyphen_values = true, value_parser = corners)]
    pub(crate) focus: Option<[f64; 6]>,
    /// How far a chart may stretch as it grows, in percent. More gives fewer seams
    #[arg(long, value_name = "PERCENT", default_value_t = 1.5, value_parser = |text: &str| up_to(text, 25.0))]
    pub(crate) stretch: f64,
    /// Charts end at edges that are shaded hard and bend by more than this. 180 ignores the shading
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, value_parser = |text: &str| up_to(text, 180.0))]
    pub(crate) hard_angle: f64,
    /// From glTF to GLB: let the instances of a mesh share one place in the atlas, and stay instances
    #[arg(long)]
    pub(crate) share_instances: bool,
    #[command(flatten)]
    pub(crate) up: UpOption,
}

impl Options {
    pub(crate) fn settings(&self) -> Settings {
        let Self { size, padding, density, hard_angle, .. } = *self;
        Settings { size, padding, density, stretch: self.stretch / 100.0, hard_angle }
    }
}

fn corners(text: &str) -> Result<[f64; 6], String> {
    let corners = bakehouse_tool::parse::numbers(text)?;
    let is_box = (0..3).any(|axis| (corners[axis] - corners[axis + 3]).abs() > 1e-9);
    is_box.then_some(corners).ok_or_else(|| "expected two different corners".to_owned())
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|it: &f64| it.is_normal() && *it > 0.0);
    number.ok_or("expected a number above 0")
}

fn up_to(text: &str, most: f64) -> Result<f64, String> {
    let number = positive(text).ok().filter(|&it| it <= most);
    number.ok_or_else(|| format!("expected a number above 0, up to {most}"))
}

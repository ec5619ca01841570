//! The options of `btf`.

use std::path::PathBuf;

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::Encoding;

/// The options of [`crate::Btf`].
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Options {
    /// Pack to at most one Nth of the images' size as 8-bit RGB. Without it, a set of one view is packed by quality [default: 233, or less for a small set]
    #[arg(long, value_name = "N", value_parser = ratio)]
    pub(crate) ratio: Option<f64>,

    /// Pack as tightly as this mean SSIM of luminance and of color allows, such as 0.9
    #[arg(long, value_name = "SSIM", value_parser = ssim, conflicts_with = "ratio")]
    pub(crate) ssim: Option<f64>,

    /// How to store the texels
    #[arg(long, value_name = "METHOD", default_value = "auto")]
    pub(crate) method: Method,

    /// Store no mip levels
    #[arg(long)]
    pub(crate) no_mips: bool,

    /// Make the sample repeat without seams, at the cost of an eighth or more of each side
    #[arg(long)]
    pub(crate) tile: bool,

    /// Another material of the same directions, to share the file's tables. May be repeated
    #[arg(long, value_name = "INPUT")]
    pub(crate) with: Vec<PathBuf>,

    /// Only this part of each image
    #[arg(long, value_name = "X,Y,WIDTH,HEIGHT", value_parser = crop)]
    pub(crate) crop: Option<Crop>,

    /// Make each texel the mean of N × N pixels [default: 1, or what brings a .lp file's photos within the limit]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=256))]
    pub(crate) reduce: Option<u32>,

    /// Where an azimuth of 0 lies: degrees anticlockwise from the right of the material
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0)]
    #[arg(value_parser = degrees, allow_negative_numbers = true)]
    pub(crate) azimuth_offset: f32,

    /// Turn the images upside down, so that an azimuth of 90 is their bottom
    #[arg(long)]
    pub(crate) flip: bool,

    /// The curve of 8- and 16-bit images: srgb, linear, or a gamma such as 2.2 [default: srgb]
    #[arg(long, value_name = "CURVE", value_parser = transfer)]
    pub(crate) transfer: Option<Encoding>,

    /// Whether the values darken with the light's angle [default: included, or as a .btf file says]
    #[arg(long, value_name = "STATE")]
    pub(crate) cosine: Option<Cosine>,

    /// Accept a set in which some views lack some lights
    #[arg(long)]
    pub(crate) allow_missing: bool,

    /// Also write a contact sheet of original, decoded and error, as NAME.sheet.png
    #[arg(long)]
    pub(crate) sheet: bool,
}

/// How level 0 is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// pca, unless a set of several views is too large for it
    #[default]
    Auto,
    /// Principal components: closer to the images, and unpacked when the file is opened
    Pca,
    /// Multi-level vector quantization: as small in memory as on disk
    Mlvq,
}

/// Whether measured values hold the cosine of the light's angle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Cosine {
    /// They do, as photographs do
    Included,
    /// They are the BRDF alone
    Excluded,
}

/// A rectangle of pixels, from the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Crop {
    pub(crate) x: u32,
    pub(crate) y: u32,
    pub(crate) size: Size,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    let ratio = text.strip_prefix("1:").unwrap_or(text).parse().ok();
    ratio
        .filter(|ratio| (1.0..=1e9).contains(ratio))
        .ok_or("expected 1 or more, as in 233 or 1:233")
}

fn ssim(text: &str) -> Result<f64, &'static str> {
    let ssim = text.parse().ok().filter(|&ssim| ssim > 0.0 && ssim < 1.0);
    ssim.ok_or("expected a number between 0 and 1")
}

fn degrees(text: &str) -> Result<f32, &'static str> {
    let degrees = text.parse().ok().filter(|degrees: &f32| degrees.abs() <= 360.0);
    degrees.ok_or("expected a number from -360 to 360")
}

fn crop(text: &str) -> Result<Crop, &'static str> {
    let numbers: Result<Vec<u16>, _> = text.split(',').map(|part| part.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[x, y, width, height]) if width > 0 && height > 0 => {
            Ok(Crop { x: x.into(), y: y.into(), size: Size::new(width.into(), height.into()) })
        }
        _ => Err("expected four whole numbers, with a width and a height above 0"),
    }
}

fn transfer(text: &str) -> Result<Encoding, &'static str> {
    match (text, text.parse()) {
        ("srgb", _) => Ok(Encoding::Srgb),
        ("linear", _) => Ok(Encoding::Gamma(1.0)),
        (_, Ok(power)) if (0.1..=10.0).contains(&power) => Ok(Encoding::Gamma(power)),
        _ => Err("expected srgb, linear, or a gamma from 0.1 to 10"),
    }
}

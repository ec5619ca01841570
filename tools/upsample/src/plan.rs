//! Settles what kind of image the output is, and says what its format will lose.

use bakehouse_assets::image::{Channels, Depth, Image, Samples, Size};
use bakehouse_imaging::encode::{Description, OutputFormat};
use bakehouse_tool::{Context, Result};

use crate::source::InputImage;

/// Converts `image` to sRGB if `format` could not say what its colours mean.
pub fn fit_colours(image: Image, format: OutputFormat, context: &Context) -> Result<Image> {
    let loses_inks = format.nearest_channels(image.channels).colours() < image.channels.colours();
    let loses_profile = image.icc.is_some() && !format.holds_profile();
    let is_bytes = image.depth().min(format.nearest_depth(image.depth())) == Depth::U8;
    if !(loses_inks || loses_profile && is_bytes) {
        return Ok(image);
    }
    let what = if loses_inks { "CMYK" } else { "ICC profile" };
    context.warn(format!("the output's format holds no {what}, so colours are converted to sRGB"));
    let bitmap = image.into_srgb()?;
    let channels = if bitmap.has_alpha { Channels::Rgba } else { Channels::Rgb };
    Ok(Image::new(bitmap.size, channels, Samples::U8(bitmap.data)))
}

/// What the input file said, apart from its pixels.
pub struct Tags {
    pub icc: Option<Vec<u8>>,
    pub premultiplied: bool,
}

pub fn describe(
    source: &InputImage,
    tags: &Tags,
    format: OutputFormat,
    size: Size,
    context: &Context,
) -> Description {
    let (channels, depth) =
        (format.nearest_channels(source.channels), format.nearest_depth(source.depth()));
    format.losses(source.channels, source.depth()).for_each(|loss| context.warn(loss));
    // A profile describes floats or integers, and the curve between them is ours.
    let keeps_curve = (source.depth() == Depth::F32) == (depth == Depth::F32);
    let icc = tags.icc.clone().filter(|_| format.holds_profile() && keeps_curve);
    if tags.icc.is_some() && icc.is_none() {
        context.warn("the ICC profile is dropped: write a TIFF to keep it");
    }
    let premultiplied = channels.has_alpha()
        && (format == OutputFormat::Exr || format == OutputFormat::Tiff && tags.premultiplied);
    Description { size, channels, depth, premultiplied, icc }
}

//! The output as KTX2 or DDS: its format, and its mips.

use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Texels, Wrap};
use bakehouse_formats::gpu_texture::{Format, mip_sizes};
use bakehouse_formats::vt::{Blocks, Codec};
use bakehouse_imaging::material::is_grey;
use bakehouse_imaging::mips::dither_alpha_coverage;
use bakehouse_imaging::resample::resize;
use bakehouse_tool::{Context, Error, Result};

use crate::options::{Options, Storage};
use crate::range;

/// Takes what is done and the total, and stops the work with an error.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) -> Result<()> + Sync);

/// The format for `texels`. Warns of what it loses, and fails if that is a channel.
pub fn format(texels: &Texels, options: &Options, context: &Context) -> Result<Format> {
    let TexelFormat { content, precision, has_alpha } = texels.format.narrowed();
    let blocks = match options.codec {
        Some(Storage::Raw) => return Ok(Format::raw(texels.format)),
        None if content == Content::Normal && !has_alpha => Blocks::Bc5,
        Some(Storage::Blocks(blocks)) if blocks.implied_content().is_some() => blocks,
        _ if precision == Precision::F16 => Blocks::Bc6h,
        Some(Storage::Blocks(blocks)) => blocks,
        None => Blocks::Bc7,
    };
    let name = Codec::Blocks(blocks).name();
    if let Some(only) = blocks.implied_content().filter(|only| *only != content) {
        let holds = if only == Content::Normal { "normals" } else { "one channel of data" };
        let cause = format!("{name} holds only {holds}, and the other options say otherwise");
        return Err(Error::new(cause).with_help("use --codec bc7"));
    }
    if has_alpha && !blocks.has_alpha() {
        return Err(Error::new(format!("the image has alpha, which {name} cannot hold"))
            .with_help(
                "use --codec bc7, with --eight-bit if it has a high range; or --codec raw",
            ));
    }
    if blocks.precision() < precision {
        context.warn(format!("the image is reduced to the 8 bits of {name}"));
        range::warn_of_clipping(texels, context);
    }
    if blocks == Blocks::Bc4 && !is_grey(texels) {
        context.warn("bc4 keeps only the red channel");
    }
    if blocks == Blocks::Bc6h && texels.format.is_f32() {
        context.warn("bc6h rounds the data to 2 or 3 digits; `raw` keeps all 32 bits");
    }
    let is_negative = |y| texels.values(y).iter().any(|value| value.min_element() < 0.0);
    if blocks == Blocks::Bc6h && (0..texels.size.height).any(is_negative) {
        context.warn("bc6h holds no negative values, so they become 0; `raw` keeps them");
    }
    Ok(Format::Blocks(blocks))
}

/// The encoded mips, from `level` down. `test` is the cutoff of an alpha test, and the share of the
/// texels that are to pass it.
pub fn levels(
    mut level: Texels,
    format: Format,
    wrap: [Wrap; 2],
    test: Option<(f32, f64)>,
    options: &Options,
    progress: Progress,
) -> Result<Vec<Vec<u8>>> {
    let sizes: Vec<Size> =
        mip_sizes(level.size).take(options.mips.map_or(usize::MAX, usize::from)).collect();
    let (done, total) = (AtomicU64::new(0), sizes.iter().map(|size| size.area()).sum());
    let progress = |texels| progress(done.fetch_add(texels, Ordering::Relaxed) + texels, total);
    let mut levels = Vec::new();
    for index in 0..sizes.len() {
        // The next is filtered from alpha as it was, or the scaling for the test would add up.
        let next = sizes.get(index + 1).map(|size| resize(&level, *size, None, wrap));
        if let Some((cutoff, coverage)) = test.filter(|_| index > 0) {
            dither_alpha_coverage(&mut level, cutoff, coverage);
        }
        levels.push(format.encode(level, progress)?);
        level = next.unwrap_or_default();
    }
    Ok(levels)
}

//! Describes a measured material.

use std::path::Path;

use bakehouse_formats::btf::{Btf, Encoding, Grid, Quality, Sample};
use bakehouse_tool::Result;

use super::Description;

pub fn describe(path: &Path) -> Result<Description> {
    let btf = Btf::open(path)?;
    let description = btf.description();
    let material = |Sample { name, size, quality: Quality { ssim, psnr }, .. }: &Sample| {
        ("material", format!("{}: {size}, SSIM {ssim:.4}, PSNR {psnr:.2} dB", name.escape_debug()))
    };
    let mut rows: Vec<_> = description.samples.iter().map(material).collect();
    let colour = match description.encoding {
        Encoding::Srgb => "YCbCr, sRGB".to_owned(),
        Encoding::Gamma(power) => format!("YCbCr, gamma {power}"),
        _ => "LogLuv".to_owned(),
    };
    let cosine = if description.includes_cosine { "included" } else { "excluded" };
    let Grid { sectors, rings, onion } = &description.grid;
    let (views, lights) =
        (format!("{sectors} × {} + 1", rings.len()), format!("{} × {}", onion.alphas, onion.betas));
    rows.extend([
        (
            "measured",
            format!("{} images from {} views", description.images(), description.views.len()),
        ),
        ("stored", format!("{views} views, {lights} lights; {colour}; cosine {cosine}")),
        (
            "ratio",
            format!(
                "1:{:.1}, {} bytes for {}",
                btf.ratio(),
                btf.bytes().len(),
                description.raw_bytes()
            ),
        ),
    ]);
    rows.extend(btf.codebook_sizes().map(|size| {
        (
            size.name,
            format!(
                "{:>8} rows, {:>2} bits an entry, {:>9} bytes",
                size.rows, size.entry_bits, size.bytes
            ),
        )
    }));
    Ok(Description { rows, json: bakehouse_btf::describe(&btf) })
}

/// Describes the images that a material is packed from.
pub fn describe_source(path: &Path) -> Result<Description> {
    let (size, lights) = bakehouse_btf::outline(path)?;
    let (views, images) = (lights.len(), lights.iter().sum::<usize>());
    let rows = vec![("material", format!("{images} images of {size}, from {views} views"))];
    let json = serde_json::json!({
        "kind": "btf-source",
        "width": size.width,
        "height": size.height,
        "views": views,
        "images": images,
    });
    Ok(Description { rows, json })
}

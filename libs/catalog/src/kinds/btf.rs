//! Measured materials, and the sets of images that they are packed from.

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use bakehouse_formats::btf::{Btf, Encoding, Grid, Quality, Sample};

use crate::kind::{Describe, Recognise, Verify};
use crate::thumbnail::{balls, budget};
use crate::{BtfTool, Description, Drawn, InitAs, Kind, ViewAs};

pub const MATERIAL: Kind = Kind {
    thumbnail: draw,
    view_as: Some(ViewAs::Measured),
    ..Kind::new(
        Recognise::Extensions(&["mlvq"]),
        Describe::WithTool(describe),
        Verify::Path(|path| Btf::open(path).map(drop)),
    )
};

pub const MATERIAL_SOURCE: Kind = Kind {
    is_output: |_| false,
    init_as: Some(InitAs::Material),
    ..Kind::new(
        Recognise::Extensions(&["zip", "btf"]),
        Describe::WithTool(describe_source),
        Verify::Refuse,
    )
};

fn draw(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve(budget::length(path)?)?;
    Ok(vec![balls::material(&Btf::open(path)?, frame)?])
}

fn describe(path: &Path, tool: &BtfTool) -> Result<Description> {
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
    Ok(Description::new(rows, (tool.describe)(&btf)))
}

fn describe_source(path: &Path, tool: &BtfTool) -> Result<Description> {
    let (size, lights) = (tool.outline)(path)?;
    let (views, images) = (lights.len(), lights.iter().sum::<usize>());
    let rows = vec![("material", format!("{images} images of {size}, from {views} views"))];
    let json = serde_json::json!({
        "kind": "btf-source",
        "width": size.width,
        "height": size.height,
        "views": views,
        "images": images,
    });
    Ok(Description::new(rows, json))
}

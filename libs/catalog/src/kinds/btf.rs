//! Measured materials, and the sets of images that they are packed from.

use std::path::Path;

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use bakehouse_formats::btf::{Btf, Encoding, Grid, Material, Quality, Sample};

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

/// The directions of a multi-light capture. Other programs have files of this extension too.
pub const LIGHT_LIST: Kind = Kind {
    is_output: |_| false,
    ..Kind::new(Recognise::Extensions(&["lp"]), Describe::WithTool(describe_source), Verify::Refuse)
};

fn draw(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve(budget::length(path)?)?;
    Ok(vec![balls::material(&Btf::open(path)?, frame)?])
}

fn describe(path: &Path, tool: &BtfTool) -> Result<Description> {
    let btf = Btf::open(path)?;
    let description = btf.description();
    let material = |material: Material| {
        let Sample { name, size, quality: Quality { ssim, psnr }, color_ssim, .. } =
            material.sample();
        let colour = color_ssim.map(|ssim| format!(" ({ssim:.4} in colour)")).unwrap_or_default();
        let (name, levels) = (name.escape_debug(), material.levels());
        let mips = if levels > 1 { format!("{levels} levels") } else { "no mips".to_owned() };
        ("material", format!("{name}: {size}, {mips}, SSIM {ssim:.4}{colour}, PSNR {psnr:.2} dB"))
    };
    let mut rows: Vec<_> = btf.materials().map(material).collect();
    let colour = match description.encoding {
        Encoding::Srgb => "YCbCr, sRGB".to_owned(),
        Encoding::Gamma(power) => format!("YCbCr, gamma {power}"),
        _ => "LogLuv".to_owned(),
    };
    let cosine = if description.includes_cosine { "included" } else { "excluded" };
    let Grid { sectors, rings, onion } = &description.grid;
    let stored = match btf.ranks() {
        Some([luma, first, second]) => format!("{luma} + {first} + {second} components"),
        None => format!(
            "{sectors} × {} + 1 views, {} × {} lights",
            rings.len(),
            onion.alphas,
            onion.betas
        ),
    };
    let (images, views) = (description.images(), counted_views(description.views.len()));
    rows.extend([
        ("measured", format!("{images} images from {views}")),
        ("stored", format!("{stored}; {colour}; cosine {cosine}; version {}", btf.version())),
        ("unpacked", format!("{} bytes", btf.unpacked_bytes())),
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
    rows.extend(btf.codebook_sizes().into_iter().map(|size| {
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

fn counted_views(views: usize) -> String {
    if views == 1 { "one view".to_owned() } else { format!("{views} views") }
}

fn describe_source(path: &Path, tool: &BtfTool) -> Result<Description> {
    let (size, lights) = (tool.outline)(path)?;
    let (views, images) = (lights.len(), lights.iter().sum::<usize>());
    let rows =
        vec![("material", format!("{images} images of {size}, from {}", counted_views(views)))];
    let json = serde_json::json!({
        "kind": "btf-source",
        "width": size.width,
        "height": size.height,
        "views": views,
        "images": images,
    });
    Ok(Description::new(rows, json))
}

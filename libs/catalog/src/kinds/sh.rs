//! Spherical-harmonic lighting, and transfers.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Files, Result};
use bakehouse_formats::sh::{self, Lighting, Quantity, Transfer};
use serde_json::json;

use crate::kind::Recognise;
use crate::thumbnail::{budget, mesh};
use crate::{Description, Drawn, Kind, ViewAs};

pub const TRANSFER: Kind = Kind {
    thumbnail: draw_transfer,
    view_as: Some(ViewAs::Transfer),
    ..Kind::output(Recognise::Extensions(&["prt"]), describe_transfer)
};

fn draw_transfer(path: &Path, frame: Size) -> Drawn {
    let _room = budget::reserve_for_geometry(budget::length(path)?)?;
    Ok(vec![mesh::transfer(&Transfer::decode(&Disk.read(path)?)?, frame)?])
}

fn bands(degree: usize) -> (&'static str, String) {
    ("degree", format!("{degree}; coefficients: {}", sh::count(degree)))
}

pub fn describe_lighting(bytes: &[u8]) -> Result<Description> {
    let lighting = Lighting::from_json(bytes)?;
    let (mean, [least, most]) = (lighting.mean().to_array(), lighting.range());
    let peak_cd =
        if let Quantity::Intensity { peak_cd } = lighting.quantity { peak_cd } else { None };
    let mut rows = vec![
        ("lighting", lighting.quantity.name().to_owned()),
        bands(lighting.degree()),
        ("mean", format!("{mean:.4?}")),
        ("range", format!("{least:.4} to {most:.4}")),
    ];
    rows.extend(peak_cd.map(|peak| ("peak", format!("{peak:.1} cd"))));
    let json = json!({
        "kind": "lighting",
        "quantity": lighting.quantity.name(),
        "degree": lighting.degree(),
        "mean": mean,
        "min": least,
        "max": most,
        "peak_cd": peak_cd,
    });
    Ok(Description::new(rows, json))
}

fn describe_transfer(bytes: &[u8]) -> Result<Description> {
    let transfer = Transfer::decode(bytes)?;
    let (vertices, triangles) = (transfer.vertices().len(), transfer.triangles().len());
    let bounces = transfer.bounced().map_or(0, |bounced| bounced.bounces);
    let rows = vec![
        ("transfer", format!("{vertices} vertices, {triangles} triangles")),
        bands(transfer.degree()),
        ("bounces", bounces.to_string()),
        ("size", format!("{} bytes, {} for each vertex", bytes.len(), bytes.len() / vertices)),
    ];
    let json = json!({
        "kind": "transfer",
        "vertices": vertices,
        "triangles": triangles,
        "degree": transfer.degree(),
        "bounces": bounces,
        "bytes": bytes.len(),
    });
    Ok(Description::new(rows, json))
}

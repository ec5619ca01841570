//! Photometric files, folders of them, and light textures.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::photometry::{self, Luminaire, Symmetry};
use bakehouse_assets::{Disk, Result, paths};
use bakehouse_formats::light::{Layout, LightTexture, has_metadata};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::head;
use crate::kind::{Describe, Recognise, Verify};
use crate::thumbnail::{budget, flat};
use crate::{Description, Drawn, InitAs, Kind};

/// The most of an image that is read to find out whether it is a light texture.
const HEADER_BYTES: usize = 1 << 16;

pub const PHOTOMETRY: Kind = Kind {
    thumbnail: draw,
    is_lamp: |_| true,
    init_as: Some(InitAs::Lamp),
    ..Kind::new(
        Recognise::Name(photometry::has_photometric_extension),
        Describe::Path(|path| Ok(describe_luminaire(&photometry::load(path, &Disk)?))),
        Verify::Path(|path| photometry::load(path, &Disk).map(drop)),
    )
};

/// Whether an image or a KTX2 file is a baked light.
pub fn is_texture(path: &Path) -> bool {
    has_metadata(&head(path, HEADER_BYTES))
}

fn draw(path: &Path, frame: Size) -> Drawn {
    let lamp = photometry::load(path, &budget::Reader::default())?;
    let size = Size::new(frame.height, frame.height);
    Ok(vec![flat::light(&LightTexture::of(&lamp.distribution, Layout::Polar, size)?, frame)?])
}

/// A line for each file. One that cannot be read gives an error, and does not hide the others.
pub fn describe_library(folder: &Path, files: &[PathBuf]) -> Description {
    let read = |path: &PathBuf| {
        let Luminaire { distribution, ballast_factor, lamp_sets, warnings, .. } =
            photometry::load(path, &Disk)?;
        Ok((
            [distribution.peak(), distribution.flux(), lamp_sets[0].watts, ballast_factor],
            warnings,
        ))
    };
    let results: Vec<Result<_>> = files.par_iter().map(read).collect();
    let mut table = format!("{:>10} {:>10} {:>7}  file", "peak cd", "flux lm", "lm/W");
    let (mut entries, mut description) = (Vec::new(), Description::default());
    for (path, result) in files.iter().zip(&results) {
        let names =
            path.strip_prefix(folder).unwrap_or(path).iter().map(|name| name.to_string_lossy());
        let file = names.collect::<Vec<_>>().join("/");
        entries.push(match result {
            Ok(([peak, flux, watts, ballast], warnings)) => {
                let located = |warning| format!("{}: {warning}", paths::shown(path).display());
                description.warnings.extend(warnings.iter().map(located));
                let efficacy = (*watts > 0.0).then(|| flux / watts);
                let shown = efficacy.map(|efficacy| format!("{efficacy:.1}")).unwrap_or_default();
                table += &format!("\n{peak:10.1} {flux:10.1} {shown:>7}  {file}");
                json!({
                    "file": file,
                    "peak_cd": peak,
                    "flux_lm": flux,
                    "efficacy_lm_per_w": efficacy,
                    "ballast_factor": ballast,
                    "warnings": warnings,
                })
            }
            Err(error) => {
                description.errors.push(error.clone());
                json!({ "file": file, "error": error.to_string() })
            }
        });
    }
    let mut json = json!({ "kind": "luminaires", "failed": description.errors.len() });
    json["files"] = Value::Array(entries);
    Description { text: table, json, ..description }
}

pub fn describe_luminaire(luminaire: &Luminaire) -> Description {
    let light = &luminaire.distribution;
    let (peak, flux, (peak_c, peak_gamma)) = (light.peak(), light.flux(), light.peak_angles());
    let downward = if flux > 0.0 { light.downward_flux() / flux } else { 0.0 };
    let efficacy = luminaire.watts().map(|watts| flux / watts);
    let (symmetry, in_words) = match light.symmetry() {
        Symmetry::None => ("none", "no symmetry"),
        Symmetry::Axial => ("axial", "the same all around"),
        Symmetry::AboutC0 => ("c0-c180", "mirrored about C0–C180"),
        Symmetry::AboutC90 => ("c90-c270", "mirrored about C90–C270"),
        Symmetry::Quadrant => ("quadrant", "the same in each quadrant"),
    };
    let system = format!("{:?}", light.system());
    let angles = [0.0, 90.0].map(|c| light.beam_and_field_angles(c));
    let [beam, field] = [0, 1].map(|which| angles.map(|plane| plane.map(|angles| angles[which])));
    let degrees =
        |angle: Option<f64>| angle.map_or("dark".to_owned(), |angle| format!("{angle:.1}°"));
    let widths = |[first, second]: [Option<f64>; 2]| match light.symmetry() {
        Symmetry::Axial => degrees(first),
        _ => format!("{} in C0–C180, {} in C90–C270", degrees(first), degrees(second)),
    };

    let texts = [("luminaire", luminaire.name()), ("maker", luminaire.label("MANUFAC"))];
    let mut rows: Vec<_> =
        texts.iter().filter_map(|(label, text)| Some((*label, (*text)?.to_owned()))).collect();
    rows.extend([
        ("format", format!("{}, type {system}, {in_words}", luminaire.format)),
        ("peak", format!("{peak:.1} cd at C{peak_c:.0}, γ {peak_gamma:.1}°")),
        ("flux", format!("{flux:.1} lm, {:.0}% of it downward", 100.0 * downward)),
    ]);
    let power = efficacy.zip(luminaire.watts());
    rows.extend(
        power.map(|(efficacy, watts)| ("efficacy", format!("{efficacy:.1} lm/W at {watts} W"))),
    );
    rows.extend([
        ("beam", widths(beam)),
        ("field", widths(field)),
        ("opening", luminaire.opening.to_string()),
    ]);
    for set in &luminaire.lamp_sets {
        let lumens =
            set.lumens.map_or("absolute photometry".to_owned(), |lumens| format!("{lumens:.0} lm"));
        let name = if set.name.is_empty() { "lamp" } else { &set.name };
        rows.push(("lamps", format!("{} × {name}; {lumens}", set.count)));
    }
    let ballast = luminaire.ballast_factor * luminaire.ballast_lamp_factor;
    rows.extend(
        (ballast != 1.0).then(|| ("ballast", format!("a factor of {ballast:.3}, not applied"))),
    );
    rows.extend(
        luminaire
            .tilt
            .as_ref()
            .map(|tilt| ("tilt", format!("{} factors, not applied", tilt.factors.len()))),
    );

    let sets = luminaire.lamp_sets.iter().map(|set| {
        json!({ "count": set.count, "name": set.name, "flux_lm": set.lumens, "watts": set.watts, "absolute": set.is_absolute })
    });
    let mean = |[first, second]: [Option<f64>; 2]| {
        first.zip(second).map(|(a, b)| (a + b) / 2.0).or(first).or(second)
    };
    let json = json!({
        "kind": "luminaire",
        "format": luminaire.format.to_string(),
        "name": luminaire.name(),
        "maker": luminaire.label("MANUFAC"),
        "type": system,
        "symmetry": symmetry,
        "peak_cd": peak,
        "peak_c_deg": peak_c,
        "peak_gamma_deg": peak_gamma,
        "flux_lm": flux,
        "downward_share": downward,
        "watts": luminaire.watts(),
        "efficacy_lm_per_w": efficacy,
        "beam_angle_deg": mean(beam),
        "field_angle_deg": mean(field),
        "beam_angles_deg": beam,
        "field_angles_deg": field,
        "ballast_factor": luminaire.ballast_factor,
        "ballast_lamp_factor": luminaire.ballast_lamp_factor,
        "lamp_sets": sets.collect::<Vec<_>>(),
        "warnings": luminaire.warnings,
    });
    Description { warnings: luminaire.warnings.clone(), ..Description::new(rows, json) }
}

pub fn describe_texture(bytes: &[u8]) -> Result<Description> {
    let texture = LightTexture::decode(bytes)?;
    let (layout, size, rating) = (texture.layout(), texture.size(), texture.rating);
    let cone = if let Layout::Cookie { cone } = layout { Some(cone) } else { None };
    let held = rating.map(|rating| rating.peak_cd * texture.flux_per_candela());
    let mut rows = vec![("light", format!("{} texture of {size}", layout.name()))];
    rows.extend(cone.map(|cone| ("cone", format!("{cone}°"))));
    if let Some((rating, held)) = rating.zip(held) {
        rows.push(("peak", format!("{:.1} cd", rating.peak_cd)));
        rows.push(("flux", format!("{:.1} lm; the texels hold {held:.1} lm", rating.flux_lm)));
        rows.extend(rating.kelvin.map(|kelvin| ("tint", format!("{kelvin} K"))));
        let ballast = rating.ballast_factor;
        rows.extend(
            (ballast != 1.0).then(|| ("ballast", format!("a factor of {ballast}, not applied"))),
        );
    }
    let json = json!({
        "kind": "light",
        "layout": layout.name(),
        "width": size.width,
        "height": size.height,
        "cone_deg": cone,
        "peak_cd": rating.map(|rating| rating.peak_cd),
        "flux_lm": rating.map(|rating| rating.flux_lm),
        "texel_flux_lm": held,
        "ballast_factor": rating.map(|rating| rating.ballast_factor),
        "kelvin": rating.and_then(|rating| rating.kelvin),
    });
    Ok(Description::new(rows, json))
}

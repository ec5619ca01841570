//! The keys of a tool's report, as labels and values with units.

use serde_json::Value;

use crate::names::Names;
use crate::units;

/// The most figures of one job.
const MAX_FIGURES: usize = 24;
/// The most items of a list that are spelled out.
const MAX_ITEMS: usize = 4;

pub struct Figure {
    pub label: String,
    pub value: String,
    /// Whether it says how good or how large the result is, and so is shown unfolded.
    pub is_headline: bool,
}

#[derive(Clone, Copy)]
enum Unit {
    /// The text after the number.
    Suffix(&'static str),
    /// From 0 to 1, shown as a percentage.
    Share,
    Bytes,
}

use Unit::{Bytes, Share, Suffix};
const PLAIN: Unit = Suffix("");

/// A tool, one of its keys, the label and the unit.
type Known = (&'static str, &'static str, &'static str, Unit);

const HEADLINES: &[Known] = &[
    ("ao", "open", "Mean openness", Share),
    ("btf", "ratio", "Compression", Suffix(" : 1")),
    ("btf", "ssim", "SSIM", PLAIN),
    ("btf", "psnr", "PSNR", Suffix(" dB")),
    ("light", "flux_lm", "Flux", Suffix(" lm")),
    ("light", "peak_cd", "Peak intensity", Suffix(" cd")),
    ("mask", "used", "Texels in use", Share),
    ("mask", "seam_step", "Seam step", Suffix(" ΔE")),
    ("points", "count", "Points", PLAIN),
    ("points", "quality", "Spacing quality", PLAIN),
    ("points", "min_distance", "Least distance", PLAIN),
    ("sh", "open", "Open sky", Share),
    ("sh", "min", "Darkest value", PLAIN),
    ("sh", "max", "Brightest value", PLAIN),
    ("upsample", "resolution", "Resolution", PLAIN),
    ("upsample", "method", "Method", PLAIN),
    ("vt", "resolution", "Atlas", PLAIN),
    ("vt", "tiles_total", "Tiles", PLAIN),
    ("vt", "seam_step_before", "Seam step before", Suffix(" ΔE")),
    ("vt", "seam_step_after", "Seam step after", Suffix(" ΔE")),
];

/// Those whose key would not do as a label, or that have a unit.
const OTHERS: &[Known] = &[
    ("ao", "rays", "Rays for each sample", PLAIN),
    ("btf", "bytes", "Packed", Bytes),
    ("btf", "raw_bytes", "Measured images", Bytes),
    ("btf", "hdr", "HDR", PLAIN),
    ("light", "cone_deg", "Cone", Suffix("°")),
    ("points", "radius", "Radius", Suffix(" m")),
    ("points", "area", "Area", Suffix(" m²")),
    ("sh", "rays", "Rays for each vertex", PLAIN),
    ("sh", "bytes", "Packed", Bytes),
    ("upsample", "noise", "Source noise", Suffix(" levels")),
    ("upsample", "jpeg_quality", "Source JPEG quality", PLAIN),
    ("vt", "sources_total", "Sources", PLAIN),
];

/// The figures in a report's data, with the headlines first.
pub fn of(tool: &str, data: &Value, names: &Names) -> Vec<Figure> {
    let Some(mut data) = data.as_object().cloned() else { return Vec::new() };
    if let (Some(Value::Number(width)), Some(Value::Number(height))) =
        (data.get("width"), data.get("height"))
    {
        let size = format!("{width} × {height}");
        data.retain(|key, _| key != "width" && key != "height");
        data.shift_insert(0, "resolution".to_owned(), size.into());
    }
    if let Some(used) = data.get("masks").and_then(used_share).filter(|_| tool == "mask") {
        data.insert("used".to_owned(), used.into());
    }
    let figure = |(key, value): (&String, &Value)| {
        let find = |table: &'static [Known]| table.iter().find(|it| it.0 == tool && it.1 == key);
        let headline = find(HEADLINES);
        let (label, unit) = match headline.or_else(|| find(OTHERS)) {
            Some(&(.., label, unit)) => (label.to_owned(), unit),
            None => (label(key), if key.ends_with("bytes") { Bytes } else { PLAIN }),
        };
        let (label, value) = (names.text(&label), names.text(&shown(value, unit)?));
        Some(Figure { label, value, is_headline: headline.is_some() })
    };
    let mut figures: Vec<_> = data.iter().filter_map(figure).collect();
    figures.sort_by_key(|figure| !figure.is_headline);
    figures.truncate(MAX_FIGURES);
    figures
}

/// The share of all the masks' texels that the mesh uses.
fn used_share(masks: &Value) -> Option<f64> {
    let (mut used, mut all) = (0.0, 0.0);
    for mask in masks.as_array()? {
        let area = mask["width"].as_f64()? * mask["height"].as_f64()?;
        used += area * mask["used"].as_f64()?;
        all += area;
    }
    (all > 0.0).then_some(used / all)
}

fn label(key: &str) -> String {
    let mut letters = key.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}

/// `None` if there is nothing to say. A long or deep list is only counted.
fn shown(value: &Value, unit: Unit) -> Option<String> {
    let is_flat = |item: &Value| !item.is_array() && !item.is_object();
    let listed = |items: Vec<Option<String>>| items.into_iter().flatten().collect::<Vec<_>>();
    let text = match value {
        Value::Null => return None,
        Value::Bool(is_so) => if *is_so { "yes" } else { "no" }.to_owned(),
        Value::String(text) => text.clone(),
        Value::Number(number) => match (number.as_f64()?, unit) {
            (number, Suffix(suffix)) => units::number(number) + suffix,
            (share, Share) => format!("{:.1}%", 100.0 * share),
            (bytes, Bytes) => units::bytes(bytes as u64),
        },
        Value::Array(items) if items.len() <= MAX_ITEMS && items.iter().all(is_flat) => {
            listed(items.iter().map(|item| shown(item, unit)).collect()).join(", ")
        }
        Value::Array(items) => units::count(items.len() as u64),
        Value::Object(parts) => {
            let part = |(key, part)| Some(format!("{key} {}", shown(part, PLAIN)?));
            listed(parts.iter().map(part).collect()).join(", ")
        }
    };
    (!text.is_empty()).then_some(text)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn lines(tool: &str, data: &Value) -> Vec<String> {
        let figures = of(tool, data, &Names::new("/project".as_ref()));
        figures.iter().map(|figure| format!("{}: {}", figure.label, figure.value)).collect()
    }

    #[test]
    fn quality_leads_and_unknown_keys_still_show() {
        let data = json!({
            "spare_bytes": 2048, "width": 8, "height": 4, "ratio": 200.2, "none": null,
            "grid": { "rings": 3 }, "parts": [{}, {}],
        });
        let rest = ["Resolution: 8 × 4", "Spare bytes: 2 KiB", "Grid: rings 3", "Parts: 2"];
        assert_eq!(lines("btf", &data), [&["Compression: 200 : 1"], &rest[..]].concat());
        assert!(lines("run", &data).contains(&"Ratio: 200".to_owned()));
    }
}

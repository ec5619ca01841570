//! The keys of a tool's report, as labels and values with units.

use bakehouse_tool::Unit;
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

/// The figures in a report's data, with the headlines first. `known` is the tool's table.
pub fn of(known: &[bakehouse_tool::Figure], data: &Value, names: &Names) -> Vec<Figure> {
    let computed = known.iter().filter_map(|it| Some((it.key.into(), it.compute?(data)?.into())));
    let Some(mut data) = data.as_object().cloned() else { return Vec::new() };
    data.extend(computed);
    if let (Some(Value::Number(width)), Some(Value::Number(height))) =
        (data.get("width"), data.get("height"))
    {
        let size = format!("{width} × {height}");
        data.retain(|key, _| key != "width" && key != "height");
        data.shift_insert(0, "resolution".to_owned(), size.into());
    }
    let figure = |(key, value): (&String, &Value)| {
        let (label, unit, is_headline) = match known.iter().find(|it| it.key == key) {
            Some(it) => (it.label.to_owned(), it.unit, it.is_headline),
            None if key.ends_with("bytes") => (label(key), Unit::Bytes, false),
            None => (label(key), Unit::Plain, false),
        };
        let (label, value) = (names.text(&label), names.text(&shown(value, unit)?));
        Some(Figure { label, value, is_headline })
    };
    let mut figures: Vec<_> = data.iter().filter_map(figure).collect();
    figures.sort_by_key(|figure| !figure.is_headline);
    figures.truncate(MAX_FIGURES);
    figures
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
            (number, Unit::Suffix(suffix)) => units::number(number) + suffix,
            (share, Unit::Share) if 0.0 < share && share < 0.001 => {
                units::number(100.0 * share) + "%"
            }
            (share, Unit::Share) => format!("{:.1}%", 100.0 * share),
            (bytes, Unit::Bytes) => units::bytes(bytes as u64),
            (number, _) => units::number(number),
        },
        Value::Array(items) if items.len() <= MAX_ITEMS && items.iter().all(is_flat) => {
            listed(items.iter().map(|item| shown(item, unit)).collect()).join(", ")
        }
        Value::Array(items) => units::count(items.len() as u64),
        Value::Object(parts) => {
            let part = |(key, part)| Some(format!("{key} {}", shown(part, Unit::Plain)?));
            listed(parts.iter().map(part).collect()).join(", ")
        }
    };
    (!text.is_empty()).then_some(text)
}

#[cfg(test)]
mod tests {
    use bakehouse_tool::Unit;
    use serde_json::json;

    use super::*;

    fn lines(known: &[bakehouse_tool::Figure], data: &Value) -> Vec<String> {
        let figures = of(known, data, &Names::new("/project".as_ref()));
        figures.iter().map(|figure| format!("{}: {}", figure.label, figure.value)).collect()
    }

    #[test]
    fn quality_leads_and_unknown_keys_still_show() {
        let data = json!({
            "spare_bytes": 2048, "width": 8, "height": 4, "ratio": 200.2, "none": null,
            "grid": { "rings": 3 }, "parts": [{}, {}],
        });
        let rest = ["Resolution: 8 × 4", "Spare bytes: 2 KiB", "Grid: rings 3", "Parts: 2"];
        let ratio = bakehouse_tool::Figure::headline("ratio", "Compression", Unit::Suffix(" : 1"));
        assert_eq!(lines(&[ratio], &data), [&["Compression: 200 : 1"], &rest[..]].concat());
        assert!(lines(&[], &data).contains(&"Ratio: 200".to_owned()));
    }
}

//! What the writers of both photometric formats share: lists of angles, and numbers as text.

use bakehouse_assets::photometry::{Distribution, Luminaire, System};

/// The degrees over which a table that ends in full light is taken down to zero.
const EDGE: f64 = 0.001;

/// `value` to `digits` significant digits or to a whole number, with no exponent.
pub fn figure(value: f64, digits: i32) -> String {
    let decimals = if value == 0.0 { 0 } else { digits - 1 - value.abs().log10().floor() as i32 };
    let text = format!("{:.*}", decimals.clamp(0, 12) as usize, value + 0.0);
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// A number in a file. Seven digits are more than any photometer measures.
pub fn number(value: f64) -> String {
    figure(value, 7)
}

/// `text` with nothing in it that would end a line or a file.
pub fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
}

/// The light in type C, with a note if that is not what the file has.
pub fn in_type_c(luminaire: &Luminaire, why: &str, notes: &mut Vec<String>) -> Distribution {
    let light = &luminaire.distribution;
    let mut result = light.to_type_c();
    if light.system() != System::C {
        notes.push(format!("{why}, so the type {:?} table is resampled in type C", light.system()));
        // A table that ends in full light has an edge that no other grid can follow.
        if result.flux() > 0.0 {
            result.scale(light.flux() / result.flux());
        }
    }
    result
}

/// The planes of a type C table from `first` to `last`, with both.
pub fn planes(light: &Distribution, first: f64, last: f64) -> Vec<f64> {
    let in_turn = light.horizontal().iter().map(|c| c.rem_euclid(360.0));
    sorted(in_turn.filter(|c| (first..=last).contains(c)).chain([first, last]))
}

/// The vertical angles of a type C table, continued in the dark to `first` and `last`.
pub fn gammas(light: &Distribution, first: f64, last: f64) -> Vec<f64> {
    let own = light.vertical();
    let mut all = own.to_vec();
    for (end, inner, limit) in
        [(own[0], own[1], first), (own[own.len() - 1], own[own.len() - 2], last)]
    {
        if end == limit {
            continue;
        }
        let step = (end - inner).abs().max(0.1).copysign(limit - end);
        all.extend((1..=((limit - end) / step) as u32).map(|n| end + f64::from(n) * step));
        all.push(limit);
        if light.horizontal().iter().any(|&c| light.at(c, end) > 0.0) {
            all.push((end + EDGE.copysign(step)).clamp(first, last));
        }
    }
    sorted(all)
}

/// Rising, and as distinct as they will be when written.
pub fn sorted(angles: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut angles: Vec<f64> = angles.into_iter().collect();
    angles.sort_by(f64::total_cmp);
    angles.dedup_by(|a, b| (*a - *b).abs() < EDGE / 2.0);
    angles
}

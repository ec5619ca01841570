//! Faults in a scene, worded for the user and with their place.

use bakehouse_assets::{Error, text};
use serde_saphyr::Location;

use super::{MAX_DEPTH, MAX_VALUES};

pub(super) fn located(error: Error, place: Location) -> Error {
    if place.line() == 0 { error } else { error.at(place.line() as usize, place.column() as usize) }
}

pub(super) fn at(place: Location, cause: impl std::fmt::Display) -> Error {
    located(Error::new(cause), place)
}

pub(super) fn unknown(what: &str, name: &str, known: &[&str]) -> Error {
    let similarity = |known: &&str| strsim::jaro_winkler(&name.to_lowercase(), known);
    let closest = known.iter().copied().max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    Error::new(format!("unknown {what} `{name}`")).with_help(match closest {
        Some(closest) if similarity(&closest) > 0.8 => format!("did you mean `{closest}`?"),
        Some(_) => format!("the choices are: {}", known.join(", ")),
        None => format!("the scene defines no {what}"),
    })
}

fn is_past_budget(error: &serde_saphyr::Error) -> bool {
    use serde_saphyr::Error::{AliasError, AliasReplayLimitExceeded, Budget};
    match error {
        AliasError { error, .. } => is_past_budget(error),
        other => matches!(other, Budget { .. } | AliasReplayLimitExceeded { .. }),
    }
}

pub(super) fn yaml_error(error: &serde_saphyr::Error, text: &str) -> Error {
    use serde_saphyr::Error::{SerdeUnknownField, SerdeUnknownVariant};
    let plain = match error.without_snippet() {
        SerdeUnknownField { field, expected, .. } => unknown("key", field, expected),
        SerdeUnknownVariant { variant, expected, .. } => unknown("choice", variant, expected),
        other if is_past_budget(other) => Error::new(format!(
            "the file is past the limit of {MAX_VALUES} values with its aliases written out, or of {MAX_DEPTH} levels"
        )),
        other => {
            let message = other.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            Error::new(
                message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause),
            )
        }
    };
    let error = located(plain, error.location().unwrap_or(Location::UNKNOWN));
    let line = error.line().and_then(|line| text::lines(text).nth(line.checked_sub(1)?));
    let is_about_numbers = ["invalid floating point", "invalid length"]
        .iter()
        .any(|cause| error.cause().starts_with(cause));
    match is_about_numbers && line.is_some_and(has_decimal_comma) {
        true => error.with_help("write decimals with a point: a comma parts two numbers"),
        false => error,
    }
}

fn has_decimal_comma(line: &str) -> bool {
    line.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
}

//! The small pieces that cards, rows and problems have in common.

use bakehouse_pipeline::Status;

use super::problems::Problems;
use crate::entry::Entry;
use crate::html::{Html, breakable, html};
use crate::names::Fault;
use crate::units;

/// The most reasons, and the most warnings, of one job.
pub const MAX_LINES: usize = 12;

pub fn badge(status: Status) -> Html {
    html!(r#"<span class="badge {}">{}</span>"#, status.name(), status.name())
}

/// The first `most` of `lines`; nothing if there are none.
pub fn list(class: &str, lines: &[String], most: usize) -> Html {
    list_as(class, lines, most, |line| html!("{}", line))
}

fn list_as(class: &str, lines: &[String], most: usize, shown: fn(&str) -> Html) -> Html {
    if lines.is_empty() {
        return html!("");
    }
    let items: Html =
        lines.iter().take(most).map(|line| html!("<li>{}</li>", shown(line))).collect();
    html!(r#"<ul class="lines {}">{}{}</ul>"#, class, items, more(lines.len(), most))
}

/// The item that ends a list of `count` which was cut off at `most`.
pub fn more(count: usize, most: usize) -> Option<Html> {
    (count > most)
        .then(|| html!(r#"<li class="more">and {} more</li>"#, units::count((count - most) as u64)))
}

pub fn reasons(entry: &Entry) -> Html {
    list_as("reasons", &entry.reasons, MAX_LINES, breakable)
}

/// Its error and its warnings. Those that are listed under Problems are only linked to.
pub fn trouble(entry: &Entry, problems: &Problems) -> Html {
    let (listed, own): (Vec<_>, Vec<_>) =
        entry.warnings.iter().partition(|it| problems.place_of(it).is_some());
    let link = listed.iter().filter_map(|it| problems.place_of(it)).min().map(|place| {
        html!(
            r##"<p class="warnings"><a href="#warning-{}">{}</a></p>"##,
            place,
            units::counted(listed.len(), "warning")
        )
    });
    let own: Vec<_> = own.into_iter().cloned().collect();
    html!(
        "{}{}{}",
        entry.fault.as_ref().map(fault),
        link,
        list_as("warnings", &own, MAX_LINES, breakable)
    )
}

pub fn fault(fault: &Fault) -> Html {
    let help = fault.help.as_ref().map(|help| html!(r#"<p class="help">{}</p>"#, help));
    html!(r#"<p class="error">{}</p>{}"#, fault.message, help)
}

/// How long it ran, and where; empty if it did not.
pub fn run_time(entry: &Entry) -> String {
    match (entry.report.elapsed, &entry.report.node) {
        (time, _) if time.is_zero() => String::new(),
        (time, Some(node)) => format!("{} on {node}", units::time(time)),
        (time, None) => units::time(time),
    }
}

/// Empty if it has no outputs.
pub fn size(entry: &Entry) -> String {
    match entry.assets.len() {
        0 => String::new(),
        1 => units::bytes(entry.bytes()),
        files => format!("{} in {}", units::bytes(entry.bytes()), units::counted(files, "file")),
    }
}

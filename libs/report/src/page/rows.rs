//! A row for each job that has no card. They are folded, so a browser lays out only what is opened.

use super::facts;
use super::problems::Problems;
use crate::entry::Entry;
use crate::gallery::Gallery;
use crate::html::{Html, breakable, html};
use crate::units::{self, counted};

const ROWS_IN_A_FOLD: usize = 500;

pub fn render(entries: &[Entry], gallery: &Gallery, problems: &Problems) -> Html {
    let mut rest: Vec<_> =
        entries.iter().filter(|it| !gallery.0.contains_key(&it.number)).collect();
    // Stable, so the jobs of a step stay together within each status.
    rest.sort_by_key(|entry| (entry.urgency(), entry.report.status.name()));
    let are_alike =
        |a: &&Entry, b: &&Entry| (a.urgency(), a.report.status) == (b.urgency(), b.report.status);
    rest.chunk_by(are_alike)
        .flat_map(|alike| alike.chunks(ROWS_IN_A_FOLD))
        .map(|it| fold(it, problems))
        .collect()
}

/// `entries` are not empty, and have one status.
fn fold(entries: &[&Entry], problems: &Problems) -> Html {
    let (first, last) = (entries[0], entries[entries.len() - 1]);
    html!(
        r#"<details class="fold"><summary>{} <b>{}{}</b>, {} <span class="meta">{} to {}</span></summary><table><tr><th>Job<th>Size<th>Time<th>Result<th>Why
{}</table></details>
"#,
        facts::badge(first.report.status),
        counted(entries.len(), "job"),
        if first.warnings.is_empty() { "" } else { " with warnings" },
        units::bytes(entries.iter().map(|entry| entry.bytes()).sum()),
        first.title,
        last.title,
        entries.iter().map(|entry| row(entry, problems)).collect::<Html>(),
    )
}

fn row(entry: &Entry, problems: &Problems) -> Html {
    let headlines = entry.figures.iter().filter(|figure| figure.is_headline);
    let headlines: Vec<_> = headlines.map(|it| format!("{} {}", it.label, it.value)).collect();
    let result = match &entry.summary {
        Some(summary) if headlines.is_empty() => summary.clone(),
        _ => headlines.join(" · "),
    };
    html!(
        "<tr id=\"job-{}\"><td>{}<p class=\"path\">{}</p><td>{}<td>{}<td>{}{}<td>{}\n",
        entry.number,
        breakable(&entry.title),
        breakable(&entry.output),
        facts::size(entry),
        facts::run_time(entry),
        facts::trouble(entry, problems),
        result,
        facts::reasons(entry),
    )
}

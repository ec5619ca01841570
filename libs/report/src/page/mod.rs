//! The page, from the verdict at its top to the list of jobs at its foot. It has no script.

mod cards;
mod facts;
mod problems;
mod rows;
mod timeline;

use bakehouse_pipeline::{Status, Summary};

use self::problems::Problems;
use crate::entry::Entry;
use crate::gallery::Gallery;
use crate::html::{Html, html};
use crate::names::Names;
use crate::units::{self, counted};

const STATUSES: [Status; 7] = [
    Status::Failed,
    Status::Blocked,
    Status::Cancelled,
    Status::Stale,
    Status::Built,
    Status::Cached,
    Status::Fresh,
];

/// How every report starts, by which a later build knows that it may replace the file.
pub fn opening() -> Html {
    html!("<!doctype html><!-- Bakehouse build report -->")
}

pub fn render(summary: &Summary, entries: &[Entry], gallery: &Gallery, names: &Names) -> Html {
    let (mood, verdict) = verdict(summary);
    let problems = Problems::new(entries);
    let sections = [
        ("problems", "Problems", problems.render(summary, names)),
        ("assets", "Assets", cards::render(entries, gallery, &problems)),
        ("timeline", "Timeline", timeline::render(entries, summary.elapsed)),
        ("others", "Other jobs", rows::render(entries, gallery, &problems)),
        ("removed", "Obsolete outputs", removed(summary, names)),
    ];
    let sections = || sections.iter().filter(|(.., content)| !content.is_empty());
    let links = sections().map(|(id, title, _)| html!(r##"<a href="#{}">{}</a>"##, *id, *title));
    let bodies = sections().map(|(id, title, content)| {
        html!("<section id=\"{}\"><h2>{}</h2>\n{}</section>\n", *id, *title, *content)
    });
    html!(
        r#"{}
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>{}: {}</title>
{}
</head>
<body>
<header>
<div class="top"><p>Bakehouse · <b>{}</b></p><nav>{}</nav></div>
<h1 class="{}">{}</h1>
{}
</header>
<main>
{}</main>
<footer>Written by Bakehouse {}. Paths start at the pipeline file.</footer>
</body>
</html>
"#,
        opening(),
        names.project(),
        verdict,
        Html::style(),
        names.project(),
        links.collect::<Html>(),
        mood.name(),
        verdict,
        totals(summary, entries, &problems),
        bodies.collect::<Html>(),
        env!("CARGO_PKG_VERSION"),
    )
}

/// The headline, and the status whose colour it takes.
fn verdict(summary: &Summary) -> (Status, String) {
    let jobs = |status| counted(summary.count(status), "job");
    let has = |status| summary.count(status) > 0;
    if summary.error.is_some() {
        (Status::Failed, "The pipeline cannot be built".to_owned())
    } else if has(Status::Failed) {
        (Status::Failed, format!("{} failed", jobs(Status::Failed)))
    } else if summary.was_stopped {
        (Status::Stale, "The build was stopped".to_owned())
    } else if has(Status::Blocked) {
        (Status::Failed, format!("{} could not run", jobs(Status::Blocked)))
    } else if has(Status::Stale) {
        (Status::Stale, format!("Out of date: {} would run", jobs(Status::Stale)))
    } else if summary.removed.iter().any(|path| path.exists()) {
        (Status::Stale, "Out of date: outputs would be removed".to_owned())
    } else if has(Status::Built) || has(Status::Cached) {
        (Status::Built, "The build succeeded".to_owned())
    } else if summary.jobs.is_empty() {
        (Status::Fresh, "There is nothing to build".to_owned())
    } else {
        (Status::Built, "Everything is up to date".to_owned())
    }
}

fn totals(summary: &Summary, entries: &[Entry], problems: &Problems) -> Html {
    let total = |class: &str, label: &str, value: String| {
        html!(r#"<li class="{}"><b>{}</b> {}</li>"#, class, value, label)
    };
    let warnings = summary.warnings.len() + problems.warning_count();
    let statuses = STATUSES.iter().map(|it| (it.name(), it.name(), summary.count(*it)));
    let counts =
        statuses.chain([("warning", if warnings == 1 { "warning" } else { "warnings" }, warnings)]);
    let counts = counts.filter(|(.., count)| *count > 0);
    let bytes: u64 = entries.iter().map(Entry::bytes).sum();
    html!(
        r#"<ul class="totals">{}{}{}</ul>"#,
        counts
            .map(|(class, label, count)| total(class, label, units::count(count as u64)))
            .collect::<Html>(),
        (bytes > 0).then(|| total("plain", "of outputs", units::bytes(bytes))),
        total("plain", "in all", units::time(summary.elapsed)),
    )
}

fn removed(summary: &Summary, names: &Names) -> Html {
    let lines = summary.removed.iter().map(|path| {
        // A dry run leaves them where they are.
        format!("{} {}", if path.exists() { "would remove" } else { "removed" }, names.path(path))
    });
    facts::list("removed", &lines.collect::<Vec<_>>(), 200)
}

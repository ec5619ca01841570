//! Errors, then warnings.

use bakehouse_pipeline::{Status, Summary};

use super::facts;
use crate::entry::Entry;
use crate::html::{Html, html};
use crate::names::Names;
use crate::units::counted;

/// The most jobs that are listed here. The problems of the others are in their cards or rows.
const MAX_JOBS: usize = 50;

pub fn render(summary: &Summary, entries: &[Entry], names: &Names) -> Html {
    let problem = |class: &str, title: Html, body: Html| {
        html!("<div class=\"problem {}\"><h3>{}</h3><div>{}</div></div>\n", class, title, body)
    };
    let broken = (summary.error.as_ref())
        .map(|error| problem("failed", html!("The pipeline"), facts::fault(&names.fault(error))));
    let warnings: Vec<_> = summary.warnings.iter().map(|warning| names.text(warning)).collect();
    let general = (!warnings.is_empty())
        .then(|| problem("warning", html!("The build"), facts::list("warnings", &warnings, 200)));

    let mut troubled: Vec<_> =
        entries.iter().filter(|it| it.fault.is_some() || !it.warnings.is_empty()).collect();
    troubled.sort_by_key(|entry| entry.urgency());
    let jobs = troubled.iter().take(MAX_JOBS).map(|entry| {
        let status = entry.report.status;
        let is_error = matches!(status, Status::Failed | Status::Blocked);
        let badge = is_error.then(|| facts::badge(status));
        let title = html!(r##"<a href="#job-{}">{}</a> {}"##, entry.number, entry.title, badge);
        problem(if is_error { status.name() } else { "warning" }, title, facts::trouble(entry))
    });
    let rest = (troubled.len() > MAX_JOBS).then(|| {
        let rest = counted(troubled.len() - MAX_JOBS, "more job");
        html!(r#"<p class="note">The problems of {} are beside each job below.</p>"#, rest)
    });
    html!("{}{}{}{}", broken, jobs.collect::<Html>(), general, rest)
}

//! Errors, then warnings. A warning is listed once, with all the jobs that gave it.

use std::collections::HashMap;

use bakehouse_pipeline::Summary;

use super::facts;
use crate::entry::Entry;
use crate::html::{Html, breakable, html};
use crate::names::Names;
use crate::units::counted;

/// The most errors, and the most groups of warnings. The others are in the cards or rows.
const MAX_LISTED: usize = 50;
/// The most jobs that are named beside one group.
const MAX_NAMED: usize = 4;

pub struct Problems<'a> {
    entries: &'a [Entry<'a>],
    /// Those that most jobs gave come first.
    groups: Vec<Group>,
    places: HashMap<&'a str, usize>,
}

/// The warnings that exactly these jobs gave.
struct Group {
    jobs: Vec<usize>,
    warnings: Vec<String>,
}

impl<'a> Problems<'a> {
    pub fn new(entries: &'a [Entry<'a>]) -> Self {
        let (mut givers, mut distinct) = (HashMap::<&str, Vec<usize>>::new(), Vec::new());
        for (entry, warning) in
            entries.iter().flat_map(|it| it.warnings.iter().map(move |text| (it, text)))
        {
            let jobs = givers.entry(warning).or_default();
            distinct.extend(jobs.is_empty().then_some(warning.as_str()));
            jobs.extend((jobs.last() != Some(&entry.number)).then_some(entry.number));
        }
        distinct.sort_by_key(|it| (std::cmp::Reverse(givers[it].len()), &givers[it]));
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for (place, alike) in distinct.chunk_by(|a, b| givers[a] == givers[b]).enumerate() {
            places.extend(alike.iter().map(|warning| (*warning, place)));
            let warnings = alike.iter().map(ToString::to_string).collect();
            groups.push(Group { jobs: givers[alike[0]].clone(), warnings });
        }
        Self { entries, groups, places }
    }

    /// How many different warnings the jobs gave.
    pub fn warning_count(&self) -> usize {
        self.places.len()
    }

    /// The number of the group that lists a warning.
    pub fn place_of(&self, warning: &str) -> Option<usize> {
        self.places.get(warning).copied().filter(|place| *place < MAX_LISTED)
    }

    pub fn render(&self, summary: &Summary, names: &Names) -> Html {
        let problem = |class: &str, id: Html, title: Html, body: Html| {
            html!(
                "<div class=\"problem {}\"{}><div class=\"who\">{}</div><div>{}</div></div>\n",
                class,
                id,
                title,
                body
            )
        };
        let link = |entry: &Entry| {
            html!(r##"<a href="#job-{}">{}</a>"##, entry.number, breakable(&entry.title))
        };
        let broken = summary.error.as_ref().map(|error| {
            problem("failed", html!(""), html!("The pipeline"), facts::fault(&names.fault(error)))
        });
        let mut failed: Vec<_> =
            self.entries.iter().filter_map(|it| Some((it, it.fault.as_ref()?))).collect();
        failed.sort_by_key(|(entry, _)| entry.urgency());
        let errors = failed.iter().take(MAX_LISTED).map(|(entry, fault)| {
            let status = entry.report.status;
            let title = html!("{} {}", link(entry), facts::badge(status));
            problem(status.name(), html!(""), title, facts::fault(fault))
        });
        let groups = self.groups.iter().take(MAX_LISTED).enumerate().map(|(place, group)| {
            let named = group
                .jobs
                .iter()
                .take(MAX_NAMED)
                .map(|job| html!("<li>{}</li>", link(&self.entries[*job])));
            let title = html!(
                "<ul>{}{}</ul>",
                named.collect::<Html>(),
                facts::more(group.jobs.len(), MAX_NAMED)
            );
            let body = facts::list("warnings", &group.warnings, facts::MAX_LINES);
            problem("warning", html!(r#" id="warning-{}""#, place), title, body)
        });
        let warnings: Vec<_> = summary.warnings.iter().map(|warning| names.text(warning)).collect();
        let general = (!warnings.is_empty()).then(|| {
            problem(
                "warning",
                html!(""),
                html!("The build"),
                facts::list("warnings", &warnings, 200),
            )
        });
        let more =
            failed.len().saturating_sub(MAX_LISTED) + self.groups.len().saturating_sub(MAX_LISTED);
        let rest = (more > 0).then(|| {
            html!(
                r#"<p class="note">Look beside the jobs below for {}.</p>"#,
                counted(more, "more problem")
            )
        });
        html!(
            "{}{}{}{}{}",
            broken,
            errors.collect::<Html>(),
            groups.collect::<Html>(),
            general,
            rest
        )
    }
}

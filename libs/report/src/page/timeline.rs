//! When each job ran, and how many ran at once.

use std::cmp::Reverse;
use std::time::Duration;

use super::facts;
use crate::entry::Entry;
use crate::html::{Html, html};
use crate::units::{self, counted};

/// The longest jobs get a bar each.
const MAX_BARS: usize = 60;
/// The graph of jobs at once has this many steps.
const SLICES: usize = 200;

pub fn render(entries: &[Entry], elapsed: Duration) -> Html {
    if entries.is_empty() {
        return html!("");
    }
    let mut ran: Vec<_> = entries.iter().filter(|entry| !entry.report.elapsed.is_zero()).collect();
    let Some(last_end) = ran.iter().map(|it| it.report.started + it.report.elapsed).max() else {
        return html!(r#"<p class="note">No job ran.</p>"#);
    };
    let span = last_end.max(elapsed);
    let work = ran.iter().map(|entry| entry.report.elapsed).sum();
    let mut note = format!(
        "{} ran for {} in all, within {}.",
        counted(ran.len(), "job"),
        units::time(work),
        units::time(span)
    );
    if ran.len() > MAX_BARS {
        note += &format!(" The {MAX_BARS} longest have a bar.");
    }
    let load = load(&ran, span);
    ran.sort_by_key(|entry| Reverse(entry.report.elapsed));
    ran.truncate(MAX_BARS);
    ran.sort_by_key(|entry| entry.report.started);
    html!(
        "<p class=\"note\">{}</p><div class=\"timeline\">{}{}\n{}</div>",
        note,
        axis(span),
        load,
        ran.iter().map(|entry| bar(entry, span)).collect::<Html>(),
    )
}

fn percent(time: Duration, span: Duration) -> String {
    format!("{:.2}%", 100.0 * time.div_duration_f64(span))
}

fn bar(entry: &Entry, span: Duration) -> Html {
    let report = entry.report;
    html!(
        r##"<div class="lane"><a href="#job-{}">{}</a><div class="track"><i class="bar {}" style="left:{};width:{}" title="{}, from {}"></i></div><span>{}</span></div>
"##,
        entry.number,
        entry.title,
        report.status.name(),
        percent(report.started, span),
        percent(report.elapsed, span),
        report.status.name(),
        units::time(report.started),
        facts::run_time(entry),
    )
}

/// Marks at round times, at most six of them.
fn axis(span: Duration) -> Html {
    let short = [1, 2, 5, 10, 20, 50, 100, 200, 500].map(Duration::from_millis);
    let long = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600].map(Duration::from_secs);
    let step = short.into_iter().chain(long).find(|step| *step * 6 > span).unwrap_or(span / 5);
    let times = (0..).map(|index| step * index).take_while(|time| *time <= span);
    let marks =
        times.map(|it| html!(r#"<i style="left:{}">{}</i>"#, percent(it, span), units::time(it)));
    html!(
        r#"<div class="lane axis"><span></span><div class="track">{}</div></div>"#,
        marks.collect::<Html>()
    )
}

/// The mean number of running jobs in each slice of time. It counts the jobs without a bar too.
fn load(ran: &[&Entry], span: Duration) -> Html {
    let mut slices = [0.0; SLICES];
    for report in ran.iter().map(|entry| entry.report) {
        let [start, end] = [report.started, report.started + report.elapsed]
            .map(|time| time.div_duration_f64(span) * SLICES as f64);
        for (index, slice) in
            slices.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize)
        {
            *slice += end.min(index as f64 + 1.0) - start.max(index as f64);
        }
    }
    let peak = slices.into_iter().fold(1.0, f64::max);
    let column =
        |jobs: f64| html!(r#"<i style="height:{}%"></i>"#, (100.0 * jobs / peak).round() as usize);
    html!(
        r#"<div class="lane load"><span>Jobs at once</span><div class="track">{}</div><span>up to {}</span></div>"#,
        slices.into_iter().map(column).collect::<Html>(),
        peak.round() as usize,
    )
}

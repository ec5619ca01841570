//! Turns a pipeline's events into messages, progress bars and JSON.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bakehouse_assets::paths;
use bakehouse_formats::tileset::is_content_name;
use bakehouse_pipeline::{Event, Job, JobReport, Status, Summary};
use bakehouse_tool::Error;
use indicatif::ProgressBar;

use crate::console::Console;

/// `--json` has all the reasons.
const SHOWN_REASONS: usize = 10;

pub struct Narrator<'a> {
    console: &'a Console,
    explain: bool,
    dry_run: bool,
    bars: HashMap<Arc<Job>, ProgressBar>,
}

impl<'a> Narrator<'a> {
    pub fn new(console: &'a Console, explain: bool, dry_run: bool) -> Self {
        Self { console, explain, dry_run, bars: HashMap::new() }
    }

    pub fn tell(&mut self, event: &Event) {
        let console = self.console;
        match event {
            Event::Waiting => console.status("waiting for another build of this pipeline"),
            Event::Progress { job, done, total } => {
                let bar =
                    self.bars.entry(job.clone()).or_insert_with(|| console.bar(&job.to_string()));
                bar.set_length(*total);
                bar.set_position(*done);
            }
            Event::JobStopped(job) => drop(self.bars.remove(job)),
            Event::JobFinished(report) => {
                self.bars.remove(&report.job);
                self.job_finished(report);
            }
            Event::Removed(path) if self.dry_run => {
                console.answer(&format!("would remove {}", shown(path)))
            }
            // A tileset's summary tells of its tiles, whose names are only hashes.
            Event::Removed(path) if is_tile(path) => {}
            Event::Removed(path) => console.status(&format!("removed {}", shown(path))),
            Event::Warning(warning) => console.warn(warning),
            Event::Broken(error) => console.error(error),
            Event::BuildFinished(summary) => {
                if console.denies_warnings() {
                    self.repeat_warnings(summary);
                }
                if summary.error.is_none() {
                    console.status(&tally(summary, self.dry_run));
                }
                if console.wants_json() {
                    console.json(&summary.to_json());
                }
            }
            _ => {}
        }
    }

    /// Repeats the warnings of fresh jobs, so that `--deny-warnings` fails a second build too.
    fn repeat_warnings(&self, summary: &Summary) {
        for report in summary.jobs.iter().filter(|report| report.status == Status::Fresh) {
            for warning in report.last_report().into_iter().flat_map(|(_, warnings)| warnings) {
                self.console.warn(&format!("{}: {warning}", report.job));
            }
        }
    }

    fn job_finished(&self, report: &JobReport) {
        let (console, job) = (self.console, &report.job);
        if report.status == Status::Stale {
            console.answer(&format!("would build {job}: {}", shown(&job.output)));
        }
        if self.explain && report.status != Status::Blocked {
            for reason in report.reasons.iter().take(SHOWN_REASONS) {
                console.answer(&format!("{job} is stale: {reason}"));
            }
            if let more @ 1.. = report.reasons.len().saturating_sub(SHOWN_REASONS) {
                console.answer(&format!("{job} is stale for {more} more reasons"));
            }
        }
        report.warnings.iter().for_each(|warning| console.warn(&format!("{job}: {warning}")));
        match (&report.report, &report.error) {
            (Some(said), _) => {
                let seconds = report.elapsed.as_secs_f64();
                let verb = if report.status == Status::Cached { "fetched" } else { "built" };
                let node =
                    report.node.as_ref().map(|node| format!(" on {node}")).unwrap_or_default();
                console.status(&format!("{verb} {job}{node} in {seconds:.2} s: {}", said.summary));
            }
            (_, Some(error)) if report.status == Status::Blocked => {
                console.status(&format!("skipped {job}: {error}"));
            }
            (_, Some(error)) => {
                let named = Error::new(format!("{job}: {error}"));
                console.error(&error.help().into_iter().fold(named, Error::with_help));
            }
            (None, None) => {}
        }
    }
}

pub fn tally(summary: &Summary, dry_run: bool) -> String {
    let work = if dry_run { Status::Stale } else { Status::Built };
    let statuses =
        [work, Status::Cached, Status::Fresh, Status::Failed, Status::Blocked, Status::Cancelled];
    let counts = statuses.into_iter().map(|status| (status, summary.count(status)));
    let counts = counts.filter(|&(status, count)| count > 0 || status == work);
    let mut parts: Vec<_> =
        counts.map(|(status, count)| format!("{count} {}", status.name())).collect();
    if !summary.removed.is_empty() {
        let verb = if dry_run { "to remove" } else { "removed" };
        parts.push(format!("{} {verb}", files(summary.removed.len())));
    }
    format!("{} ({:.2} s)", parts.join(", "), summary.elapsed.as_secs_f64())
}

pub fn files(count: usize) -> String {
    format!("{count} {}", if count == 1 { "file" } else { "files" })
}

fn shown(path: &Path) -> std::path::Display<'_> {
    paths::shown(path).display()
}

fn is_tile(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.parent().is_some_and(|it| it.ends_with("tiles"))
        && is_content_name(&format!("tiles/{name}"))
}

//! What a run has to say, while it goes on and when it is over.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bakehouse_assets::paths;
use bakehouse_tool::{Baker, Error, Report};
use serde_json::{Value, json};

use crate::db::Record;

/// One run of a tool. It displays as its step, and with the part of the input's path that a pattern
/// matched.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Job {
    /// The name of the step.
    pub step: String,
    /// The name of the tool.
    pub tool: &'static str,
    /// The input, as an absolute path.
    pub input: PathBuf,
    /// The output, as an absolute path.
    pub output: PathBuf,
    /// How many of the last names in `input` a pattern matched.
    pub(crate) matched_names: usize,
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.step)?;
        match self.input.ancestors().nth(self.matched_names).filter(|_| self.matched_names > 0) {
            Some(base) => write!(f, " ({})", paths::portable(&self.input, base)),
            None => Ok(()),
        }
    }
}

/// What became of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It ran and succeeded.
    Built,
    /// Its outputs came from the shared cache.
    Cached,
    /// Its outputs were up to date.
    Fresh,
    /// It could not be done. Its last good outputs stay, unless its input is gone.
    Failed,
    /// It needs the output of a job that failed.
    Blocked,
    /// It would run, but this is a dry run.
    Stale,
    /// The build was stopped first.
    Cancelled,
}

impl Status {
    /// The status as one word in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Built => "built",
            Self::Cached => "cached",
            Self::Fresh => "fresh",
            Self::Failed => "failed",
            Self::Blocked => "blocked",
            Self::Stale => "stale",
            Self::Cancelled => "cancelled",
        }
    }
}

/// A job and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JobReport {
    /// The job.
    pub job: Arc<Job>,
    /// What became of it.
    pub status: Status,
    /// Which files or options made it run.
    pub reasons: Vec<String>,
    /// What the tool said, if it was built or cached.
    pub report: Option<Report>,
    /// Why it failed or is blocked.
    pub error: Option<Error>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// How long it ran.
    pub elapsed: Duration,
    /// How long after the start of the build it began to run.
    pub started: Duration,
    /// The farm's node that ran it.
    pub node: Option<String>,
    /// Its last good run.
    pub(crate) record: Option<Arc<Record>>,
}

impl JobReport {
    pub(crate) fn new(job: &Arc<Job>, status: Status) -> Self {
        let (reasons, report, error, warnings, elapsed) = Default::default();
        let (job, started, node, record) = (job.clone(), Duration::ZERO, None, None);
        Self { job, status, reasons, report, error, warnings, elapsed, started, node, record }
    }

    /// The files that its last good run wrote, in this build or an earlier one.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.record.iter().flat_map(|record| record.files())
    }

    /// What the tool said on that run, and its warnings.
    #[doc(hidden)]
    pub fn last_report(&self) -> Option<(Report, Vec<String>)> {
        self.record.as_ref()?.report.unpack()
    }

    fn to_json(&self, root: &Path) -> Value {
        let mut object = json!({
            "step": self.job.step,
            "tool": self.job.tool,
            "input": paths::portable(&self.job.input, root),
            "output": paths::portable(&self.job.output, root),
            "status": self.status.name(),
        });
        if self.status != Status::Fresh {
            object["reasons"] = json!(self.reasons);
            object["warnings"] = json!(self.warnings);
            object["seconds"] = json!(self.elapsed.as_secs_f64());
        }
        if let Some(node) = &self.node {
            object["node"] = json!(node);
        }
        if let Some(report) = &self.report {
            object["report"] = report.data.clone();
        }
        add_error(&mut object, self.error.as_ref());
        object
    }
}

/// How a build or a cleaning went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The folder of the pipeline file.
    pub root: PathBuf,
    /// The jobs that were asked for or needed, in the order of their steps.
    pub jobs: Vec<JobReport>,
    /// The outputs that were removed, or that a dry run would remove.
    pub removed: Vec<PathBuf>,
    /// What the user should know, apart from the warnings of jobs.
    pub warnings: Vec<String>,
    /// What is wrong with the pipeline as a whole.
    pub error: Option<Error>,
    /// Whether a [`Stop`](crate::Stop) cut it short.
    pub was_stopped: bool,
    /// How long it took.
    pub elapsed: Duration,
    /// The tools that the jobs name, which label their figures in the HTML report.
    #[doc(hidden)]
    pub bakers: Vec<Baker>,
}

impl Summary {
    /// How many jobs have this status.
    pub fn count(&self, status: Status) -> usize {
        self.jobs.iter().filter(|job| job.status == status).count()
    }

    /// Whether it ran to its end and nothing failed.
    pub fn is_success(&self) -> bool {
        self.error.is_none() && !self.was_stopped && self.jobs.iter().all(|job| job.error.is_none())
    }

    /// One JSON object, with paths relative to the pipeline file.
    pub fn to_json(&self) -> Value {
        let removed = self.removed.iter().map(|path| paths::portable(path, &self.root));
        let mut object = json!({
            "built": self.count(Status::Built),
            "fresh": self.count(Status::Fresh),
            "cached": self.count(Status::Cached),
            "failed": self.count(Status::Failed),
            "blocked": self.count(Status::Blocked),
            "stale": self.count(Status::Stale),
            "seconds": self.elapsed.as_secs_f64(),
            "removed": removed.collect::<Value>(),
            "warnings": self.warnings,
        });
        add_error(&mut object, self.error.as_ref());
        object["jobs"] = self.jobs.iter().map(|job| job.to_json(&self.root)).collect();
        object
    }
}

fn add_error(object: &mut Value, error: Option<&Error>) {
    let Some(error) = error else { return };
    object["error"] = json!(error.to_string());
    if let Some(help) = error.help() {
        object["help"] = json!(help);
    }
}

/// Something that happened. A watcher says nothing at all of a save that changed nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "events are passed on, and not stored")]
pub enum Event {
    /// A build has begun. [`Self::BuildFinished`] will follow.
    BuildStarted,
    /// Another process is building this pipeline, and this one waits for it.
    Waiting,
    /// A job has begun. [`Self::JobFinished`] or [`Self::JobStopped`] will follow.
    JobStarted {
        /// The job.
        job: Arc<Job>,
        /// Which files or options made it run.
        reasons: Vec<String>,
    },
    /// A running job has done `done` of `total` units of work.
    Progress {
        /// The job.
        job: Arc<Job>,
        /// The units that are finished.
        done: u64,
        /// The units in all.
        total: u64,
    },
    /// A job has ended without a result: it must wait for another, or was superseded or cancelled.
    JobStopped(Arc<Job>),
    /// A job is built, cached, failed, blocked or stale. It may never have started.
    JobFinished(JobReport),
    /// An output was removed, or a dry run would remove it.
    Removed(PathBuf),
    /// Something that the user should know, and that belongs to no job.
    Warning(String),
    /// The pipeline file cannot be built as it is.
    Broken(Error),
    /// A build has ended. The summary has every error that still stands, also those told before.
    BuildFinished(Arc<Summary>),
}

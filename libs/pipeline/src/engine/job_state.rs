//! The lifecycle of a job within one round. `docs/architecture.md` has the diagram.

use std::sync::OnceLock;

use bakehouse_tool::Error;

use super::graph::Need;
use crate::{JobReport, Status};

#[derive(Default)]
pub enum JobState {
    /// The user did not ask for it, and no wanted job needs it so far.
    #[default]
    Unwanted,
    /// It is in the queue to be examined.
    Queued,
    /// It waits for other jobs, one at a time, starting with the last of these.
    Waiting(Vec<Wait>),
    /// It is part of a real cycle, and fails with this error when it leaves the queue.
    InCycle(Error),
    /// It is stale, and lacks only a thread and memory.
    Ready(Box<Launch>),
    /// A thread runs it. `Build::running` holds its data, since a run can outlive its round.
    Running,
    /// The farm is baking it, or will be sent it. It is ready again when the result arrives.
    OnFarm(Box<Launch>),
    /// One of its files is being saved. The end of the save starts the next round.
    AwaitingSave,
    /// It succeeded, and its files change the plan. Its dependents start in the next round.
    AwaitingPlan,
    /// It is up to date. Most jobs of a large build end here, so this state allocates nothing.
    Fresh,
    /// It was built, cached, failed or blocked, or a dry run found it stale.
    Finished(Box<JobReport>),
}

impl JobState {
    /// The final state of a job with this report.
    pub fn finished(report: JobReport) -> Self {
        if report.status == Status::Fresh { Self::Fresh } else { Self::Finished(report.into()) }
    }

    /// Whether a dry run found the job stale.
    pub fn would_run(&self) -> bool {
        matches!(self, Self::Finished(report) if report.status == Status::Stale)
    }
}

#[derive(Clone)]
pub struct Wait {
    pub need: Need,
    /// Whether the need is known only from an earlier run. The job may read other files by now.
    pub is_remembered: bool,
}

/// What the scheduler keeps about a stale job until its run ends.
#[derive(Default)]
pub struct Launch {
    pub reasons: Vec<String>,
    /// Whether it retries a failure. Such a run is reported only if it ends differently.
    pub is_quiet: bool,
    /// Whether its result must overwrite a corrupt entry in the cache.
    pub repairs_cache: bool,
    /// Its estimated peak memory, computed on first use.
    pub memory: OnceLock<u64>,
}

//! Runs that failed or were deferred. A session remembers them to avoid pointless reruns.

use std::collections::HashMap;
use std::sync::Arc;

use bakehouse_tool::State;

use super::host::Obstacle;
use crate::JobReport;
use crate::db::Key;
use crate::location::normalize;
use crate::manifest::Manifest;
use crate::plan::{JobId, Plan};

pub type Attempts = HashMap<Arc<Key>, Attempt>;

pub struct Attempt {
    /// What the job had read when it ended.
    pub manifest: Manifest,
    pub end: End,
}

pub enum End {
    Deferred(Obstacle),
    Failed {
        report: Box<JobReport>,
        /// Whether the file that the error names existed. Removing it may fix the error.
        error_file_existed: bool,
        /// Whether to run the job again even if its inputs are unchanged.
        retry: bool,
    },
}

impl End {
    pub fn failed(report: JobReport) -> Self {
        Self::Failed {
            error_file_existed: error_file_exists(&report),
            report: report.into(),
            retry: false,
        }
    }
}

impl Attempt {
    /// Whether a rerun would end in the same way.
    pub fn holds(&self, plan: &Plan, id: JobId, state: &State) -> bool {
        let (method, input) = (&plan[id].work.method, &plan[id].job.input);
        let is_error_file_unchanged = match &self.end {
            End::Failed { report, error_file_existed, .. } => {
                error_file_exists(report) == *error_file_existed
            }
            End::Deferred(_) => true,
        };
        is_error_file_unchanged
            && self.manifest.changes(method, input, state, &plan.pipeline.location).is_empty()
    }

    /// After any save, allows a retry if the error is not about an input: a full disk, for example.
    pub fn note_save(&mut self) {
        if let End::Failed { report, retry, .. } = &mut self.end {
            let error_file = report.error.as_ref().and_then(|error| error.path()).map(normalize);
            let mut read = self.manifest.dependencies.iter();
            *retry = !error_file
                .is_some_and(|error_file| read.any(|read| normalize(&read.path) == error_file));
        }
    }
}

fn error_file_exists(report: &JobReport) -> bool {
    report.error.as_ref().and_then(|error| error.path()).is_some_and(|path| path.exists())
}

//! Runs that failed or were deferred. A session remembers them to avoid pointless reruns.

use std::collections::HashMap;
use std::path::Path;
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
        file_existed: bool,
        /// Whether to run the job again even if its inputs are unchanged.
        retry: bool,
    },
}

impl End {
    pub fn failed(report: JobReport) -> Self {
        let file_existed = error_file(&report).is_some_and(Path::exists);
        Self::Failed { report: report.into(), file_existed, retry: false }
    }
}

impl Attempt {
    /// Whether a rerun would end in the same way.
    pub fn holds(&self, plan: &Plan, id: JobId, state: &State) -> bool {
        let (method, input) = (&plan[id].work.method, &plan[id].job.input);
        let has_come_or_gone = matches!(&self.end, End::Failed { report, file_existed, .. }
            if error_file(report).is_some_and(Path::exists) != *file_existed);
        !has_come_or_gone
            && self.manifest.changes(method, input, state, &plan.pipeline.location).is_empty()
    }

    /// After any save, allows a retry if the error is not about an input: a full disk, for example.
    pub fn note_save(&mut self) {
        if let End::Failed { report, retry, .. } = &mut self.end {
            let file = error_file(report).map(normalize);
            let mut read = self.manifest.dependencies.iter();
            *retry = !file.is_some_and(|file| read.any(|read| normalize(&read.path) == file));
        }
    }
}

/// The file that a failed job's error names.
pub fn error_file(report: &JobReport) -> Option<&Path> {
    report.error.as_ref()?.path()
}

//! Runs that gave no output. A session remembers them so as not to repeat them in vain.

use std::collections::HashMap;
use std::sync::Arc;

use bakehouse_tool::State;

use super::runner::Obstacle;
use crate::JobReport;
use crate::ledger::Key;
use crate::location::tidy;
use crate::manifest::Manifest;
use crate::plan::{JobId, Plan};

pub type Attempts = HashMap<Arc<Key>, Attempt>;

pub struct Attempt {
    /// What the job had read when it ended.
    pub manifest: Manifest,
    pub end: End,
}

pub enum End {
    PutOff(Obstacle),
    Failed {
        report: Box<JobReport>,
        /// Whether the file in the error existed, since removing it may be the cure.
        culprit_existed: bool,
        /// Whether to run the job again though it would read the same.
        retry: bool,
    },
}

impl End {
    pub fn failed(report: JobReport) -> Self {
        Self::Failed {
            culprit_existed: culprit_exists(&report),
            report: report.into(),
            retry: false,
        }
    }
}

impl Attempt {
    /// Whether the job would get exactly as far again.
    pub fn holds(&self, plan: &Plan, id: JobId, state: &State) -> bool {
        let (method, input) = (&plan[id].work.method, &plan[id].job.input);
        let is_culprit_unmoved = match &self.end {
            End::Failed { report, culprit_existed, .. } => {
                culprit_exists(report) == *culprit_existed
            }
            End::PutOff(_) => true,
        };
        is_culprit_unmoved
            && self.manifest.changes(method, input, state, &plan.pipeline.location).is_empty()
    }

    /// Something was saved. A fault that lies in no input, such as a full disk, may be over too.
    pub fn note_save(&mut self) {
        if let End::Failed { report, retry, .. } = &mut self.end {
            let culprit = report.error.as_ref().and_then(|error| error.path()).map(tidy);
            let mut read = self.manifest.dependencies.iter();
            *retry = !culprit.is_some_and(|culprit| read.any(|read| tidy(&read.path) == culprit));
        }
    }
}

fn culprit_exists(report: &JobReport) -> bool {
    report.error.as_ref().and_then(|error| error.path()).is_some_and(|path| path.exists())
}

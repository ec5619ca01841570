//! Passes events on, leaving out what the user has been told already.

use std::collections::HashMap;
use std::sync::Arc;

use bakehouse_tool::Error;

use crate::ledger::Key;
use crate::{Event, JobReport, Status, Summary};

pub struct News<'a> {
    sink: &'a mut dyn FnMut(Event),
    /// A build is announced with its first news, so one that finds nothing to do stays unseen.
    is_announced: bool,
    job_errors: HashMap<Arc<Key>, Error>,
    pipeline_error: Option<Error>,
    last: Option<Gist>,
}

/// What of a build that ran no job can differ from the build before.
#[derive(PartialEq)]
struct Gist {
    jobs: usize,
    failures: usize,
    notes: Vec<String>,
    error: Option<Error>,
}

impl<'a> News<'a> {
    pub fn new(sink: &'a mut dyn FnMut(Event)) -> Self {
        let (is_announced, job_errors, pipeline_error, last) = Default::default();
        Self { sink, is_announced, job_errors, pipeline_error, last }
    }

    pub fn begin_build(&mut self) {
        if self.last.is_none() {
            self.announce();
        }
    }

    fn announce(&mut self) {
        if !std::mem::replace(&mut self.is_announced, true) {
            (self.sink)(Event::BuildStarted);
        }
    }

    pub fn tell(&mut self, event: Event) {
        self.announce();
        (self.sink)(event);
    }

    pub fn waiting(&mut self) {
        if self.is_announced {
            self.tell(Event::Waiting);
        }
    }

    pub fn job_started(&mut self, key: &Key, event: Event) {
        self.job_errors.remove(key);
        self.tell(event);
    }

    pub fn job_finished(&mut self, key: &Arc<Key>, report: &JobReport) {
        let is_news = match &report.error {
            Some(error) => {
                let told = self.job_errors.insert(key.clone(), error.clone());
                told.is_none_or(|told| (told.cause(), told.path()) != (error.cause(), error.path()))
            }
            None => {
                if !self.job_errors.is_empty() {
                    self.job_errors.remove(key);
                }
                report.status != Status::Fresh
            }
        };
        if is_news {
            self.tell(Event::JobFinished(report.clone()));
        }
    }

    pub fn forget_jobs(&mut self, is_gone: impl Fn(&Key) -> bool) {
        self.job_errors.retain(|key, _| !is_gone(key));
    }

    pub fn pipeline_error(&mut self, error: Option<&Error>) {
        if self.pipeline_error.as_ref() != error {
            self.pipeline_error = error.cloned();
            error.into_iter().for_each(|error| self.tell(Event::Broken(error.clone())));
        }
    }

    /// `notes` are the warnings that every build gives until their cause is gone.
    pub fn end_build(&mut self, mut summary: Summary, notes: Vec<String>) -> Summary {
        for note in &notes {
            if !self.last.as_ref().is_some_and(|last| last.notes.contains(note)) {
                self.tell(Event::Warning(note.clone()));
            }
        }
        summary.warnings.extend(notes.iter().cloned());
        let failures = summary.jobs.iter().filter(|job| job.error.is_some()).count();
        let gist = Gist { jobs: summary.jobs.len(), failures, notes, error: summary.error.clone() };
        let summary = Arc::new(summary);
        if self.is_announced || !summary.was_stopped && self.last.as_ref() != Some(&gist) {
            self.tell(Event::BuildFinished(summary.clone()));
        }
        (self.is_announced, self.last) = (false, Some(gist));
        Arc::unwrap_or_clone(summary)
    }
}

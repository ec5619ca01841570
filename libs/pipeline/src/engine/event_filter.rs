//! Forwards events to the sink, and drops those that repeat what it has already received.

use std::collections::HashMap;
use std::sync::Arc;

use bakehouse_tool::Error;

use crate::db::Key;
use crate::{Event, JobReport, Status, Summary};

pub struct EventFilter<'a> {
    sink: &'a mut dyn FnMut(Event),
    /// `BuildStarted` is sent just before a build's first event, so a no-op rebuild stays silent.
    is_announced: bool,
    job_errors: HashMap<Arc<Key>, Error>,
    pipeline_error: Option<Error>,
    last: Option<Outline>,
}

/// The parts of a summary that can differ between two builds that ran no job.
#[derive(PartialEq)]
struct Outline {
    jobs: usize,
    failures: usize,
    notes: Vec<String>,
    error: Option<Error>,
}

impl<'a> EventFilter<'a> {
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

    pub fn emit(&mut self, event: Event) {
        self.announce();
        (self.sink)(event);
    }

    pub fn waiting(&mut self) {
        if self.is_announced {
            self.emit(Event::Waiting);
        }
    }

    pub fn job_started(&mut self, key: &Key, event: Event) {
        self.forget_error(key);
        self.emit(event);
    }

    /// Makes the job's next error count as new.
    pub fn forget_error(&mut self, key: &Key) {
        // This check saves hashing the key of every fresh job.
        if !self.job_errors.is_empty() {
            self.job_errors.remove(key);
        }
    }

    pub fn job_finished(&mut self, key: &Arc<Key>, report: &JobReport) {
        let is_new = match &report.error {
            Some(error) => {
                let previous = self.job_errors.insert(key.clone(), error.clone());
                previous.is_none_or(|previous| {
                    (previous.cause(), previous.path()) != (error.cause(), error.path())
                })
            }
            None => {
                self.forget_error(key);
                report.status != Status::Fresh
            }
        };
        if is_new {
            self.emit(Event::JobFinished(report.clone()));
        }
    }

    pub fn forget_jobs(&mut self, is_gone: impl Fn(&Key) -> bool) {
        self.job_errors.retain(|key, _| !is_gone(key));
    }

    pub fn pipeline_error(&mut self, error: Option<&Error>) {
        if self.pipeline_error.as_ref() != error {
            self.pipeline_error = error.cloned();
            error.into_iter().for_each(|error| self.emit(Event::Broken(error.clone())));
        }
    }

    /// `notes` are the warnings that recur in every build until their cause is fixed.
    pub fn end_build(&mut self, mut summary: Summary, notes: Vec<String>) -> Summary {
        for note in &notes {
            if !self.last.as_ref().is_some_and(|last| last.notes.contains(note)) {
                self.emit(Event::Warning(note.clone()));
            }
        }
        summary.warnings.extend(notes.iter().cloned());
        let failures = summary.jobs.iter().filter(|job| job.error.is_some()).count();
        let outline =
            Outline { jobs: summary.jobs.len(), failures, notes, error: summary.error.clone() };
        let summary = Arc::new(summary);
        if self.is_announced || !summary.was_stopped && self.last.as_ref() != Some(&outline) {
            self.emit(Event::BuildFinished(summary.clone()));
        }
        (self.is_announced, self.last) = (false, Some(outline));
        Arc::unwrap_or_clone(summary)
    }
}

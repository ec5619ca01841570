//! Checks the records' files while the pipeline is still being parsed and planned.
//!
//! Planning uses one core. The rest of a no-op build is mostly stat calls, which need no plan.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use bakehouse_tool::{Dependency, Question, State};

use crate::db::Record;

/// How many records a thread takes at a time.
const STRIDE: usize = 64;

#[derive(Default)]
pub struct Precheck {
    next: AtomicUsize,
    is_over: AtomicBool,
}

impl Precheck {
    /// Marks the records whose files are all unchanged. Several threads can share the work.
    pub fn run(&self, records: &[Arc<Record>], state: &State) {
        while let Some(some) = records.chunks(STRIDE).nth(self.next.fetch_add(1, Ordering::Relaxed))
        {
            for record in some.iter().take_while(|_| !self.is_over.load(Ordering::Relaxed)) {
                check(record, state);
            }
        }
    }

    /// Stops the precheck. Returns true only the first time, since later jobs may outdate the
    /// marks.
    pub fn end(&self) -> bool {
        !self.is_over.swap(true, Ordering::Relaxed)
    }
}

/// Marks a record if its files are all unchanged. Call it only before any job has run: a file is
/// checked once, even if it is one job's output and another's input.
pub fn check(record: &Record, state: &State) {
    let has = |path: &Path, digest| state.digest_once(path).ok() == digest;
    let holds = |asked: &Dependency| match asked.question {
        Question::Content => has(&asked.path, asked.answer),
        _ => asked.holds(state),
    };
    if !record.precheck.has_passed()
        && record.manifest.dependencies.iter().all(holds)
        && record.outputs.iter().all(|(path, digest)| has(path, Some(*digest)))
    {
        record.precheck.pass();
    }
}

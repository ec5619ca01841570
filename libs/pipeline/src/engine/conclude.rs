//! Ends a run: writes the job's record, removes the files that it no longer writes, and picks its
//! next state.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_tool::{Dependency, Digest, OutputKind, Question, State, system};

use super::attempt::{Attempt, End};
use super::execute::{Origin, RunResult};
use super::graph::{Certainty, Completion, Graph};
use super::job_state::JobState;
use super::schedule::{Build, MAX_RUNS, Running};
use crate::db::{Key, Record};
use crate::location::normalize;
use crate::manifest::Manifest;
use crate::plan::{JobId, PlannedJob};
use crate::sweep::Sweep;
use crate::watch_hooks::Interest;
use crate::{Event, JobReport, Status, run};

impl Build<'_, '_> {
    /// Records a run that has ended, and moves its job to the next state.
    pub fn conclude(&mut self, run: RunResult) {
        // The lease is held until this returns, when the job is on record.
        let RunResult { key, outcome, outputs, elapsed, lease: _lease, .. } = run;
        let Some(Running { handle, origin, launch }) = self.running.remove(&key) else { return };
        let PlannedJob { job, work, .. } = &origin.0.plan[origin.1];
        let (method, input) = (work.method.clone(), job.input.clone());
        let manifest = Manifest { method, input, dependencies: outcome.dependencies };
        let (reasons, warnings) = (launch.reasons, outcome.warnings);
        let started = self.started.elapsed().saturating_sub(elapsed);
        let is_sent_again = matches!(run.origin, Origin::OutdatedOnFarm(_))
            && self.farm.as_mut().is_some_and(|farm| farm.may_send_again(&key, self.built.len()));
        let (status, node) = match run.origin {
            Origin::Here => (Status::Built, None),
            Origin::Cache => (Status::Cached, None),
            Origin::OtherShard => (Status::Fresh, None),
            Origin::Farm(node) | Origin::OutdatedOnFarm(node) => (Status::Built, Some(node)),
        };
        let report =
            JobReport { reasons, warnings, elapsed, started, node, ..JobReport::new(job, status) };
        self.session.has_changes |= self.env.hooks.is_polling();

        let (graph, id) = handle.position();
        let next = match (outcome.result, run.obstacle) {
            (Ok(tool_report), None) => {
                self.cancel_readers(&outputs);
                let manifest = match job.tool == run::NAME {
                    true => with_programs(manifest, &outputs, self.env.state),
                    false => manifest,
                };
                let new = record(&graph, id, manifest, outputs);
                let new = Record { report: run.report, elapsed: run.tool_time, ..new };
                let changes_plan = self.record_success(&graph, id, new);
                let record = self.db.get(&key).cloned();
                let report = JobReport { report: Some(tool_report), record, ..report };
                *self.runs.entry(key.clone()).or_default() += 1;
                self.session.attempts.remove(&key);
                if status == Status::Fresh {
                    self.session.events.emit(Event::JobStopped(job.clone()));
                }
                self.session.events.job_finished(&key, &report);
                self.built.insert(key, report.clone());
                if changes_plan { JobState::AwaitingPlan } else { JobState::finished(report) }
            }
            (result, obstacle) => {
                if !outputs.is_empty() {
                    self.record_partial(&graph, id, &manifest, outputs);
                }
                if is_sent_again || handle.is_cancelled() || self.env.stop.is_requested() {
                    JobState::Queued
                } else if let Some(end) = obstacle.map(End::Deferred) {
                    self.session.attempts.insert(key, Attempt { manifest, end });
                    JobState::Queued
                } else {
                    let (status, error) = (Status::Failed, result.err());
                    self.conclude_failure(&key, manifest, JobReport { status, error, ..report })
                }
            }
        };
        if matches!(next, JobState::Queued) && !launch.is_quiet {
            self.session.events.emit(Event::JobStopped(job.clone()));
        }
        self.end_run(&origin, next);
    }

    /// Returns the next state of a job whose tool failed.
    fn conclude_failure(&mut self, key: &Arc<Key>, read: Manifest, report: JobReport) -> JobState {
        let runs = self.runs.entry(key.clone()).or_default();
        *runs += 1;
        let is_spurious = *runs < MAX_RUNS && self.has_read_mid_save(&read);
        let attempt = Attempt { manifest: read, end: End::failed(report.clone()) };
        self.session.attempts.insert(key.clone(), attempt);
        if is_spurious {
            self.wants_round = true;
            return JobState::Queued;
        }
        self.session.events.job_finished(key, &report);
        JobState::finished(report)
    }

    /// Cancels the jobs from earlier rounds that have read an older version of these files.
    fn cancel_readers(&self, outputs: &[(PathBuf, Digest)]) {
        let Some(round) = &self.round else { return };
        let is_replaced = |read: &Dependency| {
            outputs.iter().any(|(path, _)| *path == normalize(&read.path))
                && !read.holds(self.env.state)
        };
        for running in self.running.values().filter(|job| !Arc::ptr_eq(&job.origin.0, &round.graph))
        {
            if running.handle.read_so_far().iter().any(is_replaced) {
                running.handle.cancel();
            }
        }
    }

    /// Whether the job read a file that is still being saved, or that has changed since.
    fn has_read_mid_save(&self, manifest: &Manifest) -> bool {
        let hooks = self.env.hooks;
        let is_changing =
            |read: &Dependency| hooks.is_being_saved(&read.path) || !read.holds(self.env.state);
        hooks.is_watching() && manifest.dependencies.iter().any(is_changing)
    }

    /// Returns whether the job's set of files has changed in a way that needs a new plan.
    fn record_success(&mut self, graph: &Graph, id: JobId, new: Record) -> bool {
        let plan = &graph.plan;
        let old = plan[id].record.as_ref();
        let old_files = old.iter().flat_map(|old| &old.outputs);
        let dropped: Vec<_> = old_files.filter(|(path, _)| !new.has_written(path)).collect();
        if plan.kind(id) != OutputKind::Store && !dropped.is_empty() {
            let spared = self.db.files_of_neighbours();
            let is_ours = |path: &Path| graph.release(id, path) && !spared.contains(path);
            let mut sweep = Sweep::new(&plan.pipeline.location, self.env.state, false);
            sweep.remove(dropped.iter().copied().filter(|(path, _)| is_ours(path)));
            self.report_sweep(sweep);
        }
        let is_speculative = self.round.as_ref().is_some_and(|round| round.is_speculative);
        let is_wanted = |file: &Path| {
            let mut globs =
                plan.patterns.iter().flatten().chain(plan.gatherers.iter().map(|it| &it.1));
            is_speculative || globs.any(|glob| glob.matches(file, false))
        };
        let is_added = |file: &&Path| !old.is_some_and(|old| old.has_written(file));
        let changes_plan = plan[id].area().is_some()
            && (!dropped.is_empty() || new.files().filter(is_added).any(is_wanted));
        self.put(graph, id, new);
        changes_plan
    }

    /// Records the files that a job published before it failed, so that they count as outputs.
    fn record_partial(
        &mut self,
        graph: &Graph,
        id: JobId,
        read: &Manifest,
        new: Vec<(PathBuf, Digest)>,
    ) {
        let old = self.db.get(&graph.plan[id].key).or(graph.plan[id].record.as_ref());
        let old_files = old.iter().flat_map(|old| old.outputs.iter().cloned());
        let outputs: BTreeMap<_, _> = old_files.chain(new).collect();
        let manifest = old.map_or(read, |old| &old.manifest).clone();
        let record = record(graph, id, manifest, outputs.into_iter().collect());
        self.put(graph, id, Record { is_complete: false, ..record });
    }

    fn put(&mut self, graph: &Graph, id: JobId, record: Record) {
        for file in record.files() {
            self.env.hooks.observe(file, Interest::Output);
        }
        self.db.put(Arc::new(record));
        // Drop the record from before the step's input was changed.
        let old = graph.plan[id].record.as_ref().map(|old| &old.key);
        if let Some(key) = old.filter(|key| graph.plan.find(key).is_none()) {
            self.db.forget(key);
        }
    }
}

/// Adds dependencies that make a command stale when an output loses its executable bit.
fn with_programs(mut manifest: Manifest, outputs: &[(PathBuf, Digest)], state: &State) -> Manifest {
    for (path, _) in outputs.iter().filter(|(path, _)| system::is_executable(path)) {
        let asked = Dependency { path: path.clone(), question: Question::Executable, answer: None };
        manifest.dependencies.push(Dependency { answer: asked.current_answer(state), ..asked });
    }
    manifest.dependencies.sort();
    manifest.dependencies.dedup();
    manifest
}

fn record(graph: &Graph, id: JobId, manifest: Manifest, outputs: Vec<(PathBuf, Digest)>) -> Record {
    let is_baked = |read: &Dependency| {
        graph.needs(id, &read.path, read.question, || read.answer.is_none()).iter().any(|need| {
            need.certainty == Certainty::Sure || graph.completion(need.producer) != Completion::Done
        })
    };
    let baked = manifest.dependencies.iter().map(is_baked).collect();
    let unfinished = Record::unfinished(&graph.plan[id], &graph.plan.pipeline.profile, outputs);
    Record { manifest, baked, is_complete: true, ..unfinished }
}

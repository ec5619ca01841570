//! Decides whether a job waits, runs or is finished.

use std::collections::BTreeSet;
use std::path::Path;

use bakehouse_tool::{Dependency, Error, Question, State};

use super::attempt::{Attempt, Attempts, End, error_file};
use super::graph::{Certainty, Graph, Need};
use super::host::{BuildEnv, Obstacle};
use super::job_state::{JobState, Launch, Wait};
use super::precheck;
use super::round::Round;
use crate::location::is_gone;
use crate::plan::{JobId, Plan};
use crate::watch_hooks::{Interest, WatchHooks};
use crate::{JobReport, Status};

/// Whether the precheck proves that [`staleness`] would find nothing. Checks the record now if the
/// precheck has not reached it.
pub fn passes_precheck(graph: &Graph, id: JobId, state: &State) -> bool {
    let planned = &graph.plan[id];
    planned.record.as_ref().is_some_and(|record| {
        precheck::check(record, state);
        record.precheck.has_passed()
            && record.is_complete
            && record.manifest.method == planned.work.method
            && record.manifest.input == planned.job.input
            && !graph.conflicts.contains_key(&id)
            && !graph.forced.contains(&id)
    })
}

/// Returns why the job's outputs are out of date. The list is empty if the job is fresh.
pub fn staleness(graph: &Graph, id: JobId, state: &State) -> Vec<String> {
    let plan = &graph.plan;
    let Some(record) = &plan[id].record else {
        return vec!["it has not been built before".to_owned()];
    };
    let (method, input) = (&plan[id].work.method, &plan[id].job.input);
    let mut reasons = record.manifest.changes(method, input, state, &plan.pipeline.location);
    let switch = plan[id].work.switch.as_ref().filter(|_| graph.forced.contains(&id));
    reasons.extend(switch.map(|switch| format!("--{switch} was given")));
    if !record.is_complete {
        reasons.push("its last run did not finish".to_owned());
        return reasons;
    }
    for (path, digest) in &record.outputs {
        if state.digest(path) != Ok(*digest) {
            let what = if is_gone(path) { "is missing" } else { "was altered" };
            reasons.push(format!("the output {} {what}", plan.name(path)));
        }
    }
    let conflicts = graph.conflicts.get(&id);
    reasons.extend(conflicts.map(|file| format!("another job writes {} too", plan.name(file))));
    reasons
}

/// Registers with the watcher every path that [`staleness`] and [`Round::examine`] may read.
pub fn observe(graph: &Graph, id: JobId, attempts: &Attempts, hooks: &dyn WatchHooks) {
    let planned = &graph.plan[id];
    let attempt = attempts.get(&planned.key);
    hooks.observe(&planned.job.input, Interest::Source);
    hooks.observe(&planned.job.output, Interest::Output);
    for read in remembered(graph, id, attempt) {
        hooks.observe(&read.path, read.question.into());
    }
    for file in planned.record.iter().flat_map(|record| record.files()) {
        hooks.observe(file, Interest::Output);
    }
    match attempt.map(|attempt| &attempt.end) {
        Some(End::Deferred(
            Obstacle::Read(path, question) | Obstacle::CacheRead(path, question),
        )) => hooks.observe(path, (*question).into()),
        Some(End::Failed { report, .. }) => {
            if let Some(path) = error_file(report).filter(|it| it.starts_with(&planned.job.output))
            {
                hooks.observe(path, Interest::Output);
            }
        }
        _ => {}
    }
}

/// The dependencies of the job's last good run and of its last attempt.
fn remembered<'a>(
    graph: &'a Graph,
    id: JobId,
    attempt: Option<&'a Attempt>,
) -> impl Iterator<Item = &'a Dependency> {
    let good = graph.plan[id].record.iter().map(|record| &record.manifest);
    good.chain(attempt.map(|attempt| &attempt.manifest)).flat_map(|manifest| &manifest.dependencies)
}

/// The jobs that write the input of the job `id`, which may be a file or a folder.
pub fn input_needs(graph: &Graph, id: JobId) -> Vec<Need> {
    writers(graph, id, &graph.plan[id].job.input)
}

fn writers(graph: &Graph, id: JobId, input: &Path) -> Vec<Need> {
    let is_command = graph.plan.step(id).command_line().is_some();
    let listing = if is_command { Question::Files } else { Question::Images };
    let mut needs = graph.needs(id, input, Question::Content, || is_gone(input));
    if needs.iter().all(|need| need.certainty != Certainty::Sure) && !input.is_file() {
        needs.extend(graph.needs(id, input, listing, || is_gone(input)));
    }
    needs
}

/// Warns of the paths that a job's step names, which are not there and which no job writes.
pub fn absent_files(graph: &Graph, id: JobId) -> impl Iterator<Item = String> {
    let (plan, job) = (&graph.plan, &graph.plan[id].job);
    let is_absent = move |path: &&Path| is_gone(path) && writers(graph, id, path).is_empty();
    let warning = move |path| format!("{job}: {} does not exist", plan.name(path));
    plan[id].named_inputs().filter(is_absent).map(warning)
}

/// The jobs that write the paths that the job's step names besides its input.
fn named_needs(graph: &Graph, id: JobId) -> Vec<Need> {
    let named = graph.plan[id].named_inputs().flat_map(|path| writers(graph, id, path));
    let gathered = graph.plan.jobs_to_gather_from(id).map(|(folder, producer)| Need {
        producer,
        path: folder.to_owned(),
        certainty: Certainty::Likely,
    });
    named.chain(gathered).collect()
}

/// The jobs that a fresh job must wait for. [`Round::examine`] finds the same ones.
pub fn producers(graph: &Graph, id: JobId) -> Vec<JobId> {
    let mut producers = Vec::new();
    let mut add = |needs: Vec<Need>| producers.extend(needs.iter().map(|need| need.producer));
    remembered_needs(graph, id, None).for_each(&mut add);
    add(graph.needs(id, &graph.plan[id].job.input, Question::Content, || false));
    add(named_needs(graph, id));
    producers
}

/// The needs of each recorded dependency, except the content of the job's input.
fn remembered_needs<'a>(
    graph: &'a Graph,
    id: JobId,
    attempt: Option<&'a Attempt>,
) -> impl Iterator<Item = Vec<Need>> {
    let input = &graph.plan[id].job.input;
    let is_input =
        move |read: &Dependency| read.question == Question::Content && read.path == *input;
    let others = remembered(graph, id, attempt).filter(move |read| !is_input(read));
    others.map(move |read| graph.needs(id, &read.path, read.question, || read.answer.is_none()))
}

/// Returns each (reader, producer) pair of steps that the plan and the records reveal.
pub fn known_producers(plan: Plan) -> BTreeSet<(usize, usize)> {
    let graph = Graph::new(plan);
    let (plan, mut pairs) = (&graph.plan, BTreeSet::new());
    for id in plan.ids() {
        let mut needs = [input_needs(&graph, id), named_needs(&graph, id)].concat();
        needs.extend(remembered_needs(&graph, id, None).flatten());
        needs.retain(|need| need.certainty > Certainty::Unlikely);
        pairs.extend(needs.iter().map(|need| (plan[id].step, plan[need.producer].step)));
    }
    for (step, feeders) in plan.feeders.iter().enumerate() {
        pairs.extend(feeders.iter().map(|&feeder| (step, plan[feeder].step)));
    }
    pairs
}

impl Round {
    /// Returns the next state of a job that has left the queue.
    pub fn examine(&mut self, id: JobId, attempts: &Attempts, env: BuildEnv) -> JobState {
        let graph = self.graph.clone();
        let (plan, job) = (&graph.plan, &graph.plan[id].job);
        let fail = |status, error, reasons| {
            let report = JobReport::new(job, status);
            JobState::finished(JobReport { error: Some(error), reasons, ..report })
        };
        if let JobState::InCycle(error) = self.state(id) {
            return fail(Status::Failed, error.clone(), Vec::new());
        }
        let attempt = attempts.get(&plan[id].key);
        let repeated = attempt
            .filter(|attempt| self.jobs[id].was_started || attempt.holds(plan, id, env.state))
            .map(|attempt| &attempt.end);
        let waits = self.waits(id, attempt, repeated);
        if waits.iter().any(|wait| graph.must_wait(id, &wait.need)) {
            return JobState::Waiting(waits);
        }

        let reasons = self.reasons(id, &waits, env.state);
        let is_input_gone = !reasons.is_empty() && is_gone(&job.input);
        // A stale job may no longer need what it read last time.
        let blocks = |wait: &&Wait| {
            let is_sure = wait.need.certainty == Certainty::Sure;
            graph.has_failed(&wait.need)
                && (is_input_gone || is_sure && (!wait.is_remembered || reasons.is_empty()))
        };
        if let Some(Wait { need, .. }) = waits.iter().find(blocks) {
            let (name, producer) = (plan.name(&need.path), &plan[need.producer].job);
            let error = Error::new(format!("it needs {name}, which `{producer}` could not make"));
            return fail(Status::Blocked, error, reasons);
        }
        if reasons.is_empty() {
            return JobState::Fresh;
        }
        if is_mid_save(&graph, id, attempt, env.hooks) {
            return JobState::AwaitingSave;
        }
        if is_input_gone && !waits.iter().any(|wait| self.state(wait.need.producer).would_run()) {
            return fail(Status::Failed, plan.missing_input(id), reasons);
        }
        match repeated {
            Some(End::Failed { report, retry: false, .. }) => {
                JobState::finished(JobReport { job: job.clone(), ..JobReport::clone(report) })
            }
            _ => {
                let is_quiet = matches!(repeated, Some(End::Failed { .. }));
                JobState::Ready(Box::new(Launch { reasons, is_quiet, ..Launch::default() }))
            }
        }
    }

    /// Every job that this one may need. Remembered needs come first, and so are awaited last.
    fn waits(&self, id: JobId, attempt: Option<&Attempt>, repeated: Option<&End>) -> Vec<Wait> {
        let graph = &self.graph;
        let mut waits = Vec::new();
        let mut add = |needs: Vec<Need>, is_remembered| {
            waits.extend(needs.into_iter().map(|need| Wait { need, is_remembered }));
        };
        let input = &graph.plan[id].job.input;
        if !self.jobs[id].is_cycle_probe {
            remembered_needs(graph, id, attempt).for_each(|needs| add(needs, true));
        }
        // A fresh job's record shows whether its input is a folder, which saves a stat call.
        if self.jobs[id].was_fresh() {
            add(graph.needs(id, input, Question::Content, || false), false);
        } else {
            add(input_needs(graph, id), false);
        }
        add(named_needs(graph, id), false);
        if let Some(End::Deferred(obstacle)) = repeated {
            add(obstacle.needs(graph, id), false);
        }
        waits
    }

    fn reasons(&mut self, id: JobId, waits: &[Wait], state: &State) -> Vec<String> {
        let may_have_changed = waits.iter().any(|wait| self.jobs[wait.need.producer].was_started);
        let known = self.jobs[id].staleness.take().filter(|_| !may_have_changed);
        let mut reasons = known.unwrap_or_else(|| staleness(&self.graph, id, state));
        let plan = &self.graph.plan;
        let awaited = waits.iter().map(|wait| &wait.need).filter(|need| {
            need.certainty == Certainty::Sure && self.state(need.producer).would_run()
        });
        reasons.extend(awaited.map(|need| {
            format!("`{}` may change {}", plan[need.producer].job, plan.name(&need.path))
        }));
        reasons.dedup();
        if reasons.is_empty() && self.jobs[id].is_cycle_probe {
            reasons.push("it may be part of a cycle".to_owned());
        }
        reasons
    }
}

fn is_mid_save(
    graph: &Graph,
    id: JobId,
    attempt: Option<&Attempt>,
    hooks: &dyn WatchHooks,
) -> bool {
    let wanted = attempt.and_then(|attempt| match &attempt.end {
        End::Deferred(Obstacle::Read(path, _)) => Some(path),
        _ => None,
    });
    let read = remembered(graph, id, attempt).map(|read| &read.path);
    let mut paths = read.chain(wanted).chain([&graph.plan[id].job.input]).map(Path::new);
    hooks.is_watching() && paths.any(|path| hooks.is_being_saved(path))
}

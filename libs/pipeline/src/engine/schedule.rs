//! The scheduler's loop: it examines jobs, starts them as threads and memory allow, and waits.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::thread::{self, Scope};
use std::time::Instant;

use bakehouse_tool::{Error, State};
use foldhash::HashMap;

use super::execute::{self, ExecutionMode, cache_for};
use super::farm_jobs::{Farm, TICK};
use super::graph::{Completion, Graph};
use super::host::{BuildEnv, JobHandle};
use super::job_state::{JobState, Launch};
use super::precheck::Precheck;
use super::round::Round;
use super::{Change, Message, Session, discard};
use crate::cache::Cache;
use crate::config::Step;
use crate::db::{BuildDb, Journal, Key, Record};
use crate::farm::dispatch::Dispatcher;
use crate::plan::JobId;
use crate::sweep::Sweep;
use crate::{Event, JobReport, Status, Summary};

/// The stack size of a main thread, since the command line runs the same tools on one.
const STACK_BYTES: usize = 8 << 20;
/// Bounds the runs of a job, so that a one-off build ends even if inputs keep changing.
pub const MAX_RUNS: usize = 3;

pub struct Running {
    pub handle: Arc<JobHandle>,
    /// The graph of the round that started it, and its id there.
    pub origin: (Arc<Graph>, JobId),
    pub launch: Box<Launch>,
}

pub struct Build<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub db: &'a mut BuildDb,
    pub env: BuildEnv<'a>,
    pub precheck: &'a Precheck,
    /// `None` while the pipeline file is broken or being saved.
    pub round: Option<Round>,
    pub wants_round: bool,
    pub farm: Option<Farm<'s>>,
    pub running: HashMap<Arc<Key>, Running>,
    /// The reports of the jobs built so far. Later rounds find them fresh, but must report them as
    /// built.
    pub built: HashMap<Arc<Key>, JobReport>,
    /// How many times each job has run to completion.
    pub runs: HashMap<Arc<Key>, usize>,
    pub summary: Summary,
    pub started: Instant,
    /// Warnings about outputs that could not be removed, and locks that could not be taken.
    recurring_warnings: BTreeSet<String>,
    has_lost_farm: bool,
}

impl<'a, 's> Build<'a, 's> {
    pub fn new(
        session: &'a mut Session<'s>,
        db: &'a mut BuildDb,
        journal: &'a Journal,
        state: &'a State,
        cache: Option<&'a Cache>,
        precheck: &'a Precheck,
    ) -> Self {
        let env = BuildEnv {
            state,
            hooks: session.hooks,
            stop: session.stop,
            cache,
            journal,
            is_shard: session.settings.shard.is_some(),
        };
        let farm = session.settings.farm.as_ref().filter(|_| !session.settings.dry_run);
        let farm = farm.map(|farm| Farm::new(Dispatcher::new(farm, &session.location)));
        let (round, running, built, runs, summary) = Default::default();
        let recurring_warnings = BTreeSet::from_iter(db.lock_refusal.take());
        Self {
            session,
            db,
            env,
            precheck,
            round,
            wants_round: true,
            farm,
            running,
            built,
            runs,
            summary,
            started: Instant::now(),
            recurring_warnings,
            has_lost_farm: false,
        }
    }

    /// Returns the summary, and the warnings that recur until the user fixes their cause.
    pub fn run(mut self) -> (Summary, Vec<String>) {
        thread::scope(|scope| {
            while self.step(scope) {
                let mut next = match self.farm {
                    Some(_) => self.session.inbox.recv_timeout(TICK).ok(),
                    None => self.session.inbox.recv().ok(),
                };
                while let Some(message) = next {
                    self.receive(message);
                    next = self.session.inbox.try_recv().ok();
                }
            }
        });
        self.farm = None;
        let mut notes = self.empty_patterns();
        if let Some(plan) = self.round.as_ref().map(|round| &round.graph.plan) {
            notes.extend(plan.pipeline.warnings.iter().chain(&plan.warnings).cloned());
        }
        notes.extend(self.recurring_warnings);
        self.summary.jobs = match self.round {
            Some(mut round) => {
                let reports = round.reports();
                discard(round);
                reports
            }
            None => self.built.into_values().collect(),
        };
        (self.summary, notes)
    }

    /// Does everything that needs no waiting. Returns false if the build is over.
    fn step<'scope>(&mut self, scope: &'scope Scope<'scope, 'a>) -> bool {
        loop {
            if self.env.stop.is_requested() {
                self.summary.was_stopped = true;
                return !self.running.is_empty();
            }
            if self.has_lost_farm {
                return !self.running.is_empty();
            }
            if std::mem::take(&mut self.wants_round) {
                self.begin_round();
                continue;
            }
            self.examine_all();
            if let Err(error) = self.poll_farm() {
                self.session.events.pipeline_error(Some(&error));
                (self.summary.error, self.has_lost_farm) = (Some(error), true);
                continue;
            }
            self.start_ready(scope);
            match &self.round {
                Some(round) if !round.queued.is_empty() => {}
                // Start the ready jobs first, so that many folder jobs share one new plan.
                Some(round) if round.awaits_plan && round.ready.is_empty() => {
                    self.wants_round = true
                }
                Some(round) => {
                    return round.awaits_save
                        || !round.on_farm.is_empty()
                        || !self.running.is_empty();
                }
                None => return self.summary.error.is_none() || !self.running.is_empty(),
            }
        }
    }

    fn receive(&mut self, message: Message) {
        match message {
            Message::Progress(event) => {
                let is_reported = |running: &Running| {
                    let (graph, id) = &running.origin;
                    let own = &graph.plan[*id].job;
                    !running.launch.is_quiet
                        && matches!(&*event, Event::Progress { job, .. } if Arc::ptr_eq(job, own))
                };
                if self.running.values().any(is_reported) {
                    self.session.events.emit(*event);
                }
            }
            Message::RunEnded(run) => self.conclude(*run),
            Message::CacheMiss { key, repairs_cache } => self.leave_to_farm(&key, repairs_cache),
            Message::Warning(warning) => self.warn(warning),
            Message::RecurringWarning(warning) => drop(self.recurring_warnings.insert(warning)),
            Message::Changed(change) => {
                self.session.note_change(change);
                self.wants_round |= change != Change::Output;
            }
            Message::Stop => {}
        }
    }

    fn leave_to_farm(&mut self, key: &Key, repairs_cache: bool) {
        let Some(Running { origin, mut launch, .. }) = self.running.remove(key) else { return };
        self.session.events.emit(Event::JobStopped(origin.0.plan[origin.1].job.clone()));
        launch.repairs_cache = repairs_cache;
        self.end_run(&origin, JobState::OnFarm(launch));
    }

    /// Moves a job on from [`JobState::Running`]. If an earlier round started it, a save may have
    /// outdated its result, so a new round examines it instead.
    pub fn end_run(&mut self, (graph, id): &(Arc<Graph>, JobId), next: JobState) {
        match self.round.as_mut().filter(|round| Arc::ptr_eq(&round.graph, graph)) {
            Some(round) => round.enter(*id, next),
            None => self.wants_round = true,
        }
    }

    fn examine_all(&mut self) {
        while let Some(round) = &mut self.round
            && let Some(id) = round.queued.pop_front()
        {
            let graph = round.graph.clone();
            let planned = &graph.plan[id];
            let built = self.built.get(&planned.key);
            let has_run_enough = !self.env.hooks.is_watching()
                && self.runs.get(&planned.key).is_some_and(|&runs| runs >= MAX_RUNS);
            match (round.examine(id, &self.session.attempts, self.env), built) {
                (JobState::Ready(launch), _) if self.session.settings.dry_run => {
                    super::examine::absent_files(&graph, id).for_each(|it| self.warn(it));
                    let stale = JobReport::new(&planned.job, Status::Stale);
                    self.finish(id, JobReport { reasons: launch.reasons, ..stale });
                }
                (JobState::Ready(_), Some(built)) if has_run_enough => {
                    round.enter(id, JobState::finished(built.clone()));
                }
                (JobState::Fresh, Some(built)) => {
                    round.enter(id, JobState::finished(built.clone()))
                }
                (JobState::Fresh, None) => {
                    round.enter(id, JobState::Fresh);
                    self.session.events.forget_error(&planned.key);
                    self.keep_fresh(&graph, id);
                }
                (JobState::Finished(report), _) => self.finish(id, *report),
                (next, _) => round.enter(id, next),
            }
        }
    }

    /// Updates a fresh job's record if its step was renamed or the profile changed, so that `clean`
    /// finds the outputs under the new name.
    fn keep_fresh(&mut self, graph: &Graph, id: JobId) {
        let planned = &graph.plan[id];
        let (step, profile) = (&planned.job.step, &graph.plan.pipeline.profile);
        if let Some(record) =
            planned.record.as_ref().filter(|it| (&it.step, &it.profile) != (step, profile))
        {
            let (step, profile) = (step.clone(), profile.clone());
            self.db.put(Arc::new(Record { step, profile, ..Record::clone(record) }));
        }
    }

    /// Reports a job that ends without a run, and finishes it.
    fn finish(&mut self, id: JobId, report: JobReport) {
        if let Some(round) = &mut self.round {
            self.session.events.job_finished(&round.graph.plan[id].key, &report);
            round.enter(id, JobState::finished(report));
        }
    }

    /// Starts jobs in queue order, so that small jobs cannot starve a large one.
    fn start_ready<'scope>(&mut self, scope: &'scope Scope<'scope, 'a>) {
        let settings = self.session.settings;
        while self.running.len() < settings.threads.max(1)
            && let Some(round) = &mut self.round
            && let Some(&id) = round.ready.front()
            && let JobState::Ready(next) = round.state(id)
        {
            let graph = round.graph.clone();
            let planned = &graph.plan[id];
            // An estimate reads file headers, so skip it for a job that runs alone.
            if self.farm.is_none() && !self.running.is_empty() {
                let estimate = |graph: &Graph, id, launch: &Launch| {
                    *launch.memory.get_or_init(|| graph.plan.memory(id))
                };
                let running = self.running.values();
                let running = running.map(|it| estimate(&it.origin.0, it.origin.1, &it.launch));
                if running.fold(estimate(&graph, id, next), u64::saturating_add) > settings.memory {
                    return;
                }
            }
            round.ready.pop_front();
            let Some(launch) = round.take_launch(id) else { return };
            round.enter(id, JobState::Running);
            let mode = match self.farm.as_mut().map(|farm| farm.dispatcher.take(&planned.key)) {
                None => ExecutionMode::Local,
                Some(Some(Ok(result))) => ExecutionMode::FromFarm {
                    result: result.into(),
                    repairs_cache: launch.repairs_cache,
                },
                Some(Some(Err(error))) => {
                    let failure = JobReport::new(&planned.job, Status::Failed);
                    let (error, reasons) = (Some(error), launch.reasons);
                    self.finish(id, JobReport { error, reasons, ..failure });
                    continue;
                }
                Some(None) if cache_for(&graph.plan, id, self.env).is_some() => {
                    ExecutionMode::CacheOnly
                }
                Some(None) => {
                    round.enter(id, JobState::OnFarm(launch));
                    continue;
                }
            };
            let handle = Arc::new(JobHandle::new(&graph, id));
            self.start(scope, mode, Running { handle, origin: (graph, id), launch });
        }
    }

    fn start<'scope>(
        &mut self,
        scope: &'scope Scope<'scope, 'a>,
        mode: ExecutionMode,
        running: Running,
    ) {
        let (graph, id) = running.origin.clone();
        let (job, key) = (&graph.plan[id].job, &graph.plan[id].key);
        let (handle, env, sender) = (running.handle.clone(), self.env, self.session.sender());
        let builder = thread::Builder::new().name("job".to_owned()).stack_size(STACK_BYTES);
        if let Err(error) =
            builder.spawn_scoped(scope, move || execute::execute(mode, &handle, env, &sender))
        {
            let error = Some(Error::new(format!("cannot start a thread: {error}")));
            return self.finish(id, JobReport { error, ..JobReport::new(job, Status::Failed) });
        }
        if !running.launch.is_quiet {
            let event =
                Event::JobStarted { job: job.clone(), reasons: running.launch.reasons.clone() };
            self.session.events.job_started(key, event);
        }
        self.running.insert(key.clone(), running);
    }

    pub fn warn(&mut self, warning: String) {
        self.session.events.emit(Event::Warning(warning.clone()));
        self.summary.warnings.push(warning);
    }

    /// Reports the removals and warnings of a sweep.
    pub fn report_sweep(&mut self, sweep: Sweep) {
        for path in sweep.removed {
            self.session.events.emit(Event::Removed(path.clone()));
            self.summary.removed.push(path);
        }
        sweep.warnings.into_iter().for_each(|warning| self.warn(warning));
        self.recurring_warnings.extend(sweep.last_error.map(|error| error.to_string()));
    }

    fn empty_patterns(&self) -> Vec<String> {
        let Some(round) = self.round.as_ref().filter(|_| !self.summary.was_stopped) else {
            return Vec::new();
        };
        let plan = &round.graph.plan;
        let mut is_empty = plan.pipeline.choose(&self.session.settings.steps).unwrap_or_default();
        plan.ids().for_each(|id| is_empty[plan[id].step] = false);
        let steps = plan.pipeline.steps.iter().zip(is_empty).zip(&plan.feeders);
        // Do not warn if a folder job that feeds the pattern failed, or was skipped by a dry run.
        let empty = steps.filter(|((_, is_empty), feeders)| {
            *is_empty
                && !feeders.iter().any(|&feeder| {
                    round.state(feeder).would_run()
                        || round.graph.completion(feeder) == Completion::Failed
                })
        });
        let warning = |((step, _), _): ((&Step, _), _)| {
            let cause = format!("nothing matches `{}`, so `{}` has no jobs", step.input, step.name);
            plan.pipeline.error_at(step.input_place, cause).to_string()
        };
        empty.map(warning).collect()
    }
}

//! Starts a round: makes a new plan, cancels superseded jobs, and removes orphaned outputs.

use std::cell::LazyCell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_assets::Listings;
use bakehouse_tool::{Question, Result};
use foldhash::{HashSet, HashSetExt};

use super::examine::{input_needs, observe, passes_precheck, staleness};
use super::graph::{Certainty, Graph};
use super::job_state::JobState;
use super::round::Round;
use super::schedule::Build;
use crate::db::{Key, Record, Slot};
use crate::location::is_gone;
use crate::plan::{JobId, Plan};
use crate::sweep::Sweep;

const GRACE_STEP: Duration = Duration::from_millis(10);

impl Build<'_, '_> {
    pub fn begin_round(&mut self) {
        (self.round, self.summary.error, self.session.has_changes) = (None, None, false);
        if self.env.hooks.is_being_saved(&self.session.location.file) {
            return;
        }
        self.env.hooks.begin_round();
        match self.swept_round() {
            Ok(round) => self.round = Some(round),
            Err(error) => self.summary.error = Some(error),
        }
        self.session.events.pipeline_error(self.summary.error.as_ref());
    }

    /// Removes orphans before any job runs. Otherwise a job that lists their folder would read
    /// them.
    fn swept_round(&mut self) -> Result<Round> {
        let settings = self.session.settings;
        let deadline = Instant::now() + settings.grace;
        let (mut candidates, mut swept): (HashSet<Arc<Key>>, HashSet<Arc<Key>>) =
            Default::default();
        loop {
            let (round, chosen) = self.planned_round()?;
            let mut obsolete = self.orphans(&round, &chosen);
            obsolete.extend(records_without_source(&round));
            obsolete.retain(|record| !swept.contains(&record.key));
            if obsolete.is_empty() || settings.shard.is_some() || self.env.stop.is_requested() {
                return Ok(round);
            }
            // A source may have reappeared since planning, so a second plan must confirm the
            // removal.
            if !settings.dry_run && !obsolete.iter().all(|record| candidates.contains(&record.key))
            {
                if !self.sources_reappear(&obsolete, deadline) {
                    candidates.extend(obsolete.iter().map(|record| record.key.clone()));
                }
                continue;
            }
            swept.extend(obsolete.iter().map(|record| record.key.clone()));
            let location = &round.graph.plan.pipeline.location;
            let mut sweep = Sweep::new(location, self.env.state, settings.dry_run);
            sweep.discard(obsolete, self.db);
            self.report_sweep(sweep);
        }
    }

    /// Returns a new round and, for each step, whether the user asked for it.
    fn planned_round(&mut self) -> Result<(Round, Vec<bool>)> {
        let (hooks, state) = (self.env.hooks, self.env.state);
        let pipeline = self.session.load()?;
        let chosen = pipeline.choose(&self.session.settings.steps)?;
        let owned = self.running.keys().filter(|key| matches!(key.slot, Slot::File | Slot::Store));
        let in_progress: Vec<&Path> = owned.map(|key| key.output.as_path()).collect();
        let mut graph = Graph::new(Plan::new(&pipeline, self.db, &in_progress, hooks)?);
        if !self.session.settings.switches.is_empty() {
            let plan = &graph.plan;
            let is_due = |id: &JobId| {
                plan[*id].work.switch.is_some() && !self.built.contains_key(&plan[*id].key)
            };
            graph.forced = plan.ids().filter(is_due).collect();
        }
        let graph = Arc::new(graph);
        let plan = &graph.plan;
        self.session.attempts.retain(|key, _| plan.find(key).is_some());
        self.session.events.forget_jobs(|key| plan.find(key).is_none());
        if hooks.is_watching() {
            plan.ids().for_each(|id| observe(&graph, id, &self.session.attempts, hooks));
            // Clear the listings only now: changes to a folder are reported once it is observed.
            state.shared_listings().into_iter().for_each(Listings::clear);
        }
        let adopted = self.adopt_running(&graph);
        let share: Option<HashSet<JobId>> = (self.session.settings.shard)
            .map(|shard| shard.pick(plan.ids().filter(|&id| chosen[plan[id].step])).collect());
        let is_chosen = |id: JobId| {
            chosen[plan[id].step]
                && !adopted.contains(&id)
                && share.as_ref().is_none_or(|share| share.contains(&id))
        };
        let is_prechecked = self.precheck.end();
        let reasons = |id| match is_prechecked && passes_precheck(&graph, id, state) {
            true => Vec::new(),
            false => staleness(&graph, id, state),
        };
        let stale = plan.per_job_in_parallel(|id| is_chosen(id).then(|| reasons(id)));
        let mut round = Round::new(graph.clone(), stale);
        if is_prechecked && !hooks.is_watching() {
            round.finish_fresh_jobs();
        }
        adopted.iter().for_each(|&id| round.enter(id, JobState::Running));
        plan.ids().filter(|&id| is_chosen(id)).for_each(|id| round.want(id));
        let feeders = plan.feeders.iter().zip(&chosen).filter(|(_, is_chosen)| **is_chosen);
        feeders.flat_map(|(feeders, _)| feeders).for_each(|&id| round.want(id));
        Ok((round, chosen))
    }

    /// Finds the running jobs in a new plan, and cancels those whose result would be stale.
    fn adopt_running(&self, graph: &Arc<Graph>) -> Vec<JobId> {
        let mut adopted = Vec::new();
        for (key, running) in &self.running {
            let Some(id) = graph.plan.find(key) else {
                running.handle.cancel();
                continue;
            };
            running.handle.move_to(graph, id);
            adopted.push(id);
            let read = running.handle.read_so_far();
            read.iter().for_each(|read| self.env.hooks.observe(&read.path, read.question.into()));
            let (old, old_id) = (&running.origin.0.plan, running.origin.1);
            if old[old_id].work.method != graph.plan[id].work.method
                || old[old_id].job.input != graph.plan[id].job.input
                || !read.iter().all(|read| read.holds(self.env.state))
            {
                running.handle.cancel();
            }
        }
        adopted
    }

    /// The records that belong to no job any more. A build of some steps ignores the other steps'
    /// records.
    fn orphans(&self, round: &Round, chosen: &[bool]) -> Vec<Arc<Record>> {
        let plan = &round.graph.plan;
        let is_own =
            |&id: &JobId| plan[id].record.as_ref().is_some_and(|it| it.key == plan[id].key);
        if plan.ids().filter(is_own).count() == self.db.records().len() {
            return Vec::new();
        }
        let kept: HashSet<_> =
            plan.ids().flat_map(|id| &plan[id].record).map(Arc::as_ptr).collect();
        let steps = &self.session.settings.steps;
        let is_in_chosen_input = |record: &Record| {
            let mut chosen = plan.ids().filter(|&id| chosen[plan[id].step]);
            chosen.any(|id| record.key.output.starts_with(&plan[id].job.input))
        };
        // If a pattern matches nothing but its old sources still exist, it is probably mistyped.
        let busy: HashSet<usize> = plan.ids().map(|id| plan[id].step).collect();
        let named = plan.pipeline.steps.iter().enumerate();
        let idle: HashSet<&String> =
            named.filter(|(step, _)| !busy.contains(step)).map(|(_, step)| &step.name).collect();
        let baked: HashSet<&Path> = self
            .db
            .records()
            .filter(|_| !idle.is_empty())
            .flat_map(|record| record.files())
            .collect();
        let is_mistyped = |record: &Record| {
            let input = record.manifest.input.as_path();
            idle.contains(&record.step) && !is_gone(input) && !baked.contains(input)
        };
        // Profiles with outputs of their own must not remove one another's.
        let pipeline = &plan.pipeline;
        let names = LazyCell::new(|| HashSet::from_iter(pipeline.steps.iter().map(|it| &it.name)));
        let is_of_other_profile = |record: &Record| {
            record.profile != pipeline.profile
                && (record.profile.is_empty() || pipeline.profiles.contains(&record.profile))
                && names.contains(&record.step)
                && !is_gone(&record.manifest.input)
        };
        let is_orphan = |record: &&Arc<Record>| {
            !kept.contains(&Arc::as_ptr(record))
                && !self.running.contains_key(&record.key)
                && !is_mistyped(record)
                && !is_of_other_profile(record)
                && (steps.is_empty() || steps.contains(&record.step) || is_in_chosen_input(record))
        };
        self.db.records().filter(is_orphan).cloned().collect()
    }

    /// Waits for an editor that saves by deleting and recreating. Returns true if a source
    /// reappears or the build is stopped.
    fn sources_reappear(&self, obsolete: &[Arc<Record>], deadline: Instant) -> bool {
        let inputs = obsolete.iter().map(|record| record.manifest.input.as_path());
        let missing: Vec<&Path> = inputs.filter(|input| is_gone(input)).collect();
        let is_being_saved = |input: &&Path| self.env.hooks.is_being_saved(input);
        while !missing.is_empty()
            && (Instant::now() < deadline || missing.iter().any(is_being_saved))
        {
            std::thread::sleep(GRACE_STEP);
            if self.env.stop.is_requested() || !missing.iter().all(|input| is_gone(input)) {
                return true;
            }
        }
        false
    }
}

/// The records of jobs whose input is gone and will not be written by any job.
fn records_without_source(round: &Round) -> Vec<Arc<Record>> {
    let (graph, plan) = (&round.graph, &round.graph.plan);
    // A job whose input was changed to a wrong name has not lost its source.
    let record = |id: JobId| {
        let record = plan[id].record.as_ref().filter(|_| !round.jobs[id].was_started);
        record.filter(|record| record.manifest.input == plan[id].job.input)
    };
    let has_lost_input = |id: JobId, lost: &HashSet<JobId>| {
        let input = &plan[id].job.input;
        let is_going = || {
            graph.needs(id, input, Question::Content, || false).iter().any(|need| {
                need.certainty == Certainty::Sure
                    && lost.contains(&need.producer)
                    && record(need.producer).is_some()
            })
        };
        // A fresh folder job is known not to write the input.
        let will_not_come = || {
            input_needs(graph, id).iter().all(|need| {
                lost.contains(&need.producer)
                    || need.certainty != Certainty::Sure && round.jobs[need.producer].was_fresh()
            })
        };
        !lost.is_empty() && is_going()
            || round.jobs[id].was_stale() && is_gone(input) && will_not_come()
    };
    let mut lost = HashSet::new();
    loop {
        let is_new = |id: &JobId| !lost.contains(id) && has_lost_input(*id, &lost);
        let more: Vec<_> = plan.ids().filter(is_new).collect();
        if more.is_empty() {
            return lost.into_iter().filter_map(record).cloned().collect();
        }
        lost.extend(more);
    }
}

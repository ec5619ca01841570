//! The start of a round: a new plan, an end to superseded jobs, and away with orphaned outputs.

use std::cell::LazyCell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_assets::Listings;
use bakehouse_tool::{Question, Result};
use foldhash::{HashSet, HashSetExt};

use super::board::{Board, Certainty};
use super::examine::{input_needs, observe, passes_audit, staleness};
use super::round::{Phase, Round};
use super::schedule::Build;
use crate::ledger::{Key, Record, Slot};
use crate::location::is_gone;
use crate::plan::{JobId, Plan};
use crate::sweep::Sweep;

const GRACE_STEP: Duration = Duration::from_millis(10);

impl Build<'_, '_> {
    pub fn begin_round(&mut self) {
        (self.round, self.summary.error, self.session.is_behind) = (None, None, false);
        if self.around.lookout.is_being_saved(&self.session.location.file) {
            return;
        }
        self.around.lookout.begin_round();
        match self.swept_round() {
            Ok(round) => self.round = Some(round),
            Err(error) => self.summary.error = Some(error),
        }
        self.session.news.pipeline_error(self.summary.error.as_ref());
    }

    /// Orphans go before any job runs, or one that lists their folder would take them in.
    fn swept_round(&mut self) -> Result<Round> {
        let settings = self.session.settings;
        let deadline = Instant::now() + settings.grace;
        let (mut suspects, mut swept): (HashSet<Arc<Key>>, HashSet<Arc<Key>>) = Default::default();
        loop {
            let (round, chosen) = self.planned_round()?;
            let mut doomed = self.orphans(&round, &chosen);
            doomed.extend(sourceless(&round));
            doomed.retain(|record| !swept.contains(&record.key));
            if doomed.is_empty() || settings.shard.is_some() || self.around.stop.is_requested() {
                return Ok(round);
            }
            // A source may have come back since the plan was made, so a second plan must agree.
            if !settings.dry_run && !doomed.iter().all(|record| suspects.contains(&record.key)) {
                if !self.sources_return(&doomed, deadline) {
                    suspects.extend(doomed.iter().map(|record| record.key.clone()));
                }
                continue;
            }
            swept.extend(doomed.iter().map(|record| record.key.clone()));
            let location = &round.board.plan.pipeline.location;
            let mut sweep = Sweep::new(location, self.around.state, settings.dry_run);
            sweep.discard(doomed, self.ledger);
            self.report_sweep(sweep);
        }
    }

    /// A round that is ready to go, and which steps were asked for.
    fn planned_round(&mut self) -> Result<(Round, Vec<bool>)> {
        let (lookout, state) = (self.around.lookout, self.around.state);
        let pipeline = self.session.load()?;
        let chosen = pipeline.choose(&self.session.settings.steps)?;
        let owned = self.running.keys().filter(|key| matches!(key.slot, Slot::File | Slot::Store));
        let under_way: Vec<&Path> = owned.map(|key| key.output.as_path()).collect();
        let mut board = Board::new(Plan::new(&pipeline, self.ledger, &under_way, lookout)?);
        if !self.session.settings.switches.is_empty() {
            let plan = &board.plan;
            let is_due = |id: &JobId| {
                plan[*id].work.switch.is_some() && !self.built.contains_key(&plan[*id].key)
            };
            board.forced = plan.ids().filter(is_due).collect();
        }
        let board = Arc::new(board);
        let plan = &board.plan;
        self.session.attempts.retain(|key, _| plan.find(key).is_some());
        self.session.news.forget_jobs(|key| plan.find(key).is_none());
        if lookout.is_watching() {
            plan.ids().for_each(|id| observe(&board, id, &self.session.attempts, lookout));
            // Only now, as a save to a folder is heard of once the folder has been named.
            state.shared_listings().into_iter().for_each(Listings::clear);
        }
        let adopted = self.adopt_running(&board);
        let share: Option<HashSet<JobId>> = (self.session.settings.shard)
            .map(|shard| shard.pick(plan.ids().filter(|&id| chosen[plan[id].step])).collect());
        let is_chosen = |id: JobId| {
            chosen[plan[id].step]
                && !adopted.contains(&id)
                && share.as_ref().is_none_or(|share| share.contains(&id))
        };
        let is_audited = self.audit.end();
        let reasons = |id| match is_audited && passes_audit(&board, id, state) {
            true => Vec::new(),
            false => staleness(&board, id, state),
        };
        let stale = plan.per_job_in_parallel(|id| is_chosen(id).then(|| reasons(id)));
        let mut round = Round::new(board.clone(), stale);
        if is_audited && !lookout.is_watching() {
            round.finish_settled();
        }
        for &id in &adopted {
            (round.jobs[id].phase, round.jobs[id].has_run) = (Phase::Active, true);
        }
        plan.ids().filter(|&id| is_chosen(id)).for_each(|id| round.want(id));
        let feeders = plan.feeders.iter().zip(&chosen).filter(|(_, is_chosen)| **is_chosen);
        feeders.flat_map(|(feeders, _)| feeders).for_each(|&id| round.want(id));
        Ok((round, chosen))
    }

    /// Finds the running jobs in a new plan, and cancels those whose result would be stale.
    fn adopt_running(&self, board: &Arc<Board>) -> Vec<JobId> {
        let mut adopted = Vec::new();
        for (key, running) in &self.running {
            let Some(id) = board.plan.find(key) else {
                running.ticket.cancel();
                continue;
            };
            running.ticket.move_to(board, id);
            adopted.push(id);
            let read = running.ticket.read_so_far();
            read.iter()
                .for_each(|read| self.around.lookout.observe(&read.path, read.question.into()));
            let (old, old_id) = (&running.origin.0.plan, running.origin.1);
            if old[old_id].work.method != board.plan[id].work.method
                || old[old_id].job.input != board.plan[id].job.input
                || !read.iter().all(|read| read.holds(self.around.state))
            {
                running.ticket.cancel();
            }
        }
        adopted
    }

    /// The records that no job has any more. Building some steps leaves the others' alone.
    fn orphans(&self, round: &Round, chosen: &[bool]) -> Vec<Arc<Record>> {
        let plan = &round.board.plan;
        let is_own =
            |&id: &JobId| plan[id].record.as_ref().is_some_and(|it| it.key == plan[id].key);
        if plan.ids().filter(is_own).count() == self.ledger.records().len() {
            return Vec::new();
        }
        let kept: HashSet<_> =
            plan.ids().flat_map(|id| &plan[id].record).map(Arc::as_ptr).collect();
        let steps = &self.session.settings.steps;
        let is_in_chosen_input = |record: &Record| {
            let mut chosen = plan.ids().filter(|&id| chosen[plan[id].step]);
            chosen.any(|id| record.key.output.starts_with(&plan[id].job.input))
        };
        // A pattern that matches nothing, while its old sources are there, is likely mistyped.
        let busy: HashSet<usize> = plan.ids().map(|id| plan[id].step).collect();
        let named = plan.pipeline.steps.iter().enumerate();
        let idle: HashSet<&String> =
            named.filter(|(step, _)| !busy.contains(step)).map(|(_, step)| &step.name).collect();
        let baked: HashSet<&Path> = self
            .ledger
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
        self.ledger.records().filter(is_orphan).cloned().collect()
    }

    /// Gives an editor that saves by deleting and creating the time to finish.
    fn sources_return(&self, doomed: &[Arc<Record>], deadline: Instant) -> bool {
        let inputs = doomed.iter().map(|record| record.manifest.input.as_path());
        let missing: Vec<&Path> = inputs.filter(|input| is_gone(input)).collect();
        let is_being_saved = |input: &&Path| self.around.lookout.is_being_saved(input);
        while !missing.is_empty()
            && (Instant::now() < deadline || missing.iter().any(is_being_saved))
        {
            std::thread::sleep(GRACE_STEP);
            if self.around.stop.is_requested() || !missing.iter().all(|input| is_gone(input)) {
                return true;
            }
        }
        false
    }
}

/// The records of jobs that were baked from an input which is gone and which no job will make.
fn sourceless(round: &Round) -> Vec<Arc<Record>> {
    let (board, plan) = (&round.board, &round.board.plan);
    // A job whose input was changed to a wrong name has not lost its source.
    let record = |id: JobId| {
        let record = plan[id].record.as_ref().filter(|_| !round.jobs[id].has_run);
        record.filter(|record| record.manifest.input == plan[id].job.input)
    };
    let has_lost_input = |id: JobId, lost: &HashSet<JobId>| {
        let input = &plan[id].job.input;
        let is_stale = round.jobs[id].staleness.as_ref().is_some_and(|why| !why.is_empty());
        let is_going = || {
            board.needs(id, input, Question::Content, || false).iter().any(|need| {
                need.certainty == Certainty::Sure
                    && lost.contains(&need.producer)
                    && record(need.producer).is_some()
            })
        };
        // A folder job with a record has shown that it does not write the input.
        let will_not_come = || {
            input_needs(board, id).iter().all(|need| {
                lost.contains(&need.producer)
                    || need.certainty != Certainty::Sure
                        && round.jobs[need.producer].staleness.as_ref().is_some_and(Vec::is_empty)
            })
        };
        !lost.is_empty() && is_going() || is_stale && is_gone(input) && will_not_come()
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

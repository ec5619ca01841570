//! One pass over one plan: where each job stands, and who waits for whom.
//!
//! A job waits for one other at a time. So the waits form chains, and a cycle shows at the moment
//! when a chain would close.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bakehouse_tool::Error;

use super::graph::{Certainty, Completion, Graph, Need};
use crate::plan::{JobId, PerJob};
use crate::{JobReport, Status};

#[derive(Clone)]
pub struct Wait {
    pub need: Need,
    /// Whether only an earlier run speaks for it. The job may read other files by now.
    pub is_remembered: bool,
}

#[derive(Default)]
pub enum Phase {
    /// Neither asked for nor needed so far.
    #[default]
    Unwanted,
    /// In the queue to be examined or to run, or running.
    Active,
    /// Waiting for the last of these, and then for the others.
    Waiting(Vec<Wait>),
    /// Left to the next round.
    Held,
    /// Finished with nothing to report but that. Most jobs of a large build end so.
    Fresh,
    Finished(Box<JobReport>),
}

#[derive(Default)]
pub struct Progress {
    pub phase: Phase,
    /// Why it was out of date when the round began, if that was looked into.
    pub staleness: Option<Vec<String>>,
    /// Whether it was started in this round, or was running when that began.
    pub was_started: bool,
    /// Whether it would have been started, were this not a dry run.
    pub would_run: bool,
    /// Whether it must run to show what it reads, as what it read before would make a cycle.
    pub is_cycle_probe: bool,
    /// The cycle that it is part of, and fails for.
    pub cycle: Option<Error>,
    waiters: Vec<JobId>,
}

/// A job that lacks only a thread and memory.
pub struct Ready {
    pub id: JobId,
    pub reasons: Vec<String>,
    pub is_quiet: bool,
    pub memory: OnceCell<u64>,
    /// Whether the cache was found to hold a damaged copy of it.
    pub repairs_cache: bool,
}

pub struct Round {
    pub graph: Arc<Graph>,
    pub jobs: PerJob<Progress>,
    pub to_examine: VecDeque<JobId>,
    pub ready: VecDeque<Ready>,
    /// The jobs that would be ready, were they not the farm's to bake.
    pub on_farm: BTreeMap<JobId, Ready>,
    /// Whether a job has changed what the plan was made from.
    pub is_outdated: bool,
    /// Whether a job went ahead of a folder job that might have written what it reads.
    pub ran_speculatively: bool,
    /// Whether a job is held until a save ends.
    pub awaits_save: bool,
}

impl Round {
    pub fn new(graph: Arc<Graph>, mut staleness: PerJob<Option<Vec<String>>>) -> Self {
        let progress = |id| Progress { staleness: staleness[id].take(), ..Progress::default() };
        let jobs = graph.plan.per_job(progress);
        let (to_examine, ready, on_farm, is_outdated, ran_speculatively, awaits_save) =
            Default::default();
        Self {
            graph,
            jobs,
            to_examine,
            ready,
            on_farm,
            is_outdated,
            ran_speculatively,
            awaits_save,
        }
    }

    pub fn want(&mut self, id: JobId) {
        if matches!(self.jobs[id].phase, Phase::Unwanted) {
            self.examine_later(id);
        }
    }

    pub fn examine_later(&mut self, id: JobId) {
        self.jobs[id].phase = Phase::Active;
        self.to_examine.push_back(id);
    }

    pub fn wait(&mut self, id: JobId, mut waits: Vec<Wait>) {
        waits.retain(|wait| self.graph.must_wait(id, &wait.need));
        waits.iter().for_each(|wait| self.want(wait.need.producer));
        self.wait_for_next(id, waits);
    }

    fn wait_for_next(&mut self, id: JobId, mut waits: Vec<Wait>) {
        while waits.pop_if(|wait| !self.graph.must_wait(id, &wait.need)).is_some() {}
        let Some(producer) = waits.last().map(|wait| wait.need.producer) else {
            return self.examine_later(id);
        };
        self.jobs[producer].waiters.push(id);
        self.jobs[id].phase = Phase::Waiting(waits);
        if let Some(cycle) = self.cycle_through(id) {
            self.break_cycle(cycle);
        }
    }

    fn current_wait(&self, id: JobId) -> Option<&Wait> {
        match &self.jobs[id].phase {
            Phase::Waiting(waits) => waits.last(),
            _ => None,
        }
    }

    /// There was no cycle before `start` began to wait, so its chain ends or comes back to it.
    fn cycle_through(&self, start: JobId) -> Option<Vec<(JobId, Wait)>> {
        let chain = || {
            let next =
                |&id: &JobId| Some(self.current_wait(id)?.need.producer).filter(|&n| n != start);
            std::iter::successors(Some(start), next)
        };
        self.current_wait(chain().last()?)?;
        chain().map(|id| Some((id, self.current_wait(id)?.clone()))).collect()
    }

    /// Drops the least certain wait. If all are certain, the cycle is real.
    fn break_cycle(&mut self, mut cycle: Vec<(JobId, Wait)>) {
        let strength = |(id, wait): &(JobId, Wait)| (wait.need.certainty, !wait.is_remembered, *id);
        let weakest = (0..cycle.len()).min_by_key(|&index| strength(&cycle[index]));
        cycle.rotate_left(weakest.unwrap_or(0));
        let (id, wait) = &cycle[0];
        if wait.need.certainty != Certainty::Sure {
            self.graph.ignore_needs(*id, wait.need.certainty);
            self.ran_speculatively = true;
        } else if wait.is_remembered {
            self.jobs[*id].is_cycle_probe = true;
        } else {
            self.jobs[*id].cycle = Some(self.cycle_error(&cycle));
        }
        self.examine_later(*id);
    }

    fn cycle_error(&self, cycle: &[(JobId, Wait)]) -> Error {
        let plan = &self.graph.plan;
        let link = |(id, Wait { need, .. }): &(JobId, Wait)| {
            let (reader, writer) = (&plan[*id].job, &plan[need.producer].job);
            format!("`{reader}` reads {}, which `{writer}` writes", plan.name(&need.path))
        };
        let links = cycle.iter().map(link).collect::<Vec<_>>().join("; ");
        let error =
            plan.pipeline.error_at(plan.step(cycle[0].0).input_place, format!("a cycle: {links}"));
        error.with_help("give one of them another input or output")
    }

    pub fn is_fresh(&self, id: JobId) -> bool {
        matches!(self.jobs[id].phase, Phase::Fresh)
    }

    /// For a job that none waits for yet.
    pub fn finish_fresh(&mut self, id: JobId) {
        self.graph.set_completion(id, Completion::Done);
        self.jobs[id].phase = Phase::Fresh;
    }

    /// Ends the job and moves on those that waited for it.
    pub fn finish(&mut self, id: JobId, report: JobReport) {
        let completion = if report.error.is_some() { Completion::Failed } else { Completion::Done };
        self.graph.set_completion(id, completion);
        self.jobs[id].phase = match report.status {
            Status::Fresh => Phase::Fresh,
            _ => Phase::Finished(report.into()),
        };
        for waiter in std::mem::take(&mut self.jobs[id].waiters) {
            if self.current_wait(waiter).is_some_and(|wait| wait.need.producer == id)
                && let Phase::Waiting(waits) = std::mem::take(&mut self.jobs[waiter].phase)
            {
                self.wait_for_next(waiter, waits);
            }
        }
    }

    /// A report for each job that was wanted.
    pub fn reports(&mut self) -> Vec<JobReport> {
        let plan = &self.graph.plan;
        let mut reports = Vec::with_capacity(plan.ids().count());
        for id in plan.ids() {
            let mut report = match std::mem::take(&mut self.jobs[id].phase) {
                Phase::Unwanted => continue,
                Phase::Fresh => JobReport::new(&plan[id].job, Status::Fresh),
                Phase::Finished(report) => *report,
                _ => JobReport::new(&plan[id].job, Status::Cancelled),
            };
            report.record = report.record.or_else(|| plan[id].record.clone());
            reports.push(report);
        }
        reports
    }
}

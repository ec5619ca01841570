//! One pass over one plan: the state of each job, and the transitions between states.
//!
//! A job waits for one other job at a time. The waits therefore form chains, and a cycle is detected
//! when a new wait closes a chain.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use bakehouse_tool::Error;

use super::graph::{Certainty, Completion, Graph};
use super::job_state::{JobState, Launch, Wait};
use crate::plan::{JobId, PerJob};
use crate::{JobReport, Status};

/// A job's state, and the facts about it that outlast a change of state.
#[derive(Default)]
pub struct RoundJob {
    state: JobState,
    /// Why it was stale when the round began. Empty if it was fresh; `None` if it was not checked.
    pub staleness: Option<Vec<String>>,
    /// Whether it has been in [`JobState::Running`] in this round.
    pub was_started: bool,
    /// Whether it must run to show what it reads, because its recorded reads would make a cycle.
    pub is_cycle_probe: bool,
    waiters: Vec<JobId>,
}

impl RoundJob {
    pub fn was_fresh(&self) -> bool {
        self.staleness.as_ref().is_some_and(Vec::is_empty)
    }

    pub fn was_stale(&self) -> bool {
        self.staleness.is_some() && !self.was_fresh()
    }
}

pub struct Round {
    pub graph: Arc<Graph>,
    pub jobs: PerJob<RoundJob>,
    // These index the jobs by state. `enter` adds a job, and whoever moves it on removes it.
    pub queued: VecDeque<JobId>,
    pub ready: VecDeque<JobId>,
    pub on_farm: BTreeSet<JobId>,
    /// Whether any job is in [`JobState::AwaitingPlan`].
    pub awaits_plan: bool,
    /// Whether any job is in [`JobState::AwaitingSave`].
    pub awaits_save: bool,
    /// Whether a job went ahead of a folder job that might write what it reads.
    pub is_speculative: bool,
}

impl Round {
    pub fn new(graph: Arc<Graph>, mut staleness: PerJob<Option<Vec<String>>>) -> Self {
        let job = |id| RoundJob { staleness: staleness[id].take(), ..RoundJob::default() };
        let jobs = graph.plan.per_job(job);
        let (queued, ready, on_farm, awaits_plan, awaits_save, is_speculative) = Default::default();
        Self { graph, jobs, queued, ready, on_farm, awaits_plan, awaits_save, is_speculative }
    }

    pub fn state(&self, id: JobId) -> &JobState {
        &self.jobs[id].state
    }

    /// Moves a job to `state`, and updates the queues, the graph and the jobs that wait for it.
    pub fn enter(&mut self, id: JobId, state: JobState) {
        match state {
            JobState::Unwanted => {}
            JobState::Queued | JobState::InCycle(_) => self.queued.push_back(id),
            JobState::Waiting(waits) => return self.wait(id, waits),
            JobState::Ready(_) => self.ready.push_back(id),
            JobState::Running => self.jobs[id].was_started = true,
            JobState::OnFarm(_) => drop(self.on_farm.insert(id)),
            JobState::AwaitingSave => self.awaits_save = true,
            JobState::AwaitingPlan => self.awaits_plan = true,
            JobState::Fresh | JobState::Finished(_) => return self.finish(id, state),
        }
        self.jobs[id].state = state;
    }

    pub fn want(&mut self, id: JobId) {
        if matches!(self.state(id), JobState::Unwanted) {
            self.enter(id, JobState::Queued);
        }
    }

    /// Takes the data of a job that is ready or on the farm. The caller must enter its next state.
    pub fn take_launch(&mut self, id: JobId) -> Option<Box<Launch>> {
        match std::mem::take(&mut self.jobs[id].state) {
            JobState::Ready(launch) | JobState::OnFarm(launch) => Some(launch),
            _ => None,
        }
    }

    fn wait(&mut self, id: JobId, mut waits: Vec<Wait>) {
        waits.retain(|wait| self.graph.must_wait(id, &wait.need));
        waits.iter().for_each(|wait| self.want(wait.need.producer));
        self.wait_for_next(id, waits);
    }

    fn wait_for_next(&mut self, id: JobId, mut waits: Vec<Wait>) {
        while waits.pop_if(|wait| !self.graph.must_wait(id, &wait.need)).is_some() {}
        let Some(producer) = waits.last().map(|wait| wait.need.producer) else {
            return self.enter(id, JobState::Queued);
        };
        self.jobs[producer].waiters.push(id);
        self.jobs[id].state = JobState::Waiting(waits);
        if let Some(cycle) = self.cycle_through(id) {
            self.break_cycle(cycle);
        }
    }

    fn current_wait(&self, id: JobId) -> Option<&Wait> {
        match self.state(id) {
            JobState::Waiting(waits) => waits.last(),
            _ => None,
        }
    }

    /// No cycle existed before `start` began to wait, so its chain either ends or returns to
    /// `start`.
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
            self.is_speculative = true;
        } else if wait.is_remembered {
            self.jobs[*id].is_cycle_probe = true;
        } else {
            return self.enter(*id, JobState::InCycle(self.cycle_error(&cycle)));
        }
        self.enter(*id, JobState::Queued);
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

    /// Publishes a job's final state to the running jobs, and wakes the jobs that wait for it.
    fn finish(&mut self, id: JobId, state: JobState) {
        let has_failed = matches!(&state, JobState::Finished(report) if report.error.is_some());
        self.graph
            .set_completion(id, if has_failed { Completion::Failed } else { Completion::Done });
        self.jobs[id].state = state;
        for waiter in std::mem::take(&mut self.jobs[id].waiters) {
            if self.current_wait(waiter).is_some_and(|wait| wait.need.producer == id)
                && let JobState::Waiting(waits) = std::mem::take(&mut self.jobs[waiter].state)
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
            let mut report = match std::mem::take(&mut self.jobs[id].state) {
                JobState::Unwanted => continue,
                JobState::Fresh => JobReport::new(&plan[id].job, Status::Fresh),
                JobState::Finished(report) => *report,
                _ => JobReport::new(&plan[id].job, Status::Cancelled),
            };
            report.record = report.record.or_else(|| plan[id].record.clone());
            reports.push(report);
        }
        reports
    }
}

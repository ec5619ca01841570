//! The scheduler's side of the farm: it sends jobs, collects their results, and withdraws them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_tool::Result;

use super::graph::{Certainty, Completion};
use super::job_state::JobState;
use super::round::Round;
use super::schedule::Build;
use crate::Event;
use crate::db::Key;
use crate::farm::dispatch::{Dispatcher, FarmEvent, Request};
use crate::plan::JobId;

/// How often the farm is polled.
pub const TICK: Duration = Duration::from_millis(50);
/// How long jobs wait for others to batch with.
const BATCH_WINDOW: Duration = Duration::from_secs(2);

pub struct Farm<'a> {
    pub dispatcher: Dispatcher<'a>,
    last_poll: Instant,
    last_send: Instant,
    /// For each job whose result was outdated, how many jobs had been built when it arrived.
    outdated: HashMap<Arc<Key>, usize>,
}

impl<'a> Farm<'a> {
    pub fn new(dispatcher: Dispatcher<'a>) -> Self {
        let now = Instant::now();
        Self { dispatcher, last_poll: now, last_send: now, outdated: HashMap::new() }
    }

    /// Whether to resend a job whose result was outdated. It may have read another job's output too
    /// early. But if no more jobs were `built` since its last try, the node probably sees different
    /// files, so the try counts against the job's limit.
    pub fn may_send_again(&mut self, key: &Arc<Key>, built: usize) -> bool {
        self.outdated.insert(key.clone(), built) != Some(built)
            || self.dispatcher.may_try_again(key)
    }
}

impl Build<'_, '_> {
    /// An error means that the farm is unavailable.
    pub fn poll_farm(&mut self) -> Result<()> {
        let is_due = |farm: &&mut Farm| self.round.is_some() && farm.last_poll.elapsed() >= TICK;
        let Some(farm) = self.farm.as_mut().filter(is_due) else { return Ok(()) };
        for event in farm.dispatcher.collect()? {
            match event {
                FarmEvent::Progress { job, done, total } => {
                    self.session.events.emit(Event::Progress { job, done, total });
                }
                FarmEvent::Warning(warning) => self.warn(warning),
            }
        }
        self.move_jobs()
    }

    fn move_jobs(&mut self) -> Result<()> {
        let (Some(farm), Some(round)) = (&mut self.farm, &mut self.round) else { return Ok(()) };
        let dispatcher = &mut farm.dispatcher;
        let graph = round.graph.clone();
        let key = |id: JobId| &graph.plan[id].key;
        let arrived = round.on_farm.extract_if(.., |&id| dispatcher.has_result(key(id)));
        for id in Vec::from_iter(arrived) {
            if let Some(launch) = round.take_launch(id) {
                round.enter(id, JobState::Ready(launch));
            }
        }
        let ready = round.ready.iter().map(|&id| &**key(id));
        let here: HashSet<&Key> = ready.chain(self.running.keys().map(|key| &**key)).collect();
        withdraw_unwanted(dispatcher, round, &here);

        if here.is_empty() || farm.last_send.elapsed() > BATCH_WINDOW {
            let unsent = round.on_farm.iter().filter(|&&id| !dispatcher.has(key(id)));
            let mut requests: Vec<_> =
                unsent.map(|&id| Request { id, after: Vec::new() }).collect();
            while !requests.is_empty() && !self.env.stop.is_requested() {
                dispatcher.send(&graph.plan, &requests)?;
                farm.last_send = Instant::now();
                if !requests.iter().all(|request| dispatcher.has(key(request.id))) {
                    break;
                }
                let dependent = |id| dependent_request(dispatcher, round, id);
                requests = graph.plan.ids().filter_map(dependent).collect();
            }
        }
        // Release last, so that the dependent tasks see the withdrawals when they start.
        dispatcher.release(|key| here.contains(key));
        farm.last_poll = Instant::now();
        Ok(())
    }
}

/// A request for a job that waits only for jobs on the farm. Slurm will start it after them.
fn dependent_request(dispatcher: &Dispatcher, round: &Round, id: JobId) -> Option<Request> {
    let (graph, JobState::Waiting(waits)) = (&round.graph, round.state(id)) else { return None };
    let open: Vec<_> =
        waits.iter().map(|wait| &wait.need).filter(|need| graph.must_wait(id, need)).collect();
    let will_run =
        round.jobs[id].was_stale() || open.iter().any(|need| need.certainty == Certainty::Sure);
    let after: Vec<Arc<Key>> =
        open.iter().map(|need| graph.plan[need.producer].key.clone()).collect();
    let is_next = will_run
        && !dispatcher.has(&graph.plan[id].key)
        && !after.is_empty()
        && after.iter().all(|key| dispatcher.can_be_awaited(key));
    is_next.then_some(Request { id, after })
}

/// Withdraws the jobs that turned out fresh, cached or blocked, and those that depend on a job
/// which must run again. `here` are the jobs that are ready or running on this machine.
fn withdraw_unwanted(dispatcher: &mut Dispatcher, round: &Round, here: &HashSet<&Key>) {
    let (graph, plan) = (&round.graph, &round.graph.plan);
    loop {
        let will_be_done = |key: &Arc<Key>| {
            dispatcher.has(key)
                || here.contains(&**key)
                || plan.find(key).is_some_and(|id| {
                    graph.completion(id) == Completion::Done
                        || matches!(round.state(id), JobState::AwaitingPlan)
                })
        };
        let unwanted = dispatcher.sent_jobs().filter(|(key, sent)| {
            plan.find(key).is_none_or(|id| {
                graph.completion(id) != Completion::Pending
                    || !sent.is_for(&plan[id])
                    || !sent.after.iter().all(will_be_done)
            })
        });
        let unwanted: Vec<_> = unwanted.map(|(key, _)| key.clone()).collect();
        if unwanted.is_empty() {
            return;
        }
        unwanted.iter().for_each(|key| dispatcher.withdraw(key));
    }
}

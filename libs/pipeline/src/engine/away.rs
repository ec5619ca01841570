//! The jobs of a build that are on the farm: sending them, fetching them home, and taking them back.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_tool::Result;

use super::board::{Certainty, Standing};
use super::round::{Phase, Round};
use super::schedule::Build;
use crate::Event;
use crate::farm::dispatch::{Bulletin, Dispatcher, Request};
use crate::ledger::Key;
use crate::plan::JobId;

/// How often the farm is looked after.
pub const TICK: Duration = Duration::from_millis(50);
/// How long jobs wait for others that may join their task.
const GATHERING: Duration = Duration::from_secs(2);

pub struct Farm<'a> {
    pub dispatcher: Dispatcher<'a>,
    tended: Instant,
    sent: Instant,
    /// For each job that has come home outdated, how many jobs had been built by then.
    outdated: HashMap<Arc<Key>, usize>,
}

impl<'a> Farm<'a> {
    pub fn new(dispatcher: Dispatcher<'a>) -> Self {
        Self { dispatcher, tended: Instant::now(), sent: Instant::now(), outdated: HashMap::new() }
    }

    /// A job may have read another's output too early. One that keeps seeing other files than this
    /// machine does, though no more are `built`, has a fault that no retry mends.
    pub fn may_send_again(&mut self, key: &Arc<Key>, built: usize) -> bool {
        self.outdated.insert(key.clone(), built) != Some(built)
            || self.dispatcher.may_try_again(key)
    }
}

impl Build<'_, '_> {
    /// An error means that there is no farm to be had.
    pub fn tend_farm(&mut self) -> Result<()> {
        let is_due = |farm: &&mut Farm| self.round.is_some() && farm.tended.elapsed() >= TICK;
        let Some(farm) = self.farm.as_mut().filter(is_due) else { return Ok(()) };
        for bulletin in farm.dispatcher.collect()? {
            match bulletin {
                Bulletin::Progress { job, done, total } => {
                    self.session.news.tell(Event::Progress { job, done, total });
                }
                Bulletin::Warning(warning) => self.warn(warning),
            }
        }
        self.move_jobs()
    }

    fn move_jobs(&mut self) -> Result<()> {
        let (Some(farm), Some(round)) = (&mut self.farm, &mut self.round) else { return Ok(()) };
        let dispatcher = &mut farm.dispatcher;
        let board = round.board.clone();
        let key = |id: JobId| &board.plan[id].key;
        let home = round.away.extract_if(.., |id, _| dispatcher.is_home(key(*id)));
        round.ready.extend(home.map(|(_, ready)| ready));
        let ready = round.ready.iter().map(|ready| &**key(ready.id));
        let here: HashSet<&Key> = ready.chain(self.running.keys().map(|key| &**key)).collect();
        withdraw_unwanted(dispatcher, round, &here);

        if here.is_empty() || farm.sent.elapsed() > GATHERING {
            let unsent = round.away.keys().filter(|&&id| !dispatcher.has(key(id)));
            let mut requests: Vec<_> =
                unsent.map(|&id| Request { id, after: Vec::new() }).collect();
            while !requests.is_empty() && !self.around.stop.is_requested() {
                dispatcher.send(&board.plan, &requests)?;
                farm.sent = Instant::now();
                if !requests.iter().all(|request| dispatcher.has(key(request.id))) {
                    break;
                }
                requests =
                    board.plan.ids().filter_map(|id| next_in_line(dispatcher, round, id)).collect();
            }
        }
        // After the withdrawals, which the tasks that wait for these must find.
        dispatcher.release(|key| here.contains(key));
        farm.tended = Instant::now();
        Ok(())
    }
}

/// A job that waits only for others on the farm. It joins Slurm's queue now, to start after them.
fn next_in_line(dispatcher: &Dispatcher, round: &Round, id: JobId) -> Option<Request> {
    let (board, Phase::Waiting(waits)) = (&round.board, &round.jobs[id].phase) else { return None };
    let open: Vec<_> =
        waits.iter().map(|wait| &wait.need).filter(|need| board.holds_up(id, need)).collect();
    let will_run = round.jobs[id].staleness.as_ref().is_some_and(|reasons| !reasons.is_empty())
        || open.iter().any(|need| need.certainty == Certainty::Sure);
    let after: Vec<Arc<Key>> =
        open.iter().map(|need| board.plan[need.producer].key.clone()).collect();
    let is_next = will_run
        && !dispatcher.has(&board.plan[id].key)
        && !after.is_empty()
        && after.iter().all(|key| dispatcher.can_be_awaited(key));
    is_next.then_some(Request { id, after })
}

/// Takes back the jobs that have turned out fresh, cached or blocked, and those that were sent ahead
/// of a job that must be done again. `here` are the jobs that this machine is busy with.
fn withdraw_unwanted(dispatcher: &mut Dispatcher, round: &Round, here: &HashSet<&Key>) {
    let (board, plan) = (&round.board, &round.board.plan);
    loop {
        let is_on_course = |key: &Arc<Key>| {
            dispatcher.has(key)
                || here.contains(&**key)
                || plan.find(key).is_some_and(|id| {
                    board.standing(id) == Standing::Done
                        || matches!(round.jobs[id].phase, Phase::Held)
                })
        };
        let unwanted = dispatcher.parcels().filter(|(key, parcel)| {
            plan.find(key).is_none_or(|id| {
                board.standing(id) != Standing::Pending
                    || !parcel.is_for(&plan[id])
                    || !parcel.after.iter().all(is_on_course)
            })
        });
        let unwanted: Vec<_> = unwanted.map(|(key, _)| key.clone()).collect();
        if unwanted.is_empty() {
            return;
        }
        unwanted.iter().for_each(|key| dispatcher.withdraw(key));
    }
}

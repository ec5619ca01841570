//! Learning what has become of the tasks, from their mailboxes and from Slurm.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bakehouse_tool::{Error, Result};

use super::{Bulletin, Dispatcher, MAX_TRIES, Parcel, Task};
use crate::farm::post::{self, Delivery, Progress, Receipt};
use crate::farm::slurm::{Hindrance, Queued, SlurmId};
use crate::ledger::Key;
use crate::run::process::tail;

/// How long the files of a task that has failed are waited for.
const LAST_WORDS: Duration = Duration::from_secs(1);
const MEMORY_HELP: &str = "if it needs more memory, give its step `resources: { memory: SIZE }`";
/// How long the controller may be out of reach, as it is while it restarts.
const OUTAGE: Duration = Duration::from_secs(300);
/// How long shared storage may take to show the files of a task that has succeeded.
const STORAGE_LAG: Duration = Duration::from_secs(60);

impl Dispatcher<'_> {
    /// Looks for results and for losses. An error means that the farm is gone.
    pub fn collect(&mut self) -> Result<Vec<Bulletin>> {
        let mut bulletins = Vec::new();
        // Before the folders are read, so that a task which has ended has left all that it will.
        let states = self.poll_queue()?;
        let numbers: Vec<usize> = self.tasks.keys().copied().collect();
        for number in numbers {
            self.read_mailbox(number, &mut bulletins);
            if let Some(states) = &states {
                self.note_state(number, states.get(&self.tasks[&number].id), &mut bulletins);
            }
            self.give_up_if_ended(number, &mut bulletins);
        }
        Ok(bulletins)
    }

    fn poll_queue(&mut self) -> Result<Option<HashMap<SlurmId, Queued>>> {
        if !self.tasks.values().any(Task::is_in_doubt) || !self.polling.is_due(Instant::now()) {
            return Ok(None);
        }
        match self.queue.states() {
            Ok(states) => {
                self.outage = None;
                Ok(Some(states))
            }
            Err(error) if self.outage.get_or_insert_with(Instant::now).elapsed() > OUTAGE => {
                Err(error)
            }
            Err(_) => Ok(None),
        }
    }

    fn read_mailbox(&mut self, number: usize, bulletins: &mut Vec<Bulletin>) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let progress = post::receive::<Progress>(&task.mailbox.progress()).ok();
        // The log is there even if the worker could not start.
        let has_started = task.heard.is_none() && task.mailbox.log().exists();
        if has_started || progress.is_some() && progress != task.progress {
            (task.heard, task.is_missed) = (Some(Instant::now()), false);
        } else if task.heard.is_some() && task.is_in_doubt() && !task.is_missed {
            task.is_missed = true;
            self.polling.hasten();
        }
        let Some(progress) = progress else { return };
        let has_moved = task
            .progress
            .as_ref()
            .is_none_or(|it| (it.job, it.done) != (progress.job, progress.done));
        let mut killed = Vec::new();
        for (job, awaited) in task.awaited.iter_mut().enumerate().take(progress.job + 1) {
            let Some(parcel) = awaited.as_ref().and_then(|key| self.parcels.get_mut(key)) else {
                continue;
            };
            if let Ok(receipt) = post::receive::<Receipt>(&task.mailbox.receipt(job)) {
                killed.extend(awaited.take().filter(|_| receipt.was_killed));
                parcel.result =
                    Some(Ok(Delivery { receipt, folder: task.mailbox.job_folder(job) }));
            } else if job == progress.job && has_moved {
                let (done, total) = (progress.done, progress.total.max(1));
                bulletins.push(Bulletin::Progress { job: parcel.job.clone(), done, total });
            }
        }
        let what = format!("its command was killed on {}", progress.node);
        task.progress = Some(progress);
        // After its last try a job stays home, and fails with the command's own error.
        for key in killed {
            if self.may_try_again(&key) {
                self.send_again(&key, &what, bulletins);
            }
        }
    }

    /// Forgets a job, so that it is sent again.
    fn send_again(&mut self, key: &Key, what: &str, bulletins: &mut Vec<Bulletin>) {
        let again =
            |parcel: Parcel| Bulletin::Warning(format!("{}: {what}; trying again", parcel.job));
        bulletins.extend(self.parcels.remove(key).map(again));
    }

    fn note_state(
        &mut self,
        number: usize,
        queued: Option<&Queued>,
        bulletins: &mut Vec<Bulletin>,
    ) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let Some(queued) = queued.filter(|queued| queued.is_active()) else {
            let state = queued.map_or("unknown to Slurm", |queued| &queued.state);
            task.ended.get_or_insert_with(|| (Instant::now(), state.to_owned()));
            return;
        };
        let (id, reason) = (task.id, &queued.reason);
        match queued.hindrance() {
            Some(Hindrance::Final) => {
                let error = Error::new(format!("Slurm will never start job {id}: {reason}"))
                    .with_help("ask for less in the step's `resources`, or choose another partition, QOS or time limit with --sbatch-arg");
                for key in task.awaited.iter_mut().filter_map(Option::take) {
                    self.parcels.entry(key).and_modify(|it| it.result = Some(Err(error.clone())));
                }
            }
            Some(Hindrance::Passing) if self.stuck_for.insert(reason.clone()) => {
                let job = task.keys.iter().find_map(|key| self.parcels.get(key));
                let job = job.map(|parcel| format!("{}: ", parcel.job)).unwrap_or_default();
                bulletins.push(Bulletin::Warning(format!(
                    "{job}Slurm holds job {id} back ({reason}); check its `resources` and the partition"
                )));
            }
            _ => {}
        }
    }

    /// Forgets the jobs that an ended task has left undone, so that they are sent again.
    fn give_up_if_ended(&mut self, number: usize, bulletins: &mut Vec<Bulletin>) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let Some((since, state)) = &task.ended else { return };
        let patience = if state == "COMPLETED" { STORAGE_LAG } else { LAST_WORDS };
        if since.elapsed() < patience || task.awaited.iter().all(Option::is_none) {
            return;
        }
        let node = task.progress.as_ref().map(|progress| format!(" on {}", progress.node));
        let what = format!("Slurm job {}{} ended as {state}", task.id, node.unwrap_or_default());
        let (log, running) = (tail(&task.mailbox.log()), task.progress.as_ref().map(|it| it.job));
        // One that never began is at fault only if Slurm has not dropped it for a dependency.
        let is_blamed = |job| running.map_or(!task.has_dependencies, |running| job <= running);
        let undone: Vec<_> = (task.awaited.iter_mut().enumerate())
            .filter_map(|(job, awaited)| Some((awaited.take()?, is_blamed(job))))
            .collect();
        for (key, is_blamed) in undone {
            if !is_blamed {
                self.parcels.remove(&key);
            } else if self.may_try_again(&key) {
                self.send_again(&key, &what, bulletins);
            } else if let Some(parcel) = self.parcels.get_mut(&key) {
                let said = if log.is_empty() { String::new() } else { format!(":\n{log}") };
                let error = Error::new(format!("lost {MAX_TRIES} times on the farm; {what}{said}"));
                parcel.result = Some(Err(error.with_help(match running {
                    Some(_) => MEMORY_HELP,
                    None => "the nodes must find the project and this program at the same paths",
                })));
            }
        }
    }
}

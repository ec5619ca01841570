//! Collects the tasks' progress and results, from their mailboxes and from Slurm.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bakehouse_tool::{Error, Result};

use super::{Dispatcher, FarmEvent, MAX_TRIES, SentJob, Task};
use crate::db::Key;
use crate::farm::protocol::{self, FarmResult, Progress, Receipt};
use crate::farm::slurm::{Hold, Queued, SlurmId};
use crate::run::process::tail;

/// How long to wait for the files of a task that has failed.
const FAILED_TASK_GRACE: Duration = Duration::from_secs(1);
const MEMORY_HELP: &str = "if it needs more memory, give its step `resources: { memory: SIZE }`";
/// How long the controller may be unreachable, as it is during a restart.
const OUTAGE: Duration = Duration::from_secs(300);
/// How long shared storage may take to show the files of a task that has succeeded.
const STORAGE_LAG: Duration = Duration::from_secs(60);

impl Dispatcher<'_> {
    /// Collects results and detects lost jobs. An error means that the farm is unavailable.
    pub fn collect(&mut self) -> Result<Vec<FarmEvent>> {
        let mut events = Vec::new();
        // Ask Slurm before reading the mailboxes, so that an ended task's files are all there.
        let states = self.poll_queue()?;
        let numbers: Vec<usize> = self.tasks.keys().copied().collect();
        for number in numbers {
            self.read_mailbox(number, &mut events);
            if let Some(states) = &states {
                self.note_state(number, states.get(&self.tasks[&number].id), &mut events);
            }
            self.give_up_if_ended(number, &mut events);
        }
        Ok(events)
    }

    fn poll_queue(&mut self) -> Result<Option<HashMap<SlurmId, Queued>>> {
        if !self.tasks.values().any(Task::needs_queue_check) || !self.polling.is_due(Instant::now())
        {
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

    fn read_mailbox(&mut self, number: usize, events: &mut Vec<FarmEvent>) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let progress = protocol::receive::<Progress>(&task.mailbox.progress()).ok();
        // The log is there even if the worker could not start.
        let has_started = task.last_heartbeat.is_none() && task.mailbox.log().exists();
        if has_started || progress.is_some() && progress != task.progress {
            (task.last_heartbeat, task.is_silent) = (Some(Instant::now()), false);
        } else if task.last_heartbeat.is_some() && task.needs_queue_check() && !task.is_silent {
            task.is_silent = true;
            self.polling.reset_interval();
        }
        let Some(progress) = progress else { return };
        let has_moved = task
            .progress
            .as_ref()
            .is_none_or(|it| (it.job, it.done) != (progress.job, progress.done));
        let mut killed = Vec::new();
        for (job, awaited) in task.awaited.iter_mut().enumerate().take(progress.job + 1) {
            let Some(sent) = awaited.as_ref().and_then(|key| self.sent_jobs.get_mut(key)) else {
                continue;
            };
            if let Ok(receipt) = protocol::receive::<Receipt>(&task.mailbox.receipt(job)) {
                killed.extend(awaited.take().filter(|_| receipt.was_killed));
                sent.result =
                    Some(Ok(FarmResult { receipt, folder: task.mailbox.job_folder(job) }));
            } else if job == progress.job && has_moved {
                let (done, total) = (progress.done, progress.total.max(1));
                events.push(FarmEvent::Progress { job: sent.job.clone(), done, total });
            }
        }
        let what = format!("its command was killed on {}", progress.node);
        task.progress = Some(progress);
        // After its last try the job keeps this result, and fails with the command's own error.
        for key in killed {
            if self.may_try_again(&key) {
                self.send_again(&key, &what, events);
            }
        }
    }

    /// Forgets a job, so that it is sent again.
    fn send_again(&mut self, key: &Key, what: &str, events: &mut Vec<FarmEvent>) {
        let again =
            |sent: SentJob| FarmEvent::Warning(format!("{}: {what}; trying again", sent.job));
        events.extend(self.sent_jobs.remove(key).map(again));
    }

    fn note_state(&mut self, number: usize, queued: Option<&Queued>, events: &mut Vec<FarmEvent>) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let Some(queued) = queued.filter(|queued| queued.is_active()) else {
            let state = queued.map_or("unknown to Slurm", |queued| &queued.state);
            task.ended.get_or_insert_with(|| (Instant::now(), state.to_owned()));
            return;
        };
        let (id, reason) = (task.id, &queued.reason);
        match queued.hold() {
            Some(Hold::Permanent) => {
                let error = Error::new(format!("Slurm will never start job {id}: {reason}"))
                    .with_help("ask for less in the step's `resources`, or choose another partition, QOS or time limit with --sbatch-arg");
                for key in task.awaited.iter_mut().filter_map(Option::take) {
                    self.sent_jobs.entry(key).and_modify(|it| it.result = Some(Err(error.clone())));
                }
            }
            Some(Hold::Temporary) if self.reported_holds.insert(reason.clone()) => {
                let job = task.keys.iter().find_map(|key| self.sent_jobs.get(key));
                let job = job.map(|sent| format!("{}: ", sent.job)).unwrap_or_default();
                events.push(FarmEvent::Warning(format!(
                    "{job}Slurm holds job {id} back ({reason}); check its `resources` and the partition"
                )));
            }
            _ => {}
        }
    }

    /// Forgets the jobs that an ended task has left undone, so that they are sent again.
    fn give_up_if_ended(&mut self, number: usize, events: &mut Vec<FarmEvent>) {
        let Some(task) = self.tasks.get_mut(&number) else { return };
        let Some((since, state)) = &task.ended else { return };
        let timeout = if state == "COMPLETED" { STORAGE_LAG } else { FAILED_TASK_GRACE };
        if since.elapsed() < timeout || task.awaited.iter().all(Option::is_none) {
            return;
        }
        let node = task.progress.as_ref().map(|progress| format!(" on {}", progress.node));
        let what = format!("Slurm job {}{} ended as {state}", task.id, node.unwrap_or_default());
        let (log, running) = (tail(&task.mailbox.log()), task.progress.as_ref().map(|it| it.job));
        // If the task never started, count a loss only if Slurm cannot have dropped it for a
        // dependency.
        let is_blamed = |job| running.map_or(!task.has_dependencies, |running| job <= running);
        let undone: Vec<_> = (task.awaited.iter_mut().enumerate())
            .filter_map(|(job, awaited)| Some((awaited.take()?, is_blamed(job))))
            .collect();
        for (key, is_blamed) in undone {
            if !is_blamed {
                self.sent_jobs.remove(&key);
            } else if self.may_try_again(&key) {
                self.send_again(&key, &what, events);
            } else if let Some(sent) = self.sent_jobs.get_mut(&key) {
                let printed = if log.is_empty() { String::new() } else { format!(":\n{log}") };
                let error =
                    Error::new(format!("lost {MAX_TRIES} times on the farm; {what}{printed}"));
                sent.result = Some(Err(error.with_help(match running {
                    Some(_) => MEMORY_HELP,
                    None => "the nodes must find the project and this program at the same paths",
                })));
            }
        }
    }
}

//! The build's books on what it has sent to Slurm, what has come home, and what was lost.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use bakehouse_tool::{Error, Result};

use super::batch::{Batch, batches};
use super::polling::Polling;
use super::post::{self, Delivery, JobOrder, Mailbox, Order, Progress, Receipt};
use super::slurm::{self, Cluster, Hindrance, Queue, Queued, SlurmId};
use super::{Demand, FarmSettings};
use crate::Job;
use crate::ledger::Key;
use crate::location::Location;
use crate::manifest::RELEASE;
use crate::plan::{JobId, Plan, Planned};
use crate::run::process::tail;
use crate::work::Work;

/// How often a job may be sent before it fails.
const MAX_TRIES: usize = 3;
/// Clusters limit what one user may have in the queue.
const MAX_TASKS: usize = 500;
/// A worker that is not heard from for so long may be dead.
const SILENCE: Duration = Duration::from_secs(3);
/// How long the files of a task that has failed are waited for.
const LAST_WORDS: Duration = Duration::from_secs(1);
/// In the folder of a build's tasks: their cluster, for clearing up after a kill.
const CLUSTER_FILE: &str = "cluster";
const MEMORY_HELP: &str = "if it needs more memory, give its step `resources: { memory: SIZE }`";
/// How long the controller may be out of reach, as it is while it restarts.
const OUTAGE: Duration = Duration::from_secs(300);
/// How long shared storage may take to show the files of a task that has succeeded.
const STORAGE_LAG: Duration = Duration::from_secs(60);
const REFUSAL_PAUSE: Duration = Duration::from_secs(5);

/// A job to send, and the jobs on the farm that must be published before it starts.
pub struct Request {
    pub id: JobId,
    pub after: Vec<Arc<Key>>,
}

/// A job on the farm, until the build takes its result.
pub struct Parcel {
    job: Arc<Job>,
    work: Arc<Work>,
    pub after: Vec<Arc<Key>>,
    /// The task, and the job's number in it.
    place: Option<(usize, usize)>,
    result: Option<Result<Delivery>>,
}

struct Task {
    id: SlurmId,
    mailbox: Mailbox,
    /// `None` for the jobs that have come home or were withdrawn.
    awaited: Vec<Option<Arc<Key>>>,
    keys: Vec<Arc<Key>>,
    has_dependencies: bool,
    progress: Option<Progress>,
    /// When it last showed a sign of life; `None` before it has started.
    heard: Option<Instant>,
    /// Whether its worker has fallen silent, and that has been acted on.
    is_missed: bool,
    /// When Slurm first said that it was over, and in which state.
    ended: Option<(Instant, String)>,
}

impl Task {
    /// Whether jobs are awaited of it, and only Slurm can tell how it is doing.
    fn is_in_doubt(&self) -> bool {
        self.ended.is_none()
            && self.awaited.iter().any(Option::is_some)
            && self.heard.is_none_or(|heard| heard.elapsed() > SILENCE)
    }
}

pub enum Bulletin {
    Progress { job: Arc<Job>, done: u64, total: u64 },
    Warning(String),
}

pub struct Dispatcher<'a> {
    settings: &'a FarmSettings,
    location: Location,
    queue: Queue,
    /// Known from the first submission on.
    cluster: Option<Cluster>,
    parcels: HashMap<Arc<Key>, Parcel>,
    /// Those that have not been released, by number.
    tasks: HashMap<usize, Task>,
    task_count: usize,
    losses: HashMap<Arc<Key>, usize>,
    polling: Polling,
    /// Since when `squeue` has been failing.
    outage: Option<Instant>,
    refused: Option<Instant>,
    stuck_for: BTreeSet<String>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(settings: &'a FarmSettings, location: &Location) -> Self {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let name = format!("bakehouse-{:x}-{:x}", now.as_micros(), std::process::id());
        let queue = Queue { name, cluster: None };
        let (cluster, parcels, tasks, task_count, losses, refused, stuck_for) = Default::default();
        let (location, polling, outage) = (location.clone(), Polling::new(Instant::now()), None);
        Self {
            settings,
            location,
            queue,
            cluster,
            parcels,
            tasks,
            task_count,
            losses,
            polling,
            outage,
            refused,
            stuck_for,
        }
    }

    fn folder(&self) -> PathBuf {
        self.location.state_file(".farm")
    }

    pub fn parcels(&self) -> impl Iterator<Item = (&Arc<Key>, &Parcel)> {
        self.parcels.iter()
    }

    pub fn has(&self, key: &Key) -> bool {
        self.parcels.contains_key(key)
    }

    /// Whether another task can be made to wait for this job.
    pub fn can_be_awaited(&self, key: &Key) -> bool {
        self.task_of(key).is_some()
    }

    fn task_of(&self, key: &Key) -> Option<&Task> {
        self.tasks.get(&self.parcels.get(key)?.place?.0)
    }

    pub fn is_home(&self, key: &Key) -> bool {
        self.parcels.get(key).is_some_and(|parcel| parcel.result.is_some())
    }

    pub fn take(&mut self, key: &Key) -> Option<Result<Delivery>> {
        self.is_home(key).then(|| self.parcels.remove(key)?.result)?
    }

    /// Counts a result that was of no use. False if the job has had all its tries.
    pub fn may_try_again(&mut self, key: &Arc<Key>) -> bool {
        let losses = self.losses.entry(key.clone()).or_default();
        *losses += 1;
        *losses < MAX_TRIES
    }

    /// Sends as many of the jobs as Slurm will take. An error means that there is no farm.
    pub fn send(&mut self, plan: &Plan, requests: &[Request]) -> Result<()> {
        let is_paused = self.refused.is_some_and(|refused| refused.elapsed() < REFUSAL_PAUSE);
        if requests.is_empty()
            || self.tasks.len() >= MAX_TASKS
            || is_paused && !self.tasks.is_empty()
        {
            return Ok(());
        }
        let cluster = match self.cluster.take() {
            Some(cluster) => cluster,
            None => {
                slurm::cluster(self.settings).inspect(|_| self.clear_up_after_killed_builds())?
            }
        };
        let demand = |request: &Request| {
            let losses = self.losses.get(&plan[request.id].key).copied().unwrap_or(0);
            Demand::of(plan, request.id).after_losses(losses)
        };
        let batches = batches(&requests.iter().map(demand).collect::<Vec<_>>(), &cluster);
        self.cluster = Some(cluster);
        for batch in batches.iter().take(MAX_TASKS - self.tasks.len()) {
            let jobs: Vec<_> = batch.jobs.iter().map(|&index| &requests[index]).collect();
            let submitted = self.submit(plan, batch, &jobs);
            // A full queue has room again when our own tasks end. If there are none, it never will.
            if submitted.is_err() && !self.tasks.is_empty() {
                self.refused = Some(Instant::now());
                continue;
            }
            for (number, request) in jobs.into_iter().enumerate() {
                let Planned { job, key, work, .. } = &plan[request.id];
                let parcel = Parcel {
                    job: job.clone(),
                    work: work.clone(),
                    after: request.after.clone(),
                    place: submitted.as_ref().ok().map(|&task| (task, number)),
                    result: submitted.clone().err().map(Err),
                };
                self.parcels.insert(key.clone(), parcel);
            }
        }
        Ok(())
    }

    fn submit(&mut self, plan: &Plan, batch: &Batch, requests: &[&Request]) -> Result<usize> {
        self.task_count += 1;
        let mailbox =
            Mailbox(self.folder().join(&self.queue.name).join(self.task_count.to_string()));
        fs::create_dir_all(&mailbox.0).map_err(|error| Error::io("write", &mailbox.0, &error))?;
        let order = |request: &&Request| {
            let Planned { job, work, .. } = &plan[request.id];
            let (input, output) = (job.input.clone().into(), job.output.clone().into());
            JobOrder { instructions: work.instructions.clone(), input, output }
        };
        let (release, state_folder) = (RELEASE.to_owned(), self.location.state_folder().into());
        post::send(
            &mailbox.order(),
            &Order { release, state_folder, jobs: requests.iter().map(order).collect() },
        )?;

        let producers = requests.iter().flat_map(|request| &request.after);
        let after: BTreeSet<_> = producers.filter_map(|key| Some(self.task_of(key)?.id)).collect();
        let after = Vec::from_iter(after);
        let id = self.queue.submit(self.settings, batch, &after, &mailbox.0, &mailbox.log())?;
        let keys: Vec<_> = requests.iter().map(|request| plan[request.id].key.clone()).collect();
        let (awaited, has_dependencies) =
            (keys.iter().cloned().map(Some).collect(), !after.is_empty());
        let (progress, heard, is_missed, ended) = Default::default();
        let task = Task {
            id,
            mailbox,
            awaited,
            keys,
            has_dependencies,
            progress,
            heard,
            is_missed,
            ended,
        };
        if self.tasks.is_empty() {
            self.polling = Polling::new(Instant::now());
        }
        self.tasks.insert(self.task_count, task);
        if let Some(cluster) = &self.queue.cluster {
            let _ = fs::write(self.folder().join(&self.queue.name).join(CLUSTER_FILE), cluster);
        }
        self.outage = None;
        Ok(self.task_count)
    }

    /// This build has the pipeline's lock, so no other one is using the farm.
    fn clear_up_after_killed_builds(&self) {
        for entry in self.folder().read_dir().into_iter().flatten().flatten() {
            let cluster = fs::read_to_string(entry.path().join(CLUSTER_FILE)).ok();
            Queue { name: entry.file_name().to_string_lossy().into_owned(), cluster }.cancel_all();
            let _ = fs::remove_dir_all(entry.path());
        }
    }

    /// Takes back a job that is no longer wanted as it was sent.
    pub fn withdraw(&mut self, key: &Key) {
        let Some((number, job)) = self.parcels.remove(key).and_then(|parcel| parcel.place) else {
            return;
        };
        let Some(task) = self.tasks.get_mut(&number) else { return };
        if task.awaited[job].take().is_some() {
            // If this fails, the job is baked in vain.
            let _ = fs::write(task.mailbox.withdrawal(job), "");
        }
    }

    /// Lets each task end whose jobs are all home, unless one `is_being_published`.
    pub fn release(&mut self, is_being_published: impl Fn(&Key) -> bool) {
        self.tasks.retain(|_, task| {
            if task.awaited.iter().any(Option::is_some)
                || task.keys.iter().any(|key| is_being_published(key))
            {
                return true;
            }
            let _ = fs::write(task.mailbox.release(), "");
            if task.progress.is_none() && task.ended.is_none() {
                self.queue.cancel(task.id);
            }
            false
        });
    }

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

impl Parcel {
    /// Whether this is still what the job would be sent as.
    pub fn is_for(&self, planned: &Planned) -> bool {
        Arc::ptr_eq(&self.work, &planned.work) && Arc::ptr_eq(&self.job, &planned.job)
            || self.work.method == planned.work.method && self.job.input == planned.job.input
    }
}

impl Drop for Dispatcher<'_> {
    fn drop(&mut self) {
        if !self.tasks.is_empty() {
            self.queue.cancel_all();
        }
        if self.task_count > 0 {
            // A worker may be writing still. What is left goes with the next build on the farm.
            let _ = (0..3).find(|_| fs::remove_dir_all(self.folder()).is_ok());
        }
    }
}

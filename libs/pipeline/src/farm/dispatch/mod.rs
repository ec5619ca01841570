//! Tracks the jobs that were sent to Slurm, their results, and their losses.

mod collect;

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use bakehouse_tool::{Error, Result};

use super::batch::{Batch, batches};
use super::polling::Polling;
use super::protocol::{self, FarmResult, JobSpec, Mailbox, Progress, TaskSpec};
use super::slurm::{self, Cluster, Queue, SlurmId};
use super::{FarmSettings, Requirements};
use crate::Job;
use crate::db::Key;
use crate::location::Location;
use crate::manifest::RELEASE;
use crate::plan::{JobId, Plan, PlannedJob};
use crate::work::Work;

/// How many times a job is sent before it fails.
const MAX_TRIES: usize = 3;
/// Clusters limit what one user may have in the queue.
const MAX_TASKS: usize = 500;
/// A worker that sends no heartbeat for this long may be dead.
const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(3);
/// This file names the cluster of a build's tasks, so that they can be cancelled after a kill.
const CLUSTER_FILE: &str = "cluster";
const REFUSAL_PAUSE: Duration = Duration::from_secs(5);

/// A job to send, and the jobs on the farm that must be published before it starts.
pub struct Request {
    pub id: JobId,
    pub after: Vec<Arc<Key>>,
}

/// A job on the farm, until the build takes its result.
pub struct SentJob {
    job: Arc<Job>,
    work: Arc<Work>,
    pub after: Vec<Arc<Key>>,
    /// The task's number, and the job's index in it.
    place: Option<(usize, usize)>,
    result: Option<Result<FarmResult>>,
}

struct Task {
    id: SlurmId,
    mailbox: Mailbox,
    /// For each job, its key; `None` once its result has arrived or it was withdrawn.
    awaited: Vec<Option<Arc<Key>>>,
    keys: Vec<Arc<Key>>,
    has_dependencies: bool,
    progress: Option<Progress>,
    /// The time of its last heartbeat; `None` before it has started.
    last_heartbeat: Option<Instant>,
    /// Whether its worker has gone silent, and the polling interval has been reset for that.
    is_silent: bool,
    /// When Slurm first reported that it had ended, and in which state.
    ended: Option<(Instant, String)>,
}

impl Task {
    /// Whether it has outstanding jobs and no recent heartbeat, so that only Slurm knows its state.
    fn needs_queue_check(&self) -> bool {
        self.ended.is_none()
            && self.awaited.iter().any(Option::is_some)
            && self.last_heartbeat.is_none_or(|last| last.elapsed() > HEARTBEAT_TIMEOUT)
    }
}

pub enum FarmEvent {
    Progress { job: Arc<Job>, done: u64, total: u64 },
    Warning(String),
}

pub struct Dispatcher<'a> {
    settings: &'a FarmSettings,
    location: Location,
    queue: Queue,
    /// Known from the first submission on.
    cluster: Option<Cluster>,
    sent_jobs: HashMap<Arc<Key>, SentJob>,
    /// The tasks that have not been released, by number.
    tasks: HashMap<usize, Task>,
    task_count: usize,
    losses: HashMap<Arc<Key>, usize>,
    polling: Polling,
    /// When `squeue` began to fail.
    outage: Option<Instant>,
    refused: Option<Instant>,
    reported_holds: BTreeSet<String>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(settings: &'a FarmSettings, location: &Location) -> Self {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let name = format!("bakehouse-{:x}-{:x}", now.as_micros(), std::process::id());
        let queue = Queue { name, cluster: None };
        let (cluster, sent_jobs, tasks, task_count, losses, refused, reported_holds) =
            Default::default();
        let (location, polling, outage) = (location.clone(), Polling::new(Instant::now()), None);
        Self {
            settings,
            location,
            queue,
            cluster,
            sent_jobs,
            tasks,
            task_count,
            losses,
            polling,
            outage,
            refused,
            reported_holds,
        }
    }

    fn folder(&self) -> PathBuf {
        self.location.state_file(".farm")
    }

    pub fn sent_jobs(&self) -> impl Iterator<Item = (&Arc<Key>, &SentJob)> {
        self.sent_jobs.iter()
    }

    pub fn has(&self, key: &Key) -> bool {
        self.sent_jobs.contains_key(key)
    }

    /// Whether another task can be made to wait for this job.
    pub fn can_be_awaited(&self, key: &Key) -> bool {
        self.task_of(key).is_some()
    }

    fn task_of(&self, key: &Key) -> Option<&Task> {
        self.tasks.get(&self.sent_jobs.get(key)?.place?.0)
    }

    pub fn has_result(&self, key: &Key) -> bool {
        self.sent_jobs.get(key).is_some_and(|sent| sent.result.is_some())
    }

    pub fn take(&mut self, key: &Key) -> Option<Result<FarmResult>> {
        self.has_result(key).then(|| self.sent_jobs.remove(key)?.result)?
    }

    /// Counts a lost or unusable result. Returns false if the job has no tries left.
    pub fn may_try_again(&mut self, key: &Arc<Key>) -> bool {
        let losses = self.losses.entry(key.clone()).or_default();
        *losses += 1;
        *losses < MAX_TRIES
    }

    /// Sends as many of the jobs as Slurm accepts. An error means that the farm is unavailable.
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
        let requirements_of = |request: &Request| {
            let losses = self.losses.get(&plan[request.id].key).copied().unwrap_or(0);
            Requirements::of(plan, request.id).after_losses(losses)
        };
        let batches = batches(&requests.iter().map(requirements_of).collect::<Vec<_>>(), &cluster);
        self.cluster = Some(cluster);
        for batch in batches.iter().take(MAX_TASKS - self.tasks.len()) {
            let jobs: Vec<_> = batch.jobs.iter().map(|&index| &requests[index]).collect();
            let submitted = self.submit(plan, batch, &jobs);
            // A full queue has room again when our own tasks end. With none queued, the refusal is
            // final.
            if submitted.is_err() && !self.tasks.is_empty() {
                self.refused = Some(Instant::now());
                continue;
            }
            for (number, request) in jobs.into_iter().enumerate() {
                let PlannedJob { job, key, work, .. } = &plan[request.id];
                let sent = SentJob {
                    job: job.clone(),
                    work: work.clone(),
                    after: request.after.clone(),
                    place: submitted.as_ref().ok().map(|&task| (task, number)),
                    result: submitted.clone().err().map(Err),
                };
                self.sent_jobs.insert(key.clone(), sent);
            }
        }
        Ok(())
    }

    fn submit(&mut self, plan: &Plan, batch: &Batch, requests: &[&Request]) -> Result<usize> {
        self.task_count += 1;
        let mailbox =
            Mailbox(self.folder().join(&self.queue.name).join(self.task_count.to_string()));
        fs::create_dir_all(&mailbox.0).map_err(|error| Error::io("write", &mailbox.0, &error))?;
        let spec = |request: &&Request| {
            let PlannedJob { job, work, .. } = &plan[request.id];
            let (input, output) = (job.input.clone().into(), job.output.clone().into());
            JobSpec { instructions: work.instructions.clone(), input, output }
        };
        let (release, state_folder) = (RELEASE.to_owned(), self.location.state_folder().into());
        protocol::send(
            &mailbox.spec(),
            &TaskSpec { release, state_folder, jobs: requests.iter().map(spec).collect() },
        )?;

        let producers = requests.iter().flat_map(|request| &request.after);
        let after: BTreeSet<_> = producers.filter_map(|key| Some(self.task_of(key)?.id)).collect();
        let after = Vec::from_iter(after);
        let id = self.queue.submit(self.settings, batch, &after, &mailbox.0, &mailbox.log())?;
        let keys: Vec<_> = requests.iter().map(|request| plan[request.id].key.clone()).collect();
        let (awaited, has_dependencies) =
            (keys.iter().cloned().map(Some).collect(), !after.is_empty());
        let (progress, last_heartbeat, is_silent, ended) = Default::default();
        let task = Task {
            id,
            mailbox,
            awaited,
            keys,
            has_dependencies,
            progress,
            last_heartbeat,
            is_silent,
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

    /// Withdraws a job that is no longer wanted, or that has changed since it was sent.
    pub fn withdraw(&mut self, key: &Key) {
        let Some((number, job)) = self.sent_jobs.remove(key).and_then(|sent| sent.place) else {
            return;
        };
        let Some(task) = self.tasks.get_mut(&number) else { return };
        if task.awaited[job].take().is_some() {
            // If this fails, the worker bakes the job and the result is ignored.
            let _ = fs::write(task.mailbox.withdrawal(job), "");
        }
    }

    /// Releases each task whose results have all arrived, unless one `is_being_published`.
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
}

impl SentJob {
    /// Whether the job is unchanged since it was sent.
    pub fn is_for(&self, planned: &PlannedJob) -> bool {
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
            // A worker may still be writing. The next build on the farm removes what is left.
            let _ = (0..3).find(|_| fs::remove_dir_all(self.folder()).is_ok());
        }
    }
}

//! The worker on a node, which runs the jobs of one task in turn.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use bakehouse_tool::{Baker, Error, Host, Outcome, Result, State};

use super::protocol::{self, JobSpec, Mailbox, Progress, Receipt, TaskSpec};
use crate::Stop;
use crate::manifest::RELEASE;
use crate::run::process;
use crate::serialized_report::SerializedReport;
use crate::stop::lock;

/// How often the worker sends its progress and checks for a withdrawal.
const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(200);
const RELEASE_POLL: Duration = Duration::from_millis(20);
/// How long a finished task waits for its release. The build may have been killed.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(60);

/// Runs the task that a build has left in `folder`. The build reports failed jobs, so an error here
/// means that the task itself could not run.
///
/// Call this from a thread outside rayon's pool.
pub fn work_on_farm(folder: &Path, bakers: &[Baker], stop: &Stop) -> Result<()> {
    let mailbox = Mailbox(folder.to_owned());
    let spec: TaskSpec = protocol::receive(&mailbox.spec())?;
    if spec.release != RELEASE {
        let cause =
            format!("this node has Bakehouse {RELEASE}, and the build has {}", spec.release);
        return Err(Error::new(cause));
    }
    let node = std::env::var("SLURMD_NODENAME").unwrap_or_default();
    let state = State::open(Path::new(&spec.state_folder));
    for (job, job_spec) in spec.jobs.iter().enumerate() {
        let progress = Mutex::new(Progress { node: node.clone(), job, ..Progress::default() });
        let worker =
            WorkerJob { mailbox: &mailbox, job, progress, stop, is_withdrawn: false.into() };
        worker.heartbeat()?;
        if !worker.is_cancelled() {
            let started = Instant::now();
            let Outcome { result, dependencies, outputs, warnings, .. } =
                worker.bake(job_spec, bakers, &state);
            let was_killed = result.as_ref().is_err_and(process::was_killed);
            let result =
                result.map(|report| SerializedReport::pack(&report, &warnings)).map_err(Into::into);
            let outputs = outputs.into_iter().map(Into::into).collect();
            let receipt = Receipt {
                node: node.clone(),
                elapsed: started.elapsed(),
                dependencies,
                outputs,
                result,
                was_killed,
            };
            if !worker.is_cancelled() {
                protocol::send(&mailbox.receipt(job), &receipt)?;
            }
        }
        if stop.is_requested() {
            return Err(Error::cancelled());
        }
    }
    let deadline = Instant::now() + RELEASE_TIMEOUT;
    let is_held = || mailbox.spec().exists() && !mailbox.release().exists();
    while is_held() && Instant::now() < deadline && !stop.is_requested() {
        std::thread::sleep(RELEASE_POLL);
    }
    Ok(())
}

struct WorkerJob<'a> {
    mailbox: &'a Mailbox,
    job: usize,
    progress: Mutex<Progress>,
    stop: &'a Stop,
    is_withdrawn: AtomicBool,
}

impl WorkerJob<'_> {
    fn bake(&self, spec: &JobSpec, bakers: &[Baker], state: &State) -> Outcome {
        let (working, is_over) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while is_over.recv_timeout(HEARTBEAT_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    // Writing the receipt will fail in the same way, and that error is reported.
                    let _ = self.heartbeat();
                }
            });
            let (input, output) = (Path::new(&spec.input), Path::new(&spec.output));
            let folder = self.mailbox.job_folder(self.job);
            let outcome =
                spec.instructions.recipe(bakers).map_or_else(Outcome::of_error, |recipe| {
                    recipe.prepare(input, output, &folder, state, self)
                });
            drop(working);
            outcome
        })
    }

    fn heartbeat(&self) -> Result<()> {
        // The spec is deleted when its build ends, or when the next build cleans up after it.
        if self.mailbox.withdrawal(self.job).exists() || !self.mailbox.spec().exists() {
            self.is_withdrawn.store(true, Ordering::Relaxed);
        }
        lock(&self.progress).heartbeat += 1;
        let progress = lock(&self.progress).clone();
        protocol::send(&self.mailbox.progress(), &progress)
    }
}

impl Host for WorkerJob<'_> {
    fn scene_text(&self, pipeline: &[u8]) -> Result<(String, Option<String>)> {
        crate::scene_to_bake(pipeline)
    }

    fn progress(&self, done: u64, total: u64) {
        let mut progress = lock(&self.progress);
        (progress.done, progress.total) = (done, total);
    }

    fn is_cancelled(&self) -> bool {
        self.stop.is_requested() || self.is_withdrawn.load(Ordering::Relaxed)
    }
}

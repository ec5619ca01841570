//! What runs on a node: the jobs of one task, in turn.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use bakehouse_tool::{Baker, Error, Host, Outcome, Result, State};

use super::post::{self, JobOrder, Mailbox, Order, Progress, Receipt};
use crate::Stop;
use crate::manifest::RELEASE;
use crate::run::process;
use crate::stop::lock;
use crate::words::Words;

/// How often progress is sent, and a withdrawal looked for.
const PULSE: Duration = Duration::from_millis(200);
const RELEASE_POLL: Duration = Duration::from_millis(20);
/// How long a finished task holds its node for a build that may have been killed.
const RELEASE_PATIENCE: Duration = Duration::from_secs(60);

/// Does the task that a build has left in `folder`. A job that fails is the build's to report, so
/// an error means that the task itself could not be done.
///
/// Call this from a thread outside rayon's pool.
pub fn work_on_farm(folder: &Path, bakers: &[Baker], stop: &Stop) -> Result<()> {
    let mailbox = Mailbox(folder.to_owned());
    let order: Order = post::receive(&mailbox.order())?;
    if order.release != RELEASE {
        let cause =
            format!("this node has Bakehouse {RELEASE}, and the build has {}", order.release);
        return Err(Error::new(cause));
    }
    let node = std::env::var("SLURMD_NODENAME").unwrap_or_default();
    let state = State::open(Path::new(&order.state_folder));
    for (job, job_order) in order.jobs.iter().enumerate() {
        let progress = Mutex::new(Progress { node: node.clone(), job, ..Progress::default() });
        let shift = Shift { mailbox: &mailbox, job, progress, stop, is_withdrawn: false.into() };
        shift.pulse()?;
        if !shift.is_cancelled() {
            let started = Instant::now();
            let Outcome { result, dependencies, outputs, warnings, .. } =
                shift.bake(job_order, bakers, &state);
            let was_killed = result.as_ref().is_err_and(process::was_killed);
            let result = result.map(|report| Words::pack(&report, &warnings)).map_err(Into::into);
            let outputs = outputs.into_iter().map(Into::into).collect();
            let receipt = Receipt {
                node: node.clone(),
                elapsed: started.elapsed(),
                dependencies,
                outputs,
                result,
                was_killed,
            };
            if !shift.is_cancelled() {
                post::send(&mailbox.receipt(job), &receipt)?;
            }
        }
        if stop.is_requested() {
            return Err(Error::new("cancelled"));
        }
    }
    let deadline = Instant::now() + RELEASE_PATIENCE;
    let is_held = || mailbox.order().exists() && !mailbox.release().exists();
    while is_held() && Instant::now() < deadline && !stop.is_requested() {
        std::thread::sleep(RELEASE_POLL);
    }
    Ok(())
}

struct Shift<'a> {
    mailbox: &'a Mailbox,
    job: usize,
    progress: Mutex<Progress>,
    stop: &'a Stop,
    is_withdrawn: AtomicBool,
}

impl Shift<'_> {
    fn bake(&self, order: &JobOrder, bakers: &[Baker], state: &State) -> Outcome {
        let (working, is_over) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while is_over.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                    // The receipt will fail in the same way, and say so.
                    let _ = self.pulse();
                }
            });
            let (input, output) = (Path::new(&order.input), Path::new(&order.output));
            let folder = self.mailbox.job_folder(self.job);
            let outcome =
                order.instructions.recipe(bakers).map_or_else(Outcome::of_error, |recipe| {
                    recipe.prepare(input, output, &folder, state, self)
                });
            drop(working);
            outcome
        })
    }

    fn pulse(&self) -> Result<()> {
        // The order goes when its build ends, or when the next one clears up after it.
        if self.mailbox.withdrawal(self.job).exists() || !self.mailbox.order().exists() {
            self.is_withdrawn.store(true, Ordering::Relaxed);
        }
        lock(&self.progress).pulse += 1;
        let progress = lock(&self.progress).clone();
        post::send(&self.mailbox.progress(), &progress)
    }
}

impl Host for Shift<'_> {
    fn progress(&self, done: u64, total: u64) {
        let mut progress = lock(&self.progress);
        (progress.done, progress.total) = (done, total);
    }

    fn is_cancelled(&self) -> bool {
        self.stop.is_requested() || self.is_withdrawn.load(Ordering::Relaxed)
    }
}

//! Bakes on a Slurm cluster that shares the project's storage.
//!
//! A worker never publishes. It leaves its files and its list of dependencies in the state folder,
//! and the build checks and publishes them as it does for a cache. So a worker that dies, or that
//! outlives its task, cannot corrupt an output.
//!
//! Slurm decides where and when jobs run. They are submitted in *tasks* (`batch`, `slurm`).
//! `dispatch` tracks the tasks, `worker` runs them, and the two talk through files (`protocol`).

mod batch;
pub mod dispatch;
mod polling;
pub mod protocol;
mod slurm;
pub mod worker;

use std::ffi::OsString;

pub use self::batch::{Requirements, TASK_TIME};

/// How to reach a Slurm cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FarmSettings {
    /// The worker's program and arguments, as the nodes find it. It gets a folder as one more
    /// argument, and must pass that to [`work_on_farm`](crate::work_on_farm).
    pub worker: Vec<OsString>,
    /// More arguments for `sbatch`, such as a partition.
    pub sbatch_arguments: Vec<OsString>,
}

impl FarmSettings {
    /// Settings with this [`Self::worker`].
    pub fn new(worker: Vec<OsString>) -> Self {
        Self { worker, sbatch_arguments: Vec::new() }
    }
}

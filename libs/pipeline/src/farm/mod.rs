//! Bakes on a Slurm cluster that shares the project's storage.
//!
//! A worker never publishes. It leaves its files in the state folder, with all that it read, and the
//! build checks and publishes them as it would a cache's. So a worker that dies, or that lives on
//! after it was given up, cannot spoil an output.
//!
//! Slurm decides where and when. Jobs go to it in *tasks* (`batch`, `slurm`), the two sides talk
//! through files (`protocol`), `dispatch` keeps the books, and `worker` is the other end.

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
    /// A program with arguments, as the nodes find it. Given a folder as one more argument, it must
    /// call [`work_on_farm`](crate::work_on_farm) with that.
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

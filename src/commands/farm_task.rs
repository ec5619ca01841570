//! What `build --on slurm` starts on a node. It is not for users.

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_tool::Result;

use super::build::stop_on_interrupt;
use crate::commands::step_tools;

pub const NAME: &str = "farm-task";

#[derive(clap::Args)]
pub struct Args {
    folder: PathBuf,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    // Where Slurm does not confine a task, it would otherwise take every core of the node.
    if let Some(cpus) = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|it| it.parse().ok()) {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(cpus).build_global();
    }
    bakehouse_pipeline::work_on_farm(&args.folder, &step_tools(), &stop_on_interrupt()?)?;
    Ok(ExitCode::SUCCESS)
}

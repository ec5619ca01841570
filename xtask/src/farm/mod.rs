//! `cargo xtask farm`: runs a command in a Slurm cluster that lasts as long as the command does.
//!
//! The cluster has namespaces of its own: a network with only the loopback, so that nothing can
//! reach it, and processes and mounts, so that the kernel clears it away however it ends. This
//! side makes the namespaces, and [`init`] is the first process in them.

mod cluster;
pub mod init;

use std::env;
use std::ffi::OsString;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{project, setup};

#[derive(clap::Args)]
pub struct Args {
    /// What to run [default: a shell]
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<()> {
    setup::prepare(&[setup::FARM]);
    check()?;
    enter(init_command()?.arg("--").args(&args.command))
}

/// Runs the program and the arguments of `cargo` in a cluster that has the tests' peers too.
pub fn run_tests(cargo: &Command) -> Result<()> {
    let mut init = init_command()?;
    init.args(["--peers", "--"]).arg(cargo.get_program()).args(cargo.get_args());
    for (key, _) in cargo.get_envs().filter(|(_, value)| value.is_none()) {
        init.env_remove(key);
    }
    enter(init.current_dir(project::root()))
}

/// Says what is needed if this machine, or this user, cannot have a cluster.
pub fn check() -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the test cluster needs Linux");
    let missing = setup::missing(&[setup::FARM]);
    ensure!(missing.is_empty(), "the test cluster needs the packages {}", missing.join(" "));
    project::run(unshare()?.args(["ip", "link", "set", "lo", "up"])).context(
        "the test cluster needs namespaces of its own: run this as root (in a container, with \
         CAP_SYS_ADMIN and CAP_NET_ADMIN), or where users may create user namespaces",
    )
}

fn init_command() -> Result<Command> {
    let mut command = unshare()?;
    command.arg(env::current_exe()?).arg("farm-init");
    Ok(command)
}

fn enter(init: &mut Command) -> Result<()> {
    let status = init.status().context("cannot start the test cluster")?;
    ensure!(status.success(), "the run in the test cluster failed");
    Ok(())
}

/// Starts whatever is added to it as the first process of new namespaces.
fn unshare() -> Result<Command> {
    // When we exit, `unshare` is killed, then the first process, and with it all the others.
    let mut command = Command::new("setpriv");
    command.args(["--pdeathsig", "KILL", "unshare", "--kill-child"]);
    command.args(["--net", "--uts", "--pid", "--mount-proc"]);
    if !setup::is_root()? {
        // Not mapped to root, as whom Slurm would set groups, which a user namespace forbids.
        command.args(["--map-current-user", "--keep-caps"]);
    }
    command.env("PATH", env::join_paths(setup::program_folders())?);
    // A real cluster's settings, such as SBATCH_PARTITION, would not fit this one.
    for (name, _) in env::vars_os() {
        let prefixes = ["SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_", "SINFO_"];
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    Ok(command)
}

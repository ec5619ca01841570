//! The first process in the cluster's namespaces. When it ends, the kernel kills all the others.

use std::ffi::OsString;
use std::process::{self, Child, Command, ExitStatus};
use std::{env, io};

use anyhow::{Context, Result, ensure};

use super::cluster::Cluster;
use crate::project;
use crate::test::Peers;

#[derive(clap::Args)]
pub struct Args {
    /// Start the tests' peers too: those outside cannot be reached from here
    #[arg(long)]
    peers: bool,
    #[arg(last = true)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<()> {
    // Anywhere else, what follows would change the network and the name of the real machine.
    ensure!(process::id() == 1, "this is a part of `cargo xtask farm`");
    project::run(Command::new("ip").args(["link", "set", "lo", "up"]))?;
    // With no address but 127.0.0.1, getaddrinfo takes it that there is no IPv4, and finds nothing.
    project::run(Command::new("ip").args(["address", "add", "127.0.0.2/8", "dev", "lo"]))?;
    project::run(Command::new("hostname").arg("localhost"))?;
    let cluster = Cluster::configure()?;
    cluster.start().and_then(|()| run_in(&cluster, args)).inspect_err(|_| cluster.show_logs())
}

fn run_in(cluster: &Cluster, args: &Args) -> Result<()> {
    let shell = env::var_os("SHELL").unwrap_or_else(|| "sh".into());
    let (program, arguments) = args.command.split_first().unwrap_or((&shell, &[]));
    let mut command = Command::new(program);
    cluster.set_env(command.args(arguments));
    let peers = args.peers.then(Peers::start).transpose()?;
    if let Some(peers) = &peers {
        peers.set_env(&mut command);
    }
    let is_shell = args.command.is_empty();
    if is_shell {
        eprintln!("This shell is in a Slurm cluster, which ends with it. Try `sinfo`.");
    }
    let child = command.spawn().with_context(|| format!("cannot start {}", program.display()))?;
    let status = reap_until(child)?;
    ensure!(status.success() || is_shell, "{} failed ({status})", program.display());
    Ok(())
}

/// Daemons become children of the first process. A killed one would look alive until reaped.
#[cfg(unix)]
#[expect(unsafe_code, reason = "the standard library waits only for children that it started")]
fn reap_until(child: Child) -> io::Result<ExitStatus> {
    use std::os::unix::process::ExitStatusExt;

    loop {
        let mut status = 0;
        // SAFETY: the pointer is to a live integer.
        match unsafe { libc::wait(&mut status) } {
            ..0 => return Err(io::Error::last_os_error()),
            id if id == child.id().cast_signed() => return Ok(ExitStatus::from_raw(status)),
            _ => {}
        }
    }
}

#[cfg(not(unix))]
fn reap_until(mut child: Child) -> io::Result<ExitStatus> {
    child.wait()
}

//! Slurm's commands. None of these needs accounting storage.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use bakehouse_tool::{Error, Result, system};

use super::FarmSettings;
use super::batch::Batch;
use crate::run::process::not_started;

/// The same for every task, so that no name ever passes through a shell. Slurm's own `--output` would
/// take a `%` in the path for a pattern.
const SCRIPT: &str = "#!/bin/sh\nlog=$1\nshift\nexec \"$@\" >\"$log\" 2>&1\n";
const ACTIVE: [&str; 8] = [
    "PENDING",
    "CONFIGURING",
    "RUNNING",
    "SUSPENDED",
    "STOPPED",
    "RESIZING",
    "SIGNALING",
    "REQUEUED",
];

pub type SlurmId = u64;

pub struct Cluster {
    pub nodes: u32,
    /// Of the node with the fewest, so that any can take a task.
    pub cpus: u16,
    /// Of the node with the most, in bytes.
    pub memory: u64,
}

pub struct Queued {
    pub state: String,
    pub reason: String,
}

impl Queued {
    pub fn is_active(&self) -> bool {
        ACTIVE.contains(&self.state.as_str())
    }

    /// Whether it waits for something other than its turn.
    pub fn is_stuck(&self) -> bool {
        let causes = [
            "Partition",
            "ReqNodeNotAvail",
            "BadConstraints",
            "JobHeld",
            "Invalid",
            "Nodes required",
        ];
        self.state == "PENDING" && causes.iter().any(|cause| self.reason.starts_with(cause))
    }
}

pub fn cluster() -> Result<Cluster> {
    let help = "run this on a machine that can submit to the cluster";
    let text = call(Command::new("sinfo").args(["--noheader", "--Node", "--format=%N %c %m"]), "")
        .map_err(|error| error.with_help(help))?;
    let node = |line: &str| {
        let [name, cpus, memory] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        Some((name.to_owned(), (cpus.parse::<u16>().ok()?, memory.parse::<u64>().ok()? << 20)))
    };
    let nodes: HashMap<_, _> = text.lines().filter_map(node).collect();
    let cpus = nodes.values().map(|node| node.0).min();
    let (cpus, memory) = cpus
        .zip(nodes.values().map(|node| node.1).max())
        .ok_or_else(|| Error::new("`sinfo` lists no nodes").with_help(help))?;
    Ok(Cluster { nodes: nodes.len() as u32, cpus, memory })
}

/// The tasks of one build, which all have its name.
pub struct Queue {
    pub name: String,
}

impl Queue {
    /// `folder` is the task's, and it starts only if all of `after` succeed.
    pub fn submit(
        &self,
        settings: &FarmSettings,
        batch: &Batch,
        after: &[SlurmId],
        folder: &Path,
        log: &Path,
    ) -> Result<SlurmId> {
        let mut sbatch = Command::new("sbatch");
        sbatch.args(["--nodes=1", "--ntasks=1", "--output=/dev/null"]);
        sbatch.arg(format!("--cpus-per-task={}", batch.cpus));
        let sets_memory = |argument: &OsString| argument.as_encoded_bytes().starts_with(b"--mem");
        if !settings.sbatch_arguments.iter().any(sets_memory) {
            sbatch.arg(format!("--mem={}M", batch.memory.div_ceil(1 << 20)));
        }
        sbatch.args(&settings.sbatch_arguments);
        // A lost task is retried from here, where it is known which of its jobs are left.
        sbatch.args(["--parsable", "--no-requeue", "--kill-on-invalid-dep=yes"]);
        sbatch.arg(format!("--job-name={}", self.name));
        if !after.is_empty() {
            let ids: String = after.iter().map(|id| format!(":{id}")).collect();
            sbatch.arg(format!("--dependency=afterok{ids}"));
        }
        sbatch.arg("/dev/stdin").arg(log).args(&settings.worker).arg(folder);
        let text = call(&mut sbatch, SCRIPT)?;
        let id = text.lines().find_map(|line| line.split(';').next()?.trim().parse().ok());
        id.ok_or_else(|| Error::new(format!("`sbatch` gave no job id, but: {}", text.trim())))
    }

    /// Slurm forgets a task some minutes after its end.
    pub fn states(&self) -> Result<HashMap<SlurmId, Queued>> {
        let mut squeue = Command::new("squeue");
        squeue.args([
            "--noheader",
            "--all",
            "--states=all",
            "--format=%A %T %r",
            "--name",
            &self.name,
        ]);
        let task = |line: &str| {
            let mut words = line.trim().splitn(3, ' ');
            let (id, state) = (words.next()?.parse().ok()?, words.next()?.to_owned());
            Some((id, Queued { state, reason: words.next().unwrap_or_default().to_owned() }))
        };
        Ok(call(&mut squeue, "")?.lines().filter_map(task).collect())
    }

    /// If this fails, the task ends by itself when it finds nothing to do.
    pub fn cancel(&self, id: SlurmId) {
        let _ = call(Command::new("scancel").arg(id.to_string()), "");
    }

    pub fn cancel_all(&self) {
        let _ = call(Command::new("scancel").args(["--name", &self.name]), "");
    }
}

fn call(command: &mut Command, input: &str) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    // A user's own filters would hide our tasks, which would then count as lost.
    for (key, _) in std::env::vars_os() {
        if ["SQUEUE_", "SCANCEL_", "SINFO_"]
            .iter()
            .any(|it| key.as_encoded_bytes().starts_with(it.as_bytes()))
        {
            command.env_remove(key);
        }
    }
    command
        .env_remove("SBATCH_WAIT")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    // Ctrl-C must not come between a submission and its answer.
    let mut child =
        system::in_own_group(command).spawn().map_err(|error| not_started(&name, &error))?;
    // A command that has failed already says why below.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().map_err(Error::new)?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr).replace(&format!("{name}: error: "), "");
        return Err(Error::new(format!("`{name}` failed: {}", said.trim().replace('\n', "; "))));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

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

/// The script is constant, so no file name passes through a shell. It redirects the output itself,
/// because Slurm's `--output` would treat a `%` in the path as a pattern.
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

const PARTITION: [&str; 3] = ["-p", "--partition", "SBATCH_PARTITION"];
const CLUSTERS: [&str; 3] = ["-M", "--clusters", "SBATCH_CLUSTERS"];

pub type SlurmId = u64;

pub struct Cluster {
    pub nodes: u32,
    /// The CPU count of the smallest node, so that any node can take a task.
    pub cpus: u16,
    /// The memory of the largest node, in bytes.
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

    /// Why Slurm holds the task back. `None` if it is not pending, or only waits for its turn.
    pub fn hold(&self) -> Option<Hold> {
        const NORMAL: [&str; 9] = [
            "None",
            "Priority",
            "Resources",
            "Dependency",
            "BeginTime",
            "Prolog",
            "Cleaning",
            "SchedDefer",
            "WaitingForScheduling",
        ];
        // Limits that one job exceeds by itself, unlike limits on all of a user's jobs together.
        const PERMANENT: [&str; 6] =
            ["PartitionTimeLimit", "PerJob", "PerNode", "QOSMin", "NotAllowed", "MaxMemPerLimit"];
        match self.reason.as_str() {
            reason if self.state != "PENDING" || reason.is_empty() || NORMAL.contains(&reason) => {
                None
            }
            reason if PERMANENT.iter().any(|part| reason.contains(part)) => Some(Hold::Permanent),
            _ => Some(Hold::Temporary),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// It may end by itself, or an administrator may lift it.
    Temporary,
    /// The task will never start.
    Permanent,
}

/// The user's value for an `sbatch` option, from an argument or its environment variable.
fn given(settings: &FarmSettings, [short, long, variable]: [&str; 3]) -> Option<String> {
    let mut arguments = settings.sbatch_arguments.iter().map(|argument| argument.to_string_lossy());
    let mut value = std::env::var(variable).ok();
    while let Some(argument) = arguments.next() {
        if argument == short || argument == long {
            value = arguments.next().map(Into::into);
        } else if let Some(attached) =
            argument.strip_prefix(&format!("{long}=")).or(argument.strip_prefix(short))
        {
            value = Some(attached.trim().to_owned());
        }
    }
    value.filter(|value| !value.is_empty())
}

/// The nodes of the partition that the tasks will go to.
pub fn cluster(settings: &FarmSettings) -> Result<Cluster> {
    let help = "run this on a machine that can submit to the cluster";
    let list = |partition: Option<&str>| {
        let mut sinfo = Command::new("sinfo");
        sinfo.args(["--noheader", "--Node", "--format=%N %c %m %P"]);
        sinfo.args(given(settings, CLUSTERS).map(|clusters| format!("--clusters={clusters}")));
        sinfo.args(partition.map(|partition| format!("--partition={partition}")));
        let text = call(&mut sinfo, "").map_err(|error| error.with_help(help))?;
        Ok::<_, Error>(Cluster::of(&text, partition.is_none()))
    };
    let chosen = given(settings, PARTITION).map(|name| list(Some(&name))).transpose()?.flatten();
    // If the partition does not exist, `sbatch` will report that.
    let found = chosen.map_or_else(|| list(None), |cluster| Ok(Some(cluster)))?;
    found.ok_or_else(|| Error::new("`sinfo` lists no nodes").with_help(help))
}

impl Cluster {
    /// Parses the output of `sinfo`, which marks the default partition with a star.
    fn of(text: &str, prefers_default: bool) -> Option<Self> {
        let is_default = |line: &str| line.trim_end().ends_with('*');
        let wants_default = prefers_default && text.lines().any(is_default);
        let node = |line: &str| {
            let [name, cpus, memory, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
                return None;
            };
            Some((name.to_owned(), (cpus.parse::<u16>().ok()?, memory.parse::<u64>().ok()? << 20)))
        };
        let lines = text.lines().filter(|line| !wants_default || is_default(line));
        let nodes: HashMap<_, _> = lines.filter_map(node).collect();
        let cpus = nodes.values().map(|node| node.0).min()?;
        Some(Self { nodes: nodes.len() as u32, cpus, memory: nodes.values().map(|it| it.1).max()? })
    }
}

/// The tasks of one build. They all have `name` as their Slurm job name.
pub struct Queue {
    pub name: String,
    /// The cluster that `sbatch` chose for the first task, if there are several. Ids are valid only
    /// there, so all later tasks go there too.
    pub cluster: Option<String>,
}

impl Queue {
    /// Submits the task in `folder`. It starts only if all the tasks in `after` succeed.
    pub fn submit(
        &mut self,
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
        sbatch.args(self.cluster_argument());
        // The build retries a lost task itself, because it knows which of the task's jobs are left.
        sbatch.args(["--parsable", "--no-requeue", "--kill-on-invalid-dep=yes"]);
        sbatch.arg(format!("--job-name={}", self.name));
        if !after.is_empty() {
            let ids: String = after.iter().map(|id| format!(":{id}")).collect();
            sbatch.arg(format!("--dependency=afterok{ids}"));
        }
        sbatch.arg("/dev/stdin").arg(log).args(&settings.worker).arg(folder);
        let text = call(&mut sbatch, SCRIPT)?;
        let answer = text.lines().find_map(|line| {
            let (id, cluster) = line.trim().split_once(';').unwrap_or((line.trim(), ""));
            Some((id.parse().ok()?, cluster))
        });
        let (id, cluster) = answer
            .ok_or_else(|| Error::new(format!("`sbatch` gave no job id, but: {}", text.trim())))?;
        if !cluster.is_empty() {
            self.cluster = Some(cluster.to_owned());
        }
        Ok(id)
    }

    fn cluster_argument(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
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
        squeue.args(self.cluster_argument());
        let task = |line: &str| {
            let mut words = line.trim().splitn(3, ' ');
            let (id, state) = (words.next()?.parse().ok()?, words.next()?.to_owned());
            Some((id, Queued { state, reason: words.next().unwrap_or_default().to_owned() }))
        };
        Ok(call(&mut squeue, "")?.lines().filter_map(task).collect())
    }

    /// If this fails, the task ends by itself when it finds nothing to do.
    pub fn cancel(&self, id: SlurmId) {
        let _ = call(Command::new("scancel").args(self.cluster_argument()).arg(id.to_string()), "");
    }

    pub fn cancel_all(&self) {
        let _ = call(
            Command::new("scancel").args(self.cluster_argument()).args(["--name", &self.name]),
            "",
        );
    }
}

fn call(command: &mut Command, input: &str) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    // The user's filters would hide our tasks, which would then count as lost.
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
    // Ctrl-C must not interrupt `sbatch` before it has returned the job id.
    let mut child =
        system::in_own_group(command).spawn().map_err(|error| not_started(&name, &error))?;
    // If the write fails, the command has exited, and its error is reported below.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().map_err(Error::new)?;
    if !output.status.success() {
        let printed =
            String::from_utf8_lossy(&output.stderr).replace(&format!("{name}: error: "), "");
        return Err(Error::new(format!("`{name}` failed: {}", printed.trim().replace('\n', "; "))));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_is_found_however_it_is_given() {
        for line in
            ["-pbig", "-p big", "--partition big", "--partition=small --partition=big --qos=p"]
        {
            let mut settings = FarmSettings::new(Vec::new());
            settings.sbatch_arguments = line.split(' ').map(Into::into).collect();
            assert_eq!(given(&settings, PARTITION).as_deref(), Some("big"), "{line}");
        }
    }

    #[test]
    fn with_no_partition_the_default_one_counts() {
        let text = "CLUSTER: east\na 4 1000 small*\nb 8 2000 small*\nb 8 2000 big\nc 2 9000 big\n";
        let size = |it: Cluster| (it.nodes, it.cpus, it.memory >> 20);
        assert_eq!(Cluster::of(text, true).map(size), Some((2, 4, 2000)));
        assert_eq!(Cluster::of(text, false).map(size), Some((3, 2, 9000)));
    }

    #[test]
    fn only_a_limit_that_a_job_breaks_by_itself_is_final() {
        let of = |reason: &str| Queued { state: "PENDING".into(), reason: reason.into() }.hold();
        assert_eq!(["Priority", "Dependency"].map(of), [None; 2]);
        let passing =
            ["QOSMaxJobsPerUserLimit", "AssocGrpCpuLimit", "PartitionDown", "JobHeldAdmin"];
        assert_eq!(passing.map(of), [Some(Hold::Temporary); 4]);
        let lasting = ["QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerNode", "QOSMinGRES"];
        assert_eq!(lasting.map(of), [Some(Hold::Permanent); 3]);
    }
}

//! The daemons of the test cluster, and the folder that holds their files.

use std::fs::{self, File};
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, ensure};

use crate::project;

/// As `slurm.conf` names them.
const WORKERS: [&str; 2] = ["worker1", "worker2"];
const PATIENCE: Duration = Duration::from_secs(60);
const LOG_LINES: usize = 40;

pub struct Cluster {
    folder: PathBuf,
}

impl Cluster {
    /// The folder is a mount that only this namespace sees, so clusters side by side do not meet,
    /// and their files go with them. It is not under target/, as a socket's path has to be short.
    pub fn configure() -> Result<Self> {
        let folder = env::temp_dir().join("bakehouse-farm");
        fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let mount = ["--no-mtab", "--types", "tmpfs", "--options", "mode=755", "farm"];
        project::run(Command::new("mount").args(mount).arg(&folder))?;
        for name in WORKERS.iter().chain(&["state"]) {
            fs::create_dir(folder.join(name))?;
        }
        let user = project::output(Command::new("id").args(["--user", "--name"]))?;
        let config = include_str!("slurm.conf")
            .replace("{user}", user.trim())
            .replace("{folder}", &folder.to_string_lossy());
        fs::write(folder.join("slurm.conf"), config)?;
        Ok(Self { folder })
    }

    /// Returns when both workers take jobs.
    pub fn start(&self) -> Result<()> {
        self.start_munge()?;
        project::run(self.command("slurmctld").arg("-c"))?;
        for worker in WORKERS {
            project::run(self.command("slurmd").args(["-N", worker]))?;
        }
        let start = Instant::now();
        loop {
            let mut sinfo = self.command("sinfo");
            let states = sinfo.args(["--noheader", "--Node", "--format=%T"]).output()?.stdout;
            let states = String::from_utf8_lossy(&states);
            if states.lines().eq(WORKERS.map(|_| "idle")) {
                return Ok(());
            }
            ensure!(start.elapsed() < PATIENCE, "the workers did not come up: {states:?}");
            thread::sleep(Duration::from_millis(100));
        }
    }

    fn start_munge(&self) -> Result<()> {
        let mut key = [0; 128];
        File::open("/dev/urandom")?.read_exact(&mut key)?;
        let key_file = self.folder.join("munge.key");
        fs::write(&key_file, key)?;
        project::run(Command::new("chmod").arg("600").arg(key_file))?;
        let mut munged = self.command("munged");
        // In a user namespace the folders above seem to belong to another user, which munged refuses.
        munged.arg("--force").arg("--socket").arg(self.folder.join("munge.socket"));
        for kind in ["key", "log", "pid", "seed"] {
            munged.arg(format!("--{kind}-file")).arg(self.folder.join(format!("munge.{kind}")));
        }
        project::run(&mut munged)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        self.set_env(&mut command).stdin(Stdio::null());
        command
    }

    pub fn set_env<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("SLURM_CONF", self.folder.join("slurm.conf"))
            .env("BAKEHOUSE_TEST_FARM", &self.folder)
    }

    pub fn show_logs(&self) {
        for daemon in ["munge", "controller"].iter().chain(&WORKERS) {
            let Ok(log) = fs::read(self.folder.join(format!("{daemon}.log"))) else { continue };
            let log = String::from_utf8_lossy(&log);
            let lines: Vec<_> = log.lines().collect();
            let last = &lines[lines.len().saturating_sub(LOG_LINES)..];
            eprintln!("\nThe end of {daemon}.log:\n{}", last.join("\n"));
        }
    }
}

//! Installs Debian packages, as root or with sudo.

use std::env;
use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

use crate::{project, setup};

const INSTALL: [&str; 5] = ["apt-get", "--quiet", "install", "--yes", "--no-install-recommends"];

/// Permission to run apt. Its failures are only warnings, as a chore may manage without a package.
pub struct Apt {
    is_root: bool,
}

impl Apt {
    /// Asks before installing `names`, unless we are root or in CI.
    pub fn ask(names: &[&str]) -> Result<Self> {
        let is_root = setup::is_root()?;
        if !is_root && env::var_os("CI").is_none() {
            ensure!(io::stdin().is_terminal(), "there is no terminal to ask before installing");
            eprint!("Install {} with sudo apt-get? [y/N] ", names.join(" "));
            let answer = io::stdin().lines().next().transpose()?.unwrap_or_default();
            let is_agreed = ["y", "yes"].contains(&answer.trim().to_lowercase().as_str());
            ensure!(is_agreed, "nothing installed");
        }
        Ok(Self { is_root })
    }

    /// One unreachable source fails the update, and may well not be the one that is needed.
    pub fn update(&self) {
        warn(project::run(self.as_root().args(["apt-get", "--quiet", "update"])));
    }

    /// Installs packages, and keeps the `services` that come with them from starting.
    pub fn install(&self, names: &[&str], services: &[&str]) {
        let install = || {
            if !services.is_empty() && setup::is_on_path("systemctl") {
                let units = services.iter().map(|name| format!("{name}.service"));
                project::run(self.as_root().args(["systemctl", "mask"]).args(units))?;
            }
            // Without systemd, this is what tells a package's scripts to start nothing.
            let level = (!services.is_empty()).then_some("RUNLEVEL=1");
            project::run(self.as_root().args(level).args(INSTALL).args(names))
        };
        if !names.is_empty() {
            warn(install());
        }
    }

    /// Prints only errors, so that another program can have the terminal meanwhile.
    pub fn install_quietly(&self, names: &[&str]) {
        if !names.is_empty() {
            let mut apt = self.as_root();
            warn(project::output(apt.args(INSTALL).args(names).stdin(Stdio::null())).map(drop));
        }
    }

    fn as_root(&self) -> Command {
        // Through `env`, because sudo drops variables.
        let words = ["sudo", "env", "DEBIAN_FRONTEND=noninteractive"];
        let words = &words[usize::from(self.is_root)..];
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        command
    }
}

fn warn(outcome: Result<()>) {
    if let Err(error) = outcome {
        eprintln!("warning: {error:#}");
    }
}

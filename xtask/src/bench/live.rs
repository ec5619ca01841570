//! Programs that keep running while they are measured, and a display for them.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::setup;

const PATIENCE: Duration = Duration::from_secs(600);

/// A program that prints lines of JSON. It ends when this is dropped.
pub struct Live {
    child: Child,
    lines: Receiver<(Instant, String)>,
}

impl Live {
    /// Starts a command of Bakehouse.
    pub fn start(command: &mut Command) -> Result<Self> {
        Self::spawn(command.args(["--json", "--quiet"]))
    }

    fn spawn(command: &mut Command) -> Result<Self> {
        let child = command.stdout(Stdio::piped()).spawn();
        let mut child =
            child.with_context(|| format!("cannot start {}", command.get_program().display()))?;
        let output = BufReader::new(child.stdout.take().context("no output")?);
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send((Instant::now(), line)))
        });
        Ok(Self { child, lines })
    }

    /// The next line that passes `test`, and when it came.
    pub fn line(&self, test: impl Fn(&Value) -> bool) -> Result<(Instant, Value)> {
        loop {
            let (time, text) =
                self.lines.recv_timeout(PATIENCE).context("the program said no more")?;
            let line: Value = serde_json::from_str(&text)?;
            ensure!(line["error"].is_null() && line["failed"].as_u64().unwrap_or(0) == 0, "{text}");
            if test(&line) {
                return Ok((time, line));
            }
        }
    }

    pub fn event(&self, name: &str) -> Result<(Instant, Value)> {
        self.line(|line| line["event"] == name)
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The desktop, or else an Xvfb of its own.
pub struct Display(Option<(String, Live)>);

impl Display {
    pub fn find() -> Result<Self> {
        if setup::has_display() {
            return Ok(Self(None));
        }
        let mut xvfb = Command::new("Xvfb");
        xvfb.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24"]);
        let server = Live::spawn(xvfb.stderr(Stdio::null()))?;
        let (_, number) = server.line(Value::is_number)?;
        Ok(Self(Some((format!(":{number}"), server))))
    }

    pub fn set_env<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.envs(self.0.iter().map(|(name, _)| ("DISPLAY", name)))
    }
}

//! Runs a program to its end, or until the job is cancelled.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use bakehouse_tool::{Context, Error, Result, system};

const LONGEST_PAUSE: Duration = Duration::from_millis(20);
/// How long a program has to exit after SIGTERM before it is killed.
const GRACE: Duration = Duration::from_secs(2);
const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 20;
const KILLED_HELP: &str =
    "it was killed, most likely for lack of memory: give its step `resources: { memory: SIZE }`";

/// Returns the end of what the program printed. `name` is for messages.
pub fn run(mut command: Command, name: &str, context: &Context) -> Result<String> {
    // Unlike a pipe, a file cannot fill up or be held open by a surviving child.
    let log = context.work_folder().join("printed");
    let mut start = || {
        let file = File::create(&log)?;
        command.stdout(file.try_clone()?).stderr(file);
        system::in_own_group(&mut command).spawn()
    };
    let mut child = start().map_err(|error| not_started(name, &error))?;
    let (started, mut asked_to_end) = (Instant::now(), None);
    let status = loop {
        if let Some(status) = child.try_wait().map_err(Error::new)? {
            break status;
        }
        if asked_to_end.is_none() && context.check_cancelled().is_err() {
            asked_to_end = Some(Instant::now());
            system::terminate_group(&mut child);
        } else if asked_to_end.is_some_and(|asked| asked.elapsed() > GRACE) {
            system::kill_group(&mut child);
        }
        std::thread::sleep((started.elapsed() / 8).min(LONGEST_PAUSE));
    };
    if asked_to_end.is_some() {
        system::kill_group(&mut child);
    }
    context.check_cancelled()?;
    let printed = tail(&log);
    if status.success() {
        return Ok(printed);
    }
    let said = if printed.is_empty() { String::new() } else { format!(":\n{printed}") };
    let error = Error::new(format!("`{name}` failed ({status}){said}"));
    Err(if system::was_killed(status) { error.with_help(KILLED_HELP) } else { error })
}

/// Whether this is the error of a command that SIGKILL ended.
pub fn was_killed(error: &Error) -> bool {
    error.help() == Some(KILLED_HELP)
}

pub fn not_started(name: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new(format!("cannot start `{name}`: no such program")),
        _ => Error::new(format!("cannot start `{name}`: {error}")),
    }
}

/// The last lines of a log.
pub fn tail(log: &Path) -> String {
    let mut bytes = Vec::new();
    let _ = File::open(log).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
        file.take(TAIL_BYTES).read_to_end(&mut bytes)
    });
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = text.trim().lines().collect();
    lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n")
}

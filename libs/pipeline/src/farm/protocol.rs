//! The files in a task's folder, through which the build and a worker talk.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use bakehouse_tool::{Context, Dependency, Error, Recipe, Report, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::serialized_report::SerializedReport;
use crate::work::Instructions;

#[derive(Serialize, Deserialize)]
pub struct TaskSpec {
    /// Both sides must be the same release, or their bytes could differ.
    pub release: String,
    pub state_folder: OsString,
    pub jobs: Vec<JobSpec>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct JobSpec {
    pub instructions: Instructions,
    pub input: OsString,
    pub output: OsString,
}

/// A worker's progress on the job with index `job`.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub node: String,
    pub job: usize,
    pub done: u64,
    pub total: u64,
    /// Increases while the worker is alive.
    pub heartbeat: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    pub node: String,
    pub elapsed: Duration,
    pub dependencies: Vec<Dependency>,
    pub outputs: Vec<OsString>,
    pub result: Result<SerializedReport, SerializedError>,
    /// Whether it failed because the kernel killed its command.
    pub was_killed: bool,
}

/// An [`Error`] that a worker sends to the build.
#[derive(Serialize, Deserialize)]
pub struct SerializedError {
    cause: String,
    path: Option<OsString>,
    line: Option<usize>,
    column: Option<usize>,
    help: Option<String>,
}

impl From<Error> for SerializedError {
    fn from(error: Error) -> Self {
        let (cause, help) = (error.cause().to_owned(), error.help().map(str::to_owned));
        Self {
            cause,
            path: error.path().map(Into::into),
            line: error.line(),
            column: error.column(),
            help,
        }
    }
}

impl From<&SerializedError> for Error {
    fn from(SerializedError { cause, path, line, column, help }: &SerializedError) -> Self {
        let error =
            help.iter().fold(path.iter().fold(Self::new(cause), Self::in_file), Self::with_help);
        match (*line, *column) {
            (Some(line), Some(column)) => error.at(line, column),
            (Some(line), None) => error.at_line(line),
            (None, _) => error,
        }
    }
}

/// A job's result, with the folder that has its files.
pub struct FarmResult {
    pub receipt: Receipt,
    pub folder: PathBuf,
}

impl FarmResult {
    /// Replays the result in place of the tool. Returns `None` if the worker's inputs differ from
    /// the current ones.
    pub fn unpack(&self, context: &Context) -> Result<Option<Report>> {
        if !context.recall(&self.receipt.dependencies)? {
            return Ok(None);
        }
        let parsed = self.receipt.result.as_ref().map_err(Error::from)?.unpack();
        let (report, warnings) =
            parsed.ok_or_else(|| Error::new("the worker's report is damaged"))?;
        warnings.into_iter().for_each(|warning| context.warn(warning));
        for (number, output) in self.receipt.outputs.iter().enumerate() {
            context.adopt(Recipe::prepared_file(&self.folder, number), Path::new(output));
        }
        Ok(Some(report))
    }
}

/// The folder of one task.
pub struct Mailbox(pub PathBuf);

impl Mailbox {
    pub fn spec(&self) -> PathBuf {
        self.0.join("order")
    }

    pub fn log(&self) -> PathBuf {
        self.0.join("log")
    }

    pub fn progress(&self) -> PathBuf {
        self.0.join("progress")
    }

    pub fn job_folder(&self, job: usize) -> PathBuf {
        self.0.join(format!("job-{job}"))
    }

    pub fn receipt(&self, job: usize) -> PathBuf {
        self.0.join(format!("receipt-{job}"))
    }

    /// This file exists if the job is no longer wanted.
    pub fn withdrawal(&self, job: usize) -> PathBuf {
        self.0.join(format!("withdrawn-{job}"))
    }

    /// This file exists once the task's outputs are published. The task waits for it before it
    /// exits, so its dependents cannot start too early.
    pub fn release(&self) -> PathBuf {
        self.0.join("released")
    }
}

/// Writes the file atomically.
pub fn send(path: &Path, message: &impl Serialize) -> Result<()> {
    let draft = path.with_added_extension("draft");
    let write = || {
        fs::write(&draft, postcard::to_stdvec(message).map_err(io::Error::other)?)?;
        bakehouse_assets::file_system::rename(&draft, path)
    };
    write().map_err(|error| Error::io("write", path, &error))
}

pub fn receive<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = fs::read(path).map_err(|error| Error::io("read", path, &error))?;
    postcard::from_bytes(&bytes)
        .map_err(|_| Error::new("this is damaged, or from another release").in_file(path))
}

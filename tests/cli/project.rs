//! A temporary folder to run the binary in, and small source files to put there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub struct Project(tempfile::TempDir);

impl Project {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// The binary, to be run in the project. `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bakehouse"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    /// Runs a command under strace with these `options`. The trace goes to the file `trace`.
    #[cfg(target_os = "linux")]
    pub fn traced(&self, options: &[&str], line: &str) -> std::process::Output {
        let mut strace = Command::new("strace");
        strace.current_dir(self.0.path()).args(["--follow-forks", "--output=trace"]).args(options);
        strace.arg(env!("CARGO_BIN_EXE_bakehouse")).args(line.split_whitespace());
        strace.output().expect("strace is needed: `cargo xtask test` installs it")
    }

    /// Runs a command that must succeed, and returns its JSON.
    pub fn json(&self, line: &str) -> Value {
        let output = self.command(line).arg("--json").output().unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Runs a command that must exit with `code`, and returns its messages.
    pub fn fails(&self, line: &str, code: i32) -> String {
        let output = self.command(line).output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(code), "{line}: {messages}");
        assert!(!messages.contains("panicked"), "{line}: {messages}");
        messages
    }
}

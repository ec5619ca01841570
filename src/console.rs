//! All that the user sees: results on standard output; messages and bars on standard error.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use bakehouse_tool::{Error, Result};
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::{Value, json};

use crate::args::Globals;

#[derive(Clone)]
pub struct Console {
    json: bool,
    quiet: bool,
    denies_warnings: bool,
    bars: MultiProgress,
    warnings: Arc<AtomicUsize>,
    /// Why a result did not reach standard output.
    lost_output: Arc<OnceLock<Error>>,
}

impl Console {
    pub fn new(globals: &Globals) -> Self {
        let visible = !globals.quiet && io::stderr().is_terminal();
        let target =
            if visible { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        Self {
            json: globals.json,
            quiet: globals.quiet,
            denies_warnings: globals.deny_warnings,
            bars: MultiProgress::with_draw_target(target),
            warnings: Arc::default(),
            lost_output: Arc::default(),
        }
    }

    /// A progress bar, cleared when it is dropped. It shows on a terminal only.
    pub fn bar(&self, label: &str) -> ProgressBar {
        let style = ProgressStyle::with_template("{prefix} [{bar:30}] {percent}%")
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> ");
        self.bars.add(ProgressBar::no_length().with_style(style).with_prefix(printable(label)))
    }

    /// Says what was done, unless the user wants quiet.
    pub fn status(&self, message: &str) {
        if !self.quiet {
            self.message(message);
        }
    }

    pub fn warn(&self, warning: &str) {
        self.warnings.fetch_add(1, Ordering::Relaxed);
        if !self.quiet || self.denies_warnings {
            self.message(&format!("warning: {warning}"));
        }
    }

    pub fn denies_warnings(&self) -> bool {
        self.denies_warnings
    }

    pub fn error(&self, error: &Error) {
        self.message(&format!("error: {error}"));
        if let Some(help) = error.help() {
            self.message(&format!("  help: {help}"));
        }
    }

    /// The exit code for a command's result. An `Err` is printed here, also as JSON.
    pub fn finish(&self, result: Result<ExitCode>) -> ExitCode {
        let code = result.unwrap_or_else(|error| {
            self.error(&error);
            self.json(&json!({ "error": error.to_string() }));
            ExitCode::FAILURE
        });
        let denied = match self.warnings.load(Ordering::Relaxed) {
            count @ 1.. if self.denies_warnings => Some(Error::new(format!(
                "--deny-warnings was given, and there {}",
                if count == 1 {
                    "is 1 warning".to_owned()
                } else {
                    format!("are {count} warnings")
                }
            ))),
            _ => None,
        };
        let faults: Vec<_> = self.lost_output.get().into_iter().chain(&denied).collect();
        faults.iter().for_each(|fault| self.error(fault));
        if faults.is_empty() { code } else { ExitCode::FAILURE }
    }

    /// Whether a result has failed to reach standard output.
    pub fn has_lost_output(&self) -> bool {
        self.lost_output.get().is_some()
    }

    pub fn wants_json(&self) -> bool {
        self.json
    }

    /// Prints one line of JSON, if the user asked for JSON.
    pub fn json(&self, value: &Value) {
        if self.json {
            self.print(&value.to_string());
        }
    }

    /// Prints the answer to a question, unless the user asked for JSON.
    pub fn answer(&self, text: &str) {
        if !self.json {
            self.print(&printable(text));
        }
    }

    fn print(&self, line: &str) {
        if let Err(error) = check_output(self.bars.suspend(|| writeln!(io::stdout(), "{line}"))) {
            let _ = self.lost_output.set(error);
        }
    }

    fn message(&self, line: &str) {
        let _ = self.bars.suspend(|| writeln!(io::stderr(), "{}", printable(line)));
    }
}

/// Flushes standard output after a write to it. A closed pipe is the reader's choice, and no error.
pub fn check_output(written: io::Result<()>) -> Result<()> {
    match written.and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Names come from users' files, and must not reach a terminal as escape codes.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

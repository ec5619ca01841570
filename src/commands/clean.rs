//! `bakehouse clean`: removes what a pipeline has built.

use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_tool::{Error, Result};
use serde_json::json;

use super::build::{Target, stop_on_interrupt};
use super::narrator::{Narrator, files};
use crate::commands::step_tools;
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse clean
  bakehouse clean lamps --dry-run")]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// Say what would be removed, and remove nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let mut settings = args.target.settings();
    settings.dry_run = args.dry_run;
    let mut narrator = Narrator::new(console, false, args.dry_run);
    let (file, stop) = (&args.target.file, stop_on_interrupt()?);
    let summary = bakehouse_pipeline::clean(file, &step_tools(), &settings, &stop, |event| {
        narrator.tell(&event)
    });
    if let Some(error) = summary.error.or(summary.was_stopped.then(Error::cancelled)) {
        return Err(error);
    }
    let verb = if args.dry_run { "to remove" } else { "removed" };
    console.status(&format!("{} {verb}", files(summary.removed.len())));
    let removed: Vec<_> =
        summary.removed.iter().map(|path| paths::portable(path, &summary.root)).collect();
    console.json(&json!({ "removed": removed, "warnings": summary.warnings }));
    Ok(ExitCode::SUCCESS)
}

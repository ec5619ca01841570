//! `bakehouse init`: a first pipeline.yaml, from what a folder holds.
//!
//! `listing` finds the files, and `survey` reads them. `plan` chooses the steps, with patterns from
//! `selection`, and `scene` what to show. `document` writes all that down.

mod document;
mod listing;
mod plan;
mod purpose;
mod scene;
mod selection;
mod survey;
mod text;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_assets::whole_file::{self, Existing};
use bakehouse_pipeline::FILE_NAME;
use bakehouse_tool::{Error, Result};
use serde_json::{Value, json};

use self::listing::Listing;
use self::plan::{Plan, Step};
use self::survey::Survey;
use super::keep_other;
use super::schema;
use crate::console::Console;

const SCHEMA_NAME: &str = "pipeline.schema.json";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bakehouse init\n  bakehouse init assets --force")]
pub struct Args {
    /// The folder with the assets
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// Replace the pipeline.yaml that is there
    #[arg(long)]
    force: bool,
}

/// A file or a folder that gets no step, or not every step that its kind would.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Omission {
    path: PathBuf,
    reason: String,
}

impl Omission {
    fn new(path: &Path, reason: impl Into<String>) -> Self {
        Self { path: path.to_owned(), reason: reason.into() }
    }
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let (file, schema_file) = (args.folder.join(FILE_NAME), args.folder.join(SCHEMA_NAME));
    if !args.force && file.symlink_metadata().is_ok() {
        let error = Error::new("there is a pipeline already").in_file(&file);
        return Err(error.with_help("--force replaces it"));
    }
    let listing = Listing::of(&args.folder)?;
    let survey = Survey::of(&listing, &console.bar("reading"));
    let plan = Plan::of(&survey, &listing);
    let text = document::write(&plan, &scene::lines(&survey, &plan));
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    if args.force {
        keep_other(&file, text.as_bytes(), console)?;
    }
    whole_file::write(&file, text.as_bytes(), existing)?;

    let written = match schema_file.symlink_metadata().is_err()
        || schema::is_generated(&schema_file)
    {
        true => schema::write(&schema_file),
        false => Err(Error::new("it is not Bakehouse's schema, and stays").in_file(&schema_file)),
    };
    // The pipeline works without it.
    let warnings = Vec::from_iter(written.as_ref().err().map(Error::to_string));
    warnings.iter().for_each(|warning| console.warn(warning));
    tell(&plan, &file, console);
    let omission = |Omission { path, reason }: &Omission| json!({ "path": text::slashed(path), "reason": reason });
    console.json(&json!({
        "file": paths::shown(&file).to_string_lossy(),
        "schema": written.ok().map(|()| paths::shown(&schema_file).to_string_lossy()),
        "steps": plan.steps(true).map(describe).collect::<Vec<_>>(),
        "optional": plan.steps(false).map(describe).collect::<Vec<_>>(),
        "left_out": plan.omissions.iter().map(omission).collect::<Vec<_>>(),
        "warnings": warnings,
    }));
    Ok(ExitCode::SUCCESS)
}

fn tell(plan: &Plan, file: &Path, console: &Console) {
    plan.omissions.iter().for_each(|omission| console.status(&text::omission(omission)));
    let count = |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let jobs = plan.steps(true).map(|step| step.selection.jobs.len()).sum();
    let summary = match plan.steps(true).count() {
        0 => "nothing to bake yet; it has examples to uncomment".to_owned(),
        steps => format!(
            "{} with {}; `bakehouse build` bakes them",
            count(steps, "step"),
            count(jobs, "job")
        ),
    };
    console.status(&format!("{}: {summary}", paths::shown(file).display()));
}

fn describe(step: &Step) -> Value {
    let selection = &step.selection;
    json!({
        "step": step.name,
        "tool": step.purpose.tool,
        "input": selection.input,
        "output": selection.output,
        "jobs": selection.jobs.len(),
    })
}

//! `bakehouse init`: a first pipeline.yaml, from what a folder holds.
//!
//! `listing` finds the files, and `survey` reads them. `guess` says which job each mesh is for.
//! `plan` chooses the steps, with patterns from `selection`, and `scene` what to show. `document`
//! writes all that down.

mod document;
mod guess;
mod lights;
mod listing;
mod pairs;
mod plan;
mod purpose;
mod scene;
mod selection;
mod survey;
mod text;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_assets::whole_file::{self, Existing};
use bakehouse_pipeline::FILE_NAME;
use bakehouse_tool::{Error, Result};
use serde_json::{Value, json};

use self::guess::{Guess, Workflow};
use self::listing::Listing;
use self::plan::{Plan, Step};
use self::survey::Survey;
use super::keep_other;
use super::schema;
use crate::console::Console;

const SCHEMA_NAME: &str = "pipeline.schema.json";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bakehouse init\n  bakehouse init assets --for prop --force")]
pub struct Args {
    /// The folder with the assets
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// What to make of the meshes [default: a guess for each]
    #[arg(long = "for", value_name = "JOB")]
    workflow: Option<Workflow>,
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
    let plan = Plan::of(&survey, &listing, args.workflow);
    let text = document::write(&plan, &scene::lines(&survey, &plan));
    let omissions = plan.omissions.iter().map(|it| text::about(&it.path, &it.reason));
    guess_lines(&plan).into_iter().chain(omissions).for_each(|line| console.status(&line));
    write_lights(&plan, &args.folder, console)?;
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
    console.status(&format!("{}: {}", paths::shown(&file).display(), summary(&plan)));
    let guess = |it: &Guess| json!({ "path": text::slashed(it.path), "for": it.workflow().name(), "reason": it.reason });
    let shown =
        |(name, _): &(String, _)| paths::shown(&args.folder.join(name)).display().to_string();
    let omission = |Omission { path, reason }: &Omission| json!({ "path": text::slashed(path), "reason": reason });
    console.json(&json!({
        "file": paths::shown(&file).to_string_lossy(),
        "schema": written.ok().map(|()| paths::shown(&schema_file).to_string_lossy()),
        "lights": plan.light_files.iter().map(shown).collect::<Vec<_>>(),
        "for": workflows(&plan).into_iter().map(Workflow::name).collect::<Vec<_>>(),
        "guesses": plan.guesses.iter().map(guess).collect::<Vec<_>>(),
        "steps": plan.steps(true).map(describe).collect::<Vec<_>>(),
        "optional": plan.steps(false).map(describe).collect::<Vec<_>>(),
        "left_out": plan.omissions.iter().map(omission).collect::<Vec<_>>(),
        "warnings": warnings,
    }));
    Ok(ExitCode::SUCCESS)
}

/// Writes the scene file of each level. One that is there holds somebody's lighting, and stays.
fn write_lights(plan: &Plan, folder: &Path, console: &Console) -> Result<()> {
    for (name, text) in &plan.light_files {
        let file = folder.join(name);
        let remark = if file.symlink_metadata().is_ok() {
            "stays as it is; delete it to get a new one"
        } else {
            whole_file::write(&file, text.as_bytes(), Existing::Keep)?;
            "the lights of a level; place them there"
        };
        console.status(&format!("{}: {remark}", paths::shown(&file).display()));
    }
    Ok(())
}

/// A line for each of the first meshes of each job.
fn guess_lines(plan: &Plan) -> Vec<String> {
    const LISTED: usize = 12;
    let mut lines = Vec::new();
    for workflow in workflows(plan) {
        let mut guesses = plan.guesses.iter().filter(|guess| guess.workflow() == workflow);
        lines.extend(guesses.by_ref().take(LISTED).map(Guess::line));
        let more = Some(guesses.count()).filter(|more| *more > 0);
        lines.extend(
            more.map(|it| format!("and {}", text::count(it, &format!("more {}", workflow.name())))),
        );
    }
    lines
}

fn workflows(plan: &Plan) -> BTreeSet<Workflow> {
    plan.guesses.iter().map(Guess::workflow).collect()
}

fn summary(plan: &Plan) -> String {
    let jobs = text::count(plan.steps(true).map(|step| step.jobs.len()).sum(), "job");
    match plan.steps(true).count() {
        0 => "nothing to bake yet; it has examples to uncomment".to_owned(),
        steps => {
            format!("{} with {jobs}; `bakehouse build` bakes them", text::count(steps, "step"))
        }
    }
}

fn describe(step: &Step) -> Value {
    json!({
        "step": step.name,
        "tool": step.purpose.tool,
        "input": step.input,
        "output": step.output,
        "jobs": step.jobs.len(),
    })
}

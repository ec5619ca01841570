//! `bakehouse schema`: the JSON Schema of pipeline.yaml.
//!
//! `document` describes the file and `tool` each tool's keys, both with plain values. `shorthand`
//! then lets variables and merges stand for those.

mod document;
mod shorthand;
mod tool;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_assets::whole_file::{self, Existing};
use bakehouse_tool::{Error, Result};
use serde_json::{Value, json};

use crate::commands::step_tools;
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bakehouse schema -o pipeline.schema.json")]
pub struct Args {
    /// Write it to this .json file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    match &args.output {
        Some(output) if paths::extension(output) != "json" => {
            let error = Error::new("not a format that `schema` writes").in_file(output);
            return Err(error.with_help("the output is a .json file"));
        }
        Some(output) => {
            if !is_generated(output) {
                super::keep_other(output, b"", console)?;
            }
            write(output)?;
            console.status(&format!("{}: the schema of pipeline.yaml", output.display()));
            console.json(&json!({ "output": output.to_string_lossy() }));
        }
        None => {
            let schema = document::schema(&step_tools());
            console.answer(&format!("{schema:#}"));
            console.json(&schema);
        }
    }
    Ok(ExitCode::SUCCESS)
}

pub(super) fn write(path: &Path) -> Result<()> {
    let text = format!("{:#}\n", document::schema(&step_tools()));
    whole_file::write(path, text.as_bytes(), Existing::Replace)
}

/// Whether this command wrote the file, in whatever version.
pub(super) fn is_generated(path: &Path) -> bool {
    let read = || serde_json::from_slice::<Value>(&std::fs::read(path).ok()?).ok();
    path.is_file() && read().is_some_and(|schema| schema["title"] == document::TITLE)
}

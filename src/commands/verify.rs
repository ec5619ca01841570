//! `bakehouse verify`: is this output whole?

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_catalog::{Kind, contents, is_store};
use bakehouse_tool::{Error, Result};
use rayon::prelude::*;
use serde_json::json;

use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse verify chapel.vt
  bakehouse verify baked
  bakehouse verify wool.mlvq --json")]
pub struct Args {
    /// What a tool or `export` has written, or a folder of such outputs
    file: PathBuf,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let path = &args.file;
    let is_folder = path.is_dir() && !is_store(path);
    let mut outputs =
        if is_folder { contents(path)? } else { vec![(path.clone(), Kind::of(path))] };
    let found = outputs.len();
    outputs.retain(|(file, kind)| !is_folder || kind.is_output(file));
    if outputs.is_empty() {
        return Err(Error::new("the folder holds no output").in_file(path));
    }
    let mut parts = verify_all(&outputs)?;
    let done: HashSet<_> = outputs.iter().map(|(file, _)| file).collect();
    parts.retain(|(part, _)| !done.contains(part));
    verify_all(&parts)?;

    let (checked, skipped) = (outputs.len(), found - outputs.len());
    let tally =
        if is_folder { format!("; {checked} checked, {skipped} skipped") } else { String::new() };
    console.status(&format!("{}: whole{tally}", path.display()));
    console.json(&json!({ "ok": true, "checked": checked, "skipped": skipped }));
    Ok(ExitCode::SUCCESS)
}

/// Fails with the first that is damaged. Returns the files that belong to these.
fn verify_all(files: &[(PathBuf, &Kind)]) -> Result<Vec<(PathBuf, &'static Kind)>> {
    let verdicts: Vec<_> = files.par_iter().map(|(file, kind)| kind.verify(file)).collect();
    let parts = verdicts.into_iter().collect::<Result<Vec<_>>>()?;
    let with_kind = |part: PathBuf| {
        let kind = Kind::of_name(&part);
        (part, kind)
    };
    Ok(parts.into_iter().flatten().map(with_kind).collect())
}

//! `bakehouse info`: what is in this file?

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_catalog::{BtfTool, Description, Kind};
use bakehouse_tool::Result;

use crate::console::Console;

const BTF: BtfTool = BtfTool { describe: bakehouse_btf::describe, outline: bakehouse_btf::outline };

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse info chapel.vt
  bakehouse info chapel.obj --json
  bakehouse info lamps")]
pub struct Args {
    /// Any input or output of a tool
    file: PathBuf,
}

pub fn run(Args { file }: &Args, console: &Console) -> Result<ExitCode> {
    let Description { text, json, warnings, errors } = Kind::of(file).describe(file, &BTF)?;
    warnings.iter().for_each(|warning| console.warn(warning));
    errors.iter().for_each(|error| console.error(error));
    console.answer(&text);
    console.json(&json);
    Ok(if errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

use std::process::ExitCode;

use bakehouse_tool::{Error, Result};

use crate::console::Console;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args, _console: &Console) -> Result<ExitCode> {
    Err(Error::new("not written yet"))
}

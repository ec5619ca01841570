//! Writes the man pages of a release archive. It is not for users.

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_tool::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    folder: PathBuf,
}

pub fn run(Args { folder }: &Args) -> Result<ExitCode> {
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(crate::args::cli(), folder))
        .map_err(|error| Error::io("write", folder, &error))?;
    Ok(ExitCode::SUCCESS)
}

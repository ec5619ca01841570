//! One module for each command.

pub mod bake;
mod build;
mod cache;
mod clean;
mod completions;
mod export;
mod farm_task;
mod info;
mod init;
mod job_template;
mod manual;
mod narrator;
mod schema;
mod serve;
mod verify;
#[cfg(feature = "viewer")]
mod view;
mod watch;

use std::path::Path;
use std::process::ExitCode;

use bakehouse_assets::{file_system, paths};
use bakehouse_tool::{Baker, Result, State, keep_copy};

use crate::console::Console;
use crate::tools::{BAKERS, TO_FOLDER};

/// The commands that are not tools.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Show outputs, or the scene of a pipeline, and follow their changes
    #[cfg(feature = "viewer")]
    View(view::Args),
    /// Bring the outputs of a pipeline up to date
    Build(build::Args),
    /// Build a pipeline, and again on every save
    Watch(watch::Args),
    /// Serve a tileset and its page to a browser, on this machine
    Serve(serve::Args),
    /// Remove what a pipeline has built
    Clean(clean::Args),
    /// Measure or prune a shared cache
    Cache(cache::Args),
    #[command(name = farm_task::NAME, hide = true)]
    FarmTask(farm_task::Args),
    /// Describe a source file or an output
    Info(info::Args),
    /// Check the checksums and the structure of an output
    Verify(verify::Args),
    /// Write a virtual texture, a measured material or a pipeline in a format that other programs read
    Export(export::Args),
    /// Write a pipeline.yaml for the assets in a folder
    Init(init::Args),
    /// Print the JSON Schema of pipeline.yaml, for completion in editors
    Schema(schema::Args),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Args),
    #[command(hide = true)]
    Manual(manual::Args),
}

impl Command {
    /// An `Err` is printed by the caller, as JSON too.
    pub fn run(&self, console: &Console) -> Result<ExitCode> {
        match self {
            #[cfg(feature = "viewer")]
            Self::View(args) => view::run(args, console),
            Self::Build(args) => build::run(args, console),
            Self::Cache(args) => cache::run(args, console),
            Self::FarmTask(args) => farm_task::run(args),
            Self::Watch(args) => watch::run(args, console),
            Self::Serve(args) => serve::run(args, console),
            Self::Clean(args) => clean::run(args, console),
            Self::Info(args) => info::run(args, console),
            Self::Verify(args) => verify::run(args, console),
            Self::Export(args) => export::run(args, console),
            Self::Init(args) => init::run(args, console),
            Self::Schema(args) => schema::run(args, console),
            Self::Completions(args) => completions::run(args, console),
            Self::Manual(args) => manual::run(args),
        }
    }
}

/// What a step of a pipeline can name: the tools, and `export` to a file or to a folder.
fn step_tools() -> Vec<Baker> {
    [BAKERS, TO_FOLDER, &[Baker::of::<export::Step<false>>(), Baker::of::<export::Step<true>>()]]
        .concat()
}

/// Keeps a copy of the file at `path`, which is about to be replaced, unless it equals `ours`.
fn keep_other(path: &Path, ours: &[u8], console: &Console) -> Result<()> {
    if path.is_file() && !file_system::read(path).is_ok_and(|old| old == ours) {
        let copy = keep_copy(path, &paths::folder_of(path).join(State::FOLDER), &State::default())?;
        let [name, copy] = [path, &copy.path].map(|path| paths::shown(path).display());
        console.warn(&format!("replaced {name}; the old one is now {copy}"));
    }
    Ok(())
}

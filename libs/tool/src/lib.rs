//! The contract between a baker and whoever runs it.
//!
//! A baker implements [`Tool`] and does all its reading and writing through a [`Context`]. A runner
//! (the command line, or a pipeline) holds a [`Baker`] for each tool, turns options into a
//! [`Recipe`], and runs that under its own [`Host`]. The [`Outcome`] lists what the job looked at
//! and what it wrote, so dependencies are discovered and never declared.

mod context;
mod dependency;
mod digest;
mod figure;
mod naming;
#[doc(hidden)]
pub mod ordered;
mod ownership;
#[doc(hidden)]
pub mod parse;
mod publish;
mod receipt;
mod recipe;
#[doc(hidden)]
pub mod refusal;
mod stage;
mod stamp;
mod state;
mod state_file;
#[doc(hidden)]
pub mod system;
mod up;

use std::path::{Path, PathBuf};

pub use bakehouse_assets::{Error, Result};
pub use context::Context;
#[doc(hidden)]
pub use dependency::{Dependency, Question};
pub use digest::Digest;
pub use figure::{Figure, Unit};
pub use ownership::StoreAudit;
#[doc(hidden)]
pub use ownership::{Records, SafeCopy, keep_copy};
pub use recipe::{Baker, Host, Outcome, Recipe, Unattended};
#[doc(hidden)]
pub use stage::{clear_remains, lock_refusal};
#[doc(hidden)]
pub use stamp::Stamp;
pub use state::State;
#[doc(hidden)]
pub use up::{UpOption, up_axis};
/// The versions that options and reports are made with.
pub use {clap, serde_json};

/// A baker: `bakehouse NAME INPUT -o OUTPUT [options]`, and the step `NAME` of a pipeline.
pub trait Tool: 'static {
    /// The command, and the key in `pipeline.yaml`.
    const NAME: &'static str;
    /// Part of every job's fingerprint. Raise it when the same inputs would give other bytes.
    const VERSION: u32;
    /// What kind of thing the output is.
    const OUTPUT: OutputKind;
    /// The extensions that the output can have, in lower case; none if its name is free. A [`Recipe`]
    /// refuses any other before it touches a file.
    const EXTENSIONS: &'static [&'static str] = &[];
    /// The help text.
    const HELP: Help;
    /// An option that takes the place of the input: a job has exactly one of the two. With the
    /// option, [`Self::bake`] must not read the `input` that it is given.
    const INSTEAD_OF_INPUT: Option<&'static str> = None;
    /// For a store with checksums of its own: tells which of its files may be replaced without a
    /// copy. Without this, only a record of the job's last run does.
    const AUDIT: Option<StoreAudit> = None;
    /// Labels and units for the keys of [`Report::data`], in the HTML report. Any other key is shown
    /// among the details, under its own name.
    const FIGURES: &'static [Figure] = &[];
    /// Whether its SVG drawings have small print around the middle, which a thumbnail crops away.
    #[doc(hidden)]
    const DRAWS_DATA_SHEETS: bool = false;
    /// Whether its [memo](Context::memo) is worth keeping beside the output when it is run on its own.
    #[doc(hidden)]
    const KEEPS_MEMO: bool = false;

    /// The options. The flags, the YAML keys, their defaults and checks, and the fingerprint all
    /// derive from this one definition. A pipeline takes `PathBuf` options from its own folder.
    type Options: clap::Args + Send + Sync + 'static;

    /// Bakes `input` into [`Context::output`].
    fn bake(input: &Path, options: &Self::Options, context: &Context) -> Result<Report>;

    /// The files that a job writes beside its output, as far as its options tell.
    fn other_outputs(_output: &Path, _options: &Self::Options) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Whether a job can also write `path`, if its input asks for that. A result from a shared
    /// cache or a farm can hold no other file.
    fn may_write(output: &Path, path: &Path) -> bool {
        Self::OUTPUT != OutputKind::File && path.starts_with(output)
    }

    /// For an output that is a file: whether the job [may write](Self::may_write) more beside it,
    /// under names that only its run reveals. Jobs that may read them then wait for it.
    fn has_side_files(_output: &Path) -> bool {
        false
    }

    /// For a store: replaces what is in `store` with the whole store in `baked`, a folder on the
    /// same file system.
    fn install(baked: &Path, store: &Path) -> Result<()> {
        publish::replace_files(baked, store).map_err(|error| Error::io("write", store, &error))
    }

    /// A guess at the peak memory of a job in bytes, for scheduling.
    fn memory(input: &Path, _options: &Self::Options) -> u64 {
        (64 << 20) + 4 * input.metadata().map_or(0, |metadata| metadata.len())
    }
}

/// What a tool's output path names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputKind {
    /// One file.
    File,
    /// A folder that the tool puts files in, and that may hold other files too.
    Folder,
    /// A folder that the tool owns and updates in place. Such a tool gains from a kept [`State`].
    Store,
}

/// What `--help` says of a tool, apart from its options.
#[derive(Clone, Copy, Debug)]
pub struct Help {
    /// One line on what the tool does.
    pub about: &'static str,
    /// What the input is.
    pub input: &'static str,
    /// What the output is.
    pub output: &'static str,
    /// Whole command lines.
    pub examples: &'static [&'static str],
}

/// What a finished job has to say.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One line for a person.
    pub summary: String,
    /// Further lines, for when the tool is run on its own.
    pub details: Vec<String>,
    /// A JSON object for `--json`.
    pub data: serde_json::Value,
}

impl Report {
    /// A report with no details.
    pub fn new(summary: String, data: serde_json::Value) -> Self {
        Self { summary, details: Vec::new(), data }
    }
}

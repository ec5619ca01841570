//! Runs a tool, to make a seed or to use what a parser accepted.

use std::fs;
use std::path::{Path, PathBuf};

use bakehouse_tool::{Baker, Result, State, Tool, Unattended};
use twox_hash::XxHash3_64;

use crate::scratch;

/// `output` is a name in the scratch folder, and `flags` are as on the command line.
pub fn to_path<T: Tool>(input: &Path, output: &str, flags: &str) -> Result<PathBuf> {
    let (baker, output) = (Baker::of::<T>(), scratch::path(output));
    let command = clap::Command::no_binary_name(baker.command(), true);
    let recipe = baker.recipe(&command.try_get_matches_from(flags.split_whitespace()).unwrap())?;
    recipe.run(input, &output, &State::default(), &Unattended).result.map(|_| output)
}

pub fn to_bytes<T: Tool>(input: &Path, output: &str, flags: &str) -> Result<Vec<u8>> {
    Ok(fs::read(to_path::<T>(input, output, flags)?).unwrap())
}

/// Picks one input in `count`, for work that is too slow to do on all. A rerun picks the same.
pub fn is_one_in(count: u64, input: &[u8]) -> bool {
    XxHash3_64::oneshot(input).is_multiple_of(count)
}

//! Everything that determines a job's output.
//!
//! A manifest is the job's fingerprint. One function lists what has changed. The job is fresh if
//! the list is empty, and `--explain` prints the list, so the two cannot disagree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_tool::{Dependency, Question, State};
use serde::{Deserialize, Serialize};

use crate::location::{Location, is_gone};

/// A tool with its version, its release and all its options, defaults included.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Method {
    pub tool: String,
    pub version: u32,
    pub options: BTreeMap<String, String>,
}

#[derive(Clone)]
pub struct Manifest {
    pub method: Arc<Method>,
    pub input: PathBuf,
    pub dependencies: Vec<Dependency>,
}

impl Manifest {
    /// Lists what has changed since this run, for a job that now has `method` and `input`.
    pub fn changes(
        &self,
        method: &Method,
        input: &Path,
        state: &State,
        location: &Location,
    ) -> Vec<String> {
        let mut changes = self.method.changes(method);
        if self.input != input {
            let (old, new) = (location.name(&self.input), location.name(input));
            changes.push(format!("the input changed from {old} to {new}"));
            return changes;
        }
        // Dependencies are sorted by path, and one reason for each file is enough.
        let mut blamed = None;
        for dependency in &self.dependencies {
            if blamed != Some(&dependency.path) && !dependency.holds(state) {
                blamed = Some(&dependency.path);
                changes.push(describe(dependency, &location.name(&dependency.path)));
            }
        }
        changes
    }
}

/// The prefix of the options that hold a command's declared inputs.
const INPUT_MARK: &str = "inputs.";

/// The release is stored as an option, so that records without it still decode.
const RELEASE_KEY: &str = "(release)";
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");

impl Method {
    /// A tool of this release.
    pub fn new(tool: &str, version: u32, mut options: BTreeMap<String, String>) -> Self {
        options.insert(RELEASE_KEY.to_owned(), RELEASE.to_owned());
        Self { tool: tool.to_owned(), version, options }
    }

    pub fn input_option(name: &str) -> (String, String) {
        (format!("{INPUT_MARK}{name}"), String::new())
    }

    fn changes(&self, new: &Self) -> Vec<String> {
        if self == new {
            return Vec::new();
        }
        if self.tool != new.tool {
            return vec![format!("the tool changed from `{}` to `{}`", self.tool, new.tool)];
        }
        let version = (self.version != new.version).then(|| {
            format!("`{}` changed from version {} to {}", self.tool, self.version, new.version)
        });
        let names: BTreeSet<_> = self.options.keys().chain(new.options.keys()).collect();
        let differs = |name: &String| self.options.get(name) != new.options.get(name);
        // A command line that lists its inputs changes with them, so report only the inputs.
        let has_other_inputs =
            names.iter().any(|name| name.starts_with(INPUT_MARK) && differs(name));
        let names = names.into_iter().filter(|name| !has_other_inputs || *name != "command");
        let options = names.filter_map(|name| {
            let change = match (self.options.get(name), new.options.get(name)) {
                (Some(old), Some(new)) if old != new => format!("changed from {old} to {new}"),
                (None, Some(new)) => format!("was set to {new}"),
                (Some(_), None) => "was removed".to_owned(),
                _ => return None,
            };
            Some(match name.strip_prefix(INPUT_MARK) {
                _ if name == RELEASE_KEY => "another release of Bakehouse baked it".to_owned(),
                Some(input) if new.options.contains_key(name) => format!("{input} is a new input"),
                Some(input) => format!("{input} is no longer an input"),
                None => format!("the option `{name}` {change}"),
            })
        });
        version.into_iter().chain(options).collect()
    }
}

fn describe(dependency: &Dependency, name: &str) -> String {
    match dependency.question {
        _ if dependency.answer.is_none() => format!("{name} appeared"),
        _ if is_gone(&dependency.path) => format!("{name} is gone"),
        Question::Images => format!("images were added to or removed from {name}"),
        Question::Files => format!("files were added to or removed from {name}"),
        Question::Executable => format!("the mode of {name} changed"),
        Question::ImageSize => format!("{name} changed in size"),
        _ => format!("{name} changed"),
    }
}

//! The patterns among the `inputs` of `run` steps, each of which gathers many files for one job.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_tool::Result;

use super::pattern::Pattern;
use crate::config::Pipeline;
use crate::config::command::CommandLine;
use crate::lookout::{Interest, Lookout};

pub struct Gathered {
    pub patterns: Vec<Pattern>,
    /// For each pattern, its files in order.
    pub matches: Vec<Vec<PathBuf>>,
    pub warnings: Vec<String>,
}

/// `planned` are the files that other steps will write, and `is_baked` tells those that any job has.
pub fn gather(
    pipeline: &Pipeline,
    line: &CommandLine,
    planned: impl Fn() -> Vec<PathBuf>,
    is_baked: impl Fn(&Path) -> bool,
    lookout: &dyn Lookout,
) -> Result<Gathered> {
    let mut gathered = Gathered { patterns: Vec::new(), matches: Vec::new(), warnings: Vec::new() };
    let (root, planned) = (&pipeline.location.root, std::cell::LazyCell::new(planned));
    for (text, place) in line.patterns() {
        let parsed = Pattern::parse(text, root, |_| false).map_err(|error| {
            pipeline.error_at(place, format!("`{text}` is no pattern: {}", error.kind()))
        })?;
        let Some(pattern) = parsed else {
            gathered.matches.push(vec![crate::location::resolve(root, Path::new(text))]);
            continue;
        };
        let found = pattern.find(|folder| lookout.observe(folder, Interest::Listing))?;
        let mut files = BTreeSet::from_iter(found.into_iter().filter(|path| !is_baked(path)));
        files.extend(planned.iter().filter(|path| pattern.matches(path, false)).cloned());
        if files.is_empty() {
            gathered
                .warnings
                .push(pipeline.error_at(place, format!("nothing matches `{text}`")).to_string());
        }
        gathered.matches.push(files.into_iter().collect());
        gathered.patterns.push(pattern);
    }
    Ok(gathered)
}

//! Expands the patterns in the `inputs` of `run` steps. Each gives all its matches to one job.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_tool::Result;
use foldhash::HashSet;

use super::links::Links;
use super::pattern::Pattern;
use crate::config::{Pipeline, Step};
use crate::watch_hooks::{Interest, WatchHooks};

pub struct Gathered {
    pub patterns: Vec<Pattern>,
    /// For each pattern, its files in order.
    pub matches: Vec<Vec<PathBuf>>,
    pub warnings: Vec<String>,
}

/// `planned` returns the outputs of other steps, and `stores` says which are stores. `is_source` is
/// called with each match on disk and the pattern's base.
pub fn gather(
    pipeline: &Pipeline,
    step: &Step,
    planned: impl Fn() -> Vec<PathBuf>,
    stores: &HashSet<&Path>,
    is_source: impl Fn(&Path, &Path, &mut Links) -> bool,
    links: &mut Links,
    hooks: &dyn WatchHooks,
) -> Result<Gathered> {
    let mut gathered = Gathered { patterns: Vec::new(), matches: Vec::new(), warnings: Vec::new() };
    let (root, planned) = (&pipeline.location.root, std::cell::LazyCell::new(planned));
    for (text, place) in step.command_line().into_iter().flat_map(|line| line.patterns()) {
        let parsed = Pattern::parse(text, root, |_| false).map_err(|error| {
            pipeline.error_at(place, format!("`{text}` is no pattern: {}", error.kind()))
        })?;
        let Some(pattern) = parsed else {
            gathered.matches.push(vec![crate::location::resolve(root, Path::new(text))]);
            continue;
        };
        let pattern = pattern.for_step(step, pipeline)?;
        let found = pattern.find(links, |folder| hooks.observe(folder, Interest::Listing))?;
        let mut files =
            BTreeSet::from_iter(found.into_iter().filter(|it| is_source(it, &pattern.base, links)));
        let is_match = |path: &&PathBuf| match stores.contains(path.as_path()) {
            true => pattern.names_store(path) && pattern.matches(path, true),
            false => pattern.matches(path, false),
        };
        files.extend(planned.iter().filter(is_match).cloned());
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

//! Finds the matches of a pattern that are its own step's outputs. It uses paths alone, so a step
//! does not consume its own outputs through a link, or after its records are lost.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use bakehouse_assets::paths;
use bakehouse_tool::OutputKind;
use foldhash::HashSet;

use super::PlannedJob;
use super::links::Links;
use super::pattern::Pattern;
use crate::config::Pipeline;
use crate::location::{is_within, relative_to, resolve};
use crate::path_map::PathKey;

/// A step, and a path that its pattern matches.
pub type Match = (usize, PathKey<PathBuf>);

pub struct Feedback<'a> {
    pipeline: &'a Pipeline,
    patterns: &'a [Option<Pattern>],
    links: &'a mut Links,
    /// For each step with a pattern, the real folder that holds all its outputs.
    folders: Vec<Option<PathBuf>>,
}

impl<'a> Feedback<'a> {
    pub fn new(
        pipeline: &'a Pipeline,
        patterns: &'a [Option<Pattern>],
        links: &'a mut Links,
    ) -> Self {
        let root = &pipeline.location.root;
        let steps = pipeline.steps.iter().zip(patterns);
        let folders = steps.map(|(step, pattern)| {
            pattern
                .as_ref()
                .map(|_| links.folder(&resolve(root, step.output.folder())).into_owned())
        });
        let folders = folders.collect();
        Self { pipeline, patterns, links, folders }
    }

    fn real_output<'p>(&mut self, planned: &'p PlannedJob) -> Cow<'p, Path> {
        match self.pipeline.steps[planned.step].kind {
            OutputKind::File => self.links.file(&planned.job.output),
            OutputKind::Folder | OutputKind::Store => self.links.folder(&planned.job.output),
        }
    }

    /// The matches that a job of the same step writes, and those that contain the step's output
    /// folder.
    pub fn written(&mut self, jobs: &[PlannedJob]) -> Vec<Match> {
        let matched = jobs.iter().filter(|planned| planned.job.matched_names > 0);
        let real: Vec<_> = matched
            .map(|planned| {
                (planned, self.links.file(&planned.job.input), self.real_output(planned))
            })
            .collect();
        // Skip jobs whose output is or contains their input: they do not show what is a source.
        let apart = || real.iter().filter(|(_, input, output)| !is_within(input, output));
        let others = apart()
            .flat_map(|(planned, ..)| planned.other_outputs.iter().map(|it| (planned.step, it)));
        let others: Vec<_> = others.map(|(step, path)| (step, self.links.file(path))).collect();
        let outputs = apart().map(|(planned, _, output)| (planned.step, PathKey(&**output)));
        let outputs: HashSet<_> =
            outputs.chain(others.iter().map(|(step, path)| (*step, PathKey(&**path)))).collect();
        let is_own = |(planned, input, output): &&(&PlannedJob, Cow<Path>, Cow<Path>)| {
            let is_deep = self.pipeline.steps[planned.step].kind != OutputKind::File;
            let holds_outputs = self.folders[planned.step].iter().any(|all| is_within(all, input));
            let is_output = |path: &Path| outputs.contains(&(planned.step, PathKey(path)));
            (holds_outputs || is_output(input) || is_deep && input.ancestors().any(is_output))
                && output.as_os_str() != input.as_os_str()
        };
        let own = real.iter().filter(is_own);
        own.map(|(planned, ..)| (planned.step, PathKey(planned.job.input.clone()))).collect()
    }

    /// Whether the job's input is named like the step's output for some other source. Such a file
    /// was probably baked from a source that has since been deleted.
    pub fn is_named_as_output(&mut self, planned: &PlannedJob) -> bool {
        let (Some(folder), Some(pattern)) =
            (&self.folders[planned.step], &self.patterns[planned.step])
        else {
            return false;
        };
        let (step, input) =
            (&self.pipeline.steps[planned.step], self.links.file(&planned.job.input));
        // A file that an earlier build used as a source stays a source.
        let was_source =
            || planned.record.as_ref().is_some_and(|it| it.manifest.input == planned.job.input);
        if !is_within(&input, folder) || was_source() {
            return false;
        }
        let is_file = step.kind == OutputKind::File;
        // Sources often lie in folders that are named after them.
        if !is_file && is_within(&self.links.folder(&pattern.base), folder) {
            return false;
        }
        let like = relative_to(&planned.job.input, &pattern.base).unwrap_or(Path::new(""));
        let outputs = input.ancestors().take(if is_file { 1 } else { usize::MAX });
        outputs.take_while(|output| is_within(output, folder)).any(|output| {
            let sources = step.output.inputs_for(&paths::portable(output, folder), like);
            sources.iter().map(|source| resolve(&pattern.base, source)).any(|source| {
                let baked = step.output.fill(&source, &pattern.base);
                source != planned.job.input
                    && pattern.matches(&source, false)
                    && self.links.file(&resolve(&self.pipeline.location.root, &baked)) == output
            })
        })
    }
}

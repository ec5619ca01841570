//! Makes one job for each step with a plain input, and one for each match of a pattern.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_tool::{Error, OutputKind, Result};
use foldhash::{HashMap, HashSet};

use super::PlannedJob;
use super::feedback::{Feedback, Match};
use super::gather::gather;
use super::links::Links;
use super::pattern::Pattern;
use crate::Job;
use crate::config::{Action, Pipeline, Step};
use crate::db::{BuildDb, Key, Record, Slot};
use crate::location::{composed, is_gone, is_within, relative_to, resolve, resolve_source};
use crate::path_map::{PathKey, PathSet};
use crate::watch_hooks::{Interest, WatchHooks};
use crate::work::Work;

pub struct Expanded {
    /// In the order of their steps and inputs.
    pub jobs: Vec<PlannedJob>,
    pub patterns: Vec<Option<Pattern>>,
    pub gatherers: Vec<(usize, Pattern)>,
    pub warnings: Vec<String>,
}

pub fn jobs(
    pipeline: &Pipeline,
    db: &BuildDb,
    in_progress: &[&Path],
    links: &mut Links,
    hooks: &dyn WatchHooks,
) -> Result<Expanded> {
    let patterns = patterns(pipeline)?;
    let globs = patterns.iter().enumerate();
    let globs: Vec<_> = globs.filter_map(|(step, glob)| Some((step, glob.as_ref()?))).collect();
    let mut on_disk = sources_on_disk(&globs, db, links, hooks)?;
    // Skip the outputs of running jobs. If a job's source was just deleted, its output would
    // otherwise match its own pattern, and so would the next job's, without end.
    on_disk.retain(|(_, path)| !in_progress.iter().any(|output| path.starts_with(output)));
    // Without records, a step's earlier outputs look like sources until its jobs are known.
    let (mut own_outputs, mut warnings) = (HashSet::default(), Vec::new());
    let mut respelled = HashMap::default();
    loop {
        let jobs = Vec::with_capacity(db.records().len());
        let (origins, seen) = (Vec::new(), own_outputs.clone());
        let mut expansion = Expansion { pipeline, db, patterns: &patterns, jobs, origins, seen };
        for (index, step) in pipeline.steps.iter().enumerate() {
            if patterns[index].is_none() {
                expansion.add(
                    index,
                    respelled.get(&index).cloned().unwrap_or_else(|| {
                        resolve_source(&pipeline.location.root, Path::new(&step.input))
                    }),
                    None,
                );
            }
        }
        for (step, path) in &on_disk {
            expansion.add_match(*step, path, None)?;
        }
        expansion.match_outputs(&globs)?;
        let known = respelled.len();
        respelled.extend(outputs_in_other_form(&expansion.jobs));
        if respelled.len() > known {
            continue;
        }
        let mut feedback = Feedback::new(pipeline, &patterns, links);
        let mut more = feedback.written(&expansion.jobs);
        if more.is_empty() {
            let found = expansion.jobs.iter().zip(&expansion.origins).filter(|it| it.1.is_none());
            for (planned, _) in found.filter(|(planned, _)| feedback.is_named_as_output(planned)) {
                warnings.push(named_as_output(pipeline, planned));
                more.push((planned.step, PathKey(planned.job.input.clone())));
            }
        }
        if more.is_empty() {
            let mut jobs = expansion.jobs;
            jobs.sort_by(|a, b| a.step.cmp(&b.step).then_with(|| a.job.input.cmp(&b.job.input)));
            let mut expanded = Expanded { jobs, patterns, gatherers: Vec::new(), warnings };
            gather_inputs(pipeline, &mut expanded, db, links, hooks)?;
            expanded.warnings.extend(unused_exclusions(pipeline, &expanded));
            return Ok(expanded);
        }
        own_outputs.extend(more);
    }
}

/// Finds the steps whose plain input is a planned output in another Unicode form, with that output.
fn outputs_in_other_form(jobs: &[PlannedJob]) -> Vec<(usize, PathBuf)> {
    let outputs = std::cell::LazyCell::new(|| -> HashMap<String, &Path> {
        jobs.iter().flat_map(PlannedJob::outputs).map(|output| (composed(output), output)).collect()
    });
    let other = |PlannedJob { job, step, .. }: &PlannedJob| {
        (job.matched_names == 0 && !job.input.as_os_str().is_ascii()).then_some(())?;
        let output = *outputs.get(&composed(&job.input))?;
        (output != job.input && is_gone(&job.input)).then(|| (*step, output.to_owned()))
    };
    jobs.iter().filter_map(other).collect()
}

fn named_as_output(pipeline: &Pipeline, planned: &PlannedJob) -> String {
    let (step, name) = (&pipeline.steps[planned.step], pipeline.location.name(&planned.job.input));
    let cause = format!(
        "{name} is named like an output of `{}`, so it is not baked: delete or rename it",
        step.name
    );
    pipeline.error_at(step.input_place, cause).to_string()
}

fn unused_exclusions(pipeline: &Pipeline, expanded: &Expanded) -> Vec<String> {
    let has_pattern = |index: usize| {
        expanded.patterns[index].is_some() || expanded.gatherers.iter().any(|it| it.0 == index)
    };
    let first = |(index, step): (usize, &Step)| {
        let (_, place) = step.exclusions.first().filter(|_| !has_pattern(index))?;
        Some(pipeline.error_at(*place, "`exclude` does nothing without a pattern").to_string())
    };
    pipeline.steps.iter().enumerate().filter_map(first).collect()
}

/// Completes the commands that have patterns among their `inputs`, now that all outputs are known.
fn gather_inputs(
    pipeline: &Pipeline,
    Expanded { jobs, patterns, gatherers, warnings }: &mut Expanded,
    db: &BuildDb,
    links: &mut Links,
    hooks: &dyn WatchHooks,
) -> Result<()> {
    for (index, step) in pipeline.steps.iter().enumerate() {
        if step.command_line().is_none_or(|line| line.patterns().next().is_none()) {
            continue;
        }
        let mut baked: HashSet<&Path> = db.records().flat_map(|it| it.files_and_store()).collect();
        baked.extend(jobs.iter().flat_map(PlannedJob::outputs));
        let (mut own_files, mut own_folders) = (HashSet::default(), Vec::new());
        for planned in jobs.iter().filter(|planned| planned.step == index) {
            let recorded = planned.record.iter().flat_map(|record| record.files());
            own_files
                .extend(planned.outputs().chain(recorded).map(|it| links.file(it).into_owned()));
            if step.kind == OutputKind::Folder {
                own_folders.push(links.folder(&planned.job.output).into_owned());
            }
        }
        let is_source = |path: &Path, base: &Path, links: &mut Links| {
            let (real, base) = (links.file(path), links.folder(base));
            let holds = |folder: &PathBuf| is_within(&real, folder) && !is_within(&base, folder);
            !baked.contains(path) && !own_files.contains(&*real) && !own_folders.iter().any(holds)
        };
        let planned = || {
            let others = || jobs.iter().filter(|planned| planned.step != index);
            let is_folder = |planned: &PlannedJob| matches!(planned.key.slot, Slot::Folder { .. });
            let named = others().flat_map(|it| it.outputs().skip(usize::from(is_folder(it))));
            let discovered = others().flat_map(PlannedJob::discovered_outputs);
            named.chain(discovered).map(Path::to_owned).collect()
        };
        let stores = jobs.iter().filter(|it| it.key.slot == Slot::Store).map(|it| &*it.job.output);
        let gathered = gather(pipeline, step, planned, &stores.collect(), is_source, links, hooks)?;
        for planned in jobs.iter_mut().filter(|planned| planned.step == index) {
            planned.work =
                work(pipeline, step, &planned.job, patterns[index].as_ref(), &gathered.matches);
        }
        gatherers.extend(gathered.patterns.into_iter().map(|pattern| (index, pattern)));
        warnings.extend(gathered.warnings);
    }
    Ok(())
}

fn base_of<'a>(pattern: Option<&'a Pattern>, input: &'a Path) -> &'a Path {
    pattern.map_or_else(|| input.parent().unwrap_or(input), |pattern| &pattern.base)
}

fn work(
    pipeline: &Pipeline,
    step: &Step,
    job: &Job,
    pattern: Option<&Pattern>,
    gathered: &[Vec<PathBuf>],
) -> Arc<Work> {
    match &step.action {
        Action::Bake(work, by_job) => {
            let root = &pipeline.location.root;
            let own = by_job
                .as_ref()
                .and_then(|it| it.bind(&job.input, base_of(pattern, &job.input), root));
            own.map_or_else(|| work.clone(), Arc::new)
        }
        Action::Run(line) => {
            let base = base_of(pattern, &job.input);
            let invocation = line.bind(job, step.kind, base, gathered, &pipeline.location.root);
            Arc::new(Work::of_command(invocation, line.version.as_deref()))
        }
    }
}

fn patterns(pipeline: &Pipeline) -> Result<Vec<Option<Pattern>>> {
    let root = &pipeline.location.root;
    let named = std::cell::LazyCell::new(|| -> HashSet<PathBuf> {
        pipeline.steps.iter().map(|step| resolve(root, step.output.folder())).collect()
    });
    let parse = |step: &Step| {
        let pattern =
            Pattern::parse(&step.input, root, |path| named.contains(path)).map_err(|error| {
                let cause = format!("no file is called `{}`, and it is no pattern", step.input);
                pipeline.error_at(step.input_place, format!("{cause}: {}", error.kind()))
            })?;
        pattern.map(|pattern| pattern.for_step(step, pipeline)).transpose()
    };
    pipeline.steps.iter().map(parse).collect()
}

/// Leaves out recorded outputs. They match only if a job of this plan still writes them.
fn sources_on_disk(
    globs: &[(usize, &Pattern)],
    db: &BuildDb,
    links: &mut Links,
    hooks: &dyn WatchHooks,
) -> Result<Vec<(usize, PathBuf)>> {
    let written = std::cell::LazyCell::new(|| -> PathSet<&Path> {
        let mut files = PathSet::with_capacity_and_hasher(db.records().len(), Default::default());
        files.extend(db.records().flat_map(|record| record.files_and_store()).map(PathKey));
        files
    });
    let mut sources = Vec::new();
    for &(step, glob) in globs {
        let matches = glob.find(links, |folder| hooks.observe(folder, Interest::Listing))?;
        let matches = matches.into_iter().filter(|path| !written.contains(path.as_os_str()));
        sources.extend(matches.map(|path| (step, path)));
    }
    Ok(sources)
}

struct Expansion<'a> {
    pipeline: &'a Pipeline,
    db: &'a BuildDb,
    patterns: &'a [Option<Pattern>],
    jobs: Vec<PlannedJob>,
    /// For each job, the job whose output its pattern matched.
    origins: Vec<Option<usize>>,
    /// The (step, match) pairs that are already added, or that must be skipped.
    seen: HashSet<Match>,
}

impl Expansion<'_> {
    fn add(&mut self, index: usize, input: PathBuf, origin: Option<usize>) {
        let step = &self.pipeline.steps[index];
        let location = &self.pipeline.location;
        let pattern = self.patterns[index].as_ref();
        let base = base_of(pattern, &input);
        let output = resolve(&location.root, &step.output.fill(&input, base));
        let key = Key::new(step.kind, step.tool, &input, &output);
        let record = match self.db.get(&key) {
            None if pattern.is_none() && step.kind == OutputKind::Folder => {
                self.record_before_new_input(step, &output)
            }
            record => record.cloned(),
        };
        let matched = pattern.and_then(|_| relative_to(&input, base));
        let (name, matched_names) =
            (step.name.clone(), matched.map_or(0, |relative| relative.iter().count()));
        let job = Arc::new(Job { step: name, tool: step.tool, input, output, matched_names });
        let work = work(self.pipeline, step, &job, pattern, &[]);
        let other_outputs = work.recipe.other_outputs(&job.output);
        let has_side_files = work.recipe.has_side_files(&job.output);
        let known_key = record.as_ref().map(|record| &record.key).filter(|known| ***known == key);
        self.jobs.push(PlannedJob {
            job,
            key: known_key.cloned().unwrap_or_else(|| Arc::new(key)),
            step: index,
            work,
            other_outputs,
            has_side_files,
            record,
        });
        self.origins.push(origin);
    }

    /// A folder job's key includes its input. This finds its record after the input was changed, so
    /// that a typo does not remove its last good files.
    fn record_before_new_input(&self, step: &Step, output: &Path) -> Option<Arc<Record>> {
        let is_same_step = |record: &&Arc<Record>| {
            record.step == step.name
                && record.key.output == output
                && matches!(record.key.slot, Slot::Folder { .. })
        };
        self.db.records().filter(is_same_step).min_by_key(|record| &record.key).cloned()
    }

    fn add_match(&mut self, step: usize, path: &Path, origin: Option<usize>) -> Result<()> {
        if !self.seen.insert((step, PathKey(path.to_owned()))) {
            return Ok(());
        }
        let lineage = || std::iter::successors(origin, |&job| self.origins[job]);
        if let Some(length) = lineage().position(|job| self.jobs[job].step == step) {
            let mut cycle: Vec<_> = lineage().take(length + 1).collect();
            cycle.reverse();
            return Err(self.cycle_error(step, path, &cycle));
        }
        self.add(step, path.to_owned(), origin);
        Ok(())
    }

    fn cycle_error(&self, step: usize, path: &Path, cycle: &[usize]) -> Error {
        let step = &self.pipeline.steps[step];
        let name = |path: &Path| self.pipeline.location.name(path);
        let link = |&index: &usize| {
            let job = &self.jobs[index].job;
            format!("`{}` makes {} from {}", job.step, name(&job.output), name(&job.input))
        };
        let links = cycle.iter().map(link).collect::<Vec<_>>().join(", ");
        let cause = format!("a cycle: {links}, and `{}` matches {}", step.name, name(path));
        let error = self.pipeline.error_at(step.input_place, cause);
        error.with_help("narrow the pattern, or move the outputs out of its reach")
    }

    /// Matches each job's outputs against the other steps' patterns, including the jobs that this
    /// adds.
    fn match_outputs(&mut self, globs: &[(usize, &Pattern)]) -> Result<()> {
        let mut index = 0;
        while let Some(planned) = self.jobs.get(index).filter(|_| !globs.is_empty()) {
            let (key, record, own) = (planned.key.clone(), planned.record.clone(), planned.step);
            let has_area = planned.area().is_some();
            let (is_folder, others) = (key.slot != Slot::File, planned.other_outputs.clone());
            for &(step, glob) in globs.iter().filter(|(step, _)| *step != own) {
                // What a folder will hold is known only from its last run.
                let files = record.iter().filter(|_| has_area).flat_map(|record| record.files());
                let files = files.chain(others.iter().map(PathBuf::as_path));
                let files = files.filter(|file| glob.matches(file, false));
                for path in glob.matches_along(&key.output, is_folder).into_iter().chain(files) {
                    self.add_match(step, path, Some(index))?;
                }
            }
            index += 1;
        }
        Ok(())
    }
}

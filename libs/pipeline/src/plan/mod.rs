//! Expands a pipeline's steps into jobs, from the existing files and the planned outputs.

mod conflicts;
mod expand;
mod feedback;
mod gather;
pub mod links;
pub mod pattern;

use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use bakehouse_tool::{OutputKind, Question, Result};
use foldhash::{HashMap, HashMapExt};

use self::expand::Expanded;
use self::links::Links;
use self::pattern::Pattern;
use crate::Job;
use crate::config::{Pipeline, Step};
use crate::db::{BuildDb, Key, Record, Slot};
use crate::location::{folded, normalize, resolve};
use crate::path_map::{PathKey, PathMap};
use crate::watch_hooks::WatchHooks;
use crate::work::Work;

/// Suggesting a similar name lists a whole folder, so only this many missing inputs get one.
const SUGGESTIONS: usize = 10;

/// The index of a job in one [`Plan`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(usize);

/// A value for each job of a plan.
pub struct PerJob<T>(Vec<T>);

impl<T> Index<JobId> for PerJob<T> {
    type Output = T;

    fn index(&self, id: JobId) -> &T {
        &self.0[id.0]
    }
}

impl<T> IndexMut<JobId> for PerJob<T> {
    fn index_mut(&mut self, id: JobId) -> &mut T {
        &mut self.0[id.0]
    }
}

pub struct PlannedJob {
    pub job: Arc<Job>,
    pub key: Arc<Key>,
    pub step: usize,
    pub work: Arc<Work>,
    /// The files that it is known to write beside its output.
    pub other_outputs: Vec<PathBuf>,
    /// Whether its output is a file with side files, whose names are known only after it runs.
    pub has_side_files: bool,
    /// The job's last good run when the plan was made.
    pub record: Option<Arc<Record>>,
}

impl PlannedJob {
    /// The folder in which its run may write files that the plan does not know.
    pub fn area(&self) -> Option<&Path> {
        match self.key.slot {
            Slot::File => self.job.output.parent().filter(|_| self.has_side_files),
            Slot::Store | Slot::Folder { .. } => Some(&self.job.output),
        }
    }

    /// Whether `path`, which is in its [area](Self::area), can be or contain one of its files.
    pub fn may_write(&self, path: &Path) -> bool {
        !self.has_side_files
            || self.area() == Some(path)
            || self.work.recipe.owns(&self.job.output, path)
    }

    /// The files that its last run wrote, if it has an [area](Self::area).
    pub fn discovered_outputs(&self) -> impl Iterator<Item = &Path> {
        self.record.iter().filter(|_| self.area().is_some()).flat_map(|record| record.files())
    }

    /// Its main output, then its other known outputs.
    pub fn outputs(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(&self.job.output).chain(&self.other_outputs).map(PathBuf::as_path)
    }

    /// The files that its step tells it to read, apart from its input.
    pub fn named_inputs(&self) -> impl Iterator<Item = &Path> {
        let is_input =
            |path: &&PathBuf| **path != self.job.input && !self.other_outputs.contains(path);
        self.work.named_paths.iter().filter(is_input).map(PathBuf::as_path)
    }
}

pub struct Plan {
    pub pipeline: Arc<Pipeline>,
    jobs: Vec<PlannedJob>,
    /// For each step, its input if that is a pattern.
    pub patterns: Vec<Option<Pattern>>,
    /// The patterns among the `inputs` of `run` steps, with those steps.
    pub gatherers: Vec<(usize, Pattern)>,
    pub warnings: Vec<String>,
    /// For each step, the folder and store jobs whose files may give it more jobs.
    pub feeders: Vec<Vec<JobId>>,
    /// The folder jobs. Several can share one output folder, so they are found by key.
    by_key: HashMap<Arc<Key>, JobId>,
    /// The job for each output that is a file or a store.
    by_output: PathMap<PathBuf, JobId>,
    /// For each folder, the jobs that may cause unknown files to appear in it.
    areas: HashMap<PathBuf, Vec<JobId>>,
    // These indices are rarely needed, so they are built lazily.
    sorted: OnceLock<Vec<(PathBuf, JobId)>>,
    by_folded_output: OnceLock<HashMap<PathBuf, JobId>>,
    readers: OnceLock<HashMap<PathBuf, JobId>>,
    /// How many inputs have been found missing.
    missing: AtomicUsize,
}

impl Plan {
    /// `in_progress` are the outputs of running jobs, which may exist before they are recorded.
    pub fn new(
        pipeline: &Arc<Pipeline>,
        db: &BuildDb,
        in_progress: &[&Path],
        hooks: &dyn WatchHooks,
    ) -> Result<Self> {
        let mut links = Links::default();
        let Expanded { jobs, patterns, gatherers, warnings } =
            expand::jobs(pipeline, db, in_progress, &mut links, hooks)?;
        let mut plan = Self {
            pipeline: pipeline.clone(),
            by_key: HashMap::new(),
            by_output: HashMap::with_capacity(jobs.len()),
            jobs,
            patterns,
            gatherers,
            warnings,
            feeders: vec![Vec::new(); pipeline.steps.len()],
            areas: HashMap::new(),
            sorted: OnceLock::new(),
            by_folded_output: OnceLock::new(),
            readers: OnceLock::new(),
            missing: AtomicUsize::new(0),
        };
        for id in plan.ids() {
            plan.enter(id)?;
        }
        conflicts::check(&plan, &mut links)?;
        plan.find_feeders();
        Ok(plan)
    }

    fn enter(&mut self, id: JobId) -> Result<()> {
        let key = self[id].key.clone();
        if let Some(area) = self[id].area().map(Path::to_owned) {
            self.areas.entry(area).or_default().push(id);
        }
        let rival = match key.slot {
            Slot::File | Slot::Store => self.by_output.insert(PathKey(key.output.clone()), id),
            Slot::Folder { .. } => self.by_key.insert(key.clone(), id),
        };
        if let Some(rival) = rival {
            return Err(conflicts::same_output(self, id, rival, &key.output));
        }
        for other in self[id].other_outputs.clone() {
            if let Some(rival) =
                self.by_output.insert(PathKey(other.clone()), id).filter(|&it| it != id)
            {
                return Err(conflicts::same_output(self, id, rival, &other));
            }
        }
        Ok(())
    }

    fn find_feeders(&mut self) {
        let root = &self.pipeline.location.root;
        let patterns = self.patterns.iter().enumerate();
        let globs: Vec<_> = (patterns.filter_map(|(step, glob)| Some((step, glob.as_ref()?))))
            .map(|(step, glob)| {
                (step, glob, resolve(root, self.pipeline.steps[step].output.folder()))
            })
            .collect();
        for (index, job) in self.jobs.iter().enumerate() {
            let Some(area) = job.area() else { continue };
            let mut fed = vec![job.step];
            let mut open = vec![(area, job.key.slot == Slot::Store)];
            while let Some((folder, is_deep)) = open.pop() {
                for (step, glob, outputs) in &globs {
                    let is_deep = is_deep || job.has_side_files && job.may_write(&glob.base);
                    let reaches = glob.reaches(folder) || is_deep && glob.base.starts_with(folder);
                    if reaches && !fed.contains(step) {
                        fed.push(*step);
                        open.push((outputs, true));
                        self.feeders[*step].push(JobId(index));
                        self.areas.entry(outputs.clone()).or_default().push(JobId(index));
                    }
                }
            }
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = JobId> + use<> {
        (0..self.jobs.len()).map(JobId)
    }

    pub fn per_job<T>(&self, value: impl FnMut(JobId) -> T) -> PerJob<T> {
        PerJob(self.ids().map(value).collect())
    }

    /// As [`Self::per_job`], on all cores.
    pub fn per_job_in_parallel<T: Send>(&self, value: impl Fn(JobId) -> T + Sync) -> PerJob<T> {
        use rayon::prelude::*;
        PerJob((0..self.jobs.len()).into_par_iter().map(|index| value(JobId(index))).collect())
    }

    pub fn step(&self, id: JobId) -> &Step {
        &self.pipeline.steps[self[id].step]
    }

    pub fn kind(&self, id: JobId) -> OutputKind {
        self.step(id).kind
    }

    /// The job's estimated peak memory, in bytes.
    pub fn memory(&self, id: JobId) -> u64 {
        let PlannedJob { work, job, .. } = &self[id];
        self.step(id).resources.memory.unwrap_or_else(|| work.recipe.memory(&job.input))
    }

    /// The error for a job whose input is not there.
    pub fn missing_input(&self, id: JobId) -> bakehouse_tool::Error {
        let suggests = self.missing.fetch_add(1, Ordering::Relaxed) < SUGGESTIONS;
        self.pipeline.missing_input(self.step(id), &self[id].job.input, suggests)
    }

    pub fn name(&self, path: &Path) -> String {
        self.pipeline.location.name(path)
    }

    pub fn find(&self, key: &Key) -> Option<JobId> {
        match key.slot {
            Slot::File | Slot::Store => {
                self.writer(&key.output).filter(|&id| *self[id].key == *key)
            }
            Slot::Folder { .. } => self.by_key.get(key).copied(),
        }
    }

    /// The job whose output is the file or the store at `path`.
    pub fn writer(&self, path: &Path) -> Option<JobId> {
        self.by_output.get(path.as_os_str()).copied()
    }

    /// The job that writes `path` in some letter case.
    pub fn writer_in_any_case(&self, path: &Path) -> Option<JobId> {
        let index = self.by_folded_output.get_or_init(|| {
            self.ids()
                .filter(|&id| self.kind(id) != OutputKind::Folder)
                .map(|id| (folded(&self[id].job.output), id))
                .collect()
        });
        index.get(&folded(path)).copied()
    }

    /// The jobs that may cause files to appear at or below `path` without naming it as an output.
    pub fn jobs_around(&self, path: &Path) -> impl Iterator<Item = JobId> {
        let folders = path.ancestors().take_while(|_| !self.areas.is_empty());
        let areas = folders.filter_map(|folder| Some((folder, self.areas.get(folder)?)));
        areas.flat_map(move |(folder, ids)| {
            ids.iter()
                .copied()
                .filter(move |&id| self[id].area() != Some(folder) || self[id].may_write(path))
        })
    }

    /// The outputs that are `folder` or lie below it, with their jobs.
    pub fn jobs_below(&self, folder: &Path) -> impl Iterator<Item = &(PathBuf, JobId)> {
        let sorted = self.sorted.get_or_init(|| {
            let outputs = |id: JobId| self[id].outputs().map(move |path| (path.to_owned(), id));
            let mut all: Vec<_> = self.ids().flat_map(outputs).collect();
            all.sort();
            all
        });
        let first = sorted.partition_point(|(output, _)| output.as_path() < folder);
        sorted[first..].iter().take_while(move |(output, _)| output.starts_with(folder))
    }

    /// The jobs that may add matches to the `inputs` patterns of the job `id`, with their folders.
    pub fn jobs_to_gather_from(&self, id: JobId) -> impl Iterator<Item = (&Path, JobId)> {
        let step = self[id].step;
        let patterns = self.gatherers.iter().filter(move |(own, _)| *own == step);
        let areas = patterns.flat_map(|(_, glob)| {
            self.areas.iter().filter(|(area, _)| glob.reaches(area) || glob.base.starts_with(area))
        });
        let jobs = areas.flat_map(|(area, ids)| ids.iter().map(|&id| (area.as_path(), id)));
        jobs.filter(move |&(_, other)| self[other].step != step)
    }

    /// The jobs whose files may match a pattern and so add jobs that write below `folder`.
    pub fn feeders_below(&self, folder: &Path) -> impl Iterator<Item = JobId> {
        let fed = self.feeders.iter().zip(&self.pipeline.steps).filter(move |(feeders, step)| {
            let root = &self.pipeline.location.root;
            !feeders.is_empty() && resolve(root, step.output.folder()).starts_with(folder)
        });
        fed.flat_map(|(feeders, _)| feeders).copied()
    }

    /// Returns a job that read `path` as a source, that is, when no job wrote it.
    pub fn reader_of_source(&self, path: &Path) -> Option<JobId> {
        let readers = self.readers.get_or_init(|| {
            let mut readers = HashMap::new();
            for id in self.ids() {
                let Some(record) = &self[id].record else { continue };
                for (read, baked) in record.manifest.dependencies.iter().zip(&record.baked) {
                    let is_read = !read.question.is_listing()
                        && !matches!(read.question, Question::Companion | Question::Executable);
                    if !baked && read.answer.is_some() && is_read {
                        readers.insert(normalize(&read.path).into_owned(), id);
                    }
                }
            }
            readers
        });
        readers.get(path).copied()
    }

    /// The error for two jobs that both write `path`.
    pub fn same_output(&self, id: JobId, rival: JobId, path: &Path) -> bakehouse_tool::Error {
        conflicts::same_output(self, id, rival, path)
    }
}

impl Index<JobId> for Plan {
    type Output = PlannedJob;

    fn index(&self, id: JobId) -> &PlannedJob {
        &self.jobs[id.0]
    }
}

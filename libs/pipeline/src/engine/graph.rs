//! The job graph that the scheduler shares with the job threads: which job writes each path, and
//! which jobs are done.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use bakehouse_assets::image::has_image_extension;
use bakehouse_tool::{OutputKind, Question};

use crate::location::normalize;
use crate::plan::{JobId, PerJob, Plan};
use crate::stop::lock;

/// How certain it is that a job writes a path. A folder job's files are known only after it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// The file already exists, so it is probably a source.
    Unlikely,
    Likely,
    Sure,
}

/// A reason for one job to wait for another.
#[derive(Clone)]
pub struct Need {
    pub producer: JobId,
    pub path: PathBuf,
    pub certainty: Certainty,
}

/// The part of a job's state that other jobs' threads can read. `Round::enter` keeps it current.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Completion {
    Pending,
    Done,
    Failed,
}

/// The answer to a job that is about to publish a file.
pub enum Claim {
    Granted,
    /// Another job wrote the file last time, and has not finished in this round.
    Undecided,
    Taken(JobId),
}

pub struct Graph {
    pub plan: Plan,
    /// For each job, a file from its last run that another job also writes.
    pub conflicts: HashMap<JobId, PathBuf>,
    /// The jobs that a [switch](crate::Settings::switches) forces to run, and that have not run
    /// yet.
    pub forced: HashSet<JobId>,
    live: Mutex<Live>,
    /// Whether `owners` has ever had an entry. Until it has, look-ups skip the lock.
    has_owners: AtomicBool,
}

struct Live {
    completion: PerJob<Completion>,
    /// Each job ignores needs that are less certain than this. It is raised to break a deadlock.
    min_certainty: PerJob<Certainty>,
    /// The job that owns each file in a folder output, or beside an output.
    owners: HashMap<PathBuf, JobId>,
}

impl Graph {
    pub fn new(plan: Plan) -> Self {
        let mut owners = HashMap::new();
        let mut conflicts = HashMap::new();
        for id in plan.ids().filter(|&id| plan.kind(id) != OutputKind::Store) {
            for file in plan[id]
                .discovered_outputs()
                .filter(|file| plan.writer(file) != Some(id) || !plan[id].has_side_files)
            {
                if plan.writer(file).is_some() || *owners.entry(file.to_owned()).or_insert(id) != id
                {
                    conflicts.insert(id, file.to_owned());
                }
            }
        }
        let completion = plan.per_job(|_| Completion::Pending);
        let min_certainty = plan.per_job(|_| Certainty::Unlikely);
        let has_owners = AtomicBool::new(!owners.is_empty());
        let (forced, live) =
            (HashSet::new(), Mutex::new(Live { completion, min_certainty, owners }));
        Self { plan, conflicts, forced, has_owners, live }
    }

    /// Returns the jobs that may change the answer when the job `id` asks `question` about `path`.
    pub fn needs(
        &self,
        id: JobId,
        path: &Path,
        question: Question,
        is_missing: impl FnOnce() -> bool,
    ) -> Vec<Need> {
        let (plan, path) = (&self.plan, &*normalize(path));
        let is_missing = LazyCell::new(is_missing);
        let mut needs = Vec::new();
        let mut add = |producer: JobId, path: &Path, certainty: Certainty| {
            // The jobs of one step are alike, so they seldom feed one another.
            let is_sibling = plan[producer].step == plan[id].step;
            if producer != id && (certainty == Certainty::Sure || !is_sibling) {
                let is_guess = question == Question::Companion;
                let certainty = if is_guess { certainty.min(Certainty::Likely) } else { certainty };
                needs.push(Need { producer, path: path.to_owned(), certainty });
            }
        };
        let in_other_case = || {
            (matches!(
                question,
                Question::Location | Question::AbsoluteLocation | Question::Companion
            ) && *is_missing)
                .then(|| plan.writer_in_any_case(path))?
        };
        if let Some(writer) = plan.writer(path).or_else(|| self.owner(path)).or_else(in_other_case)
        {
            add(writer, path, Certainty::Sure);
            return needs;
        }
        for other in plan.jobs_around(path) {
            if plan.kind(other) == OutputKind::Store && path.starts_with(&plan[other].job.output) {
                add(other, path, Certainty::Sure);
            } else if question.is_listing() || *is_missing {
                add(other, path, Certainty::Likely);
            } else if plan[other].record.is_none() {
                add(other, path, Certainty::Unlikely);
            }
        }
        if question.is_listing() {
            for &(ref output, other) in plan.jobs_below(path) {
                let is_listed = question == Question::Files || has_image_extension(output);
                if plan.kind(other) == OutputKind::Folder || is_listed {
                    add(other, output, Certainty::Sure);
                } else if *is_missing || plan[other].has_side_files {
                    add(other, output, Certainty::Likely);
                }
            }
            plan.feeders_below(path).for_each(|other| add(other, path, Certainty::Likely));
        }
        needs
    }

    /// Whether the job `id` must wait for this need.
    pub fn must_wait(&self, id: JobId, need: &Need) -> bool {
        let live = lock(&self.live);
        live.completion[need.producer] == Completion::Pending
            && need.certainty >= live.min_certainty[id]
    }

    pub fn has_failed(&self, need: &Need) -> bool {
        self.completion(need.producer) == Completion::Failed
    }

    pub fn completion(&self, id: JobId) -> Completion {
        lock(&self.live).completion[id]
    }

    pub fn set_completion(&self, id: JobId, completion: Completion) {
        lock(&self.live).completion[id] = completion;
    }

    /// Makes the job `id` ignore needs of this certainty or less.
    pub fn ignore_needs(&self, id: JobId, certainty: Certainty) {
        let above =
            if certainty == Certainty::Unlikely { Certainty::Likely } else { Certainty::Sure };
        lock(&self.live).min_certainty[id] = above;
    }

    pub fn owner(&self, file: &Path) -> Option<JobId> {
        self.has_owners
            .load(Ordering::SeqCst)
            .then(|| lock(&self.live).owners.get(file).copied())?
    }

    pub fn claim(&self, id: JobId, file: &Path) -> Claim {
        if let Some(writer) = self.plan.writer(file) {
            return if writer == id { Claim::Granted } else { Claim::Taken(writer) };
        }
        let mut live = lock(&self.live);
        match live.owners.get(file).copied().filter(|&owner| owner != id) {
            Some(owner) if live.completion[owner] != Completion::Pending => Claim::Taken(owner),
            Some(_) if live.min_certainty[id] < Certainty::Sure => Claim::Undecided,
            _ => {
                self.has_owners.store(true, Ordering::SeqCst);
                live.owners.insert(file.to_owned(), id);
                Claim::Granted
            }
        }
    }

    /// Releases a file that the job `id` no longer writes. Returns false if another job has claimed
    /// it.
    pub fn release(&self, id: JobId, file: &Path) -> bool {
        match self.owner(file) {
            Some(owner) => owner == id && lock(&self.live).owners.remove(file).is_some(),
            // A side file of a single-file job has no owner until it is written again.
            None => self.plan.kind(id) == OutputKind::File && self.plan.writer(file).is_none(),
        }
    }
}

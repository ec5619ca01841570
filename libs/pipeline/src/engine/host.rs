//! The host of a running job, which checks what the job reads and writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, OnceLock};

use bakehouse_tool::{Dependency, Digest, Error, Host, Question, Records, Result, State};

use super::Message;
use super::graph::{Certainty, Claim, Graph, Need};
use crate::cache::Cache;
use crate::db::{Journal, Record};
use crate::location::is_gone;
use crate::plan::JobId;
use crate::stop::lock;
use crate::watch_hooks::{Interest, WatchHooks};
use crate::{Event, Job, Stop};

/// A job sends at most this many progress events.
const PROGRESS_STEPS: u64 = 200;

/// The access that made a job defer.
#[derive(Clone)]
pub enum Obstacle {
    Read(PathBuf, Question),
    /// A dependency of a cached run. The job itself may not need the file.
    CacheRead(PathBuf, Question),
    Write(PathBuf),
}

impl Obstacle {
    pub fn needs(&self, graph: &Graph, id: JobId) -> Vec<Need> {
        match self {
            Self::Read(path, question) => graph.needs(id, path, *question, || is_gone(path)),
            Self::CacheRead(path, question) => {
                let needs = graph.needs(id, path, *question, || is_gone(path)).into_iter();
                needs
                    .map(|need| Need { certainty: need.certainty.min(Certainty::Likely), ..need })
                    .collect()
            }
            Self::Write(path) => {
                let need =
                    |producer| Need { producer, path: path.clone(), certainty: Certainty::Likely };
                graph.owner(path).filter(|&owner| owner != id).map(need).into_iter().collect()
            }
        }
    }
}

/// The scheduler's handle on a running job.
pub struct JobHandle {
    /// The latest graph that has the job, and its id there.
    position: Mutex<(Arc<Graph>, JobId)>,
    is_cancelled: AtomicBool,
    read: Mutex<Vec<Dependency>>,
}

impl JobHandle {
    pub fn new(graph: &Arc<Graph>, id: JobId) -> Self {
        Self {
            position: (graph.clone(), id).into(),
            is_cancelled: false.into(),
            read: Mutex::default(),
        }
    }

    pub fn position(&self) -> (Arc<Graph>, JobId) {
        lock(&self.position).clone()
    }

    pub fn move_to(&self, graph: &Arc<Graph>, id: JobId) {
        *lock(&self.position) = (graph.clone(), id);
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    pub fn read_so_far(&self) -> Vec<Dependency> {
        lock(&self.read).clone()
    }
}

/// What all the jobs of a build share.
#[derive(Clone, Copy)]
pub struct BuildEnv<'a> {
    pub state: &'a State,
    pub hooks: &'a dyn WatchHooks,
    pub stop: &'a Stop,
    pub cache: Option<&'a Cache>,
    pub journal: &'a Journal,
    pub is_shard: bool,
}

pub struct JobHost<'a> {
    handle: &'a JobHandle,
    job: &'a Arc<Job>,
    env: BuildEnv<'a>,
    sender: &'a Sender<Message>,
    step: AtomicU64,
    obstacle: OnceLock<Obstacle>,
    written: Mutex<HashMap<PathBuf, Digest>>,
}

impl<'a> JobHost<'a> {
    pub fn new(
        handle: &'a JobHandle,
        job: &'a Arc<Job>,
        env: BuildEnv<'a>,
        sender: &'a Sender<Message>,
    ) -> Self {
        let (step, obstacle, written) = Default::default();
        Self { handle, job, env, sender, step, obstacle, written }
    }

    /// The digest of what the job has published at `path`.
    pub fn written(&self, path: &Path) -> Option<Digest> {
        lock(&self.written).get(path).copied()
    }

    /// Returns why the job was deferred, if it was.
    pub fn finish(self) -> Option<Obstacle> {
        self.obstacle.into_inner()
    }

    /// Whether a cache look-up may ask this now. Defers the job if a pending job may change the
    /// answer.
    pub fn may_look_up(&self, path: &Path, question: Question) -> Result<bool> {
        self.env.hooks.observe(path, question.into());
        // Use one graph for both checks: in a new round's graph, a finished job is pending again.
        let (graph, id) = self.handle.position();
        let look_up = Obstacle::CacheRead(path.to_owned(), question);
        if look_up.needs(&graph, id).iter().any(|need| graph.must_wait(id, need)) {
            self.defer(look_up)?;
        }
        Ok(self.may_read(&graph, id, path, question))
    }

    fn may_read(&self, graph: &Graph, id: JobId, path: &Path, question: Question) -> bool {
        let is_unmet = |need: &Need| {
            graph.must_wait(id, need) || need.certainty == Certainty::Sure && graph.has_failed(need)
        };
        !graph.needs(id, path, question, || is_gone(path)).iter().any(is_unmet)
            && !self.env.hooks.is_being_saved(path)
    }

    /// Ends the run instead of blocking it. A blocked job would hold rayon's threads, its share of
    /// the memory and its output's lock, and the job that it waits for may need any of them.
    fn defer(&self, obstacle: Obstacle) -> Result<()> {
        let _ = self.obstacle.set(obstacle);
        Err(Error::new("put off until another job is done"))
    }
}

impl Records for JobHost<'_> {
    fn digests(&self, path: &Path) -> Vec<Digest> {
        let (graph, id) = self.handle.position();
        Vec::from_iter(graph.plan[id].record.as_ref().and_then(|record| record.written(path)))
    }

    fn note_publishing(&self, files: &[(PathBuf, Digest)]) {
        let (graph, id) = self.handle.position();
        let (profile, mut sorted) = (&graph.plan.pipeline.profile, files.to_vec());
        sorted.sort();
        self.env.journal.note(Record::unfinished(&graph.plan[id], profile, sorted));
        lock(&self.written).extend(files.iter().cloned());
    }

    fn sweeps(&self, path: &Path) -> bool {
        let (graph, _) = self.handle.position();
        !self.digests(path).is_empty() || graph.owner(path).or(graph.plan.writer(path)).is_some()
    }

    fn name(&self, path: &Path) -> String {
        self.handle.position().0.plan.name(path)
    }

    fn warn_once(&self, warning: String) {
        let _ = self.sender.send(Message::RecurringWarning(warning));
    }
}

impl Host for JobHost<'_> {
    fn scene_text(&self, pipeline: &[u8]) -> Result<(String, Option<String>)> {
        crate::scene_to_bake(pipeline)
    }

    fn progress(&self, done: u64, total: u64) {
        let step = 1 + done.saturating_mul(PROGRESS_STEPS) / total.max(1);
        if self.step.swap(step, Ordering::Relaxed) != step {
            let event = Event::Progress { job: self.job.clone(), done, total };
            let _ = self.sender.send(Message::Progress(Box::new(event)));
        }
    }

    fn is_cancelled(&self) -> bool {
        // A tool may mistake a refused read for a missing file and continue.
        self.obstacle.get().is_some() || self.handle.is_cancelled() || self.env.stop.is_requested()
    }

    fn before_read(&self, path: &Path, question: Question) -> Result<()> {
        self.env.hooks.observe(path, question.into());
        let (graph, id) = self.handle.position();
        if !self.may_read(&graph, id, path, question) {
            return self.defer(Obstacle::Read(path.to_owned(), question));
        }
        // A link may lead to another job's output, and so close a cycle.
        if let Ok(real) = path.canonicalize()
            && real != path
            && !self.may_read(&graph, id, &real, question)
        {
            return self.defer(Obstacle::Read(real, question));
        }
        Ok(())
    }

    fn after_read(&self, dependency: &Dependency) {
        if self.env.hooks.is_watching() {
            lock(&self.handle.read).push(dependency.clone());
        }
    }

    fn sets_modes(&self) -> bool {
        self.job.tool == crate::run::NAME
    }

    fn records(&self) -> Option<&dyn Records> {
        Some(self)
    }

    fn before_write(&self, path: &Path, _staged: &Path, replaces: bool) -> Result<()> {
        let (graph, id) = self.handle.position();
        let plan = &graph.plan;
        if replaces && self.digests(path).is_empty() {
            if path.canonicalize().ok() == plan.pipeline.location.file.canonicalize().ok() {
                return Err(
                    Error::new("the output would overwrite the pipeline file").in_file(path)
                );
            }
            if let Some(reader) = plan.reader_of_source(path) {
                let cause =
                    format!("the output would overwrite this source of `{}`", plan[reader].job);
                let help = "choose another output, or move the file away if it is to be baked";
                return Err(Error::new(cause).in_file(path).with_help(help));
            }
        }
        match graph.claim(id, path) {
            Claim::Granted => {}
            Claim::Undecided => return self.defer(Obstacle::Write(path.to_owned())),
            Claim::Taken(rival) => return Err(plan.same_output(id, rival, path)),
        }
        self.env.hooks.observe(path, Interest::Output);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::Settings;
    use crate::config::Pipeline;
    use crate::db::BuildDb;
    use crate::engine::graph::Completion;
    use crate::location::Location;
    use crate::plan::Plan;
    use crate::watch_hooks::NoWatcher;

    #[test]
    fn a_look_up_during_a_new_round_continues_or_is_deferred_and_never_misses() {
        let folder = tempfile::tempdir().unwrap();
        let location = Location::of(folder.path());
        let text = b"steps:
          writer: { run: { input: a, output: b, command: [none] } }
          reader: { run: { input: c, output: d, command: [none] } }";
        let pipeline = Pipeline::parse(text, &location, &[], &Settings::default()).unwrap().into();
        let plan = || Plan::new(&pipeline, &BuildDb::read(&location), &[], &NoWatcher).unwrap();
        let [old, new] = [(); 2].map(|()| Arc::new(Graph::new(plan())));
        let [written, other] = ["b", "d"].map(|name| location.root.join(name));
        let [writer, reader] = [&written, &other].map(|path| old.plan.writer(path).unwrap());
        old.set_completion(writer, Completion::Done);

        let (state, stop, sender) = (State::default(), Stop::default(), mpsc::channel().0);
        let env = BuildEnv {
            state: &state,
            hooks: &NoWatcher,
            stop: &stop,
            cache: None,
            journal: &Journal::new(&location),
            is_shard: false,
        };
        let handle = JobHandle::new(&old, reader);
        let host = JobHost::new(&handle, &old.plan[reader].job, env, &sender);
        let look_up = || host.may_look_up(&written, Question::Content).ok();
        assert_eq!(look_up(), Some(true));
        handle.move_to(&new, reader);
        assert_eq!(look_up(), None);
        std::thread::scope(|scope| {
            let misses = scope.spawn(|| (0..50_000).filter(|_| look_up() == Some(false)).count());
            for graph in [&old, &new].into_iter().cycle().take_while(|_| !misses.is_finished()) {
                handle.move_to(graph, reader);
            }
            assert_eq!(misses.join().unwrap(), 0);
        });
    }
}

//! The checks on what a running job reads and writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, OnceLock};

use bakehouse_tool::{Dependency, Digest, Error, Host, Question, Records, Result, State};

use super::Message;
use super::board::{Board, Certainty, Claim, Need};
use crate::cache::Cache;
use crate::ledger::{Journal, Record};
use crate::location::is_gone;
use crate::lookout::{Interest, Lookout};
use crate::plan::JobId;
use crate::stop::lock;
use crate::{Event, Job, Stop};

/// Progress is passed on in this many steps at most.
const PROGRESS_STEPS: u64 = 200;

/// What a job could not do yet.
#[derive(Clone)]
pub enum Obstacle {
    Read(PathBuf, Question),
    /// A read by a run that the cache holds. The job itself may have no need of the file.
    Guess(PathBuf, Question),
    Write(PathBuf),
}

impl Obstacle {
    pub fn needs(&self, board: &Board, id: JobId) -> Vec<Need> {
        match self {
            Self::Read(path, question) => board.needs(id, path, *question, || is_gone(path)),
            Self::Guess(path, question) => {
                let needs = board.needs(id, path, *question, || is_gone(path)).into_iter();
                needs
                    .map(|need| Need { certainty: need.certainty.min(Certainty::Likely), ..need })
                    .collect()
            }
            Self::Write(path) => {
                let need =
                    |producer| Need { producer, path: path.clone(), certainty: Certainty::Likely };
                board.owner(path).filter(|&owner| owner != id).map(need).into_iter().collect()
            }
        }
    }
}

/// The side of a running job that the scheduler can reach.
pub struct Ticket {
    /// The job's place in the latest plan that has it.
    seat: Mutex<(Arc<Board>, JobId)>,
    is_cancelled: AtomicBool,
    read: Mutex<Vec<Dependency>>,
}

impl Ticket {
    pub fn new(board: &Arc<Board>, id: JobId) -> Self {
        Self {
            seat: (board.clone(), id).into(),
            is_cancelled: false.into(),
            read: Mutex::default(),
        }
    }

    pub fn seat(&self) -> (Arc<Board>, JobId) {
        lock(&self.seat).clone()
    }

    pub fn move_to(&self, board: &Arc<Board>, id: JobId) {
        *lock(&self.seat) = (board.clone(), id);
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
pub struct Surroundings<'a> {
    pub state: &'a State,
    pub lookout: &'a dyn Lookout,
    pub stop: &'a Stop,
    pub cache: Option<&'a Cache>,
    pub journal: &'a Journal,
    pub is_shard: bool,
}

pub struct Runner<'a> {
    ticket: &'a Ticket,
    job: &'a Arc<Job>,
    around: Surroundings<'a>,
    sender: &'a Sender<Message>,
    step: AtomicU64,
    obstacle: OnceLock<Obstacle>,
    written: Mutex<HashMap<PathBuf, Digest>>,
}

impl<'a> Runner<'a> {
    pub fn new(
        ticket: &'a Ticket,
        job: &'a Arc<Job>,
        around: Surroundings<'a>,
        sender: &'a Sender<Message>,
    ) -> Self {
        let (step, obstacle, written) = Default::default();
        Self { ticket, job, around, sender, step, obstacle, written }
    }

    /// The digest of what the job has published at `path`.
    pub fn written(&self, path: &Path) -> Option<Digest> {
        lock(&self.written).get(path).copied()
    }

    /// What put the job off.
    pub fn finish(self) -> Option<Obstacle> {
        self.obstacle.into_inner()
    }

    /// Whether a look-up in the cache can ask this now. It is put off if it can wait for the answer.
    pub fn may_guess(&self, path: &Path, question: Question) -> Result<bool> {
        self.around.lookout.observe(path, question.into());
        // One seat for both checks. On a new round's board, a job that was done is pending again.
        let (board, id) = self.ticket.seat();
        let guess = Obstacle::Guess(path.to_owned(), question);
        if guess.needs(&board, id).iter().any(|need| board.holds_up(id, need)) {
            self.put_off(guess)?;
        }
        Ok(self.may_read(&board, id, path, question))
    }

    fn may_read(&self, board: &Board, id: JobId, path: &Path, question: Question) -> bool {
        let is_unmet = |need: &Need| {
            board.holds_up(id, need) || need.certainty == Certainty::Sure && board.has_failed(need)
        };
        !board.needs(id, path, question, || is_gone(path)).iter().any(is_unmet)
            && !self.around.lookout.is_being_saved(path)
    }

    /// Ends the job rather than making it wait: it may hold rayon's threads, its share of the
    /// memory and its output's lock, and the job that it needs may want any of them.
    fn put_off(&self, obstacle: Obstacle) -> Result<()> {
        let _ = self.obstacle.set(obstacle);
        Err(Error::new("put off until another job is done"))
    }
}

impl Records for Runner<'_> {
    fn digests(&self, path: &Path) -> Vec<Digest> {
        let (board, id) = self.ticket.seat();
        Vec::from_iter(board.plan[id].record.as_ref().and_then(|record| record.written(path)))
    }

    fn note_publishing(&self, files: &[(PathBuf, Digest)]) {
        let (board, id) = self.ticket.seat();
        let (profile, mut sorted) = (&board.plan.pipeline.profile, files.to_vec());
        sorted.sort();
        self.around.journal.note(Record::unfinished(&board.plan[id], profile, sorted));
        lock(&self.written).extend(files.iter().cloned());
    }

    fn sweeps(&self, path: &Path) -> bool {
        let (board, _) = self.ticket.seat();
        !self.digests(path).is_empty() || board.owner(path).or(board.plan.writer(path)).is_some()
    }

    fn name(&self, path: &Path) -> String {
        self.ticket.seat().0.plan.name(path)
    }

    fn warn_once(&self, warning: String) {
        let _ = self.sender.send(Message::Standing(warning));
    }
}

impl Host for Runner<'_> {
    fn progress(&self, done: u64, total: u64) {
        let step = 1 + done.saturating_mul(PROGRESS_STEPS) / total.max(1);
        if self.step.swap(step, Ordering::Relaxed) != step {
            let event = Event::Progress { job: self.job.clone(), done, total };
            let _ = self.sender.send(Message::Progress(Box::new(event)));
        }
    }

    fn is_cancelled(&self) -> bool {
        // A tool may take a refused read for a missing file and go on.
        self.obstacle.get().is_some()
            || self.ticket.is_cancelled()
            || self.around.stop.is_requested()
    }

    fn before_read(&self, path: &Path, question: Question) -> Result<()> {
        self.around.lookout.observe(path, question.into());
        let (board, id) = self.ticket.seat();
        if !self.may_read(&board, id, path, question) {
            return self.put_off(Obstacle::Read(path.to_owned(), question));
        }
        // A link may lead to another job's output, and so close a cycle.
        if let Ok(real) = path.canonicalize()
            && real != path
            && !self.may_read(&board, id, &real, question)
        {
            return self.put_off(Obstacle::Read(real, question));
        }
        Ok(())
    }

    fn after_read(&self, dependency: &Dependency) {
        if self.around.lookout.is_watching() {
            lock(&self.ticket.read).push(dependency.clone());
        }
    }

    fn sets_modes(&self) -> bool {
        self.job.tool == crate::run::NAME
    }

    fn records(&self) -> Option<&dyn Records> {
        Some(self)
    }

    fn before_write(&self, path: &Path, _staged: &Path, replaces: bool) -> Result<()> {
        let (board, id) = self.ticket.seat();
        let plan = &board.plan;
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
        match board.claim(id, path) {
            Claim::Granted => {}
            Claim::Undecided => return self.put_off(Obstacle::Write(path.to_owned())),
            Claim::Taken(rival) => return Err(plan.same_output(id, rival, path)),
        }
        self.around.lookout.observe(path, Interest::Output);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::Settings;
    use crate::config::Pipeline;
    use crate::engine::board::Standing;
    use crate::ledger::Ledger;
    use crate::location::Location;
    use crate::lookout::Nobody;
    use crate::plan::Plan;

    #[test]
    fn a_look_up_that_meets_a_new_round_goes_on_or_is_put_off_and_never_misses() {
        let folder = tempfile::tempdir().unwrap();
        let location = Location::of(folder.path());
        let text = b"steps:
          writer: { run: { input: a, output: b, command: [none] } }
          reader: { run: { input: c, output: d, command: [none] } }";
        let pipeline = Pipeline::parse(text, &location, &[], &Settings::default()).unwrap().into();
        let plan = || Plan::new(&pipeline, &Ledger::read(&location), &[], &Nobody).unwrap();
        let [old, new] = [(); 2].map(|()| Arc::new(Board::new(plan())));
        let [written, other] = ["b", "d"].map(|name| location.root.join(name));
        let [writer, reader] = [&written, &other].map(|path| old.plan.writer(path).unwrap());
        old.settle(writer, Standing::Done);

        let (state, stop, sender) = (State::default(), Stop::default(), mpsc::channel().0);
        let around = Surroundings {
            state: &state,
            lookout: &Nobody,
            stop: &stop,
            cache: None,
            journal: &Journal::new(&location),
            is_shard: false,
        };
        let ticket = Ticket::new(&old, reader);
        let runner = Runner::new(&ticket, &old.plan[reader].job, around, &sender);
        let guess = || runner.may_guess(&written, Question::Content).ok();
        assert_eq!(guess(), Some(true));
        ticket.move_to(&new, reader);
        assert_eq!(guess(), None);
        std::thread::scope(|scope| {
            let misses = scope.spawn(|| (0..50_000).filter(|_| guess() == Some(false)).count());
            for board in [&old, &new].into_iter().cycle().take_while(|_| !misses.is_finished()) {
                ticket.move_to(board, reader);
            }
            assert_eq!(misses.join().unwrap(), 0);
        });
    }
}

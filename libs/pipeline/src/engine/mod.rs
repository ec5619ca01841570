//! Runs builds.
//!
//! A [`Session`] is one `build`, or all the builds of one `watch`. A build holds the pipeline's
//! lock and consists of rounds, each with its own plan. Most builds have one round. Another begins
//! when a folder job writes files that a pattern matches, or when the watcher reports a save.
//! Running jobs carry over into the new round, unless the save has superseded them.

mod attempt;
mod begin;
mod conclude;
mod event_filter;
mod examine;
mod execute;
mod farm_jobs;
mod fresh;
mod graph;
mod host;
mod job_state;
mod precheck;
mod round;
mod schedule;

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Instant;

use bakehouse_tool::{Baker, Result, State};

use self::attempt::{Attempt, Attempts};
use self::event_filter::EventFilter;
pub use self::examine::known_producers;
use self::execute::RunResult;
use self::precheck::Precheck;
use self::schedule::Build;
use crate::cache::Cache;
use crate::config::Pipeline;
use crate::db::{BuildDb, Journal, Key};
use crate::location::Location;
use crate::watch_hooks::{Interest, WatchHooks};
use crate::{Event, Settings, Stop, Summary};

/// Checking fewer records takes less time than starting a thread.
const RECORDS_PER_THREAD: usize = 500;

/// Drops a large value on another thread, so that an exiting process does not wait for it.
fn discard(value: impl Send + 'static) {
    rayon::spawn(move || drop(value));
}

pub enum Message {
    Progress(Box<Event>),
    RunEnded(Box<RunResult>),
    /// The cache does not have this job, so the farm must bake it.
    CacheMiss {
        key: Arc<Key>,
        repairs_cache: bool,
    },
    Warning(String),
    /// A warning that belongs to no single job, and that recurs until its cause is fixed.
    RecurringWarning(String),
    Changed(Change),
    Stop,
}

/// The kind of change that the watcher saw, from the least to the most urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// An output changed, probably because the build wrote it. It is checked after the build.
    Output,
    /// A parent folder of a source changed, or an entry of a listed folder did.
    Nearby,
    Save,
}

pub struct Session<'a> {
    location: Location,
    bakers: &'a [Baker],
    settings: &'a Settings,
    stop: &'a Stop,
    hooks: &'a dyn WatchHooks,
    cache: Option<Arc<Cache>>,
    sender: Sender<Message>,
    inbox: Receiver<Message>,
    /// The pipeline, with the bytes that it was parsed from.
    loaded: Option<(Vec<u8>, Arc<Pipeline>)>,
    attempts: Attempts,
    events: EventFilter<'a>,
    /// Whether something has changed since the last round began.
    has_changes: bool,
}

impl<'a> Session<'a> {
    pub fn new(
        location: Location,
        bakers: &'a [Baker],
        settings: &'a Settings,
        stop: &'a Stop,
        hooks: &'a dyn WatchHooks,
        sink: &'a mut dyn FnMut(Event),
    ) -> Self {
        let (sender, inbox) = mpsc::channel();
        let (loaded, attempts, has_changes) = Default::default();
        let events = EventFilter::new(sink);
        Self {
            location,
            bakers,
            settings,
            stop,
            hooks,
            cache: settings.cache.as_ref().map(|cache| Arc::new(Cache::new(cache))),
            sender,
            inbox,
            loaded,
            attempts,
            events,
            has_changes,
        }
    }

    pub fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// Sleeps until a change calls for another build. Returns false if a stop was requested.
    pub fn wait_for_change(&mut self) -> bool {
        while !self.stop.is_requested() {
            let message =
                if self.has_changes { self.inbox.try_recv().ok() } else { self.inbox.recv().ok() };
            match message {
                Some(Message::Changed(change)) => self.note_change(change),
                Some(_) => {}
                None if self.hooks.is_being_saved(&self.location.file) => self.has_changes = false,
                None => return true,
            }
        }
        false
    }

    fn note_change(&mut self, change: Change) {
        self.has_changes = true;
        if change == Change::Save {
            self.attempts.values_mut().for_each(Attempt::note_save);
        }
    }

    pub fn build(&mut self) -> Summary {
        let started = Instant::now();
        self.has_changes = false;
        self.events.begin_build();
        self.hooks.begin_round();
        let (mut summary, mut notes) = self.load_and_build();
        notes.extend(self.hooks.warning());
        summary.root = self.location.root.clone();
        summary.bakers = self.bakers.to_vec();
        summary.elapsed = started.elapsed();
        self.events.end_build(summary, notes)
    }

    /// Loads the state and prechecks the records on other threads, while this one parses the
    /// pipeline.
    fn load_and_build(&mut self) -> (Summary, Vec<String>) {
        let (settings, location, precheck) =
            (self.settings, self.location.clone(), Precheck::default());
        // A watcher must observe a file before reading it, and a partial build needs only some
        // files.
        let is_whole =
            !self.hooks.is_watching() && settings.steps.is_empty() && settings.shard.is_none();
        let (state, records) = (OnceLock::new(), OnceLock::new());
        let open_state =
            || state.get_or_init(|| State::open(&location.state_folder()).with_listings());
        let built = thread::scope(|scope| {
            let (sender, early_db) = mpsc::channel();
            let (precheck, records, location) = (&precheck, &records, &location);
            let prepare = move || {
                let mut db = match settings.dry_run {
                    true => BuildDb::read(location),
                    false => BuildDb::try_lock(location)?,
                };
                let records: &Vec<_> = records.get_or_init(|| std::mem::take(&mut db.in_log_order));
                sender.send(db).ok()?;
                let state = open_state();
                for _ in 2..settings.threads.min(records.len() / RECORDS_PER_THREAD) {
                    let _ = thread::Builder::new()
                        .spawn_scoped(scope, move || precheck.run(records, state));
                }
                precheck.run(records, state);
                Some(())
            };
            // If the thread does not start, the sender is dropped and `recv` below returns.
            drop(
                (is_whole && settings.threads > 1)
                    .then_some(prepare)
                    .map(|it| thread::Builder::new().spawn_scoped(scope, it)),
            );
            let built = match self.load() {
                Ok(_) => self.build_under_lock(early_db.recv().ok(), open_state, precheck),
                // A pipeline that cannot be read gets no state folder.
                Err(error) => {
                    self.events.pipeline_error(Some(&error));
                    (Summary { error: Some(error), ..Summary::default() }, Vec::new())
                }
            };
            precheck.end();
            built
        });
        discard((state, records));
        built
    }

    fn build_under_lock<'s>(
        &mut self,
        db: Option<BuildDb>,
        open_state: impl FnOnce() -> &'s State,
        precheck: &Precheck,
    ) -> (Summary, Vec<String>) {
        let is_shard = self.settings.shard.is_some();
        let db = db.or_else(|| match self.settings.dry_run {
            true => Some(BuildDb::read(&self.location)),
            false => BuildDb::lock(&self.location, is_shard, self.stop, || self.events.waiting()),
        });
        let Some(mut db) = db else {
            return (Summary { was_stopped: true, ..Summary::default() }, Vec::new());
        };
        let (state, cache) = (open_state(), self.cache.clone());
        db.recover(self.bakers, state);
        let journal = Journal::new(&self.location);
        let (summary, mut notes) =
            Build::new(self, &mut db, &journal, state, cache.as_deref(), precheck).run();
        if db.check().is_ok() {
            journal.close();
        }
        if !self.settings.dry_run
            && let Err(error) = db.check().and(state.save())
        {
            notes.push(format!("the next build will do some of this work again: {error}"));
        }
        db.unlock();
        discard(db);
        (summary, notes)
    }

    fn load(&mut self) -> Result<Arc<Pipeline>> {
        self.hooks.observe(&self.location.file, Interest::Source);
        let bytes = Pipeline::read_bytes(&self.location.file)?;
        if let Some((_, pipeline)) = self.loaded.as_ref().filter(|(known, _)| *known == bytes) {
            return Ok(pipeline.clone());
        }
        let pipeline =
            Arc::new(Pipeline::parse(&bytes, &self.location, self.bakers, self.settings)?);
        self.loaded = Some((bytes, pipeline.clone()));
        Ok(pipeline)
    }
}

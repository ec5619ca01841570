//! Runs builds.
//!
//! A [`Session`] is one `build`, or all the builds of one `watch`. A build holds the pipeline's lock
//! and is made of rounds, each with a plan of its own. Most have one. Another begins when a folder
//! job has made files that a pattern matches, or when a watcher hears of a save. Running jobs carry
//! over into it, unless the save has superseded them.

mod attempt;
mod audit;
mod away;
mod begin;
mod board;
mod conclude;
mod duty;
mod examine;
mod news;
mod round;
mod runner;
mod schedule;
mod settled;

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Instant;

use bakehouse_tool::{Baker, Result, State};

use self::attempt::{Attempt, Attempts};
use self::audit::Audit;
use self::duty::Ended;
pub use self::examine::known_producers;
use self::news::News;
use self::schedule::Build;
use crate::cache::Cache;
use crate::config::Pipeline;
use crate::ledger::{Journal, Key, Ledger};
use crate::location::Location;
use crate::lookout::{Interest, Lookout};
use crate::{Event, Settings, Stop, Summary};

/// Fewer are audited before another thread has started.
const RECORDS_PER_AUDITOR: usize = 500;

/// Frees a large value on another thread, which a process that is about to end does not wait for.
fn discard(value: impl Send + 'static) {
    rayon::spawn(move || drop(value));
}

pub enum Message {
    Progress(Box<Event>),
    Ended(Box<Ended>),
    /// The cache lacks a job that the farm is to bake.
    Missed {
        key: Arc<Key>,
        mends_cache: bool,
    },
    Warning(String),
    /// A warning that holds for every job, and for every build until its cause is gone.
    Standing(String),
    Changed(Change),
    Stop,
}

/// What a watcher has seen, from the least to the most telling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// An output, most likely at the hands of the build itself. It can wait until that is over.
    Output,
    /// Something on the way to a source, or in a folder that is listed.
    Nearby,
    Save,
}

pub struct Session<'a> {
    location: Location,
    bakers: &'a [Baker],
    settings: &'a Settings,
    stop: &'a Stop,
    lookout: &'a dyn Lookout,
    cache: Option<Arc<Cache>>,
    sender: Sender<Message>,
    inbox: Receiver<Message>,
    /// The pipeline, with the bytes that it was parsed from.
    loaded: Option<(Vec<u8>, Arc<Pipeline>)>,
    attempts: Attempts,
    news: News<'a>,
    /// Whether something has changed since the last round began.
    is_behind: bool,
}

impl<'a> Session<'a> {
    pub fn new(
        location: Location,
        bakers: &'a [Baker],
        settings: &'a Settings,
        stop: &'a Stop,
        lookout: &'a dyn Lookout,
        sink: &'a mut dyn FnMut(Event),
    ) -> Self {
        let (sender, inbox) = mpsc::channel();
        let (loaded, attempts, is_behind) = Default::default();
        let news = News::new(sink);
        Self {
            location,
            bakers,
            settings,
            stop,
            lookout,
            cache: settings.cache.as_ref().map(|cache| Arc::new(Cache::new(cache))),
            sender,
            inbox,
            loaded,
            attempts,
            news,
            is_behind,
        }
    }

    pub fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// Sleeps until there is cause for another build. False if it is time to stop.
    pub fn wait_for_change(&mut self) -> bool {
        while !self.stop.is_requested() {
            let message =
                if self.is_behind { self.inbox.try_recv().ok() } else { self.inbox.recv().ok() };
            match message {
                Some(Message::Changed(change)) => self.note_change(change),
                Some(_) => {}
                None if self.lookout.is_being_saved(&self.location.file) => self.is_behind = false,
                None => return true,
            }
        }
        false
    }

    fn note_change(&mut self, change: Change) {
        self.is_behind = true;
        if change == Change::Save {
            self.attempts.values_mut().for_each(Attempt::note_save);
        }
    }

    pub fn build(&mut self) -> Summary {
        let started = Instant::now();
        self.is_behind = false;
        self.news.begin_build();
        self.lookout.begin_round();
        let (mut summary, mut notes) = self.load_and_build();
        notes.extend(self.lookout.warning());
        summary.root = self.location.root.clone();
        summary.elapsed = started.elapsed();
        self.news.end_build(summary, notes)
    }

    /// Reads the state and audits the records on other threads, while this one reads the pipeline.
    fn load_and_build(&mut self) -> (Summary, Vec<String>) {
        let (settings, location, audit) = (self.settings, self.location.clone(), Audit::default());
        // A watcher must name a file before it looks, and a part of a build has no use for all files.
        let is_whole =
            !self.lookout.is_watching() && settings.steps.is_empty() && settings.shard.is_none();
        let (state, records) = (OnceLock::new(), OnceLock::new());
        let open_state =
            || state.get_or_init(|| State::open(&location.state_folder()).with_listings());
        let built = thread::scope(|scope| {
            let (sender, early_ledger) = mpsc::channel();
            let (audit, records, location) = (&audit, &records, &location);
            let prepare = move || {
                let mut ledger = match settings.dry_run {
                    true => Ledger::read(location),
                    false => Ledger::lock_at_once(location)?,
                };
                let records: &Vec<_> = records.get_or_init(|| std::mem::take(&mut ledger.as_read));
                sender.send(ledger).ok()?;
                let state = open_state();
                for _ in 2..settings.threads.min(records.len() / RECORDS_PER_AUDITOR) {
                    let _ = thread::Builder::new()
                        .spawn_scoped(scope, move || audit.run(records, state));
                }
                audit.run(records, state);
                Some(())
            };
            // If it does not start, the sender goes with it.
            drop(
                (is_whole && settings.threads > 1)
                    .then_some(prepare)
                    .map(|it| thread::Builder::new().spawn_scoped(scope, it)),
            );
            let built = match self.load() {
                Ok(_) => self.build_under_lock(early_ledger.recv().ok(), open_state, audit),
                // A pipeline that cannot be read gets no state folder.
                Err(error) => {
                    self.news.pipeline_error(Some(&error));
                    (Summary { error: Some(error), ..Summary::default() }, Vec::new())
                }
            };
            audit.end();
            built
        });
        discard((state, records));
        built
    }

    fn build_under_lock<'s>(
        &mut self,
        ledger: Option<Ledger>,
        open_state: impl FnOnce() -> &'s State,
        audit: &Audit,
    ) -> (Summary, Vec<String>) {
        let is_shard = self.settings.shard.is_some();
        let ledger = ledger.or_else(|| match self.settings.dry_run {
            true => Some(Ledger::read(&self.location)),
            false => Ledger::lock(&self.location, is_shard, self.stop, || self.news.waiting()),
        });
        let Some(mut ledger) = ledger else {
            return (Summary { was_stopped: true, ..Summary::default() }, Vec::new());
        };
        let (state, cache) = (open_state(), self.cache.clone());
        ledger.recover(self.bakers, state);
        let journal = Journal::new(&self.location);
        let (summary, mut notes) =
            Build::new(self, &mut ledger, &journal, state, cache.as_deref(), audit).run();
        if ledger.check().is_ok() {
            journal.close();
        }
        if !self.settings.dry_run
            && let Err(error) = ledger.check().and(state.save())
        {
            notes.push(format!("the next build will do some of this work again: {error}"));
        }
        ledger.unlock();
        discard(ledger);
        (summary, notes)
    }

    fn load(&mut self) -> Result<Arc<Pipeline>> {
        self.lookout.observe(&self.location.file, Interest::Source);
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

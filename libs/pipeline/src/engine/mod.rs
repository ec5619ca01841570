//! Runs builds.
//!
//! A [`Session`] is one `build`, or all the builds of one `watch`. A build holds the pipeline's lock
//! and is made of rounds, each with a plan of its own. Most have one. Another begins when a folder
//! job has made files that a pattern matches, or when a watcher hears of a save. Running jobs carry
//! over into it, unless the save has superseded them.

mod attempt;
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

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use bakehouse_tool::{Baker, Result, State};

use self::attempt::{Attempt, Attempts};
use self::duty::Ended;
pub use self::examine::known_producers;
use self::news::News;
use self::schedule::Build;
use crate::cache::Cache;
use crate::config::Pipeline;
use crate::ledger::{Key, Ledger};
use crate::location::Location;
use crate::lookout::{Interest, Lookout};
use crate::{Event, Settings, Stop, Summary};

pub enum Message {
    Progress(Box<Event>),
    Ended(Box<Ended>),
    /// The cache lacks a job that the farm is to bake.
    Missed {
        key: Arc<Key>,
        mends_cache: bool,
    },
    Warning(String),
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
        // A pipeline that cannot be read gets no state folder.
        let (mut summary, mut notes) = match self.load() {
            Ok(_) => self.build_under_lock(),
            Err(error) => {
                self.news.pipeline_error(Some(&error));
                (Summary { error: Some(error), ..Summary::default() }, Vec::new())
            }
        };
        notes.extend(self.lookout.warning());
        summary.root = self.location.root.clone();
        summary.elapsed = started.elapsed();
        self.news.end_build(&mut summary, notes);
        summary
    }

    fn build_under_lock(&mut self) -> (Summary, Vec<String>) {
        let ledger = match self.settings.dry_run {
            true => Some(Ledger::read(&self.location)),
            false => Ledger::lock(&self.location, self.settings.shard.is_some(), self.stop, || {
                self.news.waiting()
            }),
        };
        let Some(mut ledger) = ledger else {
            return (Summary { was_stopped: true, ..Summary::default() }, Vec::new());
        };
        let cache = self.cache.clone();
        let state = State::open(&self.location.state_folder());
        let (summary, mut notes) = Build::new(self, &mut ledger, &state, cache.as_deref()).run();
        if !self.settings.dry_run
            && let Err(error) = ledger.check().and(state.save())
        {
            notes.push(format!("the next build will do some of this work again: {error}"));
        }
        (summary, notes)
    }

    fn load(&mut self) -> Result<Arc<Pipeline>> {
        self.lookout.observe(&self.location.file, Interest::Source);
        let bytes = Pipeline::read_bytes(&self.location.file)?;
        if let Some((_, pipeline)) = self.loaded.as_ref().filter(|(known, _)| *known == bytes) {
            return Ok(pipeline.clone());
        }
        let pipeline = Arc::new(Pipeline::parse(
            &bytes,
            &self.location,
            self.bakers,
            self.settings.profile.as_deref(),
        )?);
        self.loaded = Some((bytes, pipeline.clone()));
        Ok(pipeline)
    }
}

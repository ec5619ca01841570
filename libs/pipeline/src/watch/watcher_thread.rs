//! The watcher thread. It receives the system's events or polls, and signals when to build.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use notify::event::ModifyKind;
use notify::{
    ErrorKind, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _,
};

use super::interests::{ChangeDetector, Interests};
use super::poll::Poller;
use super::saves::{Activity, Saves};
use crate::Settings;
use crate::engine::Change;
use crate::stop::lock;
use crate::watch_hooks::{Interest, WatchHooks};

/// How often to poll when the system cannot watch any more folders.
const FALLBACK_INTERVAL: Duration = Duration::from_millis(500);
/// A burst of events is read in batches, and finished saves are reported between batches.
const BATCH: usize = 1024;

pub enum Signal {
    Event(notify::Result<notify::Event>),
    /// Changes may have been missed.
    Rescan,
    Shutdown,
}

pub struct WatcherThread {
    shared: Mutex<Shared>,
    signals: Sender<Signal>,
}

struct Shared {
    interests: Interests,
    saves: Saves,
    backend: Backend,
    warning: Option<String>,
}

enum Backend {
    Events(Listener),
    Polling(Poller),
}

/// The system's events for a set of folders.
struct Listener {
    watcher: Option<RecommendedWatcher>,
    signals: Sender<Signal>,
    folders: HashSet<PathBuf>,
    /// Whether a watched folder was moved or removed, so that its watch may no longer match its
    /// path.
    has_stale_watches: bool,
    error: Option<notify::Error>,
}

impl Listener {
    fn new(signals: &Sender<Signal>) -> Self {
        let (watcher, folders, has_stale_watches, error) = Default::default();
        Self { watcher, signals: signals.clone(), folders, has_stale_watches, error }
    }

    fn watch(&mut self, folder: &Path) -> notify::Result<()> {
        let watcher = match &mut self.watcher {
            Some(watcher) => watcher,
            none => {
                // Leave out open events. Otherwise reading an input would start the next build.
                let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
                let config = notify::Config::default().with_event_kinds(kinds);
                let signals = self.signals.clone();
                let pass_on = move |event| drop(signals.send(Signal::Event(event)));
                none.insert(RecommendedWatcher::new(pass_on, config)?)
            }
        };
        match watcher.watch(folder, RecursiveMode::NonRecursive) {
            Ok(()) => drop(self.folders.insert(folder.to_owned())),
            Err(error) if matches!(error.kind, ErrorKind::MaxFilesWatch) => return Err(error),
            // The folder is gone or unreadable. The watch on its parent reports when that changes.
            Err(_) => {}
        }
        Ok(())
    }
}

impl ChangeDetector for Listener {
    fn watch_path(&mut self, path: &Path) {
        path.parent().into_iter().for_each(|folder| self.watch_folder(folder));
    }

    fn watch_folder(&mut self, folder: &Path) {
        if self.error.is_none() && !self.folders.contains(folder) && folder.is_dir() {
            self.error = self.watch(folder).err();
        }
    }
}

/// Ends [`WatcherThread::run`] when it is dropped.
pub struct ShutdownGuard<'a>(&'a WatcherThread);

impl Drop for ShutdownGuard<'_> {
    fn drop(&mut self) {
        let _ = self.0.signals.send(Signal::Shutdown);
    }
}

impl WatcherThread {
    pub fn new(root: &Path, settings: &Settings) -> (Self, Receiver<Signal>) {
        let (signals, receiver) = mpsc::channel();
        let backend = match settings.poll {
            Some(interval) => Backend::Polling(Poller::new(interval)),
            None => Backend::Events(Listener::new(&signals)),
        };
        let (interests, saves) = (Interests::new(root), Saves::new(2 * settings.grace));
        (
            Self {
                shared: Mutex::new(Shared { interests, saves, backend, warning: None }),
                signals,
            },
            receiver,
        )
    }

    pub fn shutdown_guard(&self) -> ShutdownGuard<'_> {
        ShutdownGuard(self)
    }

    /// Calls `on_due` whenever a build is due. With nothing pending, it sleeps without a timer.
    pub fn run(&self, signals: &Receiver<Signal>, on_due: impl Fn(Change)) {
        loop {
            let wait = lock(&self.shared).next_timeout();
            let first = match wait {
                Some(wait) => signals.recv_timeout(wait).ok(),
                None => signals.recv().ok(),
            };
            let mut shared = lock(&self.shared);
            let mut needs_rescan = false;
            for signal in first.into_iter().chain(signals.try_iter().take(BATCH)) {
                match signal {
                    Signal::Event(Ok(event)) if !event.need_rescan() => shared.record_event(event),
                    Signal::Event(_) | Signal::Rescan => needs_rescan = true,
                    Signal::Shutdown => return,
                }
            }
            if let (true, Backend::Events(listener)) = (needs_rescan, &mut shared.backend) {
                listener.has_stale_watches = true;
            }
            let change = shared.finished_saves().max(needs_rescan.then_some(Change::Nearby));
            change.into_iter().for_each(&on_due);
        }
    }
}

impl Shared {
    fn next_timeout(&self) -> Option<Duration> {
        match &self.backend {
            Backend::Polling(poller) => Some(poller.interval),
            Backend::Events(_) => Some(self.saves.next_deadline()?.duration_since(Instant::now())),
        }
    }

    fn record_event(&mut self, event: notify::Event) {
        let Backend::Events(listener) = &mut self.backend else { return };
        let moves =
            matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)));
        for path in event.paths {
            listener.has_stale_watches |= moves && listener.folders.contains(&path);
            let activity = Activity::of(event.kind, &path);
            self.saves.note(path, activity, Instant::now());
        }
    }

    fn finished_saves(&mut self) -> Option<Change> {
        if let Backend::Polling(poller) = &mut self.backend {
            for (path, activity) in poller.poll() {
                self.saves.note(path, activity, Instant::now());
            }
        }
        let finished = self.saves.take_finished(Instant::now()).into_iter();
        let change = |(path, is_awaited): (PathBuf, bool)| {
            self.interests.change_at(&path).max(is_awaited.then_some(Change::Nearby))
        };
        finished.filter_map(change).max()
    }
}

impl WatchHooks for WatcherThread {
    fn is_watching(&self) -> bool {
        true
    }

    fn is_polling(&self) -> bool {
        matches!(lock(&self.shared).backend, Backend::Polling(_))
    }

    fn begin_round(&self) {
        let mut shared = lock(&self.shared);
        shared.interests.begin_round();
        match &mut shared.backend {
            // A watch follows a folder that moves, so recreate all the watches.
            Backend::Events(listener) if listener.has_stale_watches => {
                *listener = Listener::new(&self.signals)
            }
            Backend::Events(_) => {}
            Backend::Polling(poller) => poller.begin_round(),
        }
    }

    fn observe(&self, path: &Path, interest: Interest) {
        let shared = &mut *lock(&self.shared);
        match &mut shared.backend {
            Backend::Polling(poller) => shared.interests.add(path, interest, poller),
            Backend::Events(listener) => {
                shared.interests.add(path, interest, listener);
                if let Some(error) = listener.error.take() {
                    shared.warning =
                        Some(format!("cannot watch folders, so polling instead: {error}"));
                    shared.backend = Backend::Polling(Poller::new(FALLBACK_INTERVAL));
                    let _ = self.signals.send(Signal::Rescan);
                }
            }
        }
    }

    fn is_being_saved(&self, path: &Path) -> bool {
        let Shared { interests, saves, .. } = &mut *lock(&self.shared);
        !saves.is_empty() && interests.real_source(path).is_some_and(|real| saves.await_save(real))
    }

    fn warning(&self) -> Option<String> {
        lock(&self.shared).warning.clone()
    }
}

#[cfg(test)]
mod tests {
    use notify::event::Flag;

    use super::*;

    #[test]
    fn an_overflow_of_the_queue_starts_a_build_and_renews_the_watches() {
        let folder = tempfile::tempdir().unwrap();
        let (watcher, signals) = WatcherThread::new(folder.path(), &Settings::default());
        watcher.observe(&folder.path().join("photo"), Interest::Source);
        let watched = || match &lock(&watcher.shared).backend {
            Backend::Events(listener) => listener.folders.len(),
            Backend::Polling(_) => panic!("the system cannot watch"),
        };
        assert_eq!(watched(), 1);

        let overflow = notify::Event::new(EventKind::Other).set_flag(Flag::Rescan);
        watcher.signals.send(Signal::Event(Ok(overflow))).unwrap();
        watcher.run(&signals, |change| {
            assert_eq!(change, Change::Nearby);
            drop(watcher.shutdown_guard());
        });
        watcher.begin_round();
        assert_eq!(watched(), 0);
    }
}

//! Debounces saves. A closed file is ready at once; an open or a missing one is waited for.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use notify::EventKind;
use notify::event::{AccessKind, ModifyKind};

use crate::location::folded;

/// A short delay, so that the files of one export, or two writes to one file, share a build.
const AFTER_CLOSE: Duration = Duration::from_millis(15);
/// If the system will not report a close, a save ends after this long without a write.
const AFTER_WRITE: Duration = Duration::from_millis(75);
const REPORTS_CLOSE: bool = cfg!(any(target_os = "linux", target_os = "android"));

/// The last thing that happened to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Finished,
    /// Its times or permissions changed, which says nothing of whether it is open.
    Touched,
    /// It was written to, and more may follow within this time.
    Written(Duration),
    /// It was written to, and its close will be reported.
    Open,
    Missing,
}

impl Activity {
    /// Checks the file itself, because events differ between systems and may arrive late.
    pub fn of(kind: EventKind, path: &Path) -> Self {
        let Ok(metadata) = path.symlink_metadata() else { return Self::Missing };
        match kind {
            _ if !metadata.is_file() => Self::Finished,
            EventKind::Access(AccessKind::Close(_))
            | EventKind::Remove(_)
            | EventKind::Modify(ModifyKind::Name(_)) => Self::Finished,
            EventKind::Modify(ModifyKind::Metadata(_)) => Self::Touched,
            EventKind::Modify(ModifyKind::Data(_)) if REPORTS_CLOSE => Self::Open,
            // A new link to a complete file gets no close event. An empty file is about to be
            // written.
            _ if metadata.len() == 0 => Self::Open,
            _ => Self::Written(AFTER_WRITE),
        }
    }
}

struct Pending {
    deadline: Instant,
    is_complete: bool,
    /// Whether a build has been told to wait for it.
    is_awaited: bool,
}

pub struct Saves {
    pending: HashMap<PathBuf, Pending>,
    /// How long to wait for a deleted file to return.
    timeout: Duration,
}

impl Saves {
    pub fn new(timeout: Duration) -> Self {
        Self { pending: HashMap::new(), timeout }
    }

    pub fn note(&mut self, path: PathBuf, activity: Activity, now: Instant) {
        // An event has the name as stored on disk, and a build may spell it differently.
        let path = folded(&path);
        let known = self.pending.get(&path);
        let (wait, is_complete) = match activity {
            Activity::Touched if known.is_some_and(|known| !known.is_complete) => return,
            Activity::Finished | Activity::Touched => (AFTER_CLOSE, true),
            Activity::Written(wait) => (wait, false),
            // A program may keep a file open indefinitely.
            Activity::Open => (2 * self.timeout, false),
            Activity::Missing => (self.timeout, false),
        };
        let is_awaited = known.is_some_and(|known| known.is_awaited);
        self.pending.insert(path, Pending { deadline: now + wait, is_complete, is_awaited });
    }

    /// Whether `path` or a parent folder is being saved. If so, marks that save as awaited.
    pub fn await_save(&mut self, path: &Path) -> bool {
        folded(path).ancestors().any(|path| {
            let pending = self.pending.get_mut(path).filter(|pending| !pending.is_complete);
            pending.map(|pending| pending.is_awaited = true).is_some()
        })
    }

    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.pending.values().map(|pending| pending.deadline).min()
    }

    /// Removes and returns the finished saves, each with whether a build awaits it.
    pub fn take_finished(&mut self, now: Instant) -> Vec<(PathBuf, bool)> {
        let finished = self.pending.extract_if(|_, pending| pending.deadline <= now);
        finished.map(|(path, pending)| (path, pending.is_awaited)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(1);

    #[test]
    fn an_open_file_is_waited_for_and_a_closed_one_is_not() {
        let (mut saves, path, now) = (Saves::new(TIMEOUT), Path::new("/a/b"), Instant::now());
        saves.note(path.into(), Activity::Open, now);
        saves.note(path.into(), Activity::Touched, now);
        assert!(saves.take_finished(now + TIMEOUT).is_empty());
        assert!(saves.await_save(path));

        saves.note(path.into(), Activity::Finished, now);
        assert!(!saves.await_save(path));
        assert_eq!(saves.take_finished(now + AFTER_CLOSE), [(path.to_owned(), true)]);
        assert_eq!(saves.next_deadline(), None, "nothing is left to wake up for");
    }

    #[test]
    fn a_deleted_folder_is_expected_back_for_a_while() {
        let (mut saves, now) = (Saves::new(TIMEOUT), Instant::now());
        saves.note("/a".into(), Activity::Missing, now);
        saves.note("/c".into(), Activity::Finished, now);
        assert!(saves.await_save(Path::new("/a/b")));
        assert_eq!(saves.take_finished(now + TIMEOUT / 2), [("/c".into(), false)]);
        assert_eq!(saves.take_finished(now + TIMEOUT), [("/a".into(), true)]);
    }
}

//! Detects changes by polling, for network shares that send no events.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use bakehouse_assets::paths::is_bookkeeping;
use bakehouse_tool::Stamp;

use super::interests::ChangeDetector;
use super::saves::Activity;

/// A path's metadata.
#[derive(Clone, PartialEq)]
enum Snapshot {
    Missing,
    Folder,
    Link(PathBuf),
    File {
        length: u64,
        modified: Option<SystemTime>,
        stamp: Option<Stamp>,
        /// A write to a recent file may leave its stamp unchanged, so settling counts as a change.
        is_settled: bool,
    },
}

impl Snapshot {
    fn at(path: &Path) -> Self {
        let now = SystemTime::now();
        match path.symlink_metadata() {
            Err(_) => Self::Missing,
            Ok(metadata) if metadata.is_dir() => Self::Folder,
            Ok(metadata) if metadata.is_symlink() => {
                Self::Link(path.read_link().unwrap_or_default())
            }
            Ok(metadata) => {
                let stamp = Stamp::of(path, &metadata);
                let is_settled = stamp.is_none_or(|stamp| stamp.time_to_settle(now).is_zero());
                Self::File {
                    length: metadata.len(),
                    modified: metadata.modified().ok(),
                    stamp,
                    is_settled,
                }
            }
        }
    }
}

/// The last value seen, and the last round that observed it.
struct Seen<T> {
    value: T,
    round: u64,
}

pub struct Poller {
    pub interval: Duration,
    round: u64,
    paths: HashMap<PathBuf, Seen<Snapshot>>,
    folders: HashMap<PathBuf, Seen<HashSet<OsString>>>,
    /// Paths that a build found changed. They are reported even if they revert before the next
    /// poll.
    seen_by_build: HashSet<PathBuf>,
}

impl Poller {
    pub fn new(interval: Duration) -> Self {
        let (round, paths, folders, seen_by_build) = Default::default();
        Self { interval, round, paths, folders, seen_by_build }
    }

    pub fn begin_round(&mut self) {
        // A build's first round begins twice: before and after it takes the lock.
        let oldest = self.round.saturating_sub(1);
        self.paths.retain(|_, seen| seen.round >= oldest);
        self.folders.retain(|_, seen| seen.round >= oldest);
        self.round += 1;
    }

    /// Returns the changes since the last poll. A save is over once a poll finds the file
    /// unchanged.
    pub fn poll(&mut self) -> Vec<(PathBuf, Activity)> {
        for (folder, seen) in &mut self.folders {
            let names = names_in(folder);
            for name in names.difference(&seen.value) {
                let unseen = Seen { value: Snapshot::Missing, round: self.round };
                self.paths.entry(folder.join(name)).or_insert(unseen);
            }
            seen.value = names;
        }
        let mut changes: Vec<_> =
            self.seen_by_build.drain().map(|path| (path, Activity::Touched)).collect();
        for (path, seen) in &mut self.paths {
            let snapshot = Snapshot::at(path);
            if snapshot != seen.value {
                let activity = match (&snapshot, &seen.value) {
                    (Snapshot::Missing, _) => Activity::Missing,
                    (Snapshot::File { stamp: new @ Some(_), .. }, Snapshot::File { stamp, .. })
                        if new == stamp =>
                    {
                        Activity::Touched
                    }
                    _ => Activity::Written(self.interval / 2),
                };
                changes.push((path.clone(), activity));
                seen.value = snapshot;
            }
        }
        changes
    }
}

impl ChangeDetector for Poller {
    fn watch_path(&mut self, path: &Path) {
        let snapshot = Snapshot::at(path);
        let first = || Seen { value: snapshot.clone(), round: 0 };
        let seen = self.paths.entry(path.to_owned()).or_insert_with(first);
        seen.round = self.round;
        if seen.value != snapshot {
            self.seen_by_build.insert(path.to_owned());
        }
        // A missing file may turn up in another letter case.
        if let Some(folder) = path.parent().filter(|_| snapshot == Snapshot::Missing) {
            self.watch_folder(folder);
        }
    }

    fn watch_folder(&mut self, folder: &Path) {
        let first = || Seen { value: names_in(folder), round: 0 };
        self.folders.entry(folder.to_owned()).or_insert_with(first).round = self.round;
    }
}

fn names_in(folder: &Path) -> HashSet<OsString> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name()).filter(|name| !is_bookkeeping(name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_a_build_saw_between_two_looks_is_a_change() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("photo");
        let mut poller = Poller::new(Duration::from_secs(1));
        poller.watch_path(&path);
        std::fs::write(&path, "brief").unwrap();
        poller.watch_path(&path);
        std::fs::remove_file(&path).unwrap();
        assert_eq!(poller.poll(), [(path, Activity::Touched)]);
        assert_eq!(poller.poll(), []);
    }
}

//! The logs of shards, which build side by side and so cannot append to one file.

use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::location::Location;

fn folder(location: &Location) -> PathBuf {
    location.state_file(".shards")
}

/// The oldest first.
pub fn all(location: &Location) -> Vec<PathBuf> {
    let entries = folder(location).read_dir().into_iter().flatten().flatten();
    let mut parts: Vec<_> = entries.map(|entry| entry.path()).collect();
    parts.sort();
    parts
}

/// A name that no other process on any machine takes.
pub fn new(location: &Location) -> PathBuf {
    use std::hash::{BuildHasher, RandomState};
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_micros();
    folder(location).join(format!("{now:016x}-{:016x}", RandomState::new().hash_one(now)))
}

pub fn remove(location: &Location) {
    let _ = std::fs::remove_dir_all(folder(location));
}

//! The records of shards, which run concurrently and so cannot append to one log.
//!
//! Each job has its own file and lock. If a shard needs a job that another shard is running, it
//! waits and then uses that shard's record. Running the job again could disturb a reader of its
//! output.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use bakehouse_tool::Digest;

use super::entry::{self, Entry};
use super::{Key, LOCK_RETRY, Record, Slot};
use crate::location::Location;

fn folder(location: &Location) -> PathBuf {
    location.state_file(".shards")
}

fn path(location: &Location, key: &Key) -> PathBuf {
    let which = match &key.slot {
        Slot::Folder { tool, input } => format!("{tool} {}", location.name(input)),
        Slot::File | Slot::Store => String::new(),
    };
    let name = Digest::of(format!("{}\0{which}", location.name(&key.output)).as_bytes()).prefix();
    folder(location).join(format!("{name:032x}.record"))
}

pub fn all(location: &Location) -> Vec<PathBuf> {
    let entries = folder(location).read_dir().into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|path| path.extension() == Some("record".as_ref()))
        .collect()
}

/// The write is not atomic. A reader treats a partial file as no record.
pub fn write(location: &Location, entry: &Entry) -> io::Result<()> {
    let key = match entry {
        Entry::Put(record) => &record.key,
        Entry::Forget(key) => key,
    };
    fs::create_dir_all(folder(location))?;
    // Remove it first, because a copy of the project may be linked to it.
    let _ = fs::remove_file(path(location, key));
    fs::write(
        path(location, key),
        [entry::MAGIC.as_slice(), &entry.encode(&location.root)?].concat(),
    )
}

pub fn remove(location: &Location) {
    let _ = fs::remove_dir_all(folder(location));
}

/// A shard's exclusive lock on a job, held until this is dropped.
pub struct Lease {
    _lock: File,
    /// The record from another shard's run of the job.
    pub record: Option<Arc<Record>>,
}

impl Lease {
    /// Returns `None` if cancelled or if locking fails. The job's output has its own lock too.
    pub fn take(location: &Location, key: &Key, is_cancelled: impl Fn() -> bool) -> Option<Self> {
        let path = path(location, key);
        fs::create_dir_all(folder(location)).ok()?;
        let lock = File::create(path.with_extension("lock")).ok()?;
        loop {
            match lock.try_lock() {
                Ok(()) => break,
                Err(TryLockError::WouldBlock) if !is_cancelled() => std::thread::sleep(LOCK_RETRY),
                Err(_) => return None,
            }
        }
        let record =
            match entry::decode_all(&fs::read(path).unwrap_or_default(), &location.root).0.pop() {
                Some(Entry::Put(record)) => Some(record),
                _ => None,
            };
        Some(Self { _lock: lock, record })
    }
}

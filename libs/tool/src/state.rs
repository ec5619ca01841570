//! What is remembered between runs to save time: file digests by stamp, and tools' memos.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::SystemTime;
use std::{fs, io};

use bakehouse_assets::{Disk, Files, Listings, file_system};
use twox_hash::XxHash3_128;

use crate::digest::{CHUNK, ChunkHash, chunk_hashes, file_chunk_hashes};
use crate::stamp::{FINE_TICK, Stamp};
use crate::state_file::{Entry, Key, Tables};
use crate::{Digest, Error, Result};

/// A stat cache, safe to share between jobs. Losing it costs time only, so a missing or damaged
/// one is an empty one, and of two processes that save at once the last may win.
#[derive(Default)]
pub struct State {
    folder: Option<PathBuf>,
    tables: RwLock<Tables>,
    listings: Option<Listings>,
}

impl State {
    /// The folder that holds state, beside a pipeline file or an output.
    pub const FOLDER: &'static str = ".bakehouse";

    /// The state kept in `folder`, which need not exist. `State::default()` is kept nowhere.
    pub fn open(folder: &Path) -> Self {
        Self {
            folder: Some(folder.to_owned()),
            tables: Tables::read(folder).into(),
            listings: None,
        }
    }

    /// Shares one cache of folder listings among all jobs. The runner must keep it up to date.
    #[doc(hidden)]
    #[must_use]
    pub fn with_listings(self) -> Self {
        Self { listings: Some(Listings::default()), ..self }
    }

    #[doc(hidden)]
    pub fn shared_listings(&self) -> Option<&Listings> {
        self.listings.as_ref()
    }

    pub(crate) fn locate(&self, path: &Path) -> Option<PathBuf> {
        self.listings.as_ref().map_or_else(|| Disk.locate(path), |it| it.locate(path)).ok()?
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// Makes a state folder, which git ignores.
    #[doc(hidden)]
    pub fn create_folder(folder: &Path) -> io::Result<()> {
        let ignore = folder.join(".gitignore");
        if !ignore.exists() {
            fs::create_dir_all(folder)?;
            fs::write(ignore, "*\n")?;
        }
        Ok(())
    }

    /// Writes the state, if it has changed.
    pub fn save(&self) -> Result<()> {
        self.folder.as_ref().map_or(Ok(()), |folder| self.tables_mut().save(folder))
    }

    /// The digest of a file's content. It is read only if its stamp has changed.
    #[doc(hidden)]
    pub fn digest(&self, path: &Path) -> Result<Digest> {
        self.hash_file(path).map_err(|error| Error::io("read", path, &error))
    }

    /// As [`Self::digest`], but a file that this state has looked at before is not looked at again.
    #[doc(hidden)]
    pub fn digest_once(&self, path: &Path) -> Result<Digest> {
        let is_used = |entry: &&Entry| entry.used.load(Ordering::Relaxed);
        let seen =
            self.tables().files.get(&key_of(path)).filter(is_used).and_then(|entry| entry.digest);
        seen.map_or_else(|| self.digest(path), Ok)
    }

    fn hash_file(&self, path: &Path) -> io::Result<Digest> {
        let stamp = self.settled_stamp(path)?;
        let known = |entry: &Entry| entry.digest.ok_or_else(|| entry.chunks.clone());
        let mut chunks = match stamp.and_then(|stamp| self.look_up(path, stamp, known)) {
            Some(Ok(digest)) => return Ok(digest),
            Some(Err(first_chunks)) => first_chunks,
            None => Vec::new(),
        };
        chunks.extend(file_chunk_hashes(path, chunks.len())?);
        Ok(self.note_content(path, stamp, chunks))
    }

    /// The content of a file, with the digest of exactly those bytes.
    pub(crate) fn read(&self, path: &Path) -> Result<(Vec<u8>, Digest)> {
        let read = || Ok((self.settled_stamp(path)?, fs::read(path)?));
        let (stamp, bytes) = read().map_err(|error| Error::io("read", path, &error))?;
        let digest = self.note_content(path, stamp, chunk_hashes(&bytes));
        Ok((bytes, digest))
    }

    /// `stamp` was taken before the content was read, so a write in between makes it out of date.
    fn note_content(&self, path: &Path, stamp: Option<Stamp>, chunks: Vec<ChunkHash>) -> Digest {
        let digest = Digest::of_chunks(&chunks);
        if let Some(stamp) = stamp {
            let known = self.look_up(path, stamp, |entry| (entry.digest, entry.baked));
            let (known, baked) = known.unwrap_or_default();
            if known != Some(digest) {
                let chunks = if baked { chunks } else { Vec::new() };
                let entry = Entry { stamp, digest: Some(digest), chunks, baked, used: true.into() };
                self.tables_mut().insert(key_of(path), entry);
            }
        }
        digest
    }

    /// Whether the file is as [`Self::note_baked`] last saw it.
    pub(crate) fn is_as_baked(&self, path: &Path) -> bool {
        let stamp = self.settled_stamp(path).ok().flatten();
        let baked = stamp.and_then(|stamp| self.look_up(path, stamp, |entry| entry.baked));
        if baked.is_none() {
            // No part of a file that someone else has touched is known to be unchanged.
            self.tables_mut().files.remove(&key_of(path));
        }
        baked == Some(true)
    }

    /// Notes a file that a job has updated in place, leaving its first `unchanged` bytes as they
    /// were when [`Self::is_as_baked`] held.
    pub(crate) fn note_baked(&self, path: &Path, unchanged: u64) {
        let stamp_of = |path: &Path| Stamp::of(path, &fs::symlink_metadata(path).ok()?);
        // In this order. A link's file may be stamped by another clock than its folder.
        let folder = path.parent().filter(|_| !path.is_symlink()).and_then(stamp_of);
        let Some(stamp) = fs::metadata(path).ok().and_then(|it| Stamp::of(path, &it)) else {
            return;
        };
        let wait = stamp.time_to_settle(SystemTime::now());
        if wait > FINE_TICK {
            return;
        }
        // Waiting for the stamp to settle saves reading all of a large file on the next run. If its
        // folder has changed since, the clock has moved on already.
        if !folder.is_some_and(|folder| folder.is_later_than(&stamp)) {
            std::thread::sleep(wait);
        }
        let (key, mut tables) = (key_of(path), self.tables_mut());
        let before = tables.files.remove(&key).filter(|entry| entry.baked);
        let (digest, chunks) = before.map_or_else(Default::default, |mut entry| {
            if entry.stamp != stamp {
                entry.chunks.truncate((unchanged / CHUNK as u64) as usize);
                entry.digest = None;
            }
            (entry.digest, entry.chunks)
        });
        tables.insert(key, Entry { stamp, digest, chunks, baked: true, used: true.into() });
    }

    pub(crate) fn memo(&self, key: Key) -> Option<Vec<u8>> {
        self.tables().memos.get(&key).cloned()
    }

    pub(crate) fn set_memo(&self, key: Key, memo: Vec<u8>) {
        self.tables_mut().set_memo(key, memo);
    }

    /// The stamp of a file, unless it is too fresh to prove anything. One that is on record had settled.
    fn settled_stamp(&self, path: &Path) -> io::Result<Option<Stamp>> {
        let now = SystemTime::now();
        let metadata = file_system::regular(path)?;
        Ok(Stamp::of(path, &metadata).filter(|&stamp| {
            stamp.time_to_settle(now).is_zero()
                || self.look_up(path, stamp, |it| it.baked) == Some(true)
        }))
    }

    fn look_up<T>(&self, path: &Path, stamp: Stamp, take: impl FnOnce(&Entry) -> T) -> Option<T> {
        let (key, tables) = (key_of(path), self.tables());
        let entry = tables.files.get(&key).filter(|entry| entry.stamp == stamp)?;
        entry.used.store(true, Ordering::Relaxed);
        Some(take(entry))
    }

    fn tables(&self) -> RwLockReadGuard<'_, Tables> {
        self.tables.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn tables_mut(&self) -> RwLockWriteGuard<'_, Tables> {
        self.tables.write().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn key_of(path: &Path) -> Key {
    let absolute = path.is_relative().then(|| std::path::absolute(path).ok()).flatten();
    XxHash3_128::oneshot(absolute.as_deref().unwrap_or(path).as_os_str().as_encoded_bytes())
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use std::io::Write;

    use super::*;
    use crate::state_file::FILE_NAME;

    #[test]
    fn an_edit_that_keeps_size_and_modification_time_is_seen() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("photo");
        // Once with a stamp that has settled, and once with one that has not.
        for pause in [2 * FINE_TICK, std::time::Duration::ZERO] {
            fs::write(&path, "before").unwrap();
            std::thread::sleep(pause);
            let state = State::open(folder.path());
            assert_eq!(state.digest(&path).unwrap(), Digest::of(b"before"));
            state.save().unwrap();

            let modified = path.metadata().unwrap().modified().unwrap();
            let mut file = File::options().write(true).open(&path).unwrap();
            file.write_all(b"after!").unwrap();
            file.set_modified(modified).unwrap();
            std::thread::sleep(2 * FINE_TICK);
            assert_eq!(State::open(folder.path()).digest(&path).unwrap(), Digest::of(b"after!"));
        }
    }

    #[cfg(unix)]
    #[test]
    fn a_file_that_grew_has_the_digest_of_its_whole_content() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pack");
        let content: Vec<u8> = (0..4 * CHUNK).map(|index| (index % 251) as u8).collect();
        let state = State::default();
        let mut unchanged = 0;
        for length in [CHUNK / 2, 2 * CHUNK, 2 * CHUNK + 5, 4 * CHUNK - 1] {
            fs::write(&path, &content[..length]).unwrap();
            state.note_baked(&path, unchanged);
            assert_eq!(state.digest(&path).unwrap(), Digest::of(&content[..length]));
            assert!(state.is_as_baked(&path));
            unchanged = length as u64;
        }

        let altered = vec![7; 4 * CHUNK];
        fs::write(&path, &altered).unwrap();
        assert!(!state.is_as_baked(&path));
        state.note_baked(&path, unchanged);
        assert_eq!(state.digest(&path).unwrap(), Digest::of(&altered));
    }

    #[cfg(unix)]
    #[test]
    fn an_edit_straight_after_a_bake_is_seen_whenever_the_folder_has_changed() {
        let folder = tempfile::tempdir().unwrap();
        let (path, state) = (folder.path().join("pack"), State::default());
        for pause in 0..12 {
            fs::write(&path, "before").unwrap();
            std::thread::sleep(std::time::Duration::from_millis(pause));
            fs::write(folder.path().join(format!("index-{pause}")), "").unwrap();
            state.note_baked(&path, 0);
            assert!(state.is_as_baked(&path));
            assert_eq!(state.digest(&path).unwrap(), Digest::of(b"before"));
            fs::write(&path, "after!").unwrap();
            assert!(!state.is_as_baked(&path));
            assert_eq!(state.digest(&path).unwrap(), Digest::of(b"after!"));
        }
    }

    #[test]
    fn a_damaged_state_file_is_an_empty_state() {
        let folder = tempfile::tempdir().unwrap();
        let state = State::open(folder.path());
        state.set_memo(1, vec![2, 3]);
        state.save().unwrap();
        assert_eq!(State::open(folder.path()).memo(1), Some(vec![2, 3]));

        let mut bytes = fs::read(folder.path().join(FILE_NAME)).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(folder.path().join(FILE_NAME), bytes).unwrap();
        assert_eq!(State::open(folder.path()).memo(1), None);
    }
}

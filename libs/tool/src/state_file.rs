//! The tables of a [`State`](crate::State), and their file.
//!
//! The file is a magic number and sections, each with its length and a checksum. Later sections
//! add to earlier ones, so a small change to a large state is a small write.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use bakehouse_assets::file_system;
use foldhash::HashMap;
use twox_hash::XxHash3_128;

use crate::digest::ChunkHash;
use crate::{Digest, Error, Result, Stamp};

pub const FILE_NAME: &str = "stamps";
const MAGIC: &[u8; 8] = b"BKHSTA02";
/// How many entries that this run did not use are kept for later runs.
const SPARE_ENTRIES: usize = 200_000;
const LEAST_ENTRY_BYTES: usize = 1 + 16 + Stamp::BYTES + 32 + 8;

// The first byte of an item in a section.
const IS_MEMO: u8 = 1;
const IS_BAKED: u8 = 2;
const HAS_DIGEST: u8 = 4;

/// A hash of an absolute path.
pub type Key = u128;

pub struct Entry {
    pub stamp: Stamp,
    pub digest: Option<Digest>,
    /// For a baked file, the hashes of its first chunks; of all of them if there is a digest.
    pub chunks: Vec<ChunkHash>,
    /// Whether a job left the file like this, and nobody else.
    pub baked: bool,
    /// Whether this run has found the file with this stamp.
    pub used: AtomicBool,
}

#[derive(Default)]
pub struct Tables {
    pub files: HashMap<Key, Entry>,
    pub memos: HashMap<Key, Vec<u8>>,
    unsaved_files: Vec<Key>,
    unsaved_memos: Vec<Key>,
    /// How many bytes may be appended to the file before it is rewritten.
    room: usize,
}

impl Tables {
    /// What the file in `folder` holds, up to its first damage.
    pub fn read(folder: &Path) -> Self {
        let mut tables = Self::default();
        let bytes = fs::read(folder.join(FILE_NAME)).unwrap_or_default();
        let Some(mut rest) = bytes.strip_prefix(MAGIC) else { return tables };
        tables.files.reserve(rest.len() / LEAST_ENTRY_BYTES);
        let mut first_bytes = None;
        while !rest.is_empty() {
            let Some(length) = tables.read_section(&mut rest) else { return tables };
            first_bytes.get_or_insert(length);
        }
        tables.room = (first_bytes.unwrap_or(0) * 5 / 4).saturating_sub(bytes.len());
        tables
    }

    fn read_section(&mut self, rest: &mut &[u8]) -> Option<usize> {
        let checksum = u128::from_le_bytes(take(rest)?);
        let mut items = take_run(rest)?;
        let length = (XxHash3_128::oneshot(items) == checksum).then_some(items.len())?;
        while let Some([flags]) = take(&mut items) {
            let key = Key::from_le_bytes(take(&mut items)?);
            if flags & IS_MEMO != 0 {
                self.memos.insert(key, take_run(&mut items)?.to_vec());
                continue;
            }
            let stamp = Stamp::from_bytes(&take(&mut items)?);
            let digest = Some(Digest(take(&mut items)?)).filter(|_| flags & HAS_DIGEST != 0);
            let chunks = take_run(&mut items)?.as_chunks().0.to_vec();
            let baked = flags & IS_BAKED != 0;
            self.files.insert(key, Entry { stamp, digest, chunks, baked, used: false.into() });
        }
        Some(length)
    }

    pub fn insert(&mut self, key: Key, entry: Entry) {
        self.files.insert(key, entry);
        self.unsaved_files.push(key);
    }

    pub fn set_memo(&mut self, key: Key, memo: Vec<u8>) {
        self.memos.insert(key, memo);
        self.unsaved_memos.push(key);
    }

    /// No rename is needed: a torn section fails its checksum.
    pub fn save(&mut self, folder: &Path) -> Result<()> {
        if self.unsaved_files.is_empty() && self.unsaved_memos.is_empty() {
            return Ok(());
        }
        let path = folder.join(FILE_NAME);
        let unsaved = self.section(self.unsaved_files.iter(), self.unsaved_memos.iter());
        let append = || File::options().append(true).open(&path)?.write_all(&unsaved);
        // A copy of the project that was made with hard links keeps its own state.
        if file_system::is_linked(&path) {
            let _ = fs::remove_file(&path);
        }
        if unsaved.len() < self.room && append().is_ok() {
            self.room -= unsaved.len();
        } else {
            let is_used = |entry: &Entry| entry.used.load(Ordering::Relaxed);
            if self.files.values().filter(|entry| !is_used(entry)).count() > SPARE_ENTRIES {
                self.files.retain(|_, entry| is_used(entry));
            }
            let all = self.section(self.files.keys(), self.memos.keys());
            fs::create_dir_all(folder)
                .and_then(|()| fs::write(&path, [MAGIC.as_slice(), &all].concat()))
                .map_err(|error| Error::io("write", &path, &error))?;
            self.room = all.len() / 4;
        }
        (self.unsaved_files, self.unsaved_memos) = Default::default();
        Ok(())
    }

    fn section<'a>(
        &self,
        files: impl Iterator<Item = &'a Key>,
        memos: impl Iterator<Item = &'a Key>,
    ) -> Vec<u8> {
        let mut items = Vec::new();
        for (key, entry) in files.filter_map(|key| self.files.get_key_value(key)) {
            let flag = |is_set, flag| if is_set { flag } else { 0 };
            items.push(flag(entry.baked, IS_BAKED) | flag(entry.digest.is_some(), HAS_DIGEST));
            items.extend(key.to_le_bytes());
            items.extend(entry.stamp.to_bytes());
            items.extend(entry.digest.map_or([0; 32], |digest| digest.0));
            put_run(&mut items, entry.chunks.as_flattened());
        }
        for key in memos {
            items.push(IS_MEMO);
            items.extend(key.to_le_bytes());
            put_run(&mut items, &self.memos[key]);
        }
        let mut section = XxHash3_128::oneshot(&items).to_le_bytes().to_vec();
        put_run(&mut section, &items);
        section
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(u64::from_le_bytes(take(bytes)?)).ok()?;
    bytes.split_off(..length)
}

fn put_run(bytes: &mut Vec<u8>, run: &[u8]) {
    bytes.extend((run.len() as u64).to_le_bytes());
    bytes.extend_from_slice(run);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_changes_are_appended_and_a_cut_file_loses_only_the_last() {
        let folder = tempfile::tempdir().unwrap();
        let file = || fs::read(folder.path().join(FILE_NAME)).unwrap();
        let set = |key, memo| {
            let mut tables = Tables::read(folder.path());
            tables.set_memo(key, memo);
            tables.save(folder.path()).unwrap();
        };
        set(1, vec![7; 1000]);
        let first = file();
        set(2, vec![8]);
        let both = file();
        assert!(both.len() > first.len() && both.starts_with(&first));
        assert_eq!(Tables::read(folder.path()).memos[&2], [8]);

        for length in 0..both.len() {
            fs::write(folder.path().join(FILE_NAME), &both[..length]).unwrap();
            assert_eq!(Tables::read(folder.path()).memos.len(), usize::from(length >= first.len()));
        }
        (0..100).for_each(|round| set(2, vec![round]));
        assert!(file().len() < 2 * first.len());
        assert_eq!(Tables::read(folder.path()).memos[&2], [99]);
    }
}

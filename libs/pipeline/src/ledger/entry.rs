//! The bytes of the log: a magic number, then for each entry its length, a checksum and its body.
//!
//! Paths are stored relative to the pipeline file, so a moved or copied project stays fresh.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bakehouse_tool::{Dependency, Digest, Question};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Key, Record, Slot};
use crate::location::Anchored;
use crate::manifest::{Manifest, Method};
use crate::words::Words;

pub const MAGIC: &[u8; 8] = b"BKHJOB02";
type Checksum = [u8; 8];
type Frame<'a> = (&'a Checksum, &'a [u8]);

pub enum Entry {
    Put(Arc<Record>),
    Forget(Arc<Key>),
}

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    output: StoredPath,
    slot: Slot<StoredPath>,
    record: Option<StoredRecord>,
}

#[derive(Serialize, Deserialize)]
struct StoredRecord {
    step: String,
    method: Method,
    input: StoredPath,
    dependencies: Vec<(StoredPath, Question, Option<Digest>)>,
    baked: Vec<bool>,
    outputs: Vec<(StoredPath, Digest)>,
    is_complete: bool,
    words: Words,
    elapsed: Duration,
    profile: String,
}

/// An [`Anchored`] path.
#[derive(Serialize, Deserialize)]
struct StoredPath {
    up: usize,
    rest: OsString,
}

impl From<Anchored<'_>> for StoredPath {
    fn from(Anchored { up, rest }: Anchored) -> Self {
        Self { up, rest: rest.into() }
    }
}

impl StoredPath {
    fn restore(self, root: &Path) -> PathBuf {
        Anchored { up: self.up, rest: Path::new(&self.rest) }.at(root)
    }
}

impl<P> Slot<P> {
    fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Slot<Q> {
        match self {
            Self::File => Slot::File,
            Self::Store => Slot::Store,
            Self::Folder { tool, input } => Slot::Folder { tool, input: convert(input) },
        }
    }
}

impl Entry {
    pub fn encode(&self, root: &Path) -> io::Result<Vec<u8>> {
        let store = |path: &Path| StoredPath::from(Anchored::new(path, root));
        let (key, record) = match self {
            Self::Put(record) => (&record.key, Some(record)),
            Self::Forget(key) => (key, None),
        };
        let record = record.map(|record| StoredRecord {
            step: record.step.clone(),
            method: Method::clone(&record.manifest.method),
            input: store(&record.manifest.input),
            dependencies: (record.manifest.dependencies.iter())
                .map(|asked| {
                    (Anchored::of_dependency(asked, root).into(), asked.question, asked.answer)
                })
                .collect(),
            baked: record.baked.clone(),
            outputs: record.outputs.iter().map(|(path, digest)| (store(path), *digest)).collect(),
            is_complete: record.is_complete,
            words: record.words.clone(),
            elapsed: record.elapsed,
            profile: record.profile.clone(),
        });
        let slot = key.slot.clone().map(|input| store(&input));
        let entry = StoredEntry { output: store(&key.output), slot, record };
        let body = postcard::to_stdvec(&entry).map_err(io::Error::other)?;
        let length = u32::try_from(body.len()).map_err(io::Error::other)?;
        Ok([&length.to_le_bytes()[..], &checksum(&body), &body].concat())
    }

    fn decode(body: &[u8], root: &Path) -> Option<Self> {
        let StoredEntry { output, slot, record } = postcard::from_bytes(body).ok()?;
        let restore = |path: StoredPath| path.restore(root);
        let key = Arc::new(Key { output: restore(output), slot: slot.map(restore) });
        let Some(stored) = record else { return Some(Self::Forget(key)) };
        let dependencies = (stored.dependencies.into_iter())
            .map(|(path, question, answer)| Dependency { path: restore(path), question, answer })
            .collect();
        let (method, input) = (Arc::new(stored.method), restore(stored.input));
        Some(Self::Put(Arc::new(Record {
            key,
            step: stored.step,
            manifest: Manifest { method, input, dependencies },
            baked: stored.baked,
            outputs: stored.outputs.into_iter().map(|(path, sum)| (restore(path), sum)).collect(),
            is_complete: stored.is_complete,
            words: stored.words,
            elapsed: stored.elapsed,
            profile: stored.profile,
        })))
    }
}

/// The entries up to the first damage, and whether there was none.
pub fn decode_all(bytes: &[u8], root: &Path) -> (Vec<Entry>, bool) {
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else { return (Vec::new(), false) };
    let mut frames = Vec::new();
    while let Some((frame, after)) = split_frame(rest) {
        frames.push(frame);
        rest = after;
    }
    let decode =
        |&(sum, body): &Frame| (checksum(body) == *sum).then(|| Entry::decode(body, root))?;
    let decoded: Vec<_> = frames.par_iter().with_min_len(256).map(decode).collect();
    let entries: Vec<_> = decoded.into_iter().map_while(|entry| entry).collect();
    let is_whole = rest.is_empty() && entries.len() == frames.len();
    (entries, is_whole)
}

fn split_frame(bytes: &[u8]) -> Option<(Frame<'_>, &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (sum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    Some(((sum, body), rest))
}

fn checksum(body: &[u8]) -> Checksum {
    let hash = blake3::hash(body);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

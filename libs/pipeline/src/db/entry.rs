//! The log's format: a magic number, then each entry's length, checksum and body.
//!
//! Paths are stored relative to the pipeline file, so a moved or copied project stays fresh.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bakehouse_tool::{Dependency, Digest, Question};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::{Key, Record, Slot};
use crate::location::AnchoredPath;
use crate::manifest::{Manifest, Method};
use crate::serialized_report::SerializedReport;

pub const MAGIC: &[u8; 8] = b"BKHJOB02";
type Frame<'a> = (u64, &'a [u8]);

pub enum Entry {
    Put(Arc<Record>),
    Forget(Arc<Key>),
}

// These borrow from the log's bytes, because a no-op build spends much of its time decoding.
#[derive(Serialize, Deserialize)]
struct StoredEntry<'a> {
    #[serde(borrow)]
    output: StoredPath<'a>,
    slot: Slot<StoredPath<'a>>,
    record: Option<StoredRecord<'a>>,
}

#[derive(Serialize, Deserialize)]
struct StoredRecord<'a> {
    step: &'a str,
    /// Encoded separately, so that adjacent entries with the same bytes share one decoded value.
    method: &'a [u8],
    input: StoredPath<'a>,
    dependencies: Vec<(StoredPath<'a>, Question, Option<Digest>)>,
    baked: Vec<bool>,
    outputs: Vec<(StoredPath<'a>, Digest)>,
    is_complete: bool,
    report: Cow<'a, SerializedReport>,
    elapsed: Duration,
    profile: &'a str,
}

/// An [`AnchoredPath`] path.
#[derive(Serialize, Deserialize)]
enum StoredPath<'a> {
    Unicode { up: usize, rest: &'a str },
    Other { up: usize, rest: OsString },
}

impl<'a> From<AnchoredPath<'a>> for StoredPath<'a> {
    fn from(AnchoredPath { up, rest }: AnchoredPath<'a>) -> Self {
        rest.to_str().map_or_else(
            || Self::Other { up, rest: rest.into() },
            |rest| Self::Unicode { up, rest },
        )
    }
}

impl StoredPath<'_> {
    fn restore(&self, root: &Path) -> PathBuf {
        match *self {
            Self::Unicode { up, rest } => AnchoredPath { up, rest: Path::new(rest) }.at(root),
            Self::Other { up, ref rest } => AnchoredPath { up, rest: Path::new(rest) }.at(root),
        }
    }
}

impl<P> Slot<P> {
    fn map<'a, Q>(&'a self, convert: impl FnOnce(&'a P) -> Q) -> Slot<Q> {
        match self {
            Self::File => Slot::File,
            Self::Store => Slot::Store,
            Self::Folder { tool, input } => {
                Slot::Folder { tool: tool.clone(), input: convert(input) }
            }
        }
    }
}

impl Entry {
    pub fn encode(&self, root: &Path) -> io::Result<Vec<u8>> {
        let store = |path| StoredPath::from(AnchoredPath::new(path, root));
        let (key, record) = match self {
            Self::Put(record) => (&record.key, Some(record)),
            Self::Forget(key) => (key, None),
        };
        let method = record.map(|record| postcard::to_stdvec(&*record.manifest.method));
        let method = method.transpose().map_err(io::Error::other)?.unwrap_or_default();
        let record = record.map(|record| StoredRecord {
            step: &record.step,
            method: &method,
            input: store(&record.manifest.input),
            dependencies: (record.manifest.dependencies.iter())
                .map(|asked| {
                    (AnchoredPath::of_dependency(asked, root).into(), asked.question, asked.answer)
                })
                .collect(),
            baked: record.baked.clone(),
            outputs: record.outputs.iter().map(|(path, digest)| (store(path), *digest)).collect(),
            is_complete: record.is_complete,
            report: Cow::Borrowed(&record.report),
            elapsed: record.elapsed,
            profile: &record.profile,
        });
        let slot = key.slot.map(|input| store(input));
        let entry = StoredEntry { output: store(&key.output), slot, record };
        let body = postcard::to_stdvec(&entry).map_err(io::Error::other)?;
        let length = u32::try_from(body.len()).map_err(io::Error::other)?;
        Ok([&length.to_le_bytes()[..], &XxHash3_64::oneshot(&body).to_le_bytes(), &body].concat())
    }

    /// `last_method` holds the previous entry's method and its bytes.
    fn decode<'a>(
        body: &'a [u8],
        root: &Path,
        last_method: &mut Option<(&'a [u8], Arc<Method>)>,
    ) -> Option<Self> {
        let StoredEntry { output, slot, record } = postcard::from_bytes(body).ok()?;
        let restore = |path: &StoredPath| path.restore(root);
        let key = Arc::new(Key { output: restore(&output), slot: slot.map(restore) });
        let Some(stored) = record else { return Some(Self::Forget(key)) };
        let dependencies = (stored.dependencies.iter())
            .map(|&(ref path, question, answer)| Dependency {
                path: restore(path),
                question,
                answer,
            })
            .collect();
        if last_method.as_ref().is_none_or(|(bytes, _)| *bytes != stored.method) {
            *last_method =
                Some((stored.method, Arc::new(postcard::from_bytes(stored.method).ok()?)));
        }
        let (method, input) = (last_method.as_ref()?.1.clone(), restore(&stored.input));
        Some(Self::Put(Arc::new(Record {
            key,
            step: stored.step.to_owned(),
            manifest: Manifest { method, input, dependencies },
            baked: stored.baked,
            outputs: stored.outputs.iter().map(|(path, sum)| (restore(path), *sum)).collect(),
            is_complete: stored.is_complete,
            report: stored.report.into_owned(),
            elapsed: stored.elapsed,
            profile: stored.profile.to_owned(),
            precheck: Default::default(),
        })))
    }
}

/// Returns the entries before the first corrupt one, and whether the whole log was valid.
pub fn decode_all(bytes: &[u8], root: &Path) -> (Vec<Entry>, bool) {
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else { return (Vec::new(), false) };
    let mut frames = Vec::new();
    while let Some((frame, after)) = split_frame(rest) {
        frames.push(frame);
        rest = after;
    }
    let decoded: Vec<_> = (frames.par_iter().with_min_len(256))
        .map_with(None, |last_method, &(sum, body)| {
            (XxHash3_64::oneshot(body) == sum).then(|| Entry::decode(body, root, last_method))?
        })
        .collect();
    let entries: Vec<_> = decoded.into_iter().map_while(|entry| entry).collect();
    let is_whole = rest.is_empty() && entries.len() == frames.len();
    (entries, is_whole)
}

fn split_frame(bytes: &[u8]) -> Option<(Frame<'_>, &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (sum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    Some(((u64::from_le_bytes(*sum), body), rest))
}

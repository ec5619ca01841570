//! The cache's objects and their names. `docs/pipelines/cache.md` specifies the format.
//!
//! A job's dependencies are known only after it runs, so a look-up has two steps. The job's key
//! finds the lists of questions that earlier runs asked. A list and this machine's answers then
//! find an entry. No object is read, modified and written back, so writers need no lock.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bakehouse_tool::{Dependency, Digest, Question};
use object_store::path::Path as Name;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::location::AnchoredPath;
use crate::manifest::Method;
use crate::serialized_report::SerializedReport;

pub const QUESTIONS: &str = "v1/questions";
pub const ENTRIES: &str = "v1/entries";
pub const BLOBS: &str = "v1/blobs";
/// The limit for a list of questions and for an entry.
pub const MAX_TEXT_BYTES: u64 = 64 << 20;

/// A hash of everything that is known about a job before it runs.
#[derive(Clone, Copy)]
pub struct CacheKey(Digest);

impl CacheKey {
    /// `content` is the input's digest. Including it keeps the lists under one key few.
    pub fn new(method: &Method, input: &str, content: Option<Digest>, output: &str) -> Self {
        let content = content.map(|digest| digest.to_string());
        let all = json!([method, input, content, output]);
        Self(Digest::of(all.to_string().as_bytes()))
    }

    /// The folder of the lists of questions.
    pub fn folder(self) -> Name {
        format!("{QUESTIONS}/{}", self.0).into()
    }
}

/// The questions that a run asked of the disk, with paths that are valid in any checkout.
pub struct Questions {
    pub name: Name,
    pub bytes: Vec<u8>,
}

impl Questions {
    /// `None` if a path is not Unicode.
    pub fn of(key: CacheKey, dependencies: &[Dependency], root: &Path) -> Option<Self> {
        let spell = |asked: &Dependency| {
            let AnchoredPath { up, rest } = AnchoredPath::of_dependency(asked, root);
            Some((up, portable(rest)?, asked.question))
        };
        let list: Vec<_> = dependencies.iter().map(spell).collect::<Option<_>>()?;
        let bytes = serde_json::to_vec(&list).ok()?;
        Some(Self { name: format!("{}/{}", key.folder(), Digest::of(&bytes)).into(), bytes })
    }

    /// The questions as this checkout would ask them. `None` if the list is damaged.
    pub fn read(&self, root: &Path) -> Option<Vec<(PathBuf, Question)>> {
        (self.name.filename()? == Digest::of(&self.bytes).to_string()).then_some(())?;
        let list: Vec<(usize, String, Question)> = serde_json::from_slice(&self.bytes).ok()?;
        let place = |(up, rest, question): (usize, String, _)| {
            (AnchoredPath { up, rest: Path::new(&rest) }.at(root), question)
        };
        Some(list.into_iter().map(place).collect())
    }

    /// The name of the entry for these answers.
    pub fn entry_name(&self, answered: &[Dependency], root: &Path) -> Name {
        let answers = answered.iter().map(|asked| asked.answer.map(|digest| digest.to_string()));
        // An output refers to such a file by a relative path, which differs between checkouts.
        let is_rooted = |asked: &Dependency| {
            asked.question == Question::AbsoluteLocation && asked.answer.is_some()
        };
        let place = answered.iter().any(is_rooted).then(|| root.to_string_lossy());
        let all = json!([self.name.as_ref(), answers.collect::<Vec<_>>(), place]);
        sharded_name(ENTRIES, Digest::of(all.to_string().as_bytes()))
    }
}

fn portable(path: &Path) -> Option<String> {
    Some(path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/"))
}

/// The outputs of one run.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    /// The name of its list of questions, which pruning must keep.
    pub questions: String,
    pub files: Vec<StoredFile>,
    /// The stored format fixes this key.
    #[serde(rename = "words")]
    pub report: SerializedReport,
    /// How long the tool took.
    pub elapsed: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct StoredFile {
    /// Relative to the pipeline's folder.
    pub path: String,
    pub chunks: Vec<Chunk>,
    pub is_executable: bool,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Chunk {
    /// In hex.
    pub hash: String,
    pub bytes: u64,
}

impl Chunk {
    pub fn of(content: &[u8]) -> Self {
        Self { hash: blake3::hash(content).to_string(), bytes: content.len() as u64 }
    }

    pub fn name(&self) -> Name {
        sharded_name(BLOBS, &self.hash)
    }
}

impl Entry {
    /// The first line hashes the name and the JSON, so an entry under the wrong name fails its
    /// check.
    pub fn encode(&self, name: &Name) -> Vec<u8> {
        let text = serde_json::to_string(self).unwrap_or_default();
        format!("{}\n{text}", checksum(name, &text)).into_bytes()
    }

    pub fn decode(bytes: &[u8], name: &Name) -> Option<Self> {
        let (hash, text) = std::str::from_utf8(bytes).ok()?.split_once('\n')?;
        let entry: Self =
            (hash == checksum(name, text)).then(|| serde_json::from_str(text).ok())??;
        entry.chunks().all(|chunk| is_hash(&chunk.hash)).then_some(())?;
        Some(entry)
    }

    pub fn chunks(&self) -> impl Iterator<Item = &Chunk> {
        self.files.iter().flat_map(|file| &file.chunks)
    }
}

fn checksum(name: &Name, text: &str) -> String {
    blake3::hash(format!("{name}\n{text}").as_bytes()).to_string()
}

pub fn is_hash(text: &str) -> bool {
    blake3::Hash::from_hex(text).is_ok()
}

/// File systems are slow with a million names in one folder.
fn sharded_name(folder: &str, hash: impl ToString) -> Name {
    let hash = hash.to_string();
    format!("{folder}/{}/{hash}", &hash[..2]).into()
}

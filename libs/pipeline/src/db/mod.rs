//! The build database: a record of each job's last good run, in a log that survives a kill.

mod entry;
mod journal;
mod shards;

use std::collections::HashSet;
use std::fmt;
use std::fs::{self, File, TryLockError};
use std::hash::{Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bakehouse_assets::file_system;
use bakehouse_tool::{Digest, Error, OutputKind, Result, State, lock_refusal};
use foldhash::{HashMap, HashMapExt};
use serde::{Deserialize, Serialize};

use self::entry::Entry;
pub use self::journal::Journal;
pub use self::shards::Lease;
use crate::Stop;
use crate::location::Location;
use crate::manifest::Manifest;
use crate::plan::PlannedJob;
use crate::serialized_report::SerializedReport;

const SUFFIX: &str = ".jobs";
const LOCK_RETRY: Duration = Duration::from_millis(10);
/// The log is compacted when its entries exceed twice the live records by this many.
const SLACK: usize = 64;

/// Identifies a job from one build to the next. It does not include the step's name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub output: PathBuf,
    pub slot: Slot<PathBuf>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Slot<P> {
    File,
    Store,
    /// Several jobs may put files in one folder.
    Folder {
        tool: String,
        input: P,
    },
}

impl Hash for Key {
    /// Hashes the path's bytes, which is several times as fast as its components. Keys are
    /// normalised.
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.output.as_os_str().hash(hasher);
        self.slot.hash(hasher);
    }
}

impl Key {
    pub fn new(kind: OutputKind, tool: &str, input: &Path, output: &Path) -> Self {
        let slot = match kind {
            OutputKind::File => Slot::File,
            OutputKind::Store => Slot::Store,
            OutputKind::Folder => Slot::Folder { tool: tool.to_owned(), input: input.to_owned() },
        };
        Self { output: output.to_owned(), slot }
    }

    pub fn kind(&self) -> OutputKind {
        match self.slot {
            Slot::File => OutputKind::File,
            Slot::Store => OutputKind::Store,
            Slot::Folder { .. } => OutputKind::Folder,
        }
    }
}

#[derive(Clone)]
pub struct Record {
    pub key: Arc<Key>,
    pub step: String,
    pub manifest: Manifest,
    /// For each dependency, whether a job had written it.
    pub baked: Vec<bool>,
    /// The files that the job wrote, sorted.
    pub outputs: Vec<(PathBuf, Digest)>,
    /// False if a later run published some files and then failed.
    pub is_complete: bool,
    pub report: SerializedReport,
    /// How long the tool took.
    pub elapsed: Duration,
    /// The profile of the last build that had this job; empty for none.
    pub profile: String,
    pub precheck: PrecheckMark,
}

/// Whether the record's files were unchanged when the build began. A clone is unmarked.
#[derive(Default)]
pub struct PrecheckMark(AtomicBool);

impl PrecheckMark {
    pub fn pass(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn has_passed(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Clone for PrecheckMark {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.files()).finish()
    }
}

impl Record {
    /// The record of an unfinished job that has published `outputs`, which must be sorted.
    pub fn unfinished(
        planned: &PlannedJob,
        profile: &str,
        outputs: Vec<(PathBuf, Digest)>,
    ) -> Self {
        let (method, input) = (planned.work.method.clone(), planned.job.input.clone());
        let (baked, report, elapsed, precheck) = Default::default();
        Self {
            key: planned.key.clone(),
            step: planned.job.step.clone(),
            manifest: Manifest { method, input, dependencies: Vec::new() },
            baked,
            outputs,
            is_complete: false,
            report,
            elapsed,
            profile: profile.to_owned(),
            precheck,
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.outputs.iter().map(|(path, _)| path.as_path())
    }

    /// Its files, and their folder if that is a store.
    pub fn files_and_store(&self) -> impl Iterator<Item = &Path> {
        self.files().chain((self.key.slot == Slot::Store).then_some(self.key.output.as_path()))
    }

    pub fn has_written(&self, path: &Path) -> bool {
        self.written(path).is_some()
    }

    /// The digest of what the job wrote to `path`.
    pub fn written(&self, path: &Path) -> Option<Digest> {
        let found = self.outputs.binary_search_by(|(file, _)| file.as_path().cmp(path));
        found.ok().map(|found| self.outputs[found].1)
    }
}

pub struct BuildDb {
    location: Location,
    records: HashMap<Arc<Key>, Arc<Record>>,
    /// The records in log order, which keeps the files of one folder close together.
    pub in_log_order: Vec<Arc<Record>>,
    /// Whether the next write must rewrite the log instead of appending to it.
    needs_rewrite: bool,
    has_shard_records: bool,
    log: Option<File>,
    /// Only the holder of the lock writes.
    lock: Option<File>,
    is_shard: bool,
    write_error: Option<Error>,
    /// The warning to show if the file system has no locks.
    pub lock_refusal: Option<String>,
}

impl BuildDb {
    /// Loads the records without the lock, for a run that writes nothing.
    pub fn read(location: &Location) -> Self {
        let (shards, mut in_log_order) = (shards::all(location), Vec::new());
        let (mut records, mut needs_rewrite) = (HashMap::new(), !shards.is_empty());
        for log in [location.state_file(SUFFIX)].iter().chain(&shards) {
            let (entries, is_whole) =
                entry::decode_all(&fs::read(log).unwrap_or_default(), &location.root);
            let count = entries.len();
            records.reserve(count);
            for entry in entries {
                match entry {
                    Entry::Put(record) => {
                        in_log_order.push(record.clone());
                        records.insert(record.key.clone(), record)
                    }
                    Entry::Forget(key) => records.remove(&key),
                };
            }
            needs_rewrite |= !is_whole || count > 2 * records.len() + SLACK;
        }
        // Drop the records that a later entry replaced: the map no longer holds them.
        in_log_order.retain(|record| Arc::strong_count(record) > 1);
        let (location, has_shard_records) = (location.clone(), !shards.is_empty());
        let (log, lock, is_shard, write_error, lock_refusal) = Default::default();
        Self {
            location,
            records,
            in_log_order,
            needs_rewrite,
            has_shard_records,
            log,
            lock,
            is_shard,
            write_error,
            lock_refusal,
        }
    }

    /// Takes the pipeline's lock, calling `on_wait` if another build has it. `None` if stopped.
    /// Shards share the lock with one another.
    pub fn lock(
        location: &Location,
        is_shard: bool,
        stop: &Stop,
        on_wait: impl FnOnce(),
    ) -> Option<Self> {
        let path = location.state_file(".lock");
        let file = match open_lock(&path, &location.state_folder()) {
            Ok(file) => file,
            // Jobs still lock their own outputs, so the build can continue without this lock.
            Err(error) => {
                let write_error = Some(Error::io("write", &path, &error));
                return Some(Self { write_error, ..Self::read(location) });
            }
        };
        let mut on_wait = Some(on_wait);
        loop {
            match if is_shard { file.try_lock_shared() } else { file.try_lock() } {
                Ok(()) => return Some(Self::under_lock(location, file, is_shard)),
                Err(TryLockError::Error(error)) => {
                    let lock_refusal = Some(lock_refusal(&error));
                    return Some(Self {
                        lock_refusal,
                        ..Self::under_lock(location, file, is_shard)
                    });
                }
                Err(TryLockError::WouldBlock) if stop.is_requested() => return None,
                Err(TryLockError::WouldBlock) => {
                    on_wait.take().into_iter().for_each(|on_wait| on_wait());
                    std::thread::sleep(LOCK_RETRY);
                }
            }
        }
    }

    /// Like [`Self::lock`], but returns `None` instead of waiting or creating the lock file.
    pub fn try_lock(location: &Location) -> Option<Self> {
        let file = File::options().write(true).open(location.state_file(".lock")).ok()?;
        file.try_lock().ok()?;
        Some(Self::under_lock(location, file, false))
    }

    fn under_lock(location: &Location, lock: File, is_shard: bool) -> Self {
        let mut db = Self { lock: Some(lock), is_shard, ..Self::read(location) };
        if db.has_shard_records && !is_shard {
            db.needs_rewrite = db.rewrite(&location.state_file(SUFFIX)).is_err();
        }
        db
    }

    /// Releases the pipeline's lock.
    pub fn unlock(&mut self) {
        (self.log, self.lock) = (None, None);
    }

    pub fn get(&self, key: &Key) -> Option<&Arc<Record>> {
        self.records.get(key)
    }

    pub fn records(&self) -> impl ExactSizeIterator<Item = &Arc<Record>> {
        self.records.values()
    }

    pub fn put(&mut self, record: Arc<Record>) {
        self.records.insert(record.key.clone(), record.clone());
        self.note(&Entry::Put(record));
    }

    pub fn forget(&mut self, key: &Arc<Key>) {
        self.records.remove(key);
        self.note(&Entry::Forget(key.clone()));
    }

    /// Returns the error if the records could not be saved. That only costs a rebuild.
    pub fn check(&self) -> Result<()> {
        self.write_error.clone().map_or(Ok(()), Err)
    }

    /// The files that the other pipelines in the same folder have written.
    pub fn files_of_neighbours(&self) -> HashSet<PathBuf> {
        let mut files = HashSet::new();
        for entry in self.location.state_folder().read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            let Some(name) = name.to_str().and_then(|name| name.strip_suffix(SUFFIX)) else {
                continue;
            };
            let other = Location { file: self.location.root.join(name), ..self.location.clone() };
            if other.file != self.location.file && other.file.is_file() {
                let db = Self::read(&other);
                files.extend(db.records().flat_map(|r| r.files()).map(Path::to_owned));
            }
        }
        files
    }

    fn note(&mut self, entry: &Entry) {
        if self.lock.is_none() {
            return;
        }
        let path = self.location.state_file(SUFFIX);
        // Do not append to a log that is linked to a copy of the project.
        self.needs_rewrite |= self.log.is_none() && file_system::is_linked(&path);
        let result = match (self.is_shard, self.needs_rewrite) {
            (true, _) => shards::write(&self.location, entry),
            (false, true) => self.rewrite(&path),
            (false, false) => self.append(&path, entry),
        };
        // Reading stops at a torn entry, so nothing may be appended after one.
        self.needs_rewrite = result.is_err();
        self.write_error = result.err().map(|error| Error::io("write", &path, &error));
    }

    fn append(&mut self, path: &Path, entry: &Entry) -> io::Result<()> {
        let log = match &mut self.log {
            Some(log) => log,
            empty => empty.insert(File::options().append(true).open(path)?),
        };
        log.write_all(&entry.encode(&self.location.root)?)
    }

    fn rewrite(&mut self, path: &Path) -> io::Result<()> {
        self.log = None;
        let mut bytes = entry::MAGIC.to_vec();
        let mut records: Vec<_> = self.records.values().collect();
        records.sort_unstable_by_key(|record| record.key.output.as_os_str());
        for record in records {
            bytes.extend(Entry::Put(record.clone()).encode(&self.location.root)?);
        }
        let fresh = self.location.state_file(".jobs-new");
        fs::create_dir_all(self.location.state_folder())?;
        fs::write(&fresh, bytes)?;
        file_system::rename(&fresh, path)?;
        if std::mem::take(&mut self.has_shard_records) {
            shards::remove(&self.location);
        }
        Ok(())
    }
}

fn open_lock(path: &Path, folder: &Path) -> io::Result<File> {
    if !path.exists() {
        State::create_folder(folder)?;
    }
    File::options().create(true).truncate(false).read(true).write(true).open(path)
}

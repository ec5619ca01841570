//! A write-ahead journal of the running jobs. A job's record is written when it ends, so after a
//! kill only the journal shows which files it wrote.
//!
//! Each build has its own file, because shards run concurrently. The file has the log's format. A
//! job adds an unfinished record when it starts, and another before it publishes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use bakehouse_tool::{Baker, Digest, State};

use super::entry::{self, Entry};
use super::{BuildDb, Key, Record, Slot};
use crate::location::{Location, is_gone};
use crate::stop::lock;
use crate::{run, sweep};

pub struct Journal {
    location: Location,
    /// Created with the first entry.
    file: Mutex<Option<(PathBuf, File)>>,
}

fn folder(location: &Location) -> PathBuf {
    location.state_file(".journal")
}

impl Journal {
    pub fn new(location: &Location) -> Self {
        Self { location: location.clone(), file: Mutex::default() }
    }

    /// Errors are ignored. After a kill the job's files then count as the user's, which loses
    /// nothing.
    pub fn note(&self, record: Record) {
        let create = || {
            let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
            let path = folder(&self.location).join(format!("{now:x}-{:x}", std::process::id()));
            fs::create_dir_all(folder(&self.location)).ok()?;
            let mut file = File::create_new(&path).ok()?;
            let _ = file.write_all(entry::MAGIC);
            Some((path, file))
        };
        let mut open = lock(&self.file);
        if let Some((_, file)) = open.take().or_else(create).map(|it| open.insert(it)) {
            let entry = Entry::Put(Arc::new(record)).encode(&self.location.root);
            let _ = entry.and_then(|bytes| file.write_all(&bytes));
        }
    }

    /// Deletes the journal. Call it once every job's record is written.
    pub fn close(self) {
        if let Some((path, file)) = lock(&self.file).take() {
            drop(file);
            let _ = fs::remove_file(path).and_then(|()| fs::remove_dir(folder(&self.location)));
        }
    }
}

impl BuildDb {
    /// Records the files that killed builds published, and removes their work folders. A database
    /// that was only [read](Self::read) changes nothing on disk.
    pub fn recover(&mut self, bakers: &[Baker], state: &State) {
        let journals = folder(&self.location).read_dir().into_iter().flatten().flatten();
        let mut journals: Vec<_> = journals.map(|entry| entry.path()).collect();
        // The other journals may be those of running shards.
        if journals.is_empty() || self.is_shard {
            return;
        }
        journals.sort();
        let mut jobs = BTreeMap::<Arc<Key>, Vec<Arc<Record>>>::new();
        for bytes in journals.iter().filter_map(|path| fs::read(path).ok()) {
            for entry in entry::decode_all(&bytes, &self.location.root).0 {
                if let Entry::Put(record) = entry {
                    jobs.entry(record.key.clone()).or_default().push(record);
                }
            }
        }
        for (key, notes) in &jobs {
            self.adopt(notes, bakers, state);
            if self.lock.is_some() {
                sweep::clear_work_folder(key, &self.location);
                let files = notes.iter().flat_map(|note| note.files()).filter_map(Path::parent);
                for folder in
                    files.chain([key.output.as_path()]).collect::<BTreeSet<_>>().iter().rev()
                {
                    sweep::remove_empty(
                        folder.ancestors().skip_while(|it| is_gone(it)),
                        &self.location,
                    );
                }
            }
        }
        if self.lock.is_some() && self.write_error.is_none() {
            let _ = fs::remove_dir_all(folder(&self.location));
        }
    }

    fn adopt(&mut self, notes: &[Arc<Record>], bakers: &[Baker], state: &State) {
        let Some(last) = notes.last() else { return };
        let (key, old) = (&last.key, self.get(&last.key).cloned());
        let is_new = |(path, digest): &(PathBuf, Digest)| {
            old.as_ref().and_then(|old| old.written(path)) != Some(*digest)
        };
        let noted = notes.iter().flat_map(|note| &note.outputs).filter(|file| is_new(file));
        let mut adopted: Vec<_> =
            noted.filter(|(path, digest)| state.digest(path) == Ok(*digest)).cloned().collect();
        // A store's tool publishes its own files. Its checksums show which ones it finished.
        let baker = bakers.iter().find(|baker| baker.name == last.manifest.method.tool);
        if let Some(audit) = baker.and_then(|baker| baker.audit).filter(|_| key.slot == Slot::Store)
        {
            let files = key.output.read_dir().into_iter().flatten().flatten();
            let files = files.filter_map(|it| Some((it.path(), state.digest(&it.path()).ok()?)));
            adopted.extend(
                files.filter(|it| is_new(it) && audit(&key.output, &it.0, true) == Some(true)),
            );
        }
        if adopted.is_empty() && (old.is_some() || is_gone(&run::last_good(&key.output))) {
            return;
        }
        let kept = old.iter().flat_map(|old| old.outputs.iter().cloned());
        let outputs = Vec::from_iter(BTreeMap::from_iter(kept.chain(adopted)));
        let base = Record::clone(old.as_ref().unwrap_or(last));
        self.put(Arc::new(Record { outputs, is_complete: false, ..base }));
    }
}

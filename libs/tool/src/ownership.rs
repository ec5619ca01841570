//! The one rule of ownership: a file is replaced or removed only if a record shows that we wrote
//! exactly that file, or once a copy of it has been kept. If the copy fails, so does the job.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use bakehouse_assets::{file_system, paths};

use crate::receipt::Receipt;
use crate::state::key_of;
use crate::{Digest, Error, Result, State};

/// In the state folder.
const COPIES: &str = "replaced";
/// A folder of tiles can have thousands of copies, so only the first few are named.
const NAMED: usize = 5;

/// A runner's own record of what a job has written. Without one, a job keeps a receipt.
#[doc(hidden)]
pub trait Records: Sync {
    /// What the job is known to have written to `path`.
    fn digests(&self, path: &Path) -> Vec<Digest>;

    /// The job is about to publish these files. If it is killed, they must count as its own.
    fn note_publishing(&self, files: &[(PathBuf, Digest)]);

    /// Whether the runner itself removes `path` when no job writes it any more.
    fn sweeps(&self, path: &Path) -> bool;

    /// `path` as messages name it.
    fn name(&self, path: &Path) -> String;

    /// Tells the user of something that holds for every job.
    fn warn_once(&self, warning: String);
}

/// Tells from a store's own checksums whether one of its files is as its tool wrote it. `None` for a
/// file that the tool never touches. `after_kill`, what an unfinished update leaves counts as the
/// tool's too.
pub type StoreAudit = fn(store: &Path, file: &Path, after_kill: bool) -> Option<bool>;

/// A store's audit, for one job.
#[derive(Clone, Copy)]
pub(crate) struct Audit {
    pub check: StoreAudit,
    pub after_kill: bool,
}

/// Who wrote what a file holds now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Author {
    Job,
    /// The job wrote the file, and somebody has changed it since.
    Editor,
    Unknown,
}

/// Applies the rule for one job.
pub(crate) struct Owner<'a> {
    output: &'a Path,
    state: &'a State,
    records: Option<&'a dyn Records>,
    audit: Option<Audit>,
    receipt: OnceLock<Receipt>,
    copies: Mutex<Vec<Kept>>,
    warnings: Mutex<Vec<String>>,
}

struct Kept {
    path: PathBuf,
    digest: Option<Digest>,
    author: Author,
    copy: SafeCopy,
}

/// A copy of somebody's file.
#[doc(hidden)]
pub struct SafeCopy {
    pub path: PathBuf,
    /// False if an earlier job already kept the same content.
    is_new: bool,
}

impl<'a> Owner<'a> {
    pub fn new(
        output: &'a Path,
        state: &'a State,
        records: Option<&'a dyn Records>,
        audit: Option<Audit>,
    ) -> Self {
        let (receipt, copies, warnings) = Default::default();
        Self { output, state, records, audit, receipt, copies, warnings }
    }

    fn receipt(&self) -> &Receipt {
        self.receipt.get_or_init(|| Receipt::read(self.output))
    }

    /// Who wrote the file at `path`, which exists.
    pub fn author(&self, path: &Path) -> Author {
        let is_in_store = self.audit.is_some() && path.parent() == Some(self.output);
        if is_in_store && self.state.is_as_baked(path) {
            return Author::Job;
        }
        let known =
            self.records.map_or_else(|| self.receipt().digests(path), |it| it.digests(path));
        if !known.is_empty() && self.state.digest(path).is_ok_and(|now| known.contains(&now)) {
            return Author::Job;
        }
        match self
            .audit
            .filter(|_| is_in_store)
            .and_then(|it| (it.check)(self.output, path, it.after_kill))
        {
            Some(true) => Author::Job,
            Some(false) => Author::Editor,
            None if known.is_empty() => Author::Unknown,
            None => Author::Editor,
        }
    }

    /// Whether the store's audit knows the name of `file`.
    pub fn is_audited(&self, file: &Path) -> bool {
        self.audit.is_some_and(|audit| (audit.check)(self.output, file, true).is_some())
    }

    /// Keeps a copy of whatever is at `path`, unless the job wrote it.
    pub fn make_way(&self, path: &Path) -> Result<()> {
        if path.symlink_metadata().is_err() {
            return Ok(());
        }
        let author = self.author(path);
        if author == Author::Job {
            return Ok(());
        }
        let digest = self.state.digest(path).ok();
        let mut homes = Vec::from_iter(self.state.folder().map(Path::to_owned));
        homes.extend(Receipt::homes(self.output).into_iter().filter(|_| self.records.is_none()));
        let mut copies = homes.iter().map(|home| keep_copy(path, home, self.state));
        let first =
            copies.next().unwrap_or_else(|| Err(Error::new("there is no place for a copy")));
        let copy = first.or_else(|error| copies.find_map(Result::ok).ok_or(error))?;
        lock(&self.copies).push(Kept { path: path.to_owned(), digest, author, copy });
        Ok(())
    }

    /// The files that earlier runs have written, where no runner removes those.
    pub fn earlier_files(&self) -> Vec<PathBuf> {
        if self.records.is_some() { Vec::new() } else { self.receipt().files() }
    }

    /// Whether a file that the job no longer writes may be removed. An edited one stays.
    pub fn may_remove(&self, path: &Path) -> Result<bool> {
        if !path.is_file() || self.records.is_some_and(|records| records.sweeps(path)) {
            return Ok(false);
        }
        if self.author(path) == Author::Editor {
            let name = self.name(path);
            self.warn(format!("{name} was edited after it was baked, so it is not removed"));
            self.receipt().forget(path);
            return Ok(false);
        }
        self.make_way(path).map(|()| true)
    }

    /// Puts files on record, before they are in place.
    pub fn note_publishing(&self, files: &[(PathBuf, Digest)]) {
        match self.records {
            Some(records) => records.note_publishing(files),
            None => {
                if let Err(error) = self.receipt().add(files, self.state) {
                    self.warn(format!(
                        "{error}; the next run will keep a copy of what it replaces"
                    ));
                }
            }
        }
    }

    /// Records what a tool has published in a store by itself, unless something else records it.
    pub fn note_store(&self, files: impl Iterator<Item = PathBuf>) {
        if self.records.is_none() && self.audit.is_none() {
            let with_digest = |file: PathBuf| self.state.digest(&file).ok().map(|sum| (file, sum));
            self.note_publishing(&files.filter_map(with_digest).collect::<Vec<_>>());
        }
    }

    fn warn(&self, warning: String) {
        lock(&self.warnings).push(warning);
    }

    fn name(&self, path: &Path) -> String {
        self.records.map_or_else(|| paths::shown(path).display().to_string(), |it| it.name(path))
    }

    /// Removes the copies of files that were not replaced after all, and warns of the others.
    pub fn finish(&self) -> Vec<String> {
        let mut copies = std::mem::take(&mut *lock(&self.copies));
        // Of two copies with one path, the first says whether it is new.
        copies.sort_by(|a, b| a.copy.path.cmp(&b.copy.path));
        let has_stayed = |kept: &Kept| {
            kept.path.symlink_metadata().is_ok()
                && self.state.digest(&kept.path).ok() == kept.digest
        };
        let mut lost: Vec<&Kept> = Vec::new();
        for same in copies.chunk_by(|a, b| a.copy.path == b.copy.path) {
            let count = lost.len();
            lost.extend(same.iter().filter(|kept| !has_stayed(kept)));
            if lost.len() == count && same[0].copy.is_new {
                let _ = fs::remove_file(&same[0].copy.path);
                let _ = same[0].copy.path.ancestors().skip(1).take(2).try_for_each(fs::remove_dir);
            }
        }
        lost.sort_by_key(|kept| &kept.path);
        lost.dedup_by_key(|kept| (&kept.path, kept.digest));
        let mut warnings = std::mem::take(&mut *lock(&self.warnings));
        warnings.extend(lost.iter().take(NAMED).map(|Kept { path, author, copy, .. }| {
            let verb = if path.is_file() { "replaced" } else { "removed" };
            let why = match author {
                Author::Editor => "is not as it was baked",
                _ => "is not on record as baked",
            };
            let (name, copy) = (self.name(path), self.name(&copy.path));
            format!("{verb} {name}, which {why}; the old one is now {copy}")
        }));
        if let Some(next) = lost.get(NAMED) {
            let folder = self.name(paths::folder_of(paths::folder_of(&next.copy.path)));
            let count = lost.len() - NAMED;
            warnings.push(format!("did the same to {count} more; the old ones are in {folder}"));
        }
        warnings
    }
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Copies the file at `path` to `replaced/DIGEST/NAME` in the state folder `home`, durably. For a
/// broken link it keeps the link's target path.
#[doc(hidden)]
pub fn keep_copy(path: &Path, home: &Path, state: &State) -> Result<SafeCopy> {
    let failed = |error: io::Error| {
        let folder = paths::shown(&home.join(COPIES)).display().to_string();
        Error::new(format!("cannot keep a copy of this file in {folder}, so it stays: {error}"))
            .in_file(path)
            .with_help("it may hold somebody's work: move it away, or make room for the copy")
    };
    let link = path.read_link().ok().filter(|_| !path.exists());
    let link = link.map(|target| target.into_os_string().into_encoded_bytes());
    let digest = match &link {
        Some(target) => Digest::of(target),
        None => state.digest(path).map_err(|error| failed(io::Error::other(error.cause())))?,
    };
    let (name, short) = (path.file_name().unwrap_or_default(), &digest.to_string()[..12]);
    let mut copy = home.join(COPIES).join(short).join(name);
    // An earlier copy may have been edited since it was kept.
    for number in 2.. {
        if copy.symlink_metadata().is_err() {
            break;
        } else if State::default().digest(&copy) == Ok(digest) {
            return Ok(SafeCopy { path: copy, is_new: false });
        }
        copy = home.join(COPIES).join(format!("{short}-{number}")).join(name);
    }
    let draft = file_system::hidden(&copy, &format!(".{:x}.baking", key_of(path)));
    let write = || {
        State::create_folder(home)?;
        fs::create_dir_all(paths::folder_of(&copy))?;
        let mut file = File::create(&draft)?;
        match &link {
            Some(target) => io::copy(&mut &target[..], &mut file),
            None => io::copy(&mut file_system::open(path)?, &mut file),
        }?;
        file.sync_all()?;
        drop(file);
        file_system::rename(&draft, &copy)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft))).map_err(failed)?;
    Ok(SafeCopy { path: copy, is_new: true })
}

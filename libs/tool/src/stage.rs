//! The hidden folder where a job prepares its files, which is also its lock on the output.
//!
//! The folder's name follows from the output's, so two processes that bake one output meet at it,
//! and whatever a killed job left there is cleared by the next.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bakehouse_assets::file_system;
use same_file::Handle;

use crate::{Error, Host, OutputKind, Result};

const SUFFIX: &str = ".baking";
const LOCK: &str = "lock";
const RETRY: Duration = Duration::from_millis(10);
const REMOVAL: Duration = Duration::from_secs(2);

pub(crate) struct Stage {
    folder: PathBuf,
    /// The outermost folder that was made for this job. It is removed if the job leaves it empty.
    created: Option<PathBuf>,
    lock: Option<Lock>,
}

/// Where a job works.
#[derive(Clone, Copy)]
pub(crate) struct Workplace<'a> {
    pub folder: &'a Path,
    /// Whether the last job for this output was killed.
    pub after_kill: bool,
}

/// The open lock file.
struct Lock {
    _handle: Handle,
    /// Why it is not locked, where the file system has no locks.
    refusal: Option<io::Error>,
    /// Whether the file was there already. Only a killed job leaves it.
    was_left: bool,
}

/// What to tell the user where a lock fails with `error`.
#[doc(hidden)]
pub fn lock_refusal(error: &io::Error) -> String {
    format!("this file system refuses locks, so bake with one process at a time here: {error}")
}

impl Stage {
    /// Waits until no other job is baking `output`.
    pub fn acquire(output: &Path, kind: OutputKind, host: &dyn Host) -> Result<Self> {
        let folder = stage_folder(output, kind)?;
        let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let created = folder.ancestors().skip(1).take_while(is_new).last().map(Path::to_owned);
        let failed = |error: io::Error| Error::io("write", output, &error);
        let started = Instant::now();
        loop {
            match try_lock(&folder) {
                Ok(None) => {}
                Ok(lock) => {
                    let stage = Self { folder, created, lock };
                    return stage.clear().map(|()| stage).map_err(failed);
                }
                // Windows denies access to what another job is just removing.
                Err(error) if file_system::is_busy(&error) && started.elapsed() < REMOVAL => {}
                Err(error) => return Err(failed(error)),
            }
            if host.is_cancelled() {
                return Err(Error::cancelled());
            }
            std::thread::sleep(RETRY);
        }
    }

    pub fn work(&self) -> Workplace<'_> {
        Workplace {
            folder: &self.folder,
            after_kill: self.lock.as_ref().is_some_and(|it| it.was_left),
        }
    }

    /// What the user should know if the output could not be locked.
    pub fn warning(&self) -> Option<String> {
        self.lock.as_ref()?.refusal.as_ref().map(lock_refusal)
    }

    fn clear(&self) -> io::Result<()> {
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                file_system::retry(|| fs::remove_dir_all(entry.path()))?;
            } else if entry.file_name() != LOCK {
                file_system::retry(|| fs::remove_file(entry.path()))?;
            }
        }
        Ok(())
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        // Failures are harmless here: the next job clears what is left.
        let _ = self.clear();
        let _ = fs::remove_file(self.folder.join(LOCK));
        // Windows and NFS keep a removed file in its folder for as long as it is open.
        self.lock = None;
        let outermost = self.created.as_deref().unwrap_or(&self.folder);
        for folder in self.folder.ancestors().take_while(|folder| folder.starts_with(outermost)) {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// Removes what a killed job left at `output`. A running job keeps its files. False if there is
/// nothing to remove.
#[doc(hidden)]
pub fn clear_remains(output: &Path, kind: OutputKind) -> bool {
    if let Ok(folder) = stage_folder(output, kind)
        && folder.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
        && let Ok(lock @ Some(_)) = try_lock(&folder)
    {
        drop(Stage { folder, created: None, lock });
        return true;
    }
    false
}

/// Inside a folder output and beside a file output, so that a rename never crosses file systems.
fn stage_folder(output: &Path, kind: OutputKind) -> Result<PathBuf> {
    let refuse = |cause: &str| Err(Error::new(cause).in_file(output));
    match (kind, output.file_name()) {
        (OutputKind::File, Some(name)) if !output.is_dir() => {
            // `ao.<UDIM>.png` stands for several files, and Windows takes no such name.
            let plain =
                name.to_str().filter(|_| cfg!(windows)).map(|it| it.replace(['<', '>'], "_"));
            let output = plain.map_or_else(|| output.to_owned(), |it| output.with_file_name(it));
            Ok(file_system::hidden(&output, SUFFIX))
        }
        (OutputKind::File, _) => refuse("the output must be a file, and this is a folder"),
        _ if output.is_file() => refuse("the output must be a folder, and this is a file"),
        _ => Ok(output.join(SUFFIX)),
    }
}

/// `None` if another job has the lock, or has just removed the folder on its way out.
fn try_lock(folder: &Path) -> io::Result<Option<Lock>> {
    let path = folder.join(LOCK);
    let was_left = path.exists();
    let open = || File::options().create(true).truncate(false).write(true).open(&path);
    let is_broken_link = |path: &Path| path.is_symlink() && !path.exists();
    let file = match fs::create_dir_all(folder).and_then(|()| open()) {
        Ok(file) => file,
        Err(_) if folder.ancestors().any(is_broken_link) => {
            return Err(io::Error::other("a link on the way there leads nowhere"));
        }
        Err(error) if was_removed_meanwhile(&error, folder) => return Ok(None),
        Err(error) => return Err(error),
    };
    let refusal = match file.try_lock() {
        Ok(()) => None,
        Err(TryLockError::WouldBlock) => return Ok(None),
        Err(TryLockError::Error(error)) => Some(error),
    };
    let handle = Handle::from_file(file)?;
    let is_current = Handle::from_path(&path).is_ok_and(|current| current == handle);
    Ok(is_current.then_some(Lock { _handle: handle, refusal, was_left }))
}

/// Tells a lost race from a place where nothing can ever be made, which reports the same errors.
fn was_removed_meanwhile(error: &io::Error, folder: &Path) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists)
        && (0..3).any(|_| fs::create_dir_all(folder).is_ok())
}

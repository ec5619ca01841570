//! The hidden folder where a job prepares its files, which is also its lock on the output.
//!
//! The folder's name follows from the output's, so two processes that bake one output meet at it,
//! and whatever a killed job left there is cleared by the next.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bakehouse_assets::paths;
use same_file::Handle;

use crate::{Error, Host, OutputKind, Result};

const SUFFIX: &str = ".baking";
const LOCK: &str = "lock";
const RETRY: Duration = Duration::from_millis(10);

pub(crate) struct Stage {
    folder: PathBuf,
    /// The outermost folder that was made for this job. It goes again if the job leaves it empty.
    created: Option<PathBuf>,
    _lock: Handle,
}

impl Stage {
    /// Waits until no other job is baking `output`.
    pub fn acquire(output: &Path, kind: OutputKind, host: &dyn Host) -> Result<Self> {
        let folder = stage_folder(output, kind)?;
        let is_new = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let created = folder.ancestors().skip(1).take_while(is_new).last().map(Path::to_owned);
        let failed = |error: io::Error| Error::io("write", output, &error);
        loop {
            if let Some(lock) = try_lock(&folder).map_err(failed)? {
                let stage = Self { folder, created, _lock: lock };
                stage.clear().map_err(failed)?;
                return Ok(stage);
            }
            if host.is_cancelled() {
                return Err(Error::new("cancelled"));
            }
            std::thread::sleep(RETRY);
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn clear(&self) -> io::Result<()> {
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                fs::remove_dir_all(entry.path())?;
            } else if entry.file_name() != LOCK {
                fs::remove_file(entry.path())?;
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
        let outermost = self.created.as_deref().unwrap_or(&self.folder);
        for folder in self.folder.ancestors().take_while(|folder| folder.starts_with(outermost)) {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// Removes what a killed job left at `output`. A running job keeps its files.
#[doc(hidden)]
pub fn clear_remains(output: &Path, kind: OutputKind) {
    if let Ok(folder) = stage_folder(output, kind)
        && folder.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
        && let Ok(Some(lock)) = try_lock(&folder)
    {
        drop(Stage { folder, created: None, _lock: lock });
    }
}

/// Inside a folder output and beside a file output, so that a rename never crosses file systems.
fn stage_folder(output: &Path, kind: OutputKind) -> Result<PathBuf> {
    let refuse = |cause: &str| Err(Error::new(cause).in_file(output));
    match (kind, output.file_name()) {
        (OutputKind::File, Some(name)) if !output.is_dir() => {
            let mut hidden = OsString::from(".");
            hidden.extend([name, SUFFIX.as_ref()]);
            Ok(paths::folder_of(output).join(hidden))
        }
        (OutputKind::File, _) => refuse("the output must be a file, and this is a folder"),
        _ if output.is_file() => refuse("the output must be a folder, and this is a file"),
        _ => Ok(output.join(SUFFIX)),
    }
}

/// `None` if another job has the lock, or has just removed the folder on its way out.
fn try_lock(folder: &Path) -> io::Result<Option<Handle>> {
    let path = folder.join(LOCK);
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
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Ok(None),
        Err(TryLockError::Error(error)) => return Err(error),
    }
    let lock = Handle::from_file(file)?;
    Ok(Handle::from_path(&path).is_ok_and(|current| current == lock).then_some(lock))
}

/// Tells a lost race from a place where nothing can ever be made, which reports the same errors.
fn was_removed_meanwhile(error: &io::Error, folder: &Path) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists)
        && (0..3).any(|_| fs::create_dir_all(folder).is_ok())
}

//! Keeps a command from starting while an orphan of a killed build may write the same files.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use bakehouse_assets::paths;
use bakehouse_tool::{Context, Digest, Error, Result, State};

const TIMEOUT: Duration = Duration::from_secs(120);
const RETRY: Duration = Duration::from_millis(20);

/// A lock on an empty file. The command gets the file as its standard input, so it holds the lock
/// until it exits.
pub struct CommandLock {
    file: File,
    path: PathBuf,
}

impl CommandLock {
    /// Waits until no command is writing at `place`.
    pub fn take(root: &Path, place: &Path, context: &Context) -> Result<Self> {
        let name = Digest::of(paths::portable(place, root).as_bytes()).prefix();
        let path = root.join(State::FOLDER).join("commands").join(format!("{name:032x}"));
        let open = || {
            fs::create_dir_all(paths::folder_of(&path))?;
            File::options().read(true).write(true).create(true).truncate(false).open(&path)
        };
        let deadline = Instant::now() + TIMEOUT;
        loop {
            let file = open().map_err(|error| Error::io("write", &path, &error))?;
            // Where the file system has no locks, there is nothing to wait for.
            if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                return Ok(Self { file, path });
            }
            if Instant::now() > deadline {
                return Err(Error::new("the command of a killed build is still running")
                    .with_help(format!("end it, or delete {}", paths::shown(&path).display())));
            }
            context.check_cancelled()?;
            std::thread::sleep(RETRY);
        }
    }

    pub fn as_stdin(&self) -> Stdio {
        // On Windows the command could not read a locked file.
        self.file.try_clone().ok().filter(|_| cfg!(unix)).map_or_else(Stdio::null, Stdio::from)
    }
}

impl Drop for CommandLock {
    /// Unlocks explicitly, because a server that the command started may still hold the file open.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        let _ = self.file.unlock();
    }
}

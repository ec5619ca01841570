//! Every call that only Unix has, and what stands in for it elsewhere: a file's change time, the bit
//! for programs, and process groups. Without those, a signal reaches only the child itself.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;
use std::process::{Child, Command};

/// The modification time and the change time, each in seconds and nanoseconds, and the inode.
#[cfg(unix)]
pub(crate) fn identity(file: &Metadata) -> Option<([i64; 2], [i64; 2], u64)> {
    use std::os::unix::fs::MetadataExt;
    Some(([file.mtime(), file.mtime_nsec()], [file.ctime(), file.ctime_nsec()], file.ino()))
}

#[cfg(not(unix))]
pub(crate) fn identity(_file: &Metadata) -> Option<([i64; 2], [i64; 2], u64)> {
    None
}

#[cfg(unix)]
pub fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o100 != 0)
}

/// For all who may read it.
#[cfg(unix)]
pub fn make_executable(file: &File) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mode = file.metadata()?.permissions().mode();
    file.set_permissions(PermissionsExt::from_mode(mode | (mode & 0o444) >> 2))
}

#[cfg(not(unix))]
pub fn is_executable(_path: &Path) -> bool {
    false
}

#[cfg(not(unix))]
pub fn make_executable(_file: &File) -> io::Result<()> {
    Ok(())
}

/// Keeps the terminal's Ctrl-C from the command, and lets it be ended with all its children.
pub fn in_own_group(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command
}

/// Asks the child and its children to end.
pub fn terminate_group(child: &mut Child) {
    end_group(child, false);
}

pub fn kill_group(child: &mut Child) {
    end_group(child, true);
}

#[cfg(unix)]
fn end_group(child: &mut Child, by_force: bool) {
    use nix::sys::signal::{Signal, killpg};
    let signal = if by_force { Signal::SIGKILL } else { Signal::SIGTERM };
    let _ = killpg(nix::unistd::Pid::from_raw(child.id().cast_signed()), signal);
}

#[cfg(not(unix))]
fn end_group(child: &mut Child, _by_force: bool) {
    let _ = child.kill();
}

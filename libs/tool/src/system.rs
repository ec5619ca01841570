//! The calls for programs that only Unix has, and what stands in for them elsewhere: the bit for
//! programs, process groups and signals. Without those, only the child itself is ended.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};

#[cfg(unix)]
pub fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o100 != 0)
}

/// Sets the execute bit for everyone who may read the file.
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

/// Whether SIGKILL ended a program, or one that it ran as a shell. That is how the kernel ends a
/// program that takes too much memory.
pub fn was_killed(status: ExitStatus) -> bool {
    #[cfg(unix)]
    if std::os::unix::process::ExitStatusExt::signal(&status) == Some(9) {
        return true;
    }
    cfg!(unix) && status.code() == Some(128 + 9)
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

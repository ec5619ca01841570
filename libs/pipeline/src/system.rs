//! Process groups, where the system has them. Elsewhere only the child itself is reached.

use std::process::{Child, Command};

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

//! Ctrl-C: the first asks jobs to stop at a safe point, and the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// The shell's code for a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// `timeout` and some CI runners send one signal twice, to the process and to its group.
const ECHO: Duration = Duration::from_millis(500);

/// Starts to catch Ctrl-C. `wake` runs on the first, for a command that may be asleep.
pub fn catch(wake: impl Fn() + Send + 'static) {
    let mut first: Option<Instant> = None;
    // Without a handler Ctrl-C kills the process, which outputs survive as well.
    let _ = ctrlc::set_handler(move || {
        REQUESTED.store(true, Ordering::Relaxed);
        match first {
            None => {
                first = Some(Instant::now());
                wake();
            }
            Some(first) if first.elapsed() > ECHO => std::process::exit(INTERRUPTED),
            Some(_) => {}
        }
    });
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

//! Ctrl-C: the first asks jobs to stop at a safe point. A second ends the process, and so does a job
//! that does not stop in time.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use bakehouse_tool::{Error, Result};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// The shell's code for a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// `timeout` and some CI runners send one signal twice, to the process and to its group.
const ECHO: Duration = Duration::from_millis(500);

/// How long jobs have to stop. One may be stuck, as in a read from a share that is gone.
const PATIENCE: Duration = Duration::from_secs(10);

/// Starts to catch Ctrl-C. `wake` runs on the first, for a command that may be asleep.
pub fn catch(wake: impl Fn() + Send + 'static) -> Result<()> {
    let mut first: Option<Instant> = None;
    let caught = ctrlc::set_handler(move || {
        REQUESTED.store(true, Ordering::Relaxed);
        match first {
            None => {
                first = Some(Instant::now());
                wake();
                // If there is no thread for this, a second Ctrl-C still works.
                let _ = std::thread::Builder::new().spawn(give_up_later);
            }
            Some(first) if first.elapsed() > ECHO => std::process::exit(INTERRUPTED),
            Some(_) => {}
        }
    });
    match caught {
        // The signal would be caught, with no thread to act on it.
        Err(ctrlc::Error::System(error)) => {
            Err(Error::new(format!("cannot catch Ctrl-C: {error}")))
        }
        _ => Ok(()),
    }
}

/// Outputs stay whole, as they do when the process is killed.
fn give_up_later() {
    std::thread::sleep(PATIENCE);
    let _ = writeln!(
        std::io::stderr(),
        "error: the work has not stopped {} s after Ctrl-C",
        PATIENCE.as_secs()
    );
    std::process::exit(INTERRUPTED);
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

//! Rebuilds on every save.
//!
//! A file system event is only a hint. It starts a build, and the build finds what has changed.

mod interests;
mod poll;
mod saves;
mod watcher_thread;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use bakehouse_tool::{Baker, Error, Result};

use self::watcher_thread::WatcherThread;
use crate::config::Pipeline;
use crate::engine::{Message, Session};
use crate::location::Location;
use crate::stop::panic_message;
use crate::{Event, Settings, Stop};

/// Builds the pipeline in `file`, and again after every save that touches it, until `stop`.
///
/// It fails only if the file is missing at the start, or the watcher thread cannot start. Every
/// other error is an [`Event`]. It may run on any thread outside rayon's pool. It ignores the
/// settings for dry runs, farms, shards and switches.
pub fn watch(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    stop: &Stop,
    mut sink: impl FnMut(Event),
) -> Result<()> {
    let location = Location::of(file);
    Pipeline::read_bytes(&location.file)?;
    let (dry_run, farm, shard, switches) = Default::default();
    let settings = Settings { dry_run, farm, shard, switches, ..settings.clone() };
    let (watcher, signals) = WatcherThread::new(&location.root, &settings);
    let mut session = Session::new(location, bakers, &settings, stop, &watcher, &mut sink);
    let (on_stop, on_change) = (session.sender(), session.sender());
    stop.on_request(move || drop(on_stop.send(Message::Stop)));
    std::thread::scope(|scope| {
        let watcher = &watcher;
        let listen = move || {
            let on_due = |change| drop(on_change.send(Message::Changed(change)));
            // If this thread died without a stop, the session would sleep for ever.
            catch_unwind(AssertUnwindSafe(|| watcher.run(&signals, on_due))).map_err(|panic| {
                stop.request();
                Error::new(format!("internal error: {}", panic_message(&*panic)))
            })
        };
        let listener = std::thread::Builder::new().spawn_scoped(scope, listen);
        let listener = listener.map_err(|it| Error::new(format!("cannot start a thread: {it}")))?;
        // The guard also stops the thread if the sink panics. Otherwise the scope would never end.
        let shutdown_guard = watcher.shutdown_guard();
        session.build();
        while session.wait_for_change() {
            session.build();
        }
        drop(shutdown_guard);
        listener.join().unwrap_or(Ok(()))
    })
}

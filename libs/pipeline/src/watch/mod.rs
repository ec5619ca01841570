//! Builds again on every save.
//!
//! An event is only a hint: it says when to look, and a build finds out what has changed.

mod interests;
mod poll;
mod saves;
mod sentry;

use std::path::Path;

use bakehouse_tool::{Baker, Result};

use self::sentry::Sentry;
use crate::config::Pipeline;
use crate::engine::{Message, Session};
use crate::location::Location;
use crate::{Event, Settings, Stop};

/// Builds the pipeline in `file`, and again after every save that touches it, until `stop`.
///
/// It fails only if there is no such file at the start; every other fault is an [`Event`]. It may
/// run on any thread outside rayon's pool. It knows no dry run, farm or shard.
pub fn watch(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    stop: &Stop,
    mut sink: impl FnMut(Event),
) -> Result<()> {
    let location = Location::of(file);
    Pipeline::read_bytes(&location.file)?;
    let settings = Settings { dry_run: false, farm: None, shard: None, ..settings.clone() };
    let (sentry, hints) = Sentry::new(&location.root, &settings);
    let mut session = Session::new(location, bakers, &settings, stop, &sentry, &mut sink);
    let (on_stop, on_change) = (session.sender(), session.sender());
    stop.on_request(move || drop(on_stop.send(Message::Stop)));
    std::thread::scope(|scope| {
        let sentry = &sentry;
        scope.spawn(move || {
            sentry.stand(&hints, |change| drop(on_change.send(Message::Changed(change))))
        });
        // Also if the sink panics, or the scope would never end.
        let _dismissal = sentry.dismissal();
        session.build();
        while session.wait_for_change() {
            session.build();
        }
    });
    Ok(())
}

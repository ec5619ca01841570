//! A cache of jobs' outputs, which checkouts and machines share.
//!
//! Nothing here can fail a job. Whatever goes wrong is a warning, and the job is baked.

mod address;
mod chunks;
mod entry;
pub mod prune;
mod remote;
mod s3;
mod traffic;
pub mod visit;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use self::address::CacheAddress;
use self::remote::{Connection, Fault};
use crate::stop::lock;

/// How long a cache that has failed is left alone.
const REST: Duration = Duration::from_secs(300);
/// A look-up is slow if it takes this part of the timeout.
const SLOW_SHARE: u32 = 5;
/// After so many slow look-ups in a row, the cache counts as failed.
const SLOW_RUN: usize = 3;

/// Which shared cache to use, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheSettings {
    /// Where it is.
    pub address: CacheAddress,
    /// Take from it, and never write to it.
    pub is_read_only: bool,
    /// How long to wait while no data moves.
    pub timeout: Duration,
}

impl CacheSettings {
    /// For reading and writing, with a timeout of ten seconds.
    pub fn new(address: CacheAddress) -> Self {
        Self { address, is_read_only: false, timeout: Duration::from_secs(10) }
    }
}

/// A cache for the length of a session. It connects when a job first needs it.
pub struct Cache {
    settings: CacheSettings,
    connection: Mutex<Option<Arc<Connection>>>,
    reading: Breaker,
    writing: Breaker,
    slow_run: AtomicUsize,
}

/// Keeps every further job from waiting for what has just failed.
#[derive(Default)]
struct Breaker(Mutex<Option<Instant>>);

impl Breaker {
    fn is_closed(&self) -> bool {
        lock(&self.0).is_none_or(|tripped| tripped.elapsed() > REST)
    }

    /// Whether this is news.
    fn trip(&self) -> bool {
        lock(&self.0).replace(Instant::now()).is_none_or(|tripped| tripped.elapsed() > REST)
    }
}

impl Cache {
    pub fn new(settings: &CacheSettings) -> Self {
        let (connection, reading, writing, slow_run) = Default::default();
        Self { settings: settings.clone(), connection, reading, writing, slow_run }
    }

    pub fn is_up(&self) -> bool {
        self.reading.is_closed()
    }

    pub fn takes_entries(&self) -> bool {
        !self.settings.is_read_only && self.is_up() && self.writing.is_closed()
    }

    fn connect(&self, is_cancelled: &dyn Fn() -> bool) -> Result<Arc<Connection>, Fault> {
        let mut connection = lock(&self.connection);
        match &*connection {
            _ if !self.is_up() => Err(Fault::Declined),
            Some(open) => Ok(open.clone()),
            None => Ok(connection
                .insert(Connection::open(&self.settings, is_cancelled)?.into())
                .clone()),
        }
    }

    fn note_look_up(&self, time: Duration) -> Result<(), Fault> {
        if time < self.settings.timeout / SLOW_SHARE {
            self.slow_run.store(0, Ordering::Relaxed);
        } else if self.slow_run.fetch_add(1, Ordering::Relaxed) + 1 >= SLOW_RUN {
            let seconds = time.as_secs_f64();
            return Err(Fault::Down(format!("it is too slow, with {seconds:.1} s for a look-up")));
        }
        Ok(())
    }
}

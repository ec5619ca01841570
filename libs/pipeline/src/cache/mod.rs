//! A cache of jobs' outputs, which checkouts and machines share.
//!
//! Nothing here can fail a job. Every error becomes a warning, and the job is baked instead.

mod address;
mod chunks;
pub mod client;
mod entry;
pub mod prune;
mod remote;
mod s3;
mod traffic;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use self::address::CacheAddress;
use self::remote::{CacheError, Connection, Result};
use crate::stop::lock;

/// How long a cache is not used after it fails.
const COOLDOWN: Duration = Duration::from_secs(300);
/// A look-up is slow if it takes at least the timeout divided by this.
const SLOW_SHARE: u32 = 5;
/// After this many slow look-ups in a row, the cache counts as failed.
const MAX_SLOW_LOOK_UPS: usize = 3;

/// Which shared cache to use, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheSettings {
    /// Where it is.
    pub address: CacheAddress,
    /// Read from it, and never write to it.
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

/// A session's cache. It connects when a job first needs it.
pub struct Cache {
    settings: CacheSettings,
    connection: Mutex<Option<Arc<Connection>>>,
    reading: CircuitBreaker,
    writing: CircuitBreaker,
    slow_look_ups: AtomicUsize,
}

/// Stops later jobs from waiting on a cache that has just failed.
#[derive(Default)]
struct CircuitBreaker(Mutex<Option<Instant>>);

impl CircuitBreaker {
    fn is_closed(&self) -> bool {
        lock(&self.0).is_none_or(|tripped| tripped.elapsed() > COOLDOWN)
    }

    /// Opens the breaker. Returns true if it was closed.
    fn trip(&self) -> bool {
        lock(&self.0).replace(Instant::now()).is_none_or(|tripped| tripped.elapsed() > COOLDOWN)
    }
}

impl Cache {
    pub fn new(settings: &CacheSettings) -> Self {
        let (connection, reading, writing, slow_look_ups) = Default::default();
        Self { settings: settings.clone(), connection, reading, writing, slow_look_ups }
    }

    pub fn is_up(&self) -> bool {
        self.reading.is_closed()
    }

    pub fn is_writable(&self) -> bool {
        !self.settings.is_read_only && self.is_up() && self.writing.is_closed()
    }

    fn connect(&self, is_cancelled: &dyn Fn() -> bool) -> Result<Arc<Connection>> {
        let mut connection = lock(&self.connection);
        match &*connection {
            _ if !self.is_up() => Err(CacheError::Declined),
            Some(open) => Ok(open.clone()),
            None => Ok(connection
                .insert(Connection::open(&self.settings, is_cancelled)?.into())
                .clone()),
        }
    }

    fn note_look_up(&self, time: Duration) -> Result<()> {
        if time < self.settings.timeout / SLOW_SHARE {
            self.slow_look_ups.store(0, Ordering::Relaxed);
        } else if self.slow_look_ups.fetch_add(1, Ordering::Relaxed) + 1 >= MAX_SLOW_LOOK_UPS {
            let seconds = time.as_secs_f64();
            return Err(CacheError::Down(format!(
                "it is too slow, with {seconds:.1} s for a look-up"
            )));
        }
        Ok(())
    }
}

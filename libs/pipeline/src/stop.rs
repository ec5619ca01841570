//! A way to end a build or a watcher from another thread.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A request to stop, shared by its clones. Running jobs are cancelled and keep their last good
/// outputs.
#[derive(Clone, Default)]
pub struct Stop(Arc<Shared>);

#[derive(Default)]
struct Shared {
    is_requested: AtomicBool,
    sleepers: Mutex<Vec<Box<dyn FnOnce() + Send>>>,
}

impl Stop {
    /// Asks the builds and watchers that hold this to stop, and returns at once.
    pub fn request(&self) {
        self.0.is_requested.store(true, Ordering::SeqCst);
        lock(&self.0.sleepers).drain(..).for_each(|wake| wake());
    }

    /// Whether [`Self::request`] has been called.
    pub fn is_requested(&self) -> bool {
        self.0.is_requested.load(Ordering::SeqCst)
    }

    /// Calls `wake` on a later request.
    pub(crate) fn on_request(&self, wake: impl FnOnce() + Send + 'static) {
        lock(&self.0.sleepers).push(Box::new(wake));
    }
}

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stop").field(&self.is_requested()).finish()
    }
}

/// Locks `mutex`, also after a panic in a tool has poisoned it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The message of a panic.
pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a thread panicked")
}

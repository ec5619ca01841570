//! What is moving between this process and the cache. All jobs share one line, so a wait times out
//! only when none of them gets anywhere.

use std::pin::pin;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use crate::stop::lock;

/// A transfer that shows nothing until it ends has one more timeout for each so many bytes.
const BYTES_PER_TIMEOUT: f64 = (512 << 10) as f64;
/// A smaller upload costs a round trip, and nothing of the line.
const BULK_BYTES: u64 = 64 << 10;
const MAX_WINDOW: usize = 64;

#[derive(Debug)]
pub struct Traffic {
    pub timeout: Duration,
    link: Mutex<Link>,
    has_room: Notify,
}

#[derive(Debug)]
struct Link {
    /// When data last arrived, or a request was last answered.
    last_progress: Instant,
    /// When the line was last busy with bulk, or the server last asked for a pause.
    last_load: Option<Instant>,
    throttled: Option<Instant>,
    /// The sizes of the transfers under way that show nothing until they end.
    opaque: Vec<u64>,
    uploads: usize,
    /// How many uploads may be under way. It is kept so small that answers keep coming.
    window: usize,
}

impl Traffic {
    pub fn new(timeout: Duration) -> Self {
        let (last_load, throttled, opaque, uploads) = Default::default();
        let link = Link {
            last_progress: Instant::now(),
            last_load,
            throttled,
            opaque,
            uploads,
            window: 1,
        };
        Self { timeout, link: link.into(), has_room: Notify::new() }
    }

    pub fn note_progress(&self) {
        lock(&self.link).last_progress = Instant::now();
    }

    /// Notes bytes of an answer that has `total` in all.
    pub fn note_data(&self, total: u64) {
        let (mut link, now) = (lock(&self.link), Instant::now());
        link.last_progress = now;
        if total >= BULK_BYTES {
            link.last_load = Some(now);
        }
    }

    pub fn note_throttling(&self) {
        let (mut link, now) = (lock(&self.link), Some(Instant::now()));
        (link.last_load, link.throttled, link.window) = (now, now, link.window.div_ceil(2));
    }

    /// Whether other requests, or the server's pauses, explain a slow answer since `start`.
    pub fn was_loaded_since(&self, start: Instant) -> bool {
        let link = lock(&self.link);
        !link.opaque.is_empty() || link.last_load >= Some(start)
    }

    /// Why a wait that began at `start` is over, if it is.
    pub fn stall(&self, start: Instant) -> Option<String> {
        let link = lock(&self.link);
        let largest = link.opaque.iter().copied().max().unwrap_or(0);
        let allowed = self.timeout.mul_f64(1.0 + largest as f64 / BYTES_PER_TIMEOUT);
        let seconds = (allowed.as_secs_f64() * 100.0).round() / 100.0;
        (start.max(link.last_progress).elapsed() > allowed).then(|| {
            match link.throttled > Some(link.last_progress) {
                true => format!("for {seconds} s it has only asked to slow down"),
                false => format!("no answer in {seconds} s"),
            }
        })
    }

    /// Waits for room to send `bytes`. The system takes a whole upload into its buffers, so only the
    /// answer shows that it has moved.
    pub async fn upload(&self, bytes: u64) -> Option<Transfer<'_>> {
        if bytes < BULK_BYTES {
            return None;
        }
        loop {
            let mut room = pin!(self.has_room.notified());
            room.as_mut().enable();
            if self.try_to_enter() {
                return Some(self.transfer(bytes, true));
            }
            room.await;
        }
    }

    fn try_to_enter(&self) -> bool {
        let mut link = lock(&self.link);
        let has_room = link.uploads < link.window;
        link.uploads += usize::from(has_room);
        has_room
    }

    /// A read of `bytes` from a folder, which is one call.
    pub fn read(&self, bytes: u64) -> Option<Transfer<'_>> {
        (bytes >= BULK_BYTES).then(|| self.transfer(bytes, false))
    }

    fn transfer(&self, bytes: u64, is_upload: bool) -> Transfer<'_> {
        lock(&self.link).opaque.push(bytes);
        Transfer { traffic: self, bytes, is_upload, started: Instant::now() }
    }
}

/// A transfer that is under way until this is dropped.
pub struct Transfer<'a> {
    traffic: &'a Traffic,
    bytes: u64,
    is_upload: bool,
    started: Instant,
}

impl Drop for Transfer<'_> {
    fn drop(&mut self) {
        let mut link = lock(&self.traffic.link);
        if let Some(index) = link.opaque.iter().position(|&bytes| bytes == self.bytes) {
            link.opaque.swap_remove(index);
        }
        link.last_load = Some(Instant::now());
        if self.is_upload {
            link.uploads -= 1;
            link.window = match self.started.elapsed().div_duration_f64(self.traffic.timeout) {
                ..0.25 => MAX_WINDOW.min(link.window + 1),
                ..0.5 => link.window,
                _ => link.window.div_ceil(2),
            };
            self.traffic.has_room.notify_waiters();
        }
    }
}

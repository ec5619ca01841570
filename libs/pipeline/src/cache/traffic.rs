//! Tracks the traffic to and from the cache. All jobs share one network link, so a request times
//! out only when none of them makes progress.

use std::pin::pin;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use crate::stop::lock;

/// A transfer that reports no progress gets one extra timeout for each this many bytes.
const BYTES_PER_TIMEOUT: f64 = (512 << 10) as f64;
/// A smaller transfer costs a round trip, but hardly any bandwidth.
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
    progressed: Instant,
    /// When the link last carried bulk data, or the server last throttled a request.
    loaded: Option<Instant>,
    throttled: Option<Instant>,
    /// The sizes of the active transfers that report no progress until they end.
    opaque: Vec<u64>,
    uploads: usize,
    /// The limit on concurrent uploads. It adapts so that responses arrive well within the timeout.
    window: usize,
}

impl Traffic {
    pub fn new(timeout: Duration) -> Self {
        let (loaded, throttled, opaque, uploads) = Default::default();
        let link =
            Link { progressed: Instant::now(), loaded, throttled, opaque, uploads, window: 1 };
        Self { timeout, link: link.into(), has_room: Notify::new() }
    }

    pub fn note_progress(&self) {
        lock(&self.link).progressed = Instant::now();
    }

    /// Notes that data arrived for a response that has `total` bytes so far.
    pub fn note_data(&self, total: u64) {
        let (mut link, now) = (lock(&self.link), Instant::now());
        link.progressed = now;
        if total >= BULK_BYTES {
            link.loaded = Some(now);
        }
    }

    pub fn note_throttling(&self) {
        let (mut link, now) = (lock(&self.link), Some(Instant::now()));
        (link.loaded, link.throttled, link.window) = (now, now, link.window.div_ceil(2));
    }

    /// Whether other transfers or throttling explain a slow response since `start`.
    pub fn was_loaded_since(&self, start: Instant) -> bool {
        let link = lock(&self.link);
        !link.opaque.is_empty() || link.loaded >= Some(start)
    }

    /// Returns the reason if a request that began at `start` has timed out.
    pub fn stall(&self, start: Instant) -> Option<String> {
        let link = lock(&self.link);
        let largest = link.opaque.iter().copied().max().unwrap_or(0);
        let allowed = self.timeout.mul_f64(1.0 + largest as f64 / BYTES_PER_TIMEOUT);
        let seconds = (allowed.as_secs_f64() * 100.0).round() / 100.0;
        (start.max(link.progressed).elapsed() > allowed).then(|| {
            match link.throttled > Some(link.progressed) {
                true => format!("for {seconds} s it has only asked to slow down"),
                false => format!("no answer in {seconds} s"),
            }
        })
    }

    /// Waits for a slot to upload `bytes`. The system buffers a whole upload, so only the response
    /// shows progress.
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

    /// Tracks a read of `bytes` from a folder cache, which is one call and reports no progress.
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
        link.loaded = Some(Instant::now());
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

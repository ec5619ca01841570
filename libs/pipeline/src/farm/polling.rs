//! Decides when to call `squeue`. Each call loads the controller that all users share, so it is
//! called only while a worker is silent, and with exponential backoff.

use std::time::{Duration, Instant};

const FIRST_INTERVAL: Duration = Duration::from_secs(5);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

pub struct Polling {
    last: Instant,
    interval: Duration,
}

impl Polling {
    pub fn new(now: Instant) -> Self {
        Self { last: now, interval: FIRST_INTERVAL }
    }

    /// Whether to call it now. If so, the interval doubles.
    pub fn is_due(&mut self, now: Instant) -> bool {
        let is_due = now.duration_since(self.last) >= self.interval;
        if is_due {
            *self = Self { last: now, interval: LONGEST_INTERVAL.min(2 * self.interval) };
        }
        is_due
    }

    /// Restarts the backoff, because a worker has gone silent.
    pub fn reset_interval(&mut self) {
        self.interval = FIRST_INTERVAL;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_wait_costs_one_call_a_minute() {
        let start = Instant::now();
        let mut polling = Polling::new(start);
        let mut is_due = |second| polling.is_due(start + Duration::from_secs(second));
        assert_eq!(Vec::from_iter((0..200).filter(|&it| is_due(it))), [5, 15, 35, 75, 135, 195]);
    }
}

//! When to ask `squeue`. Each call loads the controller that all users share, so a task is asked
//! about only while its worker is not heard from, and ever more seldom.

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

    /// Whether to ask now. If so, the next time is twice as far off.
    pub fn is_due(&mut self, now: Instant) -> bool {
        let is_due = now.duration_since(self.last) >= self.interval;
        if is_due {
            *self = Self { last: now, interval: LONGEST_INTERVAL.min(2 * self.interval) };
        }
        is_due
    }

    /// Something has happened that only Slurm can explain.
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

//! What `stat` says of a file, and when that proves the content unchanged.

use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bakehouse_assets::file_system::Identity;

const NANOS: i64 = 1_000_000_000;
/// Longer than a tick of the clock that stamps files on any common system.
pub(crate) const FINE_TICK: Duration = Duration::from_millis(20);
/// The same for file systems that store whole or even seconds.
const COARSE_TICK: Duration = Duration::from_millis(2100);

/// Equal stamps mean equal content, provided that the first was [settled](Stamp::time_to_settle).
/// A program can put the size and the modification time back, but not the change time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    length: u64,
    /// In nanoseconds, as is `changed`, wrapping around after the year 2262.
    modified: i64,
    changed: i64,
    inode: u64,
}

impl Stamp {
    pub(crate) const BYTES: usize = 32;

    pub(crate) fn to_bytes(self) -> [u8; Self::BYTES] {
        let words = [self.length, self.modified as u64, self.changed as u64, self.inode];
        std::array::from_fn(|index| words[index / 8].to_le_bytes()[index % 8])
    }

    pub(crate) fn from_bytes(bytes: &[u8; Self::BYTES]) -> Self {
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        Self { length: word(0), modified: word(1) as i64, changed: word(2) as i64, inode: word(3) }
    }

    /// `None` where the system reports no change time: there, content is always hashed.
    pub fn of(path: &Path, metadata: &Metadata) -> Option<Self> {
        let Identity { modified, changed, id, .. } = Identity::of(path, metadata)?;
        Some(Self { length: metadata.len(), modified, changed, inode: id })
    }

    /// Whether it has changed in a later tick of their file system's clock.
    pub(crate) fn is_later_than(&self, other: &Self) -> bool {
        self.changed > other.changed && other.changed % NANOS != 0
    }

    /// How long from `now` a further write could still fall in the same clock tick, and so leave
    /// the stamp as it is.
    pub fn time_to_settle(&self, now: SystemTime) -> Duration {
        let tick = if self.changed % NANOS == 0 { COARSE_TICK } else { FINE_TICK };
        let now = now.duration_since(UNIX_EPOCH).unwrap_or_default();
        let left = i128::from(self.changed) + tick.as_nanos() as i128 - now.as_nanos() as i128;
        Duration::from_nanos(left.clamp(0, u64::MAX.into()) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_in_whole_seconds_takes_seconds_to_settle() {
        let settled = |changed: i64, millis: u64| {
            let stamp = Stamp { length: 0, modified: 0, changed, inode: 0 };
            stamp.time_to_settle(UNIX_EPOCH + Duration::from_millis(millis)).is_zero()
        };
        assert!(!settled(100 * NANOS + 1, 100_005));
        assert!(settled(100 * NANOS + 1, 100_050));
        assert!(!settled(100 * NANOS, 101_900));
        assert!(settled(100 * NANOS, 102_200));
        assert!(!settled(500 * NANOS + 1, 100_000), "a server's clock may be ahead");
    }
}

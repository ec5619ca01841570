//! How to run a pipeline, as opposed to what it makes.

use std::fs;
use std::num::NonZeroUsize;
use std::str::FromStr;
use std::time::Duration;

use bakehouse_tool::{Error, Result};

use crate::{CacheSettings, FarmSettings};

/// The memory budget where the system does not say how much it has.
const FALLBACK_MEMORY: u64 = 4 << 30;

/// The settings of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The steps to build or clean; all of them if empty.
    pub steps: Vec<String>,
    /// The profile whose values replace those of `vars`.
    pub profile: Option<String>,
    /// How many jobs may run at once.
    pub threads: usize,
    /// How many bytes the running jobs may expect to need. A job that needs more runs alone.
    pub memory: u64,
    /// Only find out what would be done, and write nothing at all.
    pub dry_run: bool,
    /// How long a source must stay missing before its outputs are removed. A watcher waits twice as
    /// long for a deleted file to return, and four times as long for the next write to an open
    /// file.
    pub grace: Duration,
    /// For a watcher: poll the files at this interval, instead of using the system's events.
    pub poll: Option<Duration>,
    /// A cache to take outputs from, and to add them to.
    pub cache: Option<CacheSettings>,
    /// For a build: bake on a Slurm cluster, and not here.
    #[doc(hidden)]
    pub farm: Option<FarmSettings>,
    /// For a build: do only a share of the jobs, while other builds do theirs, and remove nothing.
    pub shard: Option<Shard>,
    /// For a build: flags such as `relevel`, passed in this build only to every step that accepts
    /// them. Those jobs run even if they are fresh, and later builds find them fresh.
    pub switches: Vec<String>,
}

/// Every Nth job from the Kth on, written `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    pub(crate) fn pick<T>(self, jobs: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        jobs.skip(self.number - 1).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
        let shard = numbers.map(|(number, count)| Self { number, count });
        let shard = shard.filter(|shard| (1..=shard.count).contains(&shard.number));
        shard.ok_or_else(|| Error::new("expected K/N with K from 1 to N, such as 2/8"))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            steps: Vec::new(),
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            memory: installed_memory().map_or(FALLBACK_MEMORY, |bytes| bytes / 2),
            dry_run: false,
            grace: Duration::from_millis(500),
            poll: None,
            profile: None,
            cache: None,
            farm: None,
            shard: None,
            switches: Vec::new(),
        }
    }
}

/// The machine's memory or the container's limit, if Linux reports either.
fn installed_memory() -> Option<u64> {
    const LIMITS: [&str; 2] =
        ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    let total = info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    let kib: u64 = total.trim().trim_end_matches(" kB").parse().ok()?;
    let limits =
        LIMITS.iter().filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok());
    limits.chain([kib << 10]).min()
}

/// Parses a size with a binary unit, such as `16G`, into bytes. A bare number is MiB.
pub fn parse_size(text: &str) -> Result<u64> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.trim() {
        "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "" | "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    match (number.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * (1u64 << shift) as f64) as u64),
        _ => Err(Error::new("expected a size such as 800M or 16G")),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_are_read_as_people_type_them() {
        for text in ["1536", "1536M", "1.5G", "1.5 GiB", "1572864kb"] {
            assert_eq!(parse_size(text), Ok(1536 << 20), "{text}");
        }
        for text in ["", "0", "-1G", "G", "1X", "1,5G", "inf"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}

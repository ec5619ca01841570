//! `bakehouse cache`: looks after a shared cache.

use std::process::ExitCode;
use std::str::FromStr;
use std::time::Duration;

use bakehouse_pipeline::{CacheAddress, CacheSettings, parse_size, prune_cache};
use bakehouse_tool::Result;
use indicatif::BinaryBytes;
use serde_json::json;

use super::build::stop_on_interrupt;
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse cache info s3://studio-cache/game
  bakehouse cache prune /mnt/cache --max-size 200G")]
pub struct Args {
    #[command(subcommand)]
    chore: Chore,
}

#[derive(clap::Subcommand)]
enum Chore {
    /// Count the entries and the bytes
    #[command(after_help = "Examples:
  bakehouse cache info s3://studio-cache/game")]
    Info(Which),
    /// Remove the entries that were used longest ago
    #[command(after_help = "Examples:
  bakehouse cache prune /mnt/cache --max-size 200G --dry-run")]
    Prune {
        #[command(flatten)]
        which: Which,
        /// What may stay, such as 800M or 200G
        #[arg(long, value_name = "SIZE", value_parser = parse_limit)]
        max_size: u64,
        /// Say what would be removed, and remove nothing
        #[arg(long, short = 'n')]
        dry_run: bool,
    },
}

#[derive(clap::Args)]
struct Which {
    /// A folder, or s3://BUCKET/PREFIX
    url: CacheAddress,
    /// Give up once no data has moved for this long
    #[arg(long, value_name = "SECONDS", default_value = Timeout::DEFAULT)]
    cache_timeout: Timeout,
}

#[derive(Clone, Copy)]
pub struct Timeout(Duration);

impl Timeout {
    pub const DEFAULT: &str = "10";

    pub fn settings(self, address: &CacheAddress, is_read_only: bool) -> CacheSettings {
        let mut settings = CacheSettings::new(address.clone());
        (settings.is_read_only, settings.timeout) = (is_read_only, self.0);
        settings
    }
}

impl FromStr for Timeout {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = text.parse().ok().filter(|seconds| (0.01..=3600.0).contains(seconds));
        seconds.map(Duration::from_secs_f64).map(Self).ok_or("expected 0.01 to 3600 seconds")
    }
}

/// The unit is required: a bare number that was meant as gigabytes would empty the cache.
fn parse_limit(text: &str) -> Result<u64> {
    match text.trim() {
        "0" => Ok(0),
        text if text.ends_with(char::is_alphabetic) => parse_size(text),
        _ => Err(bakehouse_tool::Error::new("expected a size with a unit, such as 800M or 200G")),
    }
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let prune = |which: &Which, limit, is_dry_run| {
        prune_cache(
            &which.cache_timeout.settings(&which.url, is_dry_run),
            limit,
            &stop_on_interrupt()?,
        )
    };
    let amount = |entries: usize, bytes| {
        format!(
            "{entries} {}, {}",
            if entries == 1 { "entry" } else { "entries" },
            BinaryBytes(bytes)
        )
    };
    match &args.chore {
        Chore::Info(which) => {
            let found = prune(which, u64::MAX, true)?;
            let (entries, bytes) = (found.entries, found.bytes + found.removed_bytes);
            console.answer(&amount(entries, bytes));
            if found.removed_entries > 0 {
                console.answer(&format!("{} more cannot be used", found.removed_entries));
            }
            console.json(&json!({ "entries": entries, "bytes": bytes, "damaged_entries": found.removed_entries }));
        }
        Chore::Prune { which, max_size, dry_run } => {
            let pruned = prune(which, *max_size, *dry_run)?;
            let verb = if *dry_run { "to remove" } else { "removed" };
            let removed = amount(pruned.removed_entries, pruned.removed_bytes);
            console.status(&format!(
                "{removed} {verb}; {} left",
                amount(pruned.entries, pruned.bytes)
            ));
            console.json(&json!({
                "entries": pruned.entries,
                "bytes": pruned.bytes,
                "removed_entries": pruned.removed_entries,
                "removed_bytes": pruned.removed_bytes,
            }));
        }
    }
    Ok(ExitCode::SUCCESS)
}

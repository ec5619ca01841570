//! `bakehouse build`, and the arguments that it shares with `watch` and `clean`.

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_pipeline::{FILE_NAME, Settings, Status, Stop};
use bakehouse_tool::Error;

use super::narrator::Narrator;
use crate::console::Console;
use crate::interrupt;
use crate::tools::BAKERS;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: Run,
    /// Say what would be built and removed, and write nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// As --dry-run, and exit with 1 if anything is stale
    #[arg(long)]
    check: bool,
    /// Write one self-contained HTML page about the build
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// Which pipeline, and which of its steps.
#[derive(clap::Args)]
pub struct Target {
    /// Only these steps [default: all]
    #[arg(value_name = "STEP")]
    steps: Vec<String>,
    /// The pipeline file, or its folder
    #[arg(long, short, value_name = "FILE", default_value = FILE_NAME)]
    pub file: PathBuf,
}

/// How to run jobs.
#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    pub target: Target,
    /// Say which file or option makes each job run
    #[arg(long)]
    pub explain: bool,
    /// Memory for the jobs that run at once, such as 800M or 16G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

impl Target {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.steps.clone_from(&self.steps);
        // `--threads` has sized the pool.
        settings.threads = rayon::current_num_threads();
        settings
    }
}

impl Run {
    pub fn settings(&self) -> Settings {
        let mut settings = self.target.settings();
        settings.memory = self.memory.unwrap_or(settings.memory);
        settings
    }
}

/// A stop that Ctrl-C requests.
pub fn stop_on_interrupt() -> Stop {
    let stop = Stop::default();
    let requester = stop.clone();
    interrupt::catch(move || requester.request());
    stop
}

pub fn run(args: &Args, console: &Console) -> ExitCode {
    let mut settings = args.run.settings();
    settings.dry_run = args.dry_run || args.check;
    let mut narrator = Narrator::new(console, args.run.explain, settings.dry_run);
    let (file, stop) = (&args.run.target.file, stop_on_interrupt());
    let summary =
        bakehouse_pipeline::build(file, BAKERS, &settings, &stop, |event| narrator.tell(&event));
    if let Some(Err(error)) = args.report.as_ref().map(|to| bakehouse_report::write(&summary, to)) {
        console.error(&error);
        return ExitCode::FAILURE;
    }
    let is_stale = summary.count(Status::Stale) > 0 || !summary.removed.is_empty();
    if args.check && is_stale {
        console.error(
            &Error::new("the outputs are not up to date").with_help("run `bakehouse build`"),
        );
        return ExitCode::FAILURE;
    }
    if summary.is_success() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// A number with a binary unit; mebibytes if it has none.
fn parse_size(text: &str) -> Result<u64, String> {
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
        _ => Err("expected a size such as 800M or 16G".to_owned()),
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

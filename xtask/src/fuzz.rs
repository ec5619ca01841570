//! `cargo xtask fuzz`: builds the targets in `fuzz/`, seeds them, and runs one after another.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::{project, setup};

/// What libFuzzer needs to see coverage. Unlike a sanitizer, the stable compiler has it.
const COVERAGE_FLAGS: [&str; 5] = [
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=3",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
];

/// Other people's crates behave as they do in a release. Ours keep their checks.
const RELEASE_LIKE: [&str; 2] = [
    r#"profile.dev.package."*".debug-assertions=false"#,
    r#"profile.dev.package."*".overflow-checks=false"#,
];

const LIMITS: [&str; 3] = ["-max_len=16384", "-rss_limit_mb=2048", "-timeout=10"];

/// A target restarts after a fault, up to this many times: more are mostly duplicates.
const MAX_FAULTS: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The targets to run [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// How long to run each. With 0, only run the inputs that are kept
    #[arg(long, value_name = "N", default_value_t = 5)]
    minutes: u32,
}

#[derive(Default)]
struct Tally {
    executions: u64,
    edges: u64,
    faults: usize,
}

pub fn run(args: &Args) -> Result<()> {
    setup::prepare(&[]);
    let folder = project::target().join("fuzz");
    let fuzzer = Fuzzer { program: build(&folder)?, folder };
    let known = fuzzer.seed()?;
    for name in &args.names {
        ensure!(known.contains(name), "there is no target `{name}`, only {}", known.join(", "));
    }
    println!(
        "{:12} {:>7} {:>11} {:>7} {:>6}",
        "target", "seconds", "executions", "edges", "faults"
    );
    let mut has_faults = false;
    for name in if args.names.is_empty() { &known } else { &args.names } {
        let start = Instant::now();
        let Tally { executions, edges, faults } =
            fuzzer.run(name, Duration::from_mins(args.minutes.into()))?;
        let seconds = start.elapsed().as_secs();
        println!("{name:12} {seconds:7} {executions:11} {edges:7} {faults:6}");
        has_faults |= faults > 0;
    }
    let faults = fuzzer.folder.join("faults");
    ensure!(!has_faults, "there are faults: their inputs and logs are in {}", faults.display());
    Ok(())
}

fn build(folder: &Path) -> Result<PathBuf> {
    // With a target named, the flags stay away from build scripts, which have no libFuzzer.
    let host = project::host()?;
    let mut cargo = project::cargo();
    cargo.args(["build", "--package", "bakehouse-fuzz", "--features", "libfuzzer"]);
    cargo.args(["--target", &host]).args(RELEASE_LIKE.iter().flat_map(|it| ["--config", it]));
    cargo.arg("--target-dir").arg(folder).env("RUSTFLAGS", COVERAGE_FLAGS.join(" "));
    project::run(cargo.env_remove("CARGO_ENCODED_RUSTFLAGS"))?;
    Ok(folder.join(host).join("debug/bakehouse-fuzz"))
}

struct Fuzzer {
    program: PathBuf,
    folder: PathBuf,
}

impl Fuzzer {
    /// With a temporary folder that is removed also after a crash.
    fn command(&self) -> Result<(Command, tempfile::TempDir)> {
        let (mut command, scratch) = (Command::new(&self.program), tempfile::tempdir()?);
        command.env("TMPDIR", scratch.path());
        Ok((command, scratch))
    }

    /// Returns the names of the targets.
    fn seed(&self) -> Result<Vec<String>> {
        let ((mut command, _scratch), corpus) = (self.command()?, self.folder.join("corpus"));
        project::run(command.env("BAKEHOUSE_FUZZ_SEEDS", &corpus))?;
        let names = fs::read_dir(corpus)?.map(|entry| Ok(entry?.file_name().display().to_string()));
        let mut names = names.collect::<Result<Vec<_>>>()?;
        names.sort();
        Ok(names)
    }

    fn run(&self, name: &str, time: Duration) -> Result<Tally> {
        let (start, mut tally) = (Instant::now(), Tally::default());
        let faults = self.folder.join("faults").join(name);
        fs::create_dir_all(&faults)?;
        let log_path = self.folder.join(format!("{name}.log"));
        loop {
            let (mut command, _scratch) = self.command()?;
            command.env("BAKEHOUSE_FUZZ_TARGET", name).arg(self.folder.join("corpus").join(name));
            command.args(LIMITS).arg("-print_final_stats=1");
            command.arg(format!("-artifact_prefix={}/", faults.display()));
            match time.saturating_sub(start.elapsed()).as_secs_f64().ceil() {
                0.0 => command.arg("-runs=0"),
                seconds => command.arg(format!("-max_total_time={seconds}")),
            };
            let status = command.stderr(File::create(&log_path)?).status()?;
            let log = String::from_utf8_lossy(&fs::read(&log_path)?).into_owned();
            let figure = |label| word_after(&log, label).and_then(|word| word.parse().ok());
            tally.executions += figure("number_of_executed_units:").unwrap_or(0);
            tally.edges = tally.edges.max(figure(" cov:").unwrap_or(0));
            if status.success() {
                return Ok(tally);
            }
            let input = word_after(&log, &format!("written to {}/", faults.display()));
            let input =
                input.with_context(|| format!("{name} failed: see {}", log_path.display()))?;
            fs::rename(&log_path, faults.join(format!("{input}.log")))?;
            tally.faults += 1;
            if tally.faults == MAX_FAULTS || start.elapsed() >= time {
                return Ok(tally);
            }
        }
    }
}

/// The word after the last `label` in libFuzzer's log.
fn word_after<'a>(log: &'a str, label: &str) -> Option<&'a str> {
    log.rsplit_once(label)?.1.split_whitespace().next()
}

//! `bakehouse build`, and the arguments that it shares with `watch` and `clean`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_pipeline::{
    CacheAddress, FILE_NAME, FarmSettings, Settings, Shard, Status, Stop, parse_size,
};
use bakehouse_tool::{Error, Result};
use clap::builder::{PathBufValueParser, TypedValueParser};

use super::cache::Timeout;
use super::farm_task;
use super::narrator::Narrator;
use crate::commands::step_tools;
use crate::console::Console;
use crate::interrupt;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse build
  bakehouse build lamps --profile preview --explain
  bakehouse build --cache s3://studio-cache/game --report report.html
  bakehouse build --on slurm --sbatch-arg=--partition=bake")]
pub struct Args {
    #[command(flatten)]
    run: Run,
    /// Say what would be built and removed, and write nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// As --dry-run, and exit with 1 if anything is stale
    #[arg(long)]
    check: bool,
    /// Level the seams again, from the photos as they are now, in every step with `level-seams`
    #[arg(long)]
    relevel: bool,
    /// Write one self-contained HTML page about the build
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(html_name))]
    report: Option<PathBuf>,
    /// Build only every Nth job from the Kth on, beside other shards, and remove nothing
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Where to bake
    #[arg(long, value_enum, value_name = "WHERE", default_value_t = Place::Local, help_heading = FARM)]
    on: Place,
    /// One more argument for sbatch, as in --sbatch-arg=--partition=bake
    #[arg(long, value_name = "ARG", allow_hyphen_values = true, requires = "on", help_heading = FARM)]
    sbatch_arg: Vec<OsString>,
    /// Bakehouse as the nodes find it [default: the path of this program]
    #[arg(long, value_name = "FILE", requires = "on", help_heading = FARM)]
    farm_program: Option<PathBuf>,
}

const FARM: &str = "Farm";
const CACHE: &str = "Shared cache";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Place {
    /// On this machine
    Local,
    /// On a Slurm cluster that shares the project's storage
    Slurm,
}

impl Args {
    fn farm(&self) -> Result<Option<FarmSettings>> {
        if self.on == Place::Local {
            return Ok(None);
        }
        if self.shard.is_some() {
            return Err(Error::new("a build on the farm cannot be a shard"));
        }
        let program = self.farm_program.clone().map_or_else(std::env::current_exe, Ok);
        let program = program.map_err(|error| {
            Error::new(format!("cannot find this program: {error}"))
                .with_help("give --farm-program")
        })?;
        let mut farm = FarmSettings::new(vec![program.into(), farm_task::NAME.into()]);
        farm.sbatch_arguments.clone_from(&self.sbatch_arg);
        Ok(Some(farm))
    }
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
    /// Take the variables of this profile
    #[arg(long, value_name = "NAME")]
    pub profile: Option<String>,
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
    /// Share outputs through this folder, or s3://BUCKET/PREFIX
    #[arg(long, value_name = "URL", help_heading = CACHE)]
    cache: Option<CacheAddress>,
    /// Take from the cache, and never write to it
    #[arg(long, requires = "cache", help_heading = CACHE)]
    cache_read_only: bool,
    /// Bake without the cache once no data has moved for this long
    #[arg(long, value_name = "SECONDS", default_value = Timeout::DEFAULT, requires = "cache", help_heading = CACHE)]
    cache_timeout: Timeout,
}

impl Target {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.steps.clone_from(&self.steps);
        settings.profile.clone_from(&self.profile);
        // `--threads` has sized the pool.
        settings.threads = rayon::current_num_threads();
        settings
    }
}

impl Run {
    pub fn settings(&self) -> Settings {
        let mut settings = self.target.settings();
        settings.memory = self.memory.unwrap_or(settings.memory);
        settings.cache = self
            .cache
            .as_ref()
            .map(|cache| self.cache_timeout.settings(cache, self.cache_read_only));
        settings
    }
}

/// Checked here, so that a slip does not show only after a long build.
fn html_name(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_html = matches!(paths::extension(&path).as_str(), "html" | "htm");
    is_html.then_some(path).ok_or("a report's name must end in .html or .htm")
}

/// A stop that Ctrl-C requests.
pub fn stop_on_interrupt() -> Result<Stop> {
    let stop = Stop::default();
    let requester = stop.clone();
    interrupt::catch(move || requester.request())?;
    Ok(stop)
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let mut settings = args.run.settings();
    settings.dry_run = args.dry_run || args.check;
    (settings.farm, settings.shard) = (args.farm()?, args.shard);
    settings.switches.extend(args.relevel.then(|| "relevel".to_owned()));
    let mut narrator = Narrator::new(console, args.run.explain, settings.dry_run);
    let (file, stop) = (&args.run.target.file, stop_on_interrupt()?);
    let bakers = step_tools();
    let summary =
        bakehouse_pipeline::build(file, &bakers, &settings, &stop, |event| narrator.tell(&event));
    // The process is about to end, and freeing each job of a large build takes longer than checking it.
    let summary = std::mem::ManuallyDrop::new(summary);
    if let Some(Err(error)) = args.report.as_ref().map(|to| bakehouse_report::write(&summary, to)) {
        console.error(&error);
        return Ok(ExitCode::FAILURE);
    }
    let is_stale = summary.count(Status::Stale) > 0 || !summary.removed.is_empty();
    if args.check && is_stale {
        console.error(
            &Error::new("the outputs are not up to date").with_help("run `bakehouse build`"),
        );
        return Ok(ExitCode::FAILURE);
    }
    Ok(if summary.is_success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

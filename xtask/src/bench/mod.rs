//! `cargo xtask bench`: times whole processes, in turns with their peers, against the targets.
//!
//! A tool joins with a module of functions that return [`Row`]s, and a line in [`BENCHMARKS`].

mod ao;
mod btf;
mod cache;
mod embree;
mod graph;
mod ibl;
mod known;
mod lamps;
mod libvips;
mod light;
mod lightmap;
mod live;
mod maps;
mod mask;
mod points;
pub mod process;
mod projection;
mod relight;
mod retouch;
mod scan;
mod table;
mod tileset;
mod tree;
mod unwrap;
mod upsample;
mod upsample_jpeg;
mod view;
mod vt;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;

use self::process::Run;
use self::table::{Row, Verdict};
use crate::setup::{self, Machine};
use crate::{project, python};

type Benchmark = fn(&Bench) -> Result<Vec<Row>>;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("vt-build", vt::build),
    ("vt-update", vt::update),
    ("vt-large", vt::large),
    ("vt-memory", vt::memory),
    ("vt-trim", retouch::trim),
    ("vt-seams", retouch::seams),
    ("project-sceaux", projection::sceaux),
    ("project-large", projection::large),
    ("vt-atlas", projection::atlas),
    ("tileset-nexus", tileset::against_nexus),
    ("tileset-update", tileset::update),
    ("tileset-large", tileset::large),
    ("mask", mask::against_vt),
    ("relight", relight::adaptive_against_full),
    ("ao", ao::against_embree),
    ("ao-memory", ao::memory),
    ("maps", maps::against_cycles),
    ("unwrap", unwrap::against_xatlas),
    ("unwrap-scale", unwrap::scaling),
    ("points", points::against_open3d),
    ("points-scale", points::scaling),
    ("btf", btf::targets),
    ("btf-curve", btf::against_pca),
    ("btf-photos", btf::photos),
    ("upsample-quality", upsample::quality),
    ("upsample-jpeg", upsample_jpeg::targets),
    ("upsample-speed", upsample::against_vips),
    ("upsample-memory", upsample::memory),
    ("view-save", view::save_to_gpu),
    ("view-memory", view::memory),
    ("light", light::library),
    ("lightmap", lightmap::living_room),
    ("lightmap-town", lightmap::town),
    ("lightmap-chair", lightmap::chair),
    ("lightmap-cornell", lightmap::against_mitsuba),
    ("lightmap-scale", lightmap::scaling),
    ("ibl", ibl::against_cmgen),
    ("graph", graph::against_ninja),
    ("cache", cache::against_cold_bake),
];

#[derive(clap::Args)]
pub struct Args {
    /// Which benchmarks to run [default: all]
    #[arg(value_name = "NAME", value_parser = PossibleValuesParser::new(BENCHMARKS.iter().map(|b| b.0)))]
    names: Vec<String>,
    /// How often to time each command; the median counts
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Generate a scan of this many photos, and a survey of ten times as many; the targets are set for 62
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..1000))]
    photos: Option<u16>,
    /// Use a scan that `fixtures` has made; it is not changed
    #[arg(long, value_name = "DIR", conflicts_with = "photos")]
    scan: Option<PathBuf>,
    /// How many jobs the smaller graph has; the targets are set for 10,000
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(2..=100_000))]
    jobs: u32,
    /// Measure this binary, and do not build one
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
}

/// What a benchmark works with.
pub struct Bench<'a> {
    args: &'a Args,
    machine: &'a Machine,
    bakehouse: &'a Path,
    /// Empty at the start of each benchmark, and removed at its end.
    scratch: &'a Path,
}

/// Something to time, by name. It prepares its run, untimed, and is told the round.
type Contender<'a> = (&'a str, &'a dyn Fn(u16) -> Result<Run>);

impl Bench<'_> {
    fn bakehouse(&self) -> Command {
        Command::new(self.bakehouse)
    }

    /// An empty folder, whatever it held before.
    fn clean_folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.scratch.join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir(&folder)?;
        Ok(folder)
    }

    /// Runs the contenders in turn, round after round, so that changes in the machine's load
    /// affect all alike. Returns the median run of each.
    fn race<const N: usize>(&self, contenders: [Contender; N]) -> Result<[Run; N]> {
        self.race_for(self.args.rounds, contenders)
    }

    fn race_for<const N: usize>(
        &self,
        rounds: u16,
        contenders: [Contender; N],
    ) -> Result<[Run; N]> {
        let mut runs = [const { Vec::new() }; N];
        for round in 0..rounds {
            for ((name, contender), runs) in contenders.iter().zip(&mut runs) {
                let run = contender(round).context(name.to_string())?;
                eprintln!("  round {}: {name}: {:.3} s", round + 1, run.seconds);
                runs.push(run);
            }
        }
        Ok(runs.map(Run::median))
    }
}

pub fn run(args: &Args) -> Result<()> {
    let is_chosen = |name: &str| args.names.is_empty() || args.names.iter().any(|n| n == name);
    let needs_viewer = BENCHMARKS
        .iter()
        .any(|(name, _)| (name.starts_with("view") || *name == "vt-trim") && is_chosen(name));
    let needs: &[_] =
        if needs_viewer { &[setup::PEERS, setup::VIEWER, setup::TESTS] } else { &[setup::PEERS] };
    let machine = setup::prepare(needs);
    let bakehouse = match &args.binary {
        Some(binary) => std::path::absolute(binary)?,
        None => {
            let lean: &[_] = if needs_viewer { &[] } else { &["--no-default-features"] };
            let flags = [lean, machine.features()].concat();
            project::build_release("bakehouse", &flags)?
        }
    };
    // A fixed place, so that the gigabytes of an interrupted run go with the next one.
    let scratch = project::target().join("bench").join("scratch");
    let (mut rows, mut notes) = (Vec::new(), Vec::new());
    for (name, benchmark) in BENCHMARKS.iter().filter(|(name, _)| is_chosen(name)) {
        eprintln!("{name}");
        if scratch.exists() {
            fs::remove_dir_all(&scratch)?;
        }
        fs::create_dir_all(&scratch)?;
        let bench = Bench { args, machine: &machine, bakehouse: &bakehouse, scratch: &scratch };
        // A benchmark that fails does not stop the others.
        let mut found = benchmark(&bench).unwrap_or_else(|error| {
            eprintln!("error: {error:#}");
            vec![Row::check(format!("{name} runs to its end"), false)]
        });
        notes.extend(known::mark(known::KNOWN_MISSES, name, &mut found));
        // Print as we go, so that an interrupted run still gives figures.
        eprintln!("{}", table::render(&found));
        rows.extend(found);
        fs::remove_dir_all(&scratch)?;
    }

    let jpeg = match (&args.binary, machine.has_turbojpeg) {
        (Some(binary), _) => binary.display().to_string(),
        (None, true) => "with libjpeg-turbo".to_owned(),
        (None, false) => "with the Rust port of libjpeg-turbo".to_owned(),
    };
    let threads = thread::available_parallelism()?;
    let cap = env::var("BAKEHOUSE_MAX_SIMD").map(|it| format!(", and BAKEHOUSE_MAX_SIMD={it}"));
    let cap = cap.unwrap_or_default();
    println!(
        "\nMedians of {} on {threads} threads, {jpeg}{cap}\n\n{}",
        args.rounds,
        table::render(&rows)
    );
    notes.iter().for_each(|note| println!("{note}"));
    let missed = rows.iter().filter(|row| row.verdict() == Some(Verdict::NewMiss)).count();
    ensure!(missed == 0, "new misses: {missed}");
    Ok(())
}

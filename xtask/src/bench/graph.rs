//! The benchmark of `build` on a large graph, against Ninja.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::lamps::{JOBS_PER_LAMP, Lamps};
use super::process::{self, Run};
use super::table::{Row, Target};
use super::{Bench, tree};
use crate::{project, setup};

/// Runs of about 50 ms are noisy, so each round has this many.
const RUNS_PER_ROUND: u16 = 7;
/// How many times as many jobs the large graph has.
const GROWTH: u32 = 10;

/// How a graph is written down, and so who builds it.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Ninja,
    Patterns,
    Steps,
}

pub fn against_ninja(bench: &Bench) -> Result<Vec<Row>> {
    setup::prepare(&[setup::NINJA]);
    let small = bench.args.jobs.next_multiple_of(JOBS_PER_LAMP);
    let large = small * GROWTH;
    let graphs = [
        Graph::built(bench, Form::Ninja, small)?,
        Graph::built(bench, Form::Patterns, small)?,
        Graph::built(bench, Form::Steps, small)?,
        Graph::built(bench, Form::Patterns, large)?,
        Graph::built(bench, Form::Steps, large)?,
    ];
    let rounds = bench.args.rounds.saturating_mul(RUNS_PER_ROUND);
    let race = |time: &dyn Fn(&Graph, u16) -> Result<Run>| -> Result<[Run; 5]> {
        let runs = graphs.each_ref().map(|graph| move |round| time(graph, round));
        bench.race_for(rounds, std::array::from_fn(|n| (&*graphs[n].name, &runs[n] as _)))
    };
    let idle = race(&|graph, _| graph.time())?;
    let edited = race(&|graph, round| graph.time_edit(round.into()))?;

    let mut rows = Vec::new();
    for (case, runs) in [("Nothing to do", idle), ("One changed file", edited)] {
        let [ninja, patterns, steps, more_patterns, more_steps] = runs.map(|run| run.seconds);
        for (form, ours, more) in
            [(Form::Patterns, patterns, more_patterns), (Form::Steps, steps, more_steps)]
        {
            let what = format!("{case}, {}, time against Ninja", form.name(small));
            rows.push(ratio(what, ours, ninja, 1.5));
            let what = format!("{case}, {}, time against {small}", form.name(large));
            rows.push(ratio(what, more, ours, 12.0));
        }
    }

    // Whatever the timed runs left undone shows here.
    for graph in &graphs {
        graph.expect_to_run(0)?;
        graph.lamps.edit(rounds.into())?;
        graph.expect_to_run(JOBS_PER_LAMP)?;
    }
    let [ninja, ours @ ..] = &graphs;
    let is_as_ninja = |graph: &Graph| tree::are_equal(&graph.lamps.baked(), &ninja.lamps.baked());
    let are_equal = is_as_ninja(&ours[0])? && is_as_ninja(&ours[1])?;
    rows.push(Row::check("The outputs are those of Ninja's build", are_equal));

    let mut jobs_run = 0;
    for graph in ours {
        graph.lamps.touch()?;
        jobs_run += graph.count_jobs_run()?;
    }
    rows.push(Row::check("Touching every input runs no job", jobs_run == 0));
    Ok(rows)
}

fn ratio(what: String, seconds: f64, against: f64, most: f64) -> Row {
    let detail = format!("{:.1} ms against {:.1} ms", 1000.0 * seconds, 1000.0 * against);
    Row::new(what, seconds / against, "×", &detail, Target::AtMost(most))
}

impl Form {
    fn name(self, jobs: u32) -> String {
        match self {
            Self::Ninja => format!("{jobs} jobs in Ninja"),
            Self::Patterns => format!("{jobs} jobs by patterns"),
            Self::Steps => format!("{jobs} jobs in a step each"),
        }
    }
}

/// One contender, with a copy of the lamps to itself.
struct Graph<'a> {
    bench: &'a Bench<'a>,
    form: Form,
    name: String,
    lamps: Lamps,
}

impl<'a> Graph<'a> {
    /// Ninja too runs every real job once, so its log and its outputs are its own.
    fn built(bench: &'a Bench, form: Form, jobs: u32) -> Result<Self> {
        let name = form.name(jobs);
        eprintln!("  building {name}");
        let lamps = Lamps::generate(bench.clean_folder(&name.replace(' ', "-"))?, jobs)?;
        match form {
            Form::Ninja => lamps.write_ninja(bench.bakehouse)?,
            Form::Patterns => lamps.write_patterns()?,
            Form::Steps => lamps.write_steps()?,
        }
        let graph = Self { bench, form, name, lamps };
        graph.expect_to_run(graph.lamps.jobs())?;
        // The next runs may still tidy up after the first, which is not the steady state.
        graph.expect_to_run(0)?;
        project::output(&mut graph.command())?;
        Ok(graph)
    }

    fn command(&self) -> Command {
        let mut command;
        if self.form == Form::Ninja {
            command = Command::new("ninja");
            command.env("NINJA_STATUS", "[%f] ");
        } else {
            command = self.bench.bakehouse();
            command.args(["build", "--quiet"]);
        }
        command.current_dir(&self.lamps.folder);
        command
    }

    fn time(&self) -> Result<Run> {
        process::measure(&self.command())
    }

    fn time_edit(&self, edit: u32) -> Result<Run> {
        let output = self.lamps.edit(edit)?;
        let before = fs::read(&output)?;
        let run = self.time()?;
        ensure!(fs::read(&output)? != before, "{} was not baked again", output.display());
        Ok(run)
    }

    /// Builds, untimed.
    fn count_jobs_run(&self) -> Result<u64> {
        if self.form == Form::Ninja {
            let progress = project::output(&mut self.command())?;
            return Ok(progress.lines().filter(|line| line.starts_with('[')).count() as u64);
        }
        let report: Value = serde_json::from_str(&project::output(self.command().arg("--json"))?)?;
        let [built, fresh] = ["built", "fresh"].map(|key| report[key].as_u64().unwrap_or(0));
        let is_whole = built + fresh == u64::from(self.lamps.jobs());
        ensure!(is_whole, "{}: {built} were built and {fresh} fresh", self.name);
        Ok(built)
    }

    fn expect_to_run(&self, jobs: u32) -> Result<()> {
        let ran = self.count_jobs_run()?;
        ensure!(ran == u64::from(jobs), "{}: {ran} ran, and not {jobs}", self.name);
        Ok(())
    }
}

//! Project chores, run as `cargo xtask CHORE`.

mod api;
mod apt;
mod bench;
mod demo;
mod dist;
mod farm;
mod fixtures;
mod fuzz;
mod moto;
mod pictures;
mod project;
mod python;
mod readers;
mod scripts;
mod setup;
mod test;

use std::env;
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "Project chores")]
enum Chore {
    /// Bake a generated scan with the root pipeline.yaml, and show it
    Demo,
    /// Run every test, after installing what they need
    Test {
        /// Also run the farm tests, in a Slurm cluster on this machine
        #[arg(long)]
        farm: bool,
        /// Build for Windows instead, and run the tests of stores, builds and the cache under Wine
        #[arg(long, conflicts_with = "farm")]
        windows: bool,
        /// Only type-check the binary and its tests for macOS
        #[arg(long, conflicts_with_all = ["farm", "windows"])]
        macos: bool,
        /// Passed on to `cargo test`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        args: Vec<String>,
    },
    /// Run a command in a Slurm cluster on this machine
    Farm(farm::Args),
    /// Measure Bakehouse against its targets and its peers
    Bench(bench::Args),
    /// Have programs that we did not write read what Bakehouse exports
    Readers(readers::Args),
    /// Lint and type-check the Python scripts, and lint the workflows
    Scripts,
    /// Feed the parsers generated input, and keep what makes them fail
    Fuzz(fuzz::Args),
    /// Check the public Rust items against the last release, or record a release
    Api(api::Args),
    /// Generate the scan of a chapel, unless it is there already
    #[command(disable_help_flag = true)]
    Fixtures {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        args: Vec<String>,
    },
    /// Pack a release into target/dist/, and try it outside the checkout
    Dist(dist::Args),
    /// Render the pictures of the README again
    Pictures(pictures::Args),
    /// Install all that building and testing need
    Setup,
    #[command(hide = true)]
    Measure(bench::process::Args),
    #[command(hide = true)]
    FarmInit(farm::init::Args),
}

fn main() -> ExitCode {
    let outcome = match Chore::parse() {
        Chore::Demo => demo::run(),
        // As typed, because clap drops a leading `--` that cargo has to see.
        Chore::Test { .. } => test::run(env::args().skip(2).collect()),
        Chore::Farm(args) => farm::run(&args),
        Chore::Bench(args) => bench::run(&args),
        Chore::Readers(args) => readers::run(&args),
        Chore::Scripts => scripts::run(),
        Chore::Fuzz(args) => fuzz::run(&args),
        Chore::Api(args) => api::run(&args),
        Chore::Fixtures { args } => fixtures::run(&args),
        Chore::Dist(args) => dist::run(&args),
        Chore::Pictures(args) => pictures::run(&args),
        Chore::Setup => setup::run(),
        Chore::Measure(args) => bench::process::supervise(&args),
        Chore::FarmInit(args) => farm::init::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

//! `bakehouse export`: an output in a format that other programs read.

use std::path::PathBuf;
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_tool::{Baker, Error, Recipe, Result, Tool};
use bakehouse_vt::{Export, ExportTiles};

use super::bake::{self, Job};
use super::job_template::{self, JobTemplate};
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = format!(
    "Examples:\n  {}\n  bakehouse export wool.mlvq -o decoded --every 100\n  {}",
    Export::HELP.examples.join("\n  "),
    JobTemplate::HELP.examples.join("\n  ")
))]
pub struct Args {
    /// A virtual texture (NAME.vt), a measured material (.mlvq) or a pipeline (.yaml, or its folder)
    file: PathBuf,
    /// A picture (.png, .dzi, .ktx2), a mesh with atlas pages (.glb, .obj), a folder, or a job template (.yaml, .json)
    #[arg(long, short)]
    output: PathBuf,
    #[command(flatten)]
    store: bakehouse_vt::ExportOptions,
    #[command(flatten)]
    material: bakehouse_btf::ExportOptions,
    #[command(flatten)]
    pipeline: job_template::Options,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let pipeline = Some(args.file.join(bakehouse_pipeline::FILE_NAME)).filter(|it| it.is_file());
    let (input, output) = (pipeline.unwrap_or_else(|| args.file.clone()), args.output.clone());
    let (baker, recipe) = if matches!(paths::extension(&input).as_str(), "yaml" | "yml") {
        if args.store != Default::default() || args.material != Default::default() {
            return Err(Error::new("only `profile` applies to a pipeline").in_file(input));
        }
        job::<JobTemplate>(args.pipeline.clone())
    } else if args.pipeline != Default::default() {
        return Err(Error::new("`profile` applies to a pipeline only").in_file(input));
    } else if paths::extension(&input) == "mlvq" {
        if args.store != Default::default() {
            let cause =
                "`level`, `layer`, `region`, `source` and `page` apply to a virtual texture only";
            return Err(Error::new(cause).in_file(input));
        }
        job::<bakehouse_btf::Export>(args.material.clone())
    } else if args.material != Default::default() {
        let cause = "`every`, `material` and `hdr` apply to a measured material only";
        return Err(Error::new(cause).in_file(input));
    } else if output.extension().is_none() || output.is_dir() {
        job::<ExportTiles>(args.store.clone())
    } else {
        job::<Export>(args.store.clone())
    };
    bake::run(&Job { baker, recipe, input, output }, console)
}

/// Exports are tools for the sake of atomic output, progress and Ctrl-C.
fn job<T: Tool>(options: T::Options) -> (Baker, Recipe) {
    (Baker::of::<T>(), Recipe::new::<T>(options))
}

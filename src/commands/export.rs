//! `bakehouse export`: an output in a format that other programs read.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bakehouse_assets::paths;
use bakehouse_tool::{Baker, Context, Error, Help, OutputKind, Recipe, Report, Result, Tool};
use bakehouse_vt::{Export, ExportTiles};

use super::bake::{self, BakeJob};
use super::job_template::{self, JobTemplate};
use crate::console::Console;

#[derive(clap::Args)]
#[command(after_help = format!(
    "Examples:\n  {}\n  {}\n  {}",
    Export::HELP.examples.join("\n  "),
    bakehouse_btf::Export::HELP.examples.join("\n  "),
    JobTemplate::HELP.examples.join("\n  ")
))]
pub struct Args {
    /// A virtual texture (NAME.vt), a measured material (.mlvq) or a pipeline (.yaml, or its folder)
    file: PathBuf,
    /// A picture (.png, .exr, .tif, .dzi, .ktx2), a mesh with atlas pages (.glb, .obj), a folder, or a job template (.yaml, .json)
    #[arg(long, short)]
    output: PathBuf,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    pipeline: job_template::Options,
}

/// The options for all that a pipeline can export.
#[derive(Clone, Default, PartialEq, clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    store: bakehouse_vt::ExportOptions,
    #[command(flatten)]
    material: bakehouse_btf::ExportOptions,
}

pub fn run(args: &Args, console: &Console) -> Result<ExitCode> {
    let pipeline = Some(args.file.join(bakehouse_pipeline::FILE_NAME)).filter(|it| it.is_file());
    let (input, output) = (pipeline.unwrap_or_else(|| args.file.clone()), args.output.clone());
    let (baker, recipe) = if matches!(paths::extension(&input).as_str(), "yaml" | "yml") {
        if args.options != Default::default() {
            return Err(Error::new("only `profile` applies to a pipeline").in_file(input));
        }
        job::<JobTemplate>(args.pipeline.clone())
    } else if args.pipeline != Default::default() {
        return Err(Error::new("`profile` applies to a pipeline only").in_file(input));
    } else if (is_material(&input) && !args.options.material.is_one_picture())
        || output.extension().is_none()
        || output.is_dir()
    {
        job::<Step<true>>(args.options.clone())
    } else {
        job::<Step<false>>(args.options.clone())
    };
    bake::run(&BakeJob { baker, recipe, input, output }, console)
}

/// Exports are tools for the sake of atomic output, progress and Ctrl-C.
fn job<T: Tool>(options: T::Options) -> (Baker, Recipe) {
    (Baker::of::<T>(), Recipe::new::<T>(options))
}

fn is_material(input: &Path) -> bool {
    paths::extension(input) == "mlvq"
}

/// `export` of a store or a measured material, as a command and as a step of a pipeline.
pub struct Step<const TO_FOLDER: bool>;

impl<const TO_FOLDER: bool> Tool for Step<TO_FOLDER> {
    const NAME: &'static str = Export::NAME;
    /// Rises when the version of either exporter does.
    const VERSION: u32 = Export::VERSION + bakehouse_btf::Export::VERSION - 1;
    const OUTPUT: OutputKind = if TO_FOLDER { OutputKind::Folder } else { OutputKind::File };
    const EXTENSIONS: &'static [&'static str] = if TO_FOLDER { &[] } else { Export::EXTENSIONS };
    const HELP: Help = Help {
        about: "Write a virtual texture or a measured material in a format that other programs read",
        input: "A virtual texture (NAME.vt) or a measured material (.mlvq)",
        ..Export::HELP
    };
    type Options = Options;

    fn bake(
        input: &Path,
        Options { store, material }: &Options,
        context: &Context,
    ) -> Result<Report> {
        let refuse = |cause: &str| Err(Error::new(cause).in_file(input));
        match (is_material(input), TO_FOLDER) {
            (true, _) if *store != Default::default() => refuse(
                "`level`, `layer`, `region`, `source`, `page`, `shading`, `up` and `recentre` apply to a virtual texture only",
            ),
            (true, _) => {
                let checked = material.check_output(context.output(), Self::OUTPUT);
                checked.map_err(|error| error.in_file(input))?;
                bakehouse_btf::Export::bake(input, material, context)
            }
            _ if *material != Default::default() => refuse(
                "`every`, `material`, `hdr`, `maps`, `light` and `view` apply to a measured material only",
            ),
            (false, true) => ExportTiles::bake(input, store, context),
            (false, false) => Export::bake(input, store, context),
        }
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        if TO_FOLDER { path.starts_with(output) } else { Export::may_write(output, path) }
    }

    fn has_side_files(output: &Path) -> bool {
        Export::has_side_files(output)
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        match (is_material(input), TO_FOLDER) {
            (true, _) => bakehouse_btf::Export::memory(input, &options.material),
            (false, true) => ExportTiles::memory(input, &options.store),
            (false, false) => Export::memory(input, &options.store),
        }
    }
}

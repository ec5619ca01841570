//! The `btf` tool: packs a measured material as principal components, or by the multi-level vector
//! quantization of Havran, Filip and Myszkowski (2010).
//!
//! `source` reads the images, `rate` decides the size, and `method` the form. `factors` finds the
//! components; or `slices` boils the images down, and `pack` fills the codebooks with the help of
//! `vq`. `measure` compares the result with the images.

mod basis;
mod export;
mod factors;
mod figures;
mod kernel;
mod measure;
mod method;
mod mips;
mod options;
mod pack;
mod progress;
mod rate;
mod rings;
mod sheet;
mod slices;
mod source;
mod spill;
mod ssim;
mod vq;

use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, is_long, paths};
use bakehouse_formats::btf::{self, Description, Grid, Quality, Sample};
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};
use serde_json::{Value, json};

#[doc(hidden)]
pub use export::{Export, ExportOptions};
pub use options::Options;
use options::{Cosine, Crop};
#[doc(hidden)]
pub use source::names::set_of;

use crate::progress::Progress;
use crate::rings::Rings;
use crate::source::shelf::Shelf;
use crate::source::{ImageSet, light_list};

/// The storage buffer that every WebGPU adapter can bind.
const PORTABLE_BUFFER: u64 = 128 << 20;

/// The `btf` tool.
#[derive(Clone, Copy, Debug)]
pub struct Btf;

impl Tool for Btf {
    const NAME: &'static str = "btf";
    const VERSION: u32 = 3;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["mlvq"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Pack a measured material, to be drawn in real time",
        input: "A zip or a folder of images that are named by their angles or listed in a .lp file, that .lp file, or a UBO2014 .btf file",
        output: "The measured material, packed (.mlvq)",
        examples: &[
            "bakehouse btf UBO_WOOL256.zip -o wool.mlvq --ratio 500 --sheet",
            "bakehouse btf photos/coin.lp -o coin.mlvq",
            "bakehouse btf carpet07.btf -o carpet.mlvq --ssim 0.92 --crop 0,0,256,256",
            "bakehouse btf wool.zip --with cord.zip -o fabrics.mlvq",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let output = context.output();
        let inputs = [input].into_iter().chain(options.with.iter().map(|path| path.as_path()));
        let sources =
            inputs.map(|path| open(path, options, context)).collect::<Result<Vec<_>>>()?;
        let report = Progress::of(context);
        let pack = |description| {
            rate::pack(
                &sources,
                &description,
                options,
                context.work_folder(),
                Progress::new(&report),
            )
        };
        let packed =
            description(&sources, options).and_then(pack).map_err(|error| error.in_file(input))?;
        if packed.ranks().is_some() && packed.unpacked_bytes() > PORTABLE_BUFFER {
            context.warn(format!(
                "it unpacks to {} MiB, and some GPUs bind only {} MiB; `reduce` or `crop` makes it smaller",
                packed.unpacked_bytes() >> 20,
                PORTABLE_BUFFER >> 20
            ));
        }
        context.write(output, packed.bytes())?;
        for path in Self::other_outputs(output, options) {
            context.write(&path, &sheet::draw(&packed, &sources)?)?;
        }
        let Quality { ssim, psnr } = worst_quality(&packed);
        let summary = format!(
            "1:{:.1} in {} bytes, SSIM {ssim:.3}, PSNR {psnr:.1} dB",
            packed.ratio(),
            packed.bytes().len()
        );
        Ok(Report::new(summary, describe(&packed)))
    }

    fn other_outputs(output: &Path, options: &Options) -> Vec<PathBuf> {
        Vec::from_iter(options.sheet.then(|| output.with_extension("sheet.png")))
    }

    /// Components are held as floats, as are a `.btf` file's factors and the images in hand.
    fn memory(input: &Path, options: &Options) -> u64 {
        let of_set = |path: &Path| {
            let factors = (paths::extension(path) == "btf").then(|| path.metadata().ok()).flatten();
            if let Some(file) = factors {
                return (1 << 30) + 3 * file.len();
            }
            let options = Options { tile: false, ..options.clone() };
            ImageSet::open(path, &options, &Disk).map_or(0, |set| {
                let lights = set.views.iter().map(|view| view.lights.len()).max().unwrap_or(0);
                let in_hand =
                    if set.views.len() == 1 { 4 * lights.min(set.at_once) } else { lights };
                let components = 3 * (lights * set.views.len()).min(100) as u64;
                16 * set.size.area() * in_hand as u64
                    + 6 * (components * set.size.area()).min(1 << 28)
            })
        };
        (1 << 30) + options.with.iter().map(|path| of_set(path)).sum::<u64>() + of_set(input)
    }
}

/// Whether this is the `.lp` file of a multi-light capture, and not another program's.
#[doc(hidden)]
pub fn is_light_list(path: &Path) -> bool {
    let start = || bakehouse_assets::file_system::read_start(path, light_list::MAX_BYTES as _);
    light_list::has_extension(path) && start().is_ok_and(|bytes| light_list::parse(&bytes).is_ok())
}

/// The photos that a `.lp` file lists, and that are there.
#[doc(hidden)]
pub fn photos_of(list: &Path) -> Vec<PathBuf> {
    let Ok((shelf, arrangement)) = Shelf::open(list, false, &Disk) else { return Vec::new() };
    arrangement.files.iter().flatten().map(|&file| paths::normalized(&shelf.path(file))).collect()
}

/// The size of a set's images, and how many there are of each view.
#[doc(hidden)]
pub fn outline(input: &Path) -> Result<(Size, Vec<usize>)> {
    let ImageSet { size, views, .. } = ImageSet::open(input, &Options::default(), &Disk)?;
    Ok((size, views.iter().map(|view| view.lights.len()).collect()))
}

/// Reads every image of a set, and fails where [`Btf`] with no options would refuse it.
#[doc(hidden)]
pub fn check(input: &Path) -> Result<()> {
    let options = Options::default();
    let source = ImageSet::open(input, &options, &Disk)?;
    (0..source.views.len())
        .try_for_each(|view| source.map(view, &source.all_lights(view), |_, _| ()).map(drop))
}

fn open<'a>(path: &Path, options: &Options, context: &'a Context) -> Result<ImageSet<'a>> {
    if is_long(path) {
        // Its header may refuse it, long before it is hashed.
        ImageSet::open(path, options, &Disk)?;
    }
    if !path.is_dir() {
        // It is read past the context, which still has to know of it.
        context.digest(path)?;
    }
    let source = ImageSet::open(path, options, context)?;
    source.warnings.iter().for_each(|warning| context.warn(warning));
    Ok(source)
}

/// With the sectors, the knees and the qualities still to be found.
fn description(sources: &[ImageSet], options: &Options) -> Result<Description> {
    let first = &sources[0];
    let mut samples: Vec<Sample> = Vec::new();
    for source in sources {
        let differences = [
            (source.views != first.views, "directions"),
            (source.encoding != first.encoding, "dynamic range"),
            (source.includes_cosine != first.includes_cosine, "cosine"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|difference| difference.0) {
            let cause = format!(
                "it differs from {} in its {what}, so they cannot share a file",
                paths::shown(&first.path).display()
            );
            return Err(Error::new(cause).in_file(&source.path));
        }
        let mut path = paths::normalized(&source.path);
        if light_list::has_extension(&path) && !path.is_dir() {
            // Most lists have the same name.
            path.pop();
        }
        let stem = if path.is_dir() { path.file_name() } else { path.file_stem() };
        let mut name = stem.unwrap_or_default().to_string_lossy().into_owned();
        if samples.iter().any(|sample| sample.name == name) {
            name = format!("{name}-{}", samples.len() + 1);
        }
        samples.push(Sample::new(name, source.size, source.gain));
    }
    let texels = samples.iter().map(|sample| sample.size.area()).sum();
    source::check_texels(texels, first.views.len())?;
    let radians = Rings::of(&first.views).0.iter().map(|degrees| degrees.to_radians()).collect();
    let grid = Grid { sectors: 1, rings: radians, onion: rings::onion_for(&first.views) };
    let mut description = Description::new(grid, first.encoding, samples, first.views.clone());
    description.includes_cosine = first.includes_cosine;
    description.azimuth_offset = options.azimuth_offset;
    description.is_flipped = options.flip;
    Ok(description)
}

fn worst_quality(packed: &btf::Btf) -> Quality {
    let qualities = || packed.description().samples.iter().map(|sample| sample.quality);
    Quality {
        ssim: qualities().map(|quality| quality.ssim).fold(f32::INFINITY, f32::min),
        psnr: qualities().map(|quality| quality.psnr).fold(f32::INFINITY, f32::min),
    }
}

/// What `btf` and `info` print of a file with `--json`. `ssim` and `psnr` are the worst material's.
#[doc(hidden)]
pub fn describe(packed: &btf::Btf) -> Value {
    let (description, Quality { ssim, psnr }) = (packed.description(), worst_quality(packed));
    let color_ssim =
        description.samples.iter().filter_map(|sample| sample.color_ssim).reduce(f32::min);
    let materials = description.samples.iter().map(|Sample { name, size, quality, color_ssim, .. }| {
        json!({ "name": name, "width": size.width, "height": size.height, "ssim": quality.ssim, "color_ssim": color_ssim, "psnr": quality.psnr })
    });
    let codebooks = packed.codebook_sizes().into_iter().map(|size| {
        json!({ "name": size.name, "rows": size.rows, "entry_bits": size.entry_bits, "bytes": size.bytes })
    });
    let Grid { sectors, rings, onion } = &description.grid;
    json!({
        "kind": "btf",
        "width": description.samples[0].size.width,
        "height": description.samples[0].size.height,
        "views": description.views.len(),
        "images": description.images(),
        "hdr": description.encoding.is_hdr(),
        "bytes": packed.bytes().len(),
        "mip_bytes": packed.mip_bytes(),
        "unpacked_bytes": packed.unpacked_bytes(),
        "version": packed.version(),
        "method": if packed.ranks().is_some() { "pca" } else { "mlvq" },
        "components": packed.ranks().map_or(0, |ranks| ranks.iter().sum::<usize>()),
        "levels": packed.materials().map(|material| material.levels()).max(),
        "raw_bytes": description.raw_bytes(),
        "ratio": packed.ratio(),
        "ssim": ssim,
        "color_ssim": color_ssim,
        "psnr": psnr,
        "grid": { "sectors": sectors, "rings": rings.len(), "alphas": onion.alphas, "betas": onion.betas },
        "materials": materials.collect::<Vec<_>>(),
        "codebooks": codebooks.collect::<Vec<_>>(),
    })
}

//! The `btf` tool: packs a measured material by multi-level vector quantization, after Havran,
//! Filip and Myszkowski (2010).
//!
//! `source` reads the images, `slices` boils them down, `rate` decides the size, `pack` fills the
//! codebooks with the help of `vq`, and `measure` compares the result with the images.

mod basis;
mod export;
mod figures;
mod kernel;
mod measure;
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
use crate::rate::Packer;
use crate::rings::Rings;
use crate::slices::Slices;
use crate::source::{ImageSet, MAX_TEXELS};

/// The `btf` tool.
#[derive(Clone, Copy, Debug)]
pub struct Btf;

impl Tool for Btf {
    const NAME: &'static str = "btf";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["mlvq"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Pack a measured material, to be drawn in real time",
        input: "A zip or a folder of images that are named by their angles, or a UBO2014 .btf file",
        output: "The measured material, packed (.mlvq)",
        examples: &[
            "bakehouse btf UBO_WOOL256.zip -o wool.mlvq --ratio 500 --sheet",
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
        let packed =
            pack_sources(&sources, options, context).map_err(|error| error.in_file(input))?;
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

    /// The images of one view are held as floats, and so are the factors of a `.btf` file.
    fn memory(input: &Path, options: &Options) -> u64 {
        let of_set = |path: &Path| match bakehouse_assets::paths::extension(path).as_str() {
            "btf" => 3 * path.metadata().map_or(0, |file| file.len()),
            _ => outline(path).map_or(0, |(size, views)| {
                16 * size.area() * views.into_iter().max().unwrap_or(0) as u64
            }),
        };
        (1 << 30) + options.with.iter().map(|path| of_set(path)).sum::<u64>() + of_set(input)
    }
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
    let sources = [ImageSet::open(input, &options, &Disk)?];
    let [source] = &sources;
    let rings = Rings::of(&source.views);
    let description = description(&sources, &rings, &options)?;
    rate::budget(options.ratio, &description, &rate::shape(&description, &rings))
        .map_err(|error| error.in_file(input))?;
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
    source.warning.iter().for_each(|warning| context.warn(warning));
    Ok(source)
}

fn pack_sources(sources: &[ImageSet], options: &Options, context: &Context) -> Result<btf::Btf> {
    let rings = Rings::of(&sources[0].views);
    let description = description(sources, &rings, options)?;
    let shape = rate::shape(&description, &rings);
    let budget = rate::budget(options.ratio, &description, &shape)?;
    let report = Progress::of(context);
    let progress = Progress::new(&report);
    let folder = context.work_folder();
    let slices = Slices::read(sources, &rings, shape.onion, folder, progress.part(0.0, 0.25))?;
    let packer = Packer { sources, description, slices, rings, shape };
    match options.ssim {
        Some(target) => packer.to_ssim(target, budget, progress.part(0.25, 1.0)),
        None => packer.to_size(budget, progress.part(0.25, 1.0)),
    }
}

/// With the sectors, the knees and the qualities still to be found.
fn description(sources: &[ImageSet], rings: &Rings, options: &Options) -> Result<Description> {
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
                "it differs from {} in its {what}, so they cannot share codebooks",
                paths::shown(&first.path).display()
            );
            return Err(Error::new(cause).in_file(&source.path));
        }
        let path = paths::normalized(&source.path);
        let stem = if path.is_dir() { path.file_name() } else { path.file_stem() };
        let mut name = stem.unwrap_or_default().to_string_lossy().into_owned();
        if samples.iter().any(|sample| sample.name == name) {
            name = format!("{name}-{}", samples.len() + 1);
        }
        samples.push(Sample::new(name, source.size, source.gain));
    }
    let texels = samples.iter().map(|sample| sample.size.area()).sum();
    if texels > MAX_TEXELS {
        return Err(source::too_many_texels(texels));
    }
    let radians = rings.0.iter().map(|degrees| degrees.to_radians()).collect();
    let grid = Grid { sectors: 0, rings: radians, onion: rings::onion_for(&first.views) };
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
    let materials = description.samples.iter().map(|Sample { name, size, quality, .. }| {
        json!({ "name": name, "width": size.width, "height": size.height, "ssim": quality.ssim, "psnr": quality.psnr })
    });
    let codebooks = packed.codebook_sizes().map(|size| {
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
        "raw_bytes": description.raw_bytes(),
        "ratio": packed.ratio(),
        "ssim": ssim,
        "psnr": psnr,
        "grid": { "sectors": sectors, "rings": rings.len(), "alphas": onion.alphas, "betas": onion.betas },
        "materials": materials.collect::<Vec<_>>(),
        "codebooks": codebooks,
    })
}

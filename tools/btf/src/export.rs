//! Writes a measured material back as images, at its measured directions.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::{Bitmap, Size, encode_png, srgb};
use bakehouse_formats::btf::{Btf, Pictures};
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};
use rayon::prelude::*;
use serde_json::json;

use crate::source::Planes;
use crate::source::names::{Shot, key};

/// Near the start of each exported file. A measured image may have the same name, and lacks it.
const MARK: &str = "Decoded by Bakehouse";
/// The signature and the header chunk of a PNG file.
const PNG_HEADER_BYTES: usize = 33;

/// `export` of a `.mlvq` file, as a tool for the sake of atomic output, progress and Ctrl-C.
#[derive(Clone, Copy, Debug)]
pub struct Export;

/// The options of [`Export`].
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For a measured material")]
pub struct ExportOptions {
    /// Only each Nth image, in the order of their names [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    every: Option<u32>,
    /// Of several materials, the one of this name [default: the first]
    #[arg(long, value_name = "NAME")]
    material: Option<String>,
    /// For a high range: write Radiance .hdr files, since a PNG clips at 1
    #[arg(long)]
    hdr: bool,
}

impl Tool for Export {
    const NAME: &'static str = "export";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const HELP: Help = Help { about: "", input: "", output: "", examples: &[] };
    type Options = ExportOptions;

    fn bake(input: &Path, options: &ExportOptions, context: &Context) -> Result<Report> {
        context.digest(input)?;
        let btf = Btf::open(input)?;
        let (description, pictures) = (btf.description(), Pictures::new(&btf));
        let is_hdr = description.encoding.is_hdr();
        if options.hdr && !is_hdr {
            return Err(
                Error::new("the material is not HDR, so `hdr` does not apply").in_file(input)
            );
        }
        let material = chosen_material(&btf, options).map_err(|error| error.in_file(input))?;
        let size = description.samples[material].size;
        let views = description.views.iter();
        let mut shots: Vec<Shot> = views
            .flat_map(|view| view.lights.iter().map(|&light| Shot { light, view: view.angles }))
            .collect();
        shots.sort_by_key(|shot| (key(shot.light), key(shot.view)));
        let mut shots: Vec<Shot> =
            shots.into_iter().step_by(options.every.unwrap_or(1) as usize).collect();
        shots.sort_by_key(|shot| key(shot.view));
        let path = |shot: &Shot| {
            context.output().join(shot.name() + if options.hdr { ".hdr" } else { ".png" })
        };
        let is_foreign =
            |path: &PathBuf| path.exists() && !is_marked(path) && !context.has_written(path);
        if let Some(path) = shots.iter().map(path).find(is_foreign) {
            return Err(Error::new(
                "the output would overwrite an image that `export` did not write",
            )
            .in_file(path)
            .with_help("source files are never changed: choose another output"));
        }

        // An earlier export may have had more images, or another material.
        let earlier = context.output().read_dir().into_iter().flatten().flatten();
        let earlier = earlier.map(|entry| entry.path());
        for file in earlier.filter(|file| is_exported(file)) {
            context.outdate(&file);
        }

        let mut done = 0;
        for group in shots.chunk_by(|a, b| a.view == b.view) {
            context.progress(done as u64, shots.len() as u64)?;
            let camera = pictures.camera(material, group[0].view).expect("the material was found");
            group.par_iter().try_for_each(|shot| {
                let planes = camera.picture(shot.light);
                let file =
                    if options.hdr { radiance(&planes, size) } else { png(&planes, size, is_hdr)? };
                context.write(&path(shot), &file)
            })?;
            done += group.len();
        }
        let data = json!({ "images": done, "width": size.width, "height": size.height });
        Ok(Report::new(format!("{done} images of {size}"), data))
    }
}

fn chosen_material(btf: &Btf, options: &ExportOptions) -> Result<usize> {
    let Some(name) = &options.material else { return Ok(0) };
    btf.description().samples.iter().position(|sample| sample.name == *name).ok_or_else(|| {
        Error::new(format!("there is no material `{name}`"))
            .with_help("`bakehouse info` lists them")
    })
}

/// One that somebody has renamed is theirs.
fn is_exported(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    Shot::parse(&path.to_string_lossy()).is_some_and(|shot| shot.name() == stem) && is_marked(path)
}

fn is_marked(path: &Path) -> bool {
    let start = bakehouse_assets::file_system::read_start(path, 128).unwrap_or_default();
    start.windows(MARK.len()).any(|window| window == MARK.as_bytes())
}

fn pixels([red, green, blue]: &Planes) -> impl Iterator<Item = [f32; 3]> {
    red.iter().zip(green).zip(blue).map(|((&red, &green), &blue)| [red, green, blue])
}

fn png(planes: &Planes, size: Size, is_linear: bool) -> Result<Vec<u8>> {
    let byte =
        |value: f32| (255.0 * if is_linear { srgb::from_linear(value) } else { value } + 0.5) as u8;
    let data = pixels(planes).flat_map(|pixel| pixel.map(byte)).collect();
    let mut file = Vec::new();
    encode_png(&Bitmap { size, has_alpha: false, data }, &mut file)?;
    let (chunk, mut crc) = (format!("tEXtComment\0{MARK}").into_bytes(), flate2::Crc::new());
    crc.update(&chunk);
    let chunk =
        [&(chunk.len() as u32 - 4).to_be_bytes()[..], &chunk, &crc.sum().to_be_bytes()].concat();
    file.splice(PNG_HEADER_BYTES..PNG_HEADER_BYTES, chunk);
    Ok(file)
}

fn radiance(planes: &Planes, Size { width, height }: Size) -> Vec<u8> {
    let mut file =
        format!("#?RADIANCE\n# {MARK}\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n")
            .into_bytes();
    for pixel in pixels(planes) {
        // The largest channel gets a mantissa from 128 up, so no pixel reads as a run.
        let exponent = (pixel.into_iter().fold(0.0, f32::max).to_bits() >> 23) + 2;
        if exponent < 16 {
            file.extend([0; 4]);
        } else {
            let factor = 2f32.powi(136 - exponent as i32);
            file.extend(pixel.map(|value| (value * factor + 0.5) as u8));
            file.push(exponent as u8);
        }
    }
    file
}

//! Writes a measured material as ordinary images: those that were measured, maps that are fitted
//! to it, or its picture under one light.

mod fit;
mod maps;
mod relit;

use std::path::{Path, PathBuf};

use bakehouse_assets::image::{Bitmap, Size, encode_png, srgb};
use bakehouse_assets::paths;
use bakehouse_formats::btf::{Angles, Btf, Pictures};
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
    /// Fit albedo, normal, roughness and metallic maps, for an engine that has no BTF
    #[arg(long, conflicts_with_all = ["every", "hdr", "light"])]
    maps: bool,
    /// One picture, lit from there: degrees from the normal and anticlockwise from the right, or X,Y,Z
    #[arg(long, value_name = "THETA,PHI", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["every", "hdr"])]
    light: Option<Angles>,
    /// Where that picture is seen from [default: 0,0]
    #[arg(long, value_name = "THETA,PHI", allow_hyphen_values = true, requires = "light")]
    view: Option<Angles>,
}

impl ExportOptions {
    /// Whether they ask for one file, and not a folder.
    pub fn is_one_picture(&self) -> bool {
        self.light.is_some()
    }

    /// Fails if `output` is not of the kind that they ask for.
    pub fn check_output(&self, output: &Path, kind: OutputKind) -> Result<()> {
        let is_picture = matches!(&*paths::extension(output), "png" | "exr" | "tif" | "tiff");
        match (self.is_one_picture(), kind == OutputKind::File) {
            (false, true) => {
                Err(Error::new("a measured material exports to a folder: end the output with /")
                    .with_help("`light` gives one picture"))
            }
            (true, is_file) if !(is_file && is_picture) => {
                Err(Error::new("`light` gives one picture: name a .png, .exr or .tif file"))
            }
            _ => Ok(()),
        }
    }
}

impl Tool for Export {
    const NAME: &'static str = "export";
    const VERSION: u32 = 1;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const HELP: Help = Help {
        about: "",
        input: "",
        output: "",
        examples: &[
            "bakehouse export wool.mlvq -o decoded --every 100",
            "bakehouse export wool.mlvq -o wool-maps --maps",
            "bakehouse export coin.mlvq -o raking.png --light 75,135",
        ],
    };
    type Options = ExportOptions;

    fn bake(input: &Path, options: &ExportOptions, context: &Context) -> Result<Report> {
        context.digest(input)?;
        let btf = Btf::open(input)?;
        let description = btf.description();
        let is_hdr = description.encoding.is_hdr();
        if options.hdr && !is_hdr {
            return Err(
                Error::new("the material is not HDR, so `hdr` does not apply").in_file(input)
            );
        }
        let material = chosen_material(&btf, options).map_err(|error| error.in_file(input))?;
        let chosen = btf.material(material).expect("the material was found");
        if options.maps {
            return maps::write(description, chosen, context);
        } else if let Some(light) = options.light {
            return relit::write(description, chosen, (light, options.view), context);
        }
        let (size, pictures) = (chosen.sample().size, Pictures::new(&btf));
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
        refuse_foreign(shots.iter().map(path), context)?;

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

fn refuse_foreign(mut paths: impl Iterator<Item = PathBuf>, context: &Context) -> Result<()> {
    match paths.find(|path| path.exists() && !is_marked(path) && !context.has_written(path)) {
        Some(path) => {
            Err(Error::new("the output would overwrite an image that `export` did not write")
                .in_file(path)
                .with_help("source files are never changed: choose another output"))
        }
        None => Ok(()),
    }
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
    let code = |value: f32| byte(if is_linear { srgb::from_linear(value) } else { value });
    let data = pixels(planes).flat_map(|pixel| pixel.map(code)).collect();
    marked_png(&Bitmap { size, has_alpha: false, data })
}

fn byte(value: f32) -> u8 {
    (255.0 * value + 0.5) as u8
}

fn marked_png(bitmap: &Bitmap) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    encode_png(bitmap, &mut file)?;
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

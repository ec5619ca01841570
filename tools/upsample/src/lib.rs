//! The `upsample` tool: enlarges an image with what it learns from that image.
//!
//! An `InputImage` cuts the input into planes. A method looks at a `Study` of them, and learns to undo
//! the `Degradation` that made the input. An `Enlarger` then computes the output tile by tile. A JPEG
//! is `Restored` first, and the method works on that.

mod alpha;
mod compare;
mod degradation;
mod dictionary;
mod enlarge;
mod figures;
mod jpeg;
mod learned;
mod options;
mod output;
mod plan;
mod random;
mod ringing;
mod source;
mod study;

use std::path::{Path, PathBuf};

use bakehouse_assets::image::{self, Image, Size};
use bakehouse_assets::{Disk, Files, footprint, paths};
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_imaging::target_size::TargetSize;
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};
use clap::ValueEnum;
use serde_json::json;

use bakehouse_imaging::resample::Filter;
use degradation::Degradation;
use dictionary::Dictionaries;
use enlarge::{Doubler, Enlarger};
use jpeg::{Compression, Restored};
use learned::{Effort, Model};
pub use options::Options;
use options::{Content, Kernel, Method};
use source::InputImage;
use study::Study;

/// Learning takes about as long as this many output pixels, which is its share of the progress.
const LEARNING_WORK: u64 = 6 << 20;

/// The `upsample` tool.
#[derive(Clone, Copy, Debug)]
pub struct Upsample;

impl Tool for Upsample {
    const NAME: &'static str = "upsample";
    const VERSION: u32 = 3;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] =
        &["png", "tif", "tiff", "jpg", "jpeg", "webp", "tga", "exr", "hdr"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const HELP: Help = Help {
        about: "Enlarge an image with what can be learned from the image itself",
        input: "An image",
        output: "An image: .png, .tif, .jpg, .webp, .tga, .exr or .hdr",
        examples: &[
            "bakehouse upsample photo.jpg -o photo-2x.png",
            "bakehouse upsample bricks.png -o bricks-4x.png --scale 4 --wrap --compare crops.png",
            "bakehouse upsample sky.hdr -o sky.exr --size 4096 --wrap-x --fast",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let path = context.output();
        let format = OutputFormat::of(path, options.quality)?;
        options.warn_of_unused(format, context);
        check_compare(options, path)?;
        let (image, header, size) =
            read(input, format, options, context).map_err(|e| e.in_file(input))?;
        let tags = plan::Tags { icc: image.icc.clone(), premultiplied: image.premultiplied };
        let wraps = [options.wrap || options.wrap_x, options.wrap];
        let source =
            InputImage::new(image, options.content, wraps, header.is_some_and(|it| it.has_chroma));
        let description = plan::describe(&source, &tags, format, size, context);

        let total = LEARNING_WORK + size.area();
        let progress = |share: f32| context.progress((share * LEARNING_WORK as f32) as u64, total);
        let lesson = learn(&source, header, options, &progress)?;
        let enlarger = Enlarger {
            source: &source,
            restored: lesson.as_ref().and_then(|lesson| lesson.restored.as_ref()),
            size,
            doubler: lesson.as_ref().map(|lesson| &*lesson.doubler),
            filter: if options.method == Method::Bicubic {
                Filter::BICUBIC
            } else {
                Filter::Lanczos
            },
        };
        if let Some(compare) = &options.compare {
            let mut file = Vec::new();
            image::encode_png(&compare::picture(&enlarger, tags.icc.as_deref())?, &mut file)?;
            context.write(compare, &file)?;
        }
        let progress = |pixels| context.progress(LEARNING_WORK + pixels, total);
        let bands = output::bands(&enlarger, &description, &progress);
        context.write_seekable(path, |file| {
            let written = format.write(&description, bands, file);
            context.check_cancelled().and(written.map_err(|error| error.in_file(path)))
        })?;
        Ok(report(&source, size, options, lesson.as_ref()))
    }

    fn other_outputs(_output: &Path, options: &Options) -> Vec<PathBuf> {
        Vec::from_iter(options.compare.clone())
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let sizes = Disk.image_size(input).and_then(|size| Ok((size, options.output_size(size)?)));
        (256 << 20)
            + footprint::decoding(input, 1)
            + sizes.map_or(0, |(input, output)| 16 * input.area() + 4 * output.area())
    }
}

fn check_compare(options: &Options, output: &Path) -> Result<()> {
    let Some(compare) = &options.compare else { return Ok(()) };
    let place = |path: &Path| {
        (paths::folder_of(path).canonicalize().ok(), path.file_name().map(ToOwned::to_owned))
    };
    if paths::extension(compare) != "png" {
        return Err(Error::new("the comparison must be a .png file").in_file(compare));
    }
    if place(compare) == place(output) {
        return Err(Error::new("the comparison would overwrite the output").in_file(compare));
    }
    Ok(())
}

/// The upright input, how its header says that it was compressed, and the size of the output.
fn read(
    input: &Path,
    format: OutputFormat,
    options: &Options,
    context: &Context,
) -> Result<(Image, Option<Compression>, Size)> {
    let check = |size| {
        format.check_size(size).map_err(|error| error.with_help("ask for a smaller scale or size"))
    };
    // Before any decoding. Which way is up does not matter to the limits.
    check(match options.size {
        Some(TargetSize::Exactly(size)) => size,
        _ => options.output_size(context.image_size(input)?)?,
    })?;
    let file = image::read(input, context)?;
    let image = image::decode(&file)?;
    image.warnings.iter().for_each(|warning| context.warn_about(input, warning));
    let header = Compression::read(&file, &image);
    drop(file);
    let mut image = image.into_upright();
    let size = options.output_size(image.size)?;
    if options.content == Content::Normal && image.channels.colours() != 3 {
        return Err(Error::new("a normal map needs red, green and blue channels"));
    }
    let mended = source::mend_floats(&mut image);
    if mended > 0 {
        context.warn(format!("{mended} samples are NaN or infinite, and are replaced"));
    }
    // A profile that the output can hold still says what the floats mean.
    let keeps_profile = image.icc.is_some() && format == OutputFormat::Tiff;
    let is_color = options.content == Content::Color
        || options.content == Content::Auto && !bakehouse_imaging::normals::is_normal_map(&image);
    if is_color && !keeps_profile {
        image = image.into_rec_709();
    }
    Ok((plan::fit_colours(image, format, context)?, header, size))
}

struct Lesson {
    doubler: Box<dyn Doubler>,
    /// What was assumed of the input.
    degradation: Degradation,
    /// The input with less of its JPEG damage, if it has any.
    restored: Option<Restored>,
}

/// `None` if the method learns nothing, or there is nothing to learn.
fn learn(
    source: &InputImage,
    header: Option<Compression>,
    options: &Options,
    progress: &(dyn Fn(f32) -> Result<()> + Sync),
) -> Result<Option<Lesson>> {
    let effort = if options.fast { Effort::FAST } else { Effort::FULL };
    let area = match options.method {
        Method::Learned => effort.study_area,
        Method::Dictionary => dictionary::STUDY_AREA,
        Method::Lanczos | Method::Bicubic => return Ok(None),
    };
    let Some(study) = Study::of(source, area) else { return Ok(None) };
    let degradation = Degradation::of(&study, options.kernel.filter(), options.noise, header);
    let restored =
        degradation.jpeg.map(|jpeg| jpeg.restore(source, &|| progress(0.0))).transpose()?;
    let study = match &restored {
        Some(restored) => study.restored(source, restored),
        None => Some(study),
    };
    let Some(study) = study else { return Ok(None) };
    let effort = if restored.is_some() { effort.for_jpeg(source.size) } else { effort };
    let doubler: Box<dyn Doubler> = match options.method {
        Method::Dictionary => Box::new(Dictionaries::learn(&study, &degradation)),
        _ => Box::new(Model::learn(&study, degradation, &effort, progress)?),
    };
    Ok(Some(Lesson { doubler, degradation, restored }))
}

fn report(source: &InputImage, size: Size, options: &Options, lesson: Option<&Lesson>) -> Report {
    let falls_back =
        lesson.is_none() && matches!(options.method, Method::Learned | Method::Dictionary);
    let method = name(if falls_back { Method::Lanczos } else { options.method });
    let mut summary = format!("{} to {size}, {method}", source.size);
    let mut data = json!({
        "width": size.width,
        "height": size.height,
        "method": method,
        "content": name(source.content),
    });
    if falls_back {
        summary += ", as the image is too small or flat to learn from";
    }
    if source.content == Content::Normal {
        summary += "; a normal map";
    }
    if let Some(Degradation { kernel, grain, jpeg, .. }) = lesson.map(|lesson| lesson.degradation) {
        let kernel = match kernel {
            Filter::Cubic { boxiness } if boxiness > 0.5 => Kernel::Box,
            Filter::Cubic { .. } => Kernel::Bicubic,
            _ => options.kernel,
        };
        summary += &format!("; {} kernel", name(kernel));
        if grain >= 0.5 {
            summary += &format!(", noise of {grain:.1} levels");
        }
        if let Some(jpeg) = jpeg {
            summary += &format!(", JPEG blocks of quality {}", jpeg.luma.quality());
        }
        data["kernel"] = name(kernel).into();
        data["noise"] = ((f64::from(grain) * 100.0).round() / 100.0).into();
        data["jpeg_quality"] = jpeg.map(|jpeg| jpeg.luma.quality()).into();
    }
    Report::new(summary, data)
}

fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

//! Turns images into a texture for a GPU: packed, resized, mipmapped and compressed.

mod compose;
mod figures;
mod gpu;
mod options;
mod picture;
mod range;

use std::path::Path;

use bakehouse_assets::image::{Content, Format, Precision, Size, TexelFormat, Wrap};
use bakehouse_assets::{Disk, Files, footprint, paths};
use bakehouse_formats::gpu_texture::{GpuTexture, MAX_SIDE};
use bakehouse_formats::vt::Blocks;
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_imaging::mips::{alpha_coverage, dither_alpha_coverage};
use bakehouse_imaging::resample::{Filter, resize};
use bakehouse_tool::{Context, Error, Figure, Help, OutputKind, Report, Result, Tool};
use serde_json::json;

pub use options::Options;
use options::Storage;

/// The `texture` tool.
#[derive(Clone, Copy, Debug)]
pub struct Texture;

impl Tool for Texture {
    const NAME: &'static str = "texture";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] =
        &["ktx2", "dds", "png", "jpg", "jpeg", "tif", "tiff", "webp", "tga", "exr", "hdr"];
    const HELP: Help = Help {
        about: "Resize, pack, mipmap and compress an image for a GPU",
        input: "An image",
        output: "A texture with mips (.ktx2, .dds), or an image",
        examples: &[
            "bakehouse texture bricks.png -o bricks.ktx2 --wrap",
            "bakehouse texture normal-dx.png -o normal.dds --flip-green --size 1024",
            "bakehouse texture ao.png -o orm.ktx2 --roughness rough.png --metalness metal.png",
            "bakehouse texture leaves.jpg -o leaves.ktx2 --alpha opacity.png --alpha-cutoff 0.5",
        ],
    };
    const FIGURES: &'static [Figure] = figures::FIGURES;
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let (output, extension) = (context.output(), paths::extension(context.output()));
        let is_texture = ["ktx2", "dds"].contains(&extension.as_str());
        let picture =
            (!is_texture).then(|| OutputFormat::of(output, options.quality)).transpose()?;
        let unused = [
            ("codec", options.codec.is_some() && !is_texture),
            ("mips", options.mips.is_some() && !is_texture),
            ("zstd", options.zstd != options::ZSTD && extension != "ktx2"),
            (
                "quality",
                options.quality != options::QUALITY
                    && !matches!(picture, Some(OutputFormat::Jpeg { .. })),
            ),
        ];
        context.warn_of_unused(&unused, "for this output");
        let full = full_size(input, options, context)?;
        let size = output_size(full, picture, options, context).map_err(|it| it.in_file(input))?;

        let wrap = [if options.wrap { Wrap::Repeat } else { Wrap::Clamp }; 2];
        let mut texels = compose::compose(input, full, wrap, options, context)?;
        let TexelFormat { content, precision, has_alpha } = texels.format.narrowed();
        context.warn_of_unused(
            &[("alpha-cutoff", options.alpha_cutoff.is_some() && !has_alpha)],
            "without alpha",
        );
        let test =
            options.alpha_cutoff.filter(|_| has_alpha).map(|it| (it, alpha_coverage(&texels, it)));
        if size != full {
            // Lanczos is the sharpest, but it rings around a cut-out, a sun, or a step in data.
            let is_photo = content.is_color() && !has_alpha && precision != Precision::F16;
            texels = resize(
                &texels,
                size,
                Some(if is_photo { Filter::Lanczos } else { Filter::Triangle }),
                wrap,
            );
            test.into_iter()
                .for_each(|(cutoff, share)| dither_alpha_coverage(&mut texels, cutoff, share));
        }
        if options.eight_bit {
            range::warn_of_clipping(&texels, context);
            texels = texels.converted(Precision::U8, has_alpha);
        }

        let (format, levels) = if let Some(picture) = picture {
            picture::write(texels, picture, context)?;
            (extension.as_str(), 1)
        } else {
            let format = gpu::format(&texels, options, context).map_err(|it| it.in_file(input))?;
            let levels = &gpu::levels(texels, format, wrap, test, options, context)?;
            let texture = GpuTexture {
                format,
                is_color: content.is_color(),
                size,
                faces: 1,
                levels,
                pairs: &[],
            };
            context.write_with(output, |out| {
                let zstd = (options.zstd > 0).then_some(options.zstd.into());
                let written = if extension == "dds" {
                    texture.write_dds(out)
                } else {
                    texture.write_ktx2(zstd, out)
                };
                written.map_err(|error| Error::io("write", output, &error))
            })?;
            (format.name(), levels.len())
        };
        let content = if content == Content::Orm { Content::Data } else { content }.name();
        let mips = if levels > 1 { format!(", with {levels} levels") } else { String::new() };
        let data = json!({
            "width": size.width, "height": size.height, "content": content, "alpha": has_alpha,
            "format": format, "levels": levels,
        });
        Ok(Report::new(format!("{size} {content} as {format}{mips}"), data))
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let decoding: u64 = options.images(input).map(|image| footprint::decoding(image, 1)).sum();
        let full = full_size(input, options, &Disk);
        let areas = full.map_or(0, |full| full.area() + options.resized(full).area().min(1 << 29));
        let may_be_float = Format::of_file(input).and_then(Format::has_floats) != Some(false);
        let texel_bytes = if may_be_float { 36 } else { 12 };
        (64 << 20) + decoding + texel_bytes * areas
    }
}

/// The size that holds the detail of every image, from their headers.
fn full_size(input: &Path, options: &Options, files: &dyn Files) -> Result<Size> {
    options.images(input).try_fold(Size::default(), |most, image| {
        let Size { width, height } = files.image_size(image)?;
        Ok(Size::new(most.width.max(width), most.height.max(height)))
    })
}

/// Fails for a size past the limits, before anything is decoded.
fn output_size(
    full: Size,
    picture: Option<OutputFormat>,
    options: &Options,
    context: &Context,
) -> Result<Size> {
    let size = options.resized(full);
    if let Some(picture) = picture {
        return picture.check_size(size).map(|()| size);
    } else if size.width.max(size.height) > MAX_SIDE {
        let cause =
            format!("the texture would be {size}, past the limit of {MAX_SIDE} texels a side");
        return Err(Error::new(cause).with_help("choose a smaller --size, or bake it with `vt`"));
    }
    let aligned = if options.codec == Some(Storage::Raw) { size } else { Blocks::aligned(size) };
    if aligned != size {
        context.warn(Blocks::stretch_warning(size));
    }
    Ok(aligned)
}

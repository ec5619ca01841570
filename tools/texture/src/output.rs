//! Takes composed texels to their size, and writes them as one file.

use std::path::Path;

use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Texels, Wrap};
use bakehouse_assets::paths;
use bakehouse_formats::gpu_texture::{GpuTexture, MAX_SIDE};
use bakehouse_formats::vt::Blocks;
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_imaging::mips::{alpha_coverage, dither_alpha_coverage};
use bakehouse_imaging::resample::{Filter, resize};
use bakehouse_tool::{Context, Error, Report, Result};
use serde_json::json;

use crate::gpu::{self, Progress};
use crate::options::{Options, Storage};
use crate::{picture, range};

pub struct Output<'a> {
    /// The image that errors name.
    pub source: &'a Path,
    pub path: &'a Path,
    /// `None` for a texture with mips.
    pub picture: Option<OutputFormat>,
    pub size: Size,
    pub wrap: [Wrap; 2],
}

/// The nearest size that the format holds. Fails past the limits, before anything is decoded.
pub fn fitted(
    name: &str,
    size: Size,
    picture: Option<OutputFormat>,
    options: &Options,
    context: &Context,
) -> Result<Size> {
    if let Some(picture) = picture {
        return picture.check_size(size).map(|()| size);
    } else if size.width.max(size.height) > MAX_SIDE {
        let cause =
            format!("the texture would be {size}, past the limit of {MAX_SIDE} texels a side");
        return Err(Error::new(cause).with_help("choose a smaller --size, or bake it with `vt`"));
    }
    let aligned = if options.codec == Some(Storage::Raw) { size } else { Blocks::aligned(size) };
    if aligned != size {
        context.warn(format!("{name}: {}", Blocks::stretch_warning(size)));
    }
    Ok(aligned)
}

impl Output<'_> {
    pub fn write(
        &self,
        mut texels: Texels,
        options: &Options,
        context: &Context,
        progress: Progress,
    ) -> Result<Report> {
        let Self { source, path, picture, size, wrap } = *self;
        let TexelFormat { content, precision, has_alpha } = texels.format.narrowed();
        let test =
            options.alpha_cutoff.filter(|_| has_alpha).map(|it| (it, alpha_coverage(&texels, it)));
        if size != texels.size {
            // Lanczos is the sharpest, but it rings around a cut-out, a sun, or a step in data.
            let is_photo = content.is_color() && !has_alpha && precision != Precision::F16;
            let filter = if is_photo { Filter::Lanczos } else { Filter::Triangle };
            texels = resize(&texels, size, Some(filter), wrap);
            test.into_iter()
                .for_each(|(cutoff, share)| dither_alpha_coverage(&mut texels, cutoff, share));
        }
        if options.eight_bit {
            range::warn_of_clipping(&texels, context);
            texels = texels.converted(Precision::U8, has_alpha);
        }

        let extension = paths::extension(path);
        let (format, levels) = if let Some(picture) = picture {
            picture::write(texels, picture, context)?;
            (extension.as_str(), 1)
        } else {
            let format = gpu::format(&texels, options, context).map_err(|it| it.in_file(source))?;
            let levels = &gpu::levels(texels, format, wrap, test, options, progress)?;
            let is_color = content.is_color();
            let texture = GpuTexture { format, is_color, size, faces: 1, levels, pairs: &[] };
            context.write_with(path, |out| {
                let zstd = (options.zstd > 0).then_some(options.zstd.into());
                let written = if extension == "dds" {
                    texture.write_dds(out)
                } else {
                    texture.write_ktx2(zstd, out)
                };
                written.map_err(|error| Error::io("write", path, &error))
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
}

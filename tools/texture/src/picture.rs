//! The output as an ordinary image file.

use bakehouse_assets::image::Texels;
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_tool::{Context, Result};

pub fn write(texels: Texels, format: OutputFormat, context: &Context) -> Result<()> {
    let (image, losses) = format.describe(texels.format, texels.size);
    losses.into_iter().for_each(|loss| context.warn(loss));
    let samples = image.samples(texels);
    context.write_seekable(context.output(), |file| {
        format
            .write(&image, [Ok(samples)].into_iter(), file)
            .map_err(|it| it.in_file(context.output()))
    })
}

//! The output as an ordinary image file.

use bakehouse_assets::image::{Channels, Depth, Precision, Samples, Texels};
use bakehouse_imaging::encode::{Description, OutputFormat};
use bakehouse_tool::{Context, Result};

pub fn write(texels: Texels, format: OutputFormat, context: &Context) -> Result<()> {
    let has = match texels.format.precision {
        Precision::U8 => Depth::U8,
        Precision::U16 => Depth::U16,
        Precision::F16 => Depth::F32,
    };
    let wanted = Channels::Rgb.with_alpha(texels.format.has_alpha);
    let (size, channels, depth) =
        (texels.size, format.nearest_channels(wanted), format.nearest_depth(has));
    format.losses(wanted, has).for_each(|loss| context.warn(loss));
    let premultiplied = channels.has_alpha() && format == OutputFormat::Exr;
    let samples = match depth {
        Depth::U8 => Samples::U8(texels.converted(Precision::U8, channels.has_alpha()).data),
        Depth::U16 => {
            let bytes = texels.converted(Precision::U16, channels.has_alpha()).data;
            Samples::U16(bytes.as_chunks().0.iter().map(|it| u16::from_le_bytes(*it)).collect())
        }
        Depth::F32 => {
            let values = (0..size.height).flat_map(|y| texels.values(y));
            let values = values.map(|it| if premultiplied { it.with_w(1.0) * it.w } else { it });
            Samples::F32(
                values.flat_map(|it| it.to_array().into_iter().take(channels.count())).collect(),
            )
        }
    };
    let image = Description { size, channels, depth, premultiplied, icc: None };
    context.write_seekable(context.output(), |file| {
        format
            .write(&image, [Ok(samples)].into_iter(), file)
            .map_err(|it| it.in_file(context.output()))
    })
}

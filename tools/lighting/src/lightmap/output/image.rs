//! The lightmap as EXR, HDR or KTX2.

use std::f32::consts::FRAC_1_PI;
use std::io::Cursor;

use bakehouse_assets::image::{Channels, Depth, Precision, Samples, Size};
use bakehouse_assets::paths;
use bakehouse_formats::gpu_texture::{Format, GpuTexture};
use bakehouse_imaging::encode::{Description, OutputFormat};
use bakehouse_tool::{Error, Result};
use glam::Vec3;
use half::f16;

use super::Output;
use crate::lightmap::options::Preset;

pub fn write(&Output { lux, options, context, .. }: &Output) -> Result<()> {
    let (path, size) = (context.output(), Size::new(options.size, options.size));
    let extension = paths::extension(path);
    let factor =
        if matches!(options.preset, Some(Preset::Bevy | Preset::Godot)) { FRAC_1_PI } else { 1.0 };
    let mut rows = Vec::from_iter(lux.chunks(options.size as usize));
    if options.preset == Some(Preset::Three) && extension != "ktx2" {
        rows.reverse();
    }
    let values = rows.iter().flat_map(|row| row.iter().map(|it| it * factor));
    let is_past_half = values.clone().any(|it| it.max_element() > f16::MAX.to_f32());
    if is_past_half && options.preset == Some(Preset::Three) && extension != "ktx2" {
        context.warn("the lux exceed the half floats that three.js loads by default: use `setDataType(FloatType)`");
    }
    match extension.as_str() {
        "hdr" => context.write(path, &radiance(size, values)?),
        "exr" => {
            let samples = Samples::F32(values.flat_map(|it| it.to_array()).collect());
            context.write(path, &encode(OutputFormat::Exr, size, samples)?)
        }
        _ => {
            let texels = values.flat_map(|it| it.extend(1.0).to_array());
            let (format, level) = if is_past_half {
                context.warn(
                    "the light exceeds the range of half floats, so the texture has 32-bit floats",
                );
                (Format::Rgba32F, texels.flat_map(f32::to_le_bytes).collect())
            } else {
                (
                    Format::Rgba(Precision::F16),
                    texels.flat_map(|it| f16::from_f32(it).to_le_bytes()).collect(),
                )
            };
            // No mips: they would mix the charts.
            let texture = GpuTexture {
                format,
                is_color: false,
                size,
                faces: 1,
                levels: &[level],
                pairs: &[],
            };
            context.write_with(path, |out| {
                texture.write_ktx2(Some(3), out).map_err(|it| Error::io("write", path, &it))
            })
        }
    }
}

/// A Radiance file. Its encoder rounds down, so half a step is added first.
pub fn radiance(size: Size, values: impl Iterator<Item = Vec3>) -> Result<Vec<u8>> {
    const EXPONENT: u32 = 0x7f80_0000;
    let rounded =
        |it: Vec3| (it + f32::from_bits(it.max_element().to_bits() & EXPONENT) / 256.0).to_array();
    encode(OutputFormat::Hdr, size, Samples::F32(values.flat_map(rounded).collect()))
}

/// An RGB image, of bytes or of floats.
pub fn encode(format: OutputFormat, size: Size, samples: Samples) -> Result<Vec<u8>> {
    let depth = if matches!(samples, Samples::U8(_)) { Depth::U8 } else { Depth::F32 };
    let image =
        Description { size, channels: Channels::Rgb, depth, premultiplied: false, icc: None };
    let mut file = Cursor::new(Vec::new());
    format.write(&image, std::iter::once(Ok(samples)), &mut file)?;
    Ok(file.into_inner())
}

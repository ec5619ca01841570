//! PNG, JPEG, WebP and TGA.

use std::io::Write;

use bakehouse_assets::Result;
use bakehouse_assets::image::{Channels, Samples};
use image::codecs::tga::TgaEncoder;
use image::codecs::webp::WebPEncoder;
use image::{ExtendedColorType, ImageEncoder};
use libjpeg_turbo_rs::{PixelFormat, Subsampling};

use super::png::header;
use super::{Bands, Description, bytes_of, cannot_write};

pub(super) fn png(image: &Description, bands: Bands, out: impl Write) -> Result<()> {
    let mut info = header(image.size, image.channels, image.depth);
    info.icc_profile = image.icc.as_deref().map(Into::into);
    let mut encoder = png::Encoder::with_info(out, info).map_err(cannot_write)?;
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header().map_err(cannot_write)?;
    let mut stream = writer.stream_writer_with_size(1 << 18).map_err(cannot_write)?;
    for band in bands {
        let mut band = band?;
        if let Samples::U16(samples) = &mut band {
            samples.iter_mut().for_each(|sample| *sample = sample.to_be());
        }
        stream.write_all(bytes_of(&band)).map_err(cannot_write)?;
    }
    stream.finish().map_err(cannot_write)?;
    writer.finish().map_err(cannot_write)
}

pub(super) fn jpeg(
    image: &Description,
    quality: u8,
    bands: Bands,
    mut out: impl Write,
) -> Result<()> {
    let pixels = gather(image, bands)?;
    let is_grey = image.channels == Channels::Grey;
    let format = if is_grey { PixelFormat::Grayscale } else { PixelFormat::Rgb };
    let (width, height) = (image.size.width as usize, image.size.height as usize);
    let mut encoder = libjpeg_turbo_rs::Encoder::new(&pixels, width, height, format)
        .quality(quality)
        .force_baseline(true)
        .subsampling(Subsampling::S444);
    if let Some(icc) = &image.icc {
        encoder = encoder.icc_profile(icc);
    }
    out.write_all(&encoder.encode().map_err(cannot_write)?).map_err(cannot_write)
}

pub(super) fn webp(image: &Description, bands: Bands, out: impl Write) -> Result<()> {
    let mut encoder = WebPEncoder::new_lossless(out);
    if let Some(icc) = &image.icc {
        encoder.set_icc_profile(icc.clone()).map_err(cannot_write)?;
    }
    write_whole(encoder, image, bands)
}

pub(super) fn tga(image: &Description, bands: Bands, out: impl Write) -> Result<()> {
    write_whole(TgaEncoder::new(out), image, bands)
}

fn write_whole(encoder: impl ImageEncoder, image: &Description, bands: Bands) -> Result<()> {
    let colour = match image.channels {
        Channels::Grey => ExtendedColorType::L8,
        Channels::GreyAlpha => ExtendedColorType::La8,
        Channels::Rgb => ExtendedColorType::Rgb8,
        _ => ExtendedColorType::Rgba8,
    };
    let pixels = gather(image, bands)?;
    encoder.write_image(&pixels, image.size.width, image.size.height, colour).map_err(cannot_write)
}

fn gather(image: &Description, bands: Bands) -> Result<Vec<u8>> {
    let mut pixels = Vec::with_capacity(image.row_length() * image.size.height as usize);
    for band in bands {
        pixels.extend_from_slice(bytes_of(&band?));
    }
    Ok(pixels)
}

//! OpenEXR and Radiance HDR.

use std::io::{Cursor, Write};

use bakehouse_assets::image::{Channels, Samples, Size};
use bakehouse_assets::{Error, Result};
use exr::block::writer::ChunksWriter;
use exr::block::{BlockIndex, UncompressedBlock};
use exr::meta::BlockDescription;
use exr::meta::attribute::{ChannelDescription, LineOrder, SampleType};
use exr::meta::header::Header;
use exr::prelude::{Compression, Vec2};
use image::codecs::hdr::HdrEncoder;
use rayon::prelude::*;

use super::{Bands, Description, OutputFormat, Sink, bytes_of, cannot_write};

pub(super) fn exr(image: &Description, bands: Bands, out: &mut dyn Sink) -> Result<()> {
    // A file lists its channels by name; the number is the channel's place in a pixel.
    let channels: &[(&str, usize)] = match image.channels {
        Channels::Grey => &[("Y", 0)],
        Channels::GreyAlpha => &[("A", 1), ("Y", 0)],
        Channels::Rgb => &[("B", 2), ("G", 1), ("R", 0)],
        _ => &[("A", 3), ("B", 2), ("G", 1), ("R", 0)],
    };
    named_exr(image.size, channels, bands, out)
}

/// An EXR file of any channels, sorted by name. Each comes with its place in a pixel of `samples`,
/// which several may share.
pub fn encode_exr(size: Size, channels: &[(&str, usize)], samples: Vec<f32>) -> Result<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    named_exr(size, channels, &mut std::iter::once(Ok(Samples::F32(samples))), &mut file)?;
    Ok(file.into_inner())
}

fn named_exr(
    size: Size,
    channels: &[(&str, usize)],
    bands: Bands,
    out: &mut dyn Sink,
) -> Result<()> {
    let (width, height) = (size.width as usize, size.height as usize);
    let pixel_length = channels.iter().map(|(_, place)| place + 1).max().unwrap_or(1);
    let row_length = width * pixel_length;
    let list = channels.iter().map(|(name, _)| ChannelDescription::named(*name, SampleType::F32));
    let mut header = Header::new("".into(), (width, height), list.collect()).with_encoding(
        Compression::ZIP16,
        BlockDescription::ScanLines,
        LineOrder::Increasing,
    );
    header.own_attributes.layer_name = None;
    let block = |number: usize, samples: &[f32]| {
        let mut data = Vec::with_capacity(size_of_val(samples));
        for row in samples.chunks(row_length) {
            for (_, place) in channels {
                let line = row[*place..].iter().step_by(pixel_length);
                data.extend(line.flat_map(|sample| sample.to_ne_bytes()));
            }
        }
        let index = BlockIndex {
            layer: 0,
            level: Vec2(0, 0),
            pixel_position: Vec2(0, number * OutputFormat::BAND_ROWS),
            pixel_size: Vec2(width, samples.len() / row_length),
        };
        UncompressedBlock { index, data }
    };
    // The crate's error type cannot carry ours through.
    let mut failure: Option<Error> = None;
    let written = exr::block::write(out, [header].into_iter().collect(), true, |meta, writer| {
        let mut next = 0;
        for band in bands {
            let band = band.map_err(|error| {
                failure = Some(error);
                exr::error::Error::Aborted
            })?;
            let blocks = bytemuck::cast_slice(bytes_of(&band))
                .par_chunks(OutputFormat::BAND_ROWS * row_length)
                .enumerate()
                .map(|(index, rows)| block(next + index, rows).compress_to_chunk(&meta.headers));
            for chunk in blocks.collect::<Vec<_>>() {
                writer.write_chunk(next, chunk?)?;
                next += 1;
            }
        }
        Ok(())
    });
    written.map_err(|error| failure.unwrap_or_else(|| cannot_write(error)))
}

pub(super) fn hdr(image: &Description, bands: Bands, mut out: impl Write) -> Result<()> {
    let Size { width, height } = image.size;
    let end_of_header = format!("+X {width}\n");
    write!(out, "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} {end_of_header}")
        .map_err(cannot_write)?;
    for band in bands {
        let band = band?;
        let colours: &[[f32; 3]] = bytemuck::cast_slice(bytes_of(&band));
        let pixels: Vec<_> = colours.iter().map(|&colour| image::Rgb(colour)).collect();
        // The encoder takes whole images only, but codes each row by itself.
        let mut file = Vec::new();
        HdrEncoder::new(&mut file)
            .encode(&pixels, width as usize, pixels.len() / width as usize)
            .map_err(cannot_write)?;
        let start = memchr::memmem::find(&file, end_of_header.as_bytes())
            .ok_or_else(|| cannot_write("the encoder's header has no size"))?;
        out.write_all(&file[start + end_of_header.len()..]).map_err(cannot_write)?;
    }
    Ok(())
}

//! Uncompressed TIFF, tag by tag: the crate's image encoder lacks some of our layouts.

use std::io::{Seek, Write};

use bakehouse_assets::Result;
use bakehouse_assets::image::Depth;
use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, Rational, TiffEncoder, TiffKind};
use tiff::encoder::{TiffKindBig, TiffKindStandard};
use tiff::tags::{PhotometricInterpretation, SampleFormat, Tag, Type};

use super::{Bands, Description, OutputFormat, bytes_of, cannot_write};

/// Pixel data past this leaves too little of 32-bit offsets for the rest.
const BIG_TIFF_BYTES: u64 = 4_000_000_000;

pub(super) fn write(image: &Description, bands: Bands, out: impl Write + Seek) -> Result<()> {
    let row_bytes = image.row_length() * usize::from(bits(image.depth) / 8);
    if row_bytes as u64 * u64::from(image.size.height) > BIG_TIFF_BYTES {
        write_as::<TiffKindBig>(image, row_bytes, bands, out)
    } else {
        write_as::<TiffKindStandard>(image, row_bytes, bands, out)
    }
}

fn bits(depth: Depth) -> u16 {
    match depth {
        Depth::U8 => 8,
        Depth::U16 => 16,
        Depth::F32 => 32,
    }
}

fn write_as<K: TiffKind>(
    image: &Description,
    row_bytes: usize,
    bands: Bands,
    out: impl Write + Seek,
) -> Result<()> {
    let mut encoder = TiffEncoder::<_, K>::new_generic(out).map_err(cannot_write)?;
    let mut directory = encoder.image_directory().map_err(cannot_write)?;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    for band in bands {
        // The file has the machine's byte order.
        for strip in bytes_of(&band?).chunks(OutputFormat::BAND_ROWS * row_bytes) {
            let offset = directory.write_data(strip).and_then(K::convert_offset);
            offsets.push(offset.map_err(cannot_write)?);
            lengths.push(strip.len() as u32);
        }
    }
    let finish = || {
        // What follows has to start on a word.
        if row_bytes % 2 == 1 && image.size.height % 2 == 1 {
            directory.write_data(0u8)?;
        }
        directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        directory.write_tag(Tag::StripByteCounts, &lengths[..])?;
        describe(image, &mut directory)?;
        directory.finish()
    };
    finish().map_err(cannot_write)
}

fn describe<K: TiffKind>(
    image: &Description,
    directory: &mut DirectoryEncoder<impl Write + Seek, K>,
) -> TiffResult<()> {
    let count = image.channels.count();
    let meaning = match image.channels.colours() {
        1 => PhotometricInterpretation::BlackIsZero,
        3 => PhotometricInterpretation::RGB,
        _ => PhotometricInterpretation::CMYK,
    };
    let format = if image.depth == Depth::F32 { SampleFormat::IEEEFP } else { SampleFormat::Uint };
    directory.write_tag(Tag::ImageWidth, image.size.width)?;
    directory.write_tag(Tag::ImageLength, image.size.height)?;
    directory.write_tag(Tag::BitsPerSample, &vec![bits(image.depth); count][..])?;
    directory.write_tag(Tag::Compression, 1u16)?;
    directory.write_tag(Tag::PhotometricInterpretation, meaning.to_u16())?;
    directory.write_tag(Tag::SamplesPerPixel, count as u16)?;
    directory.write_tag(Tag::RowsPerStrip, OutputFormat::BAND_ROWS as u32)?;
    directory.write_tag(Tag::PlanarConfiguration, 1u16)?;
    directory.write_tag(Tag::SampleFormat, &vec![format.to_u16(); count][..])?;
    for tag in [Tag::XResolution, Tag::YResolution] {
        directory.write_tag(tag, Rational { n: 72, d: 1 })?;
    }
    if image.channels.has_alpha() {
        directory.write_tag(Tag::ExtraSamples, if image.premultiplied { 1u16 } else { 2 })?;
    }
    if let Some(icc) = &image.icc {
        let entry = directory.write_entry_bytes(Type::UNDEFINED, icc)?;
        directory.extend_from(&[(Tag::IccProfile, entry)].into_iter().collect());
    }
    Ok(())
}

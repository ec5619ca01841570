//! TIFF: the first page. The `tiff` crate unpacks the samples, and their meaning is settled here.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::format::{Format, unsupported};
use super::pixels::DECODING;
use super::{Channels, Image, MAX_PIXELS, Samples, Size, ifd};
use crate::{Error, Result, memory};

// The values of the PhotometricInterpretation tag.
const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const INKS: u64 = 5;
const YCBCR: u64 = 6;

// The values of the ExtraSamples tag that mean transparency. Photoshop marks a saved selection 0.
const PREMULTIPLIED_ALPHA: u16 = 1;
const STRAIGHT_ALPHA: u16 = 2;

fn unreadable(error: TiffError) -> Error {
    match error {
        TiffError::IoError(error) => Format::Tiff.unreadable(error),
        TiffError::FormatError(error) => Format::Tiff.unreadable(error),
        TiffError::LimitsExceeded => Format::Tiff.unreadable(format!(
            "a strip is longer than the file, or a tag is past the limit of {} values",
            Limits::default().decoding_buffer_size / size_of::<tiff::decoder::ifd::Value>()
        )),
        _ => Format::Tiff.unreadable(error),
    }
}

pub(super) fn size(source: impl Read + Seek) -> Result<Size> {
    let mut decoder = Decoder::new(source).map_err(unreadable)?;
    // DNG, NEF and ARW are TIFFs whose first page is a thumbnail.
    if let Ok(Some(1u32)) = decoder.find_tag_unsigned(Tag::NewSubfileType)
        && let Ok(Some(_)) = decoder.find_tag(Tag::SubIfd)
    {
        return Err(unsupported("camera raw"));
    }
    let (width, height) = decoder.dimensions().map_err(unreadable)?;
    Ok(Size { width, height })
}

pub(super) fn pixel_bytes(source: impl Read + Seek) -> Result<u64> {
    let mut decoder = Decoder::new(source).map_err(unreadable)?;
    let bits: Option<Vec<u16>> =
        decoder.find_tag_unsigned_vec(Tag::BitsPerSample).map_err(unreadable)?;
    let bytes: u64 = bits.iter().flatten().map(|&bits| u64::from(bits).div_ceil(8)).sum();
    // A palette turns one byte into three.
    Ok(bytes.max(3))
}

pub(super) fn decode(bytes: &[u8], size: Size) -> Result<Image> {
    let photometric = ifd::find(bytes, Tag::PhotometricInterpretation.to_u16())
        .ok_or_else(|| Format::Tiff.unreadable("it does not say what its samples mean"))?;
    let base = match photometric.value {
        WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => Channels::Grey,
        RGB | YCBCR => Channels::Rgb,
        INKS => Channels::Cmyk,
        8..=10 => return Err(unsupported("Lab TIFF")),
        other => return Err(unsupported(format!("TIFF photometric type {other}"))),
    };
    // YCbCr stays as it is, so that the crate refuses subsampling that it cannot undo.
    let patch = (photometric.value != YCBCR).then_some(photometric.low_byte);
    let mut limits = Limits::default();
    limits.decoding_buffer_size = usize::try_from(MAX_PIXELS * 16).unwrap_or(usize::MAX);
    limits.intermediate_buffer_size = bytes.len();
    let mut decoder =
        Decoder::new(AsGrey { bytes: Cursor::new(bytes), patch }).map_err(unreadable)?;
    // Before the limit is raised for the pixels, as it also bounds what a tag may claim.
    let palette = decoder.get_tag_u16_vec(Tag::ColorMap);
    let icc = match decoder.get_tag_u8_vec(Tag::IccProfile) {
        Err(error @ TiffError::LimitsExceeded) => return Err(unreadable(error)),
        profile => profile.ok(),
    };
    let mut decoder = decoder.with_limits(limits);

    let colour = decoder.colortype().map_err(unreadable)?;
    let bands = usize::from(colour.num_samples());
    if bands < base.count() {
        return Err(Format::Tiff.unreadable("a pixel has too few samples"));
    }
    let extra: Vec<u16> =
        decoder.find_tag_unsigned_vec(Tag::ExtraSamples).map_err(unreadable)?.unwrap_or_default();
    let is_alpha = |kind: &u16| matches!(*kind, PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA);
    let has_alpha = bands > base.count() && extra.first().is_none_or(is_alpha);
    let channels = base.with_alpha(has_alpha);

    let mut image = Image::new(size, channels, read_samples(&mut decoder, size, colour, channels)?);
    if photometric.value == PALETTE {
        look_up(&mut image, &palette.map_err(unreadable)?)?;
    } else {
        normalise(&mut image, photometric.value, colour.bit_depth())?;
    }
    Ok(Image {
        premultiplied: has_alpha && extra.first() == Some(&PREMULTIPLIED_ALPHA),
        icc,
        orientation: ifd::orientation(bytes),
        ..image
    })
}

/// A TIFF that claims to be grey, whatever it is. The crate then hands over every band untouched,
/// where it would refuse a palette and garble a predicted image that has spare channels.
struct AsGrey<'a> {
    bytes: Cursor<&'a [u8]>,
    patch: Option<usize>,
}

impl Read for AsGrey<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.bytes.position() as usize;
        let length = self.bytes.read(buffer)?;
        if let Some(byte) =
            self.patch.and_then(|at| buffer[..length].get_mut(at.checked_sub(start)?))
        {
            *byte = BLACK_IS_ZERO as u8;
        }
        Ok(length)
    }
}

impl Seek for AsGrey<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

/// The leading bands that make up `channels`, interleaved, one sample to an element.
fn read_samples(
    decoder: &mut Decoder<AsGrey>,
    size: Size,
    colour: ColorType,
    channels: Channels,
) -> Result<Samples> {
    let (bits, bands) = (colour.bit_depth(), usize::from(colour.num_samples()));
    if !matches!((bits, bands), (1 | 2 | 4, 1) | (8 | 16 | 32 | 64, _)) {
        return Err(unsupported(format!("{bits}-bit TIFF")));
    }
    let bytes = size.area() * bands as u64 * u64::from(bits) / 8;
    if bytes > MAX_PIXELS * 16 {
        return Err(Error::new(format!("the TIFF's {bands} channels are past the limit of 8 GiB")));
    }
    memory::check(usize::try_from(bytes).unwrap_or(usize::MAX), DECODING)?;
    let mut result = DecodingResult::U8(Vec::new());
    let planar = decoder.read_image_to_buffer(&mut result).map_err(unreadable)?.planes > 1;
    let bands = Bands { stored: bands, kept: channels.count(), planar };
    Ok(match result {
        DecodingResult::U8(packed) if bits < 8 => Samples::U8(unpack(&packed, size, bits)),
        DecodingResult::U8(samples) => Samples::U8(bands.select(samples)),
        DecodingResult::U16(samples) => Samples::U16(bands.select(samples)),
        DecodingResult::F32(samples) => Samples::F32(bands.select(samples)),
        DecodingResult::F16(samples) => {
            Samples::F32(bands.select(samples.iter().map(|half| half.to_f32()).collect()))
        }
        DecodingResult::F64(samples) => {
            Samples::F32(bands.select(samples.iter().map(|&double| double as f32).collect()))
        }
        DecodingResult::U32(_) | DecodingResult::U64(_) => {
            return Err(unsupported(format!("{bits}-bit integer TIFF")));
        }
        _ => return Err(unsupported("signed integer TIFF")),
    })
}

struct Bands {
    stored: usize,
    kept: usize,
    planar: bool,
}

impl Bands {
    fn select<T: Copy>(&self, samples: Vec<T>) -> Vec<T> {
        if !self.planar && self.kept == self.stored {
            return samples;
        }
        let pixels = samples.len() / self.stored;
        let (pixel_step, band_step) = if self.planar { (1, pixels) } else { (self.stored, 1) };
        let mut kept = Vec::with_capacity(pixels * self.kept);
        for pixel in 0..pixels {
            kept.extend((0..self.kept).map(|band| samples[pixel * pixel_step + band * band_step]));
        }
        kept
    }
}

fn unpack(packed: &[u8], size: Size, bits: u8) -> Vec<u8> {
    let (width, bits) = (size.width as usize, usize::from(bits));
    let rows = packed.chunks_exact((width * bits).div_ceil(8));
    rows.flat_map(|row| (0..width).map(move |x| row[x * bits / 8] << (x * bits % 8) >> (8 - bits)))
        .collect()
}

/// Replaces indices by colours. `map` holds all the reds, then the greens, then the blues.
fn look_up(image: &mut Image, map: &[u16]) -> Result<()> {
    let Samples::U8(indices) = &image.samples else {
        return Err(unsupported("16-bit palette TIFF"));
    };
    // Entries are 8-bit values times 256 or 257, or from some old writers the values themselves.
    let shift = if map.iter().all(|&entry| entry < 256) { 0 } else { 8 };
    let entries = map.len() / 3;
    let mut colours = Vec::with_capacity(indices.len() * 3);
    for pixel in indices.chunks_exact(image.channels.count()) {
        let index = usize::from(pixel[0]);
        if index >= entries {
            return Err(Format::Tiff.unreadable("its palette is too short"));
        }
        colours.extend([0, 1, 2].map(|band| (map[band * entries + index] >> shift) as u8));
        colours.extend(&pixel[1..]);
    }
    image.channels = Channels::Rgb.with_alpha(image.channels.has_alpha());
    image.samples = Samples::U8(colours);
    Ok(())
}

/// Makes the samples mean what [`Channels`] and [`Samples`] say.
fn normalise(image: &mut Image, photometric: u64, bits: u8) -> Result<()> {
    let step = image.channels.count();
    if let (Samples::U8(samples), 1..8) = (&mut image.samples, bits) {
        samples.iter_mut().for_each(|sample| *sample *= u8::MAX / ((1 << bits) - 1));
    }
    match (photometric, &mut image.samples) {
        (WHITE_IS_ZERO, Samples::U8(all)) => all.iter_mut().step_by(step).for_each(|v| *v = !*v),
        (WHITE_IS_ZERO, Samples::U16(all)) => all.iter_mut().step_by(step).for_each(|v| *v = !*v),
        (WHITE_IS_ZERO, Samples::F32(all)) => {
            all.iter_mut().step_by(step).for_each(|v| *v = 1.0 - *v);
        }
        (YCBCR, Samples::U8(all)) => {
            for pixel in all.chunks_exact_mut(step) {
                let [y, cb, cr] = [pixel[0], pixel[1], pixel[2]].map(f32::from);
                let (cb, cr) = (cb - 128.0, cr - 128.0);
                let rgb = [y + 1.402 * cr, y - 0.344_136 * cb - 0.714_136 * cr, y + 1.772 * cb];
                pixel[..3].copy_from_slice(&rgb.map(|value| (value + 0.5) as u8));
            }
        }
        (YCBCR, _) => return Err(unsupported(format!("{bits}-bit YCbCr TIFF"))),
        _ => {}
    }
    Ok(())
}

//! OpenEXR: the display window of one layer.

mod layer;

use std::io::{Cursor, Read, Seek, SeekFrom};

use exr::block::reader::ChunksReader;
use exr::meta::attribute::{AttributeValue, SampleType, Text};
use exr::meta::header::Header;
use exr::prelude::Vec2;

use self::layer::Layer;
use super::format::{Format, unsupported};
use super::pixels::DECODING;
use super::primaries::{Chromaticities, Matrix};
use super::read::within_limits;
use super::{Image, Samples, Size, half};
use crate::{Error, ErrorKind, Result, memory};

/// The most of a file that is searched for the name of its compression.
const HEADER_BYTES: u64 = 1 << 20;

fn to_size(Vec2(width, height): Vec2<usize>) -> Size {
    let side = |length| u32::try_from(length).unwrap_or(u32::MAX);
    Size::new(side(width), side(height))
}

pub(super) fn size(mut source: impl Read + Seek) -> Result<Size> {
    let start = source.stream_position().map_err(|error| Format::Exr.unreadable(error))?;
    let headers = exr::block::read(&mut source, false).map(|it| it.into_meta_data().headers);
    let headers = headers.map_err(|error| {
        let mut head = Vec::new();
        let reread = source
            .seek(SeekFrom::Start(start))
            .and_then(|_| source.take(HEADER_BYTES).read_to_end(&mut head));
        unreadable(error, if reread.is_ok() { &head } else { &[] })
    })?;
    for header in &headers {
        within_limits(to_size(header.layer_size))?;
    }
    let first = headers.first().ok_or_else(|| Format::Exr.truncated())?;
    Ok(to_size(first.shared_attributes.display_window.size))
}

pub(super) fn decode(bytes: &[u8], size: Size) -> Result<Image> {
    let failed = |error| unreadable(error, &bytes[..bytes.len().min(HEADER_BYTES as usize)]);
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(failed)?;
    let mut warnings = Vec::new();
    let layer = Layer::choose(reader.headers(), &mut warnings)?;
    let (header, channels) = (reader.headers()[layer.part].clone(), layer.channels);
    let primaries = layer.is_color.then(|| primaries(&header, &mut warnings)).flatten();

    let offset =
        header.own_attributes.layer_position - header.shared_attributes.display_window.position;
    let (width, height, count) = (i64::from(size.width), i64::from(size.height), channels.count());
    let mut samples = memory::zeroed::<f32>(size.area() as usize * count, DECODING)?;
    let is_wanted = |part, level| part == layer.part && level == Vec2(0, 0);
    let chunks = reader.filter_chunks(false, |_, _, block| is_wanted(block.layer, block.level));
    let read = chunks.map_err(failed)?.decompress_sequential(false, |_, block| {
        if !is_wanted(block.index.layer, block.index.level) {
            return Err(exr::error::Error::Invalid("chunk offset table".into()));
        }
        for line in block.lines(&header.channels) {
            let (channel, Vec2(x, y)) = (line.location.channel, line.location.position);
            let (x, y) = (x as i64 + i64::from(offset.0), y as i64 + i64::from(offset.1));
            let place = layer.indices.iter().position(|index| *index == channel);
            let Some(place) = place.filter(|_| (0..height).contains(&y) && x < width) else {
                continue;
            };
            let row = &mut samples[(y * width) as usize * count..][..width as usize * count];
            let row = row[x.max(0) as usize * count + place..].iter_mut().step_by(count);
            let kind = header.channels.list[channel].sample_type;
            let hidden = (-x).max(0) as usize * kind.bytes_per_sample();
            copy(line.value.get(hidden..).unwrap_or_default(), kind, row);
        }
        Ok(())
    });
    read.map_err(failed)?;
    let image = Image::new(size, channels, Samples::F32(samples));
    Ok(Image { premultiplied: channels.has_alpha(), primaries, warnings, ..image })
}

fn copy<'a>(line: &[u8], kind: SampleType, to: impl Iterator<Item = &'a mut f32>) {
    let (halves, words) = (line.as_chunks().0, line.as_chunks().0);
    match kind {
        SampleType::F16 => {
            to.zip(halves).for_each(|(to, it)| *to = half::to_f32(u16::from_ne_bytes(*it)));
        }
        SampleType::F32 => to.zip(words).for_each(|(to, it)| *to = f32::from_ne_bytes(*it)),
        SampleType::U32 => to.zip(words).for_each(|(to, it)| *to = u32::from_ne_bytes(*it) as f32),
    }
}

/// By the chromaticities, or else by the name of a colour space, as OpenEXR has it from 3.4 on.
fn primaries(header: &Header, warnings: &mut Vec<String>) -> Option<Matrix> {
    if let Some(it) = header.shared_attributes.chromaticities {
        let points = [it.red, it.green, it.blue, it.white].map(|it| [it.0, it.1].map(f64::from));
        return Chromaticities(points).to_rec_709(warnings);
    }
    let attributes = [&header.own_attributes.other, &header.shared_attributes.other];
    let name = attributes.iter().find_map(|it| match it.get(&Text::from("colorInteropID"))? {
        AttributeValue::Text(name) => Some(name.to_string()),
        _ => None,
    })?;
    let known = match name.trim_end_matches("_scene").trim_end_matches("_display") {
        "" | "data" | "unknown" | "lin_rec709" => Chromaticities::REC_709,
        "lin_ap0" => Chromaticities::ACES_AP0,
        "lin_ap1" => Chromaticities::ACES_AP1,
        "lin_rec2020" => Chromaticities::REC_2020,
        "lin_p3d65" => Chromaticities::P3_D65,
        "lin_adobergb" => Chromaticities::ADOBE_RGB,
        _ => {
            warnings.push(format!("its colour space `{name}` is taken for linear Rec. 709"));
            Chromaticities::REC_709
        }
    };
    known.to_rec_709(warnings)
}

/// Names what the library lacks, where that is the fault. `head` is the start of the file.
fn unreadable(error: exr::error::Error, head: &[u8]) -> Error {
    let exr::error::Error::NotSupported(what) = &error else {
        return Format::Exr.unreadable(error);
    };
    let (cause, help) = if what.contains("deep") {
        return unsupported("deep EXR").with_help("flatten it: `oiiotool IN --flatten -o OUT.exr`");
    } else if what.contains("subsampling") {
        ("subsampled chroma".to_owned(), "save it as RGB: `oiiotool IN -o OUT.exr`")
    } else if let Some(name) = unknown_compression(head) {
        let help = "save it with ZIP or PIZ: `oiiotool IN --compression zip -o OUT.exr`";
        (format!("the compression {name}"), help)
    } else {
        return Format::Exr.unreadable(error);
    };
    Error::new(format!("EXR images with {cause} are not supported"))
        .with_kind(ErrorKind::Unsupported)
        .with_help(help)
}

/// The library gives up on a header at a compression that it does not know, without naming it.
fn unknown_compression(head: &[u8]) -> Option<String> {
    const ATTRIBUTE: &[u8] = b"compression\0compression\0\x01\0\0\0";
    let mut numbers =
        memchr::memmem::find_iter(head, ATTRIBUTE).filter_map(|at| head.get(at + ATTRIBUTE.len()));
    numbers.find_map(|number| match number {
        ..10 => None,
        10 => Some("HTJ2K256".to_owned()),
        11 => Some("HTJ2K32".to_owned()),
        12 => Some("LJ2K".to_owned()),
        13 => Some("ZSTD".to_owned()),
        _ => Some(format!("number {number}")),
    })
}

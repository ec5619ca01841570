//! OpenEXR: the display window of the first colour layer, or else of a grey one.

use std::io::{Cursor, Read, Seek};

use exr::meta::header::Header;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel, Vec2};

use super::format::{Format, unsupported};
use super::pixels::DECODING;
use super::read::within_limits;
use super::{Channels, Image, Samples, Size};
use crate::{Error, Result, memory};

fn unreadable(error: exr::error::Error) -> Error {
    Format::Exr.unreadable(error)
}

fn to_size(Vec2(width, height): Vec2<usize>) -> Size {
    let side = |length| u32::try_from(length).unwrap_or(u32::MAX);
    Size::new(side(width), side(height))
}

pub(super) fn size(source: impl Read + Seek) -> Result<Size> {
    let reader = exr::block::read(source, false).map_err(unreadable)?;
    for header in reader.headers() {
        within_limits(to_size(header.layer_size))?;
    }
    let first = reader.headers().first().ok_or_else(|| Format::Exr.truncated())?;
    Ok(to_size(first.shared_attributes.display_window.size))
}

pub(super) fn decode(bytes: &[u8], size: Size) -> Result<Image> {
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(unreadable)?;
    let Layer { header, first, prefix, channels } = Layer::choose(reader.headers())?;
    let offset =
        header.own_attributes.layer_position - header.shared_attributes.display_window.position;
    let (width, height) = (i64::from(size.width), i64::from(size.height));
    let count = channels.count();
    let length = size.area() as usize * count;
    memory::check(length * size_of::<f32>(), DECODING)?;
    let store = move |samples: &mut Vec<f32>,
                      at: Vec2<usize>,
                      (r, g, b, a): (f32, f32, f32, f32)| {
        let (x, y) = (at.0 as i64 + i64::from(offset.0), at.1 as i64 + i64::from(offset.1));
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = if channels.colours() == 1 { [r, a, 0.0, 0.0] } else { [r, g, b, a] };
            samples[(y * width + x) as usize * count..][..count].copy_from_slice(&pixel[..count]);
        }
    };
    // A name may be asked for once only, and the grey channel can have any name.
    let other = |suffix: &str| match format!("{prefix}{suffix}") {
        name if name == first => format!("{name} again"),
        name => name,
    };
    let image = exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level()
        .specific_channels()
        .required(first.as_str())
        .optional(other("G").as_str(), 0.0)
        .optional(other("B").as_str(), 0.0)
        .optional(other("A").as_str(), 1.0)
        .collect_pixels(move |_, _| vec![0.0; length], store)
        .first_valid_layer()
        .all_attributes()
        .from_chunks(reader)
        .map_err(unreadable)?;
    let samples = Samples::F32(image.layer_data.channel_data.pixels);
    Ok(Image { premultiplied: channels.has_alpha(), ..Image::new(size, channels, samples) })
}

/// The channels that make the picture.
struct Layer<'a> {
    header: &'a Header,
    /// The name of the red or the grey channel.
    first: String,
    /// What their names start with, such as `ViewLayer.Combined.`.
    prefix: String,
    channels: Channels,
}

impl<'a> Layer<'a> {
    fn choose(headers: &'a [Header]) -> Result<Self> {
        let layers = headers.iter().filter(|header| !header.deep).flat_map(Self::all_in);
        // Renderers put the finished picture in no layer, or in one that they call Combined.
        let rank = |layer: &Self| {
            let is_grey = layer.channels.colours() == 1;
            (is_grey, !layer.prefix.is_empty(), !layer.prefix.ends_with("Combined."))
        };
        layers.min_by_key(rank).ok_or_else(|| {
            if headers.iter().any(|header| header.deep) {
                return unsupported("deep EXR");
            }
            let names = headers.iter().flat_map(names).collect::<Vec<_>>().join(", ");
            Error::new(format!("the EXR has neither R, G and B nor a grey channel, only {names}"))
        })
    }

    fn all_in(header: &'a Header) -> Vec<Self> {
        let names = names(header);
        let layer_at = |first: &String| {
            let (prefix, suffix) = first.split_at(first.rfind('.').map_or(0, |dot| dot + 1));
            let has = |wanted: &str| names.contains(&format!("{prefix}{wanted}"));
            let has_alpha = suffix != "A" && has("A");
            let is_alone = names.len() == 1 + usize::from(has_alpha);
            let channels = match suffix {
                "R" if has("G") && has("B") => Channels::Rgb,
                "Y" if !has("RY") && !has("X") => Channels::Grey,
                _ if is_alone => Channels::Grey,
                _ => return None,
            };
            let channels = channels.with_alpha(has_alpha);
            Some(Self { header, first: first.clone(), prefix: prefix.to_owned(), channels })
        };
        names.iter().filter_map(layer_at).collect()
    }
}

fn names(header: &Header) -> Vec<String> {
    header.channels.list.iter().map(|channel| channel.name.to_string()).collect()
}

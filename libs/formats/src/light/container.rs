//! Reads a light texture: the texels and the named values in each kind of image.

use bakehouse_assets::image::{self as images, Image, Samples, half, png_chunks, srgb};
use glam::Vec3;

use super::metadata::{Metadata, Pairs};
use super::{Layout, LightTexture, ktx2, texture};
use crate::{ErrorKind, Result};

/// A kind of image file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// OpenEXR: RGB in half floats.
    Exr,
    /// Radiance RGBE.
    Hdr,
    /// KTX2: RGBA in half floats. A cube is a true cube map.
    Ktx2,
    /// PNG: 16 bits, linear; grey unless the light has a colour.
    Png,
    /// PNG: 8 bits, sRGB, for engines that take nothing else.
    SrgbPng,
}

/// Whether `bytes` are an image whose header says that it is a light texture.
pub fn has_metadata(bytes: &[u8]) -> bool {
    Metadata::is_in(&pairs_in(bytes))
}

impl LightTexture {
    /// Reads a baked texture, or any picture: then its proportions give the layout, integers are
    /// sRGB, and what is transparent is dark.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        Self::read(bytes).map_err(|error| error.with_kind(ErrorKind::InvalidData))
    }

    fn read(bytes: &[u8]) -> Result<Self> {
        let (size, pairs, texels) = if bytes.starts_with(ktx2::MAGIC) {
            ktx2::read(bytes)?
        } else {
            let size = images::size(bytes)?;
            texture::check(Layout::Polar, size)?;
            let pairs = pairs_in(bytes);
            let texels =
                linear(images::decode(bytes)?.into_rec_709(), is_linear_png(bytes, &pairs))?;
            (size, pairs, texels)
        };
        let Metadata { layout, rating, gain } = Metadata::of(&pairs, size)?;
        let light =
            |value: f32| if value > 0.0 { (value * gain as f32).min(half::MAX) } else { 0.0 };
        let mut texture =
            Self::new(layout, size, texels.into_iter().map(|texel| texel.map(light)).collect())?;
        texture.rating = rating;
        Ok(texture)
    }
}

/// The named values in the header of any image. A damaged one has none.
fn pairs_in(bytes: &[u8]) -> Pairs {
    if bytes.starts_with(ktx2::MAGIC) {
        ktx2::pairs(bytes).unwrap_or_default()
    } else if bytes.starts_with(b"#?") {
        let header = bytes.split(|byte| *byte == b'\n').take_while(|line| !line.is_empty());
        let pair =
            |line| str::from_utf8(line).ok()?.split_once('=').map(|(k, v)| (k.into(), v.into()));
        header.filter_map(pair).collect()
    } else if bytes.starts_with(b"\x89PNG") {
        let pair = |(_, data): (_, &[u8])| {
            let latin1: String = data.iter().copied().map(char::from).collect();
            latin1.split_once('\0').map(|(key, value)| (key.to_owned(), value.to_owned()))
        };
        let header = png_chunks(bytes).take_while(|(kind, _)| *kind != b"IDAT");
        header.filter(|(kind, _)| *kind == b"tEXt").filter_map(pair).collect()
    } else {
        exr_pairs(bytes).unwrap_or_default()
    }
}

#[cfg(feature = "importers")]
fn exr_pairs(bytes: &[u8]) -> Option<Pairs> {
    use exr::prelude::{AttributeValue, Text};
    let pair = |(key, value): (&Text, &AttributeValue)| match value {
        AttributeValue::Text(text) => Some((key.to_string(), text.to_string())),
        AttributeValue::F32(number) => Some((key.to_string(), number.to_string())),
        _ => None,
    };
    let file = exr::meta::MetaData::read_from_buffered(bytes, false).ok()?;
    Some(file.headers.first()?.own_attributes.other.iter().filter_map(pair).collect())
}

#[cfg(not(feature = "importers"))]
fn exr_pairs(_: &[u8]) -> Option<Pairs> {
    None
}

/// By its gamma and not by our keys, which an editor may keep while it converts to sRGB. Only the
/// layout for browsers is written with no gamma.
fn is_linear_png(bytes: &[u8], pairs: &Pairs) -> bool {
    /// A gamma of 1, as PNG scales it.
    const LINEAR: u32 = 100_000;
    let chunk = |name| png_chunks(bytes).find_map(|(kind, data)| (kind == name).then_some(data));
    let is_for_browsers = pairs.contains(&("layout".into(), Layout::ThreeFlipped.name().into()));
    chunk(b"sRGB").is_none()
        && chunk(b"gAMA").map_or(is_for_browsers, |it| it == LINEAR.to_be_bytes())
}

fn linear(image: Image, is_linear: bool) -> Result<Vec<Vec3>> {
    let is_float = matches!(image.samples, Samples::F32(_));
    let (mut colors, mut count) = (image.channels.colours(), image.channels.count());
    let mut is_straight = !image.premultiplied;
    let needs_conversion = colors == 4 || (image.icc.is_some() && !is_float);
    let curve: fn(f32) -> f32 =
        if is_float || (is_linear && !needs_conversion) { |value| value } else { srgb::to_linear };
    let samples = if needs_conversion {
        let bitmap = image.into_srgb()?;
        (colors, count, is_straight) = (3, bitmap.channels(), true);
        Samples::U8(bitmap.data)
    } else {
        image.samples
    };
    let values: Vec<f32> = match samples {
        Samples::U8(samples) => samples.into_iter().map(|value| f32::from(value) / 255.0).collect(),
        Samples::U16(samples) => {
            samples.into_iter().map(|value| f32::from(value) / 65535.0).collect()
        }
        Samples::F32(samples) => samples,
    };
    let texel = |pixel: &[f32]| {
        let color = if colors == 1 { Vec3::splat(pixel[0]) } else { Vec3::from_slice(pixel) };
        color.map(curve) * pixel.get(colors).filter(|_| is_straight).unwrap_or(&1.0)
    };
    Ok(values.chunks_exact(count).map(texel).collect())
}

//! From pixels as a file holds them to sRGB, or to the plain numbers of a data map.

use glam::Vec3;

use super::icc::{Profile, Transform};
use super::primaries::{Matrix, transformed};
use super::texels::{byte, half_float, single_float, word};
use super::{Bitmap, Channels, Content, Image, Precision, Samples, TexelFormat, Texels, srgb};
use crate::{Error, Result};

/// Pixels converted at a time: few enough for the scratch space to stay in the cache.
const BATCH: usize = 4096;

impl Image {
    /// The image as 8-bit sRGB with straight alpha, which is left out if every pixel is opaque.
    pub fn into_srgb(self) -> Result<Bitmap> {
        let Self { size, channels, premultiplied, .. } = self;
        let profile = self.icc.and_then(|icc| Profile::new(&icc, channels));
        let layout = Layout { channels, premultiplied: premultiplied && channels.has_alpha() };
        let black_point_curve = profile.as_ref().and_then(Profile::black_point_curve);
        let data = match (self.samples, &profile) {
            (Samples::U8(data), None) if channels.colours() == 3 && !layout.premultiplied => data,
            (Samples::U8(samples), _) => {
                let transform = profile.and_then(|p| Some((p.transform_u8()?, p.inputs())));
                layout.convert_integers(&samples, transform, |sample| sample)?
            }
            (Samples::U16(samples), _) => {
                let transform = profile.and_then(|p| Some((p.transform_u16()?, p.inputs())));
                let to_byte = |sample| ((u32::from(sample) + 128) / 257) as u8;
                layout.convert_integers(&samples, transform, to_byte)?
            }
            (Samples::F32(samples), _) => {
                let primaries = profile.and_then(|profile| profile.primaries()).or(self.primaries);
                layout.convert_floats(&samples, primaries, |it| byte(srgb::from_linear(it)), byte)
            }
        };
        let mut bitmap = Bitmap { size, has_alpha: channels.has_alpha(), data };
        if let Some(curve) = black_point_curve {
            let step = bitmap.channels();
            for value in bitmap.data.chunks_exact_mut(step).flat_map(|pixel| &mut pixel[..3]) {
                *value = curve[usize::from(*value)];
            }
        }
        if bitmap.is_opaque() {
            bitmap.drop_alpha();
        }
        Ok(bitmap)
    }

    /// The image as a map of `content`, at its own precision. Only colour keeps alpha.
    pub fn into_texels(mut self, content: Content) -> Result<Texels> {
        // A profile says nothing about numbers that are not colours.
        if !content.is_color() {
            (self.icc, self.primaries) = (None, None);
        }
        let keeps_floats = content == Content::Data32;
        let content = if keeps_floats { Content::Data } else { content };
        let Self { size, channels, premultiplied, .. } = self;
        let layout = Layout { channels, premultiplied: premultiplied && channels.has_alpha() };
        let profile = || Profile::new(self.icc.as_ref()?, channels);
        let wide = |precision, data: Vec<[u8; 2]>| {
            let format = TexelFormat { content, precision, has_alpha: channels.has_alpha() };
            let mut texels = Texels { size, format, data: data.into_flattened() };
            texels.drop_opaque_alpha();
            texels
        };
        let mut texels = match &self.samples {
            Samples::U16(samples) if channels.colours() < 4 => {
                let transform = profile().and_then(|p| Some((p.transform_u16()?, p.inputs())));
                wide(Precision::U16, layout.convert_integers(samples, transform, u16::to_le_bytes)?)
            }
            Samples::F32(samples) if keeps_floats => {
                let (content, has_alpha) = (Content::Data32, channels.has_alpha());
                let format = TexelFormat { content, precision: Precision::F16, has_alpha };
                let data = layout.convert_floats(samples, None, single_float, single_float);
                Texels { size, format, data: data.into_flattened() }
            }
            // From 0 to 1, integers are finer than half floats.
            Samples::F32(samples) if matches!(content, Content::Normal | Content::Orm) => {
                let is_signed = content == Content::Normal && are_signed(samples, channels);
                let unit = |value: f32| word(if is_signed { 0.5 + value / 2.0 } else { value });
                wide(Precision::U16, layout.convert_floats(samples, None, unit, word))
            }
            Samples::F32(samples) => {
                let least = if content.is_color() { 0.0 } else { f32::MIN };
                let (color, alpha) = (
                    |it: f32| half_float(it.clamp(least, f32::MAX)),
                    |it: f32| half_float(it.clamp(0.0, 1.0)),
                );
                let primaries =
                    profile().and_then(|profile| profile.primaries()).or(self.primaries);
                wide(Precision::F16, layout.convert_floats(samples, primaries, color, alpha))
            }
            _ => Texels::of_bitmap(self.into_srgb()?, content),
        };
        if content != Content::Color {
            texels.drop_alpha();
        }
        Ok(texels)
    }

    /// Gives colour in floats the primaries of Rec. 709, where a profile or a header states others.
    /// Any other image stays as it is.
    #[doc(hidden)]
    #[must_use]
    pub fn into_rec_709(mut self) -> Self {
        let channels = self.channels;
        if let (Samples::F32(samples), 3) = (&mut self.samples, channels.colours()) {
            let profile = self.icc.take().and_then(|icc| Profile::new(&icc, channels));
            let of_profile = profile.and_then(|profile| profile.primaries());
            if let Some(matrix) = of_profile.or(self.primaries.take()) {
                let pixels = samples.chunks_exact_mut(channels.count());
                for rgb in pixels.filter_map(|pixel| pixel.first_chunk_mut()) {
                    *rgb = transformed(&matrix, *rgb);
                }
            }
        }
        self
    }
}

/// Whether normals in floats run from -1 to 1, and not from 0 to 1. Where no sample is negative,
/// they do if most of them have unit length only so.
fn are_signed(samples: &[f32], channels: Channels) -> bool {
    let pixels = samples.chunks_exact(channels.count()).filter(|_| channels.colours() == 3);
    let vectors = pixels.map(Vec3::from_slice).filter(|vector| *vector != Vec3::ZERO);
    let is_unit = |vector: Vec3| (vector.length() - 1.0).abs() < 0.01;
    let vote = |it: Vec3| if is_unit(it) && !is_unit(2.0 * it - 1.0) { 1 } else { -1 };
    samples.iter().any(|it| *it < -0.05) || vectors.map(vote).sum::<i64>() > 0
}

/// An integer sample.
trait Integer: Copy + Default + Into<u32> {
    const MAX: u32;

    /// `value`, which is at most `MAX`.
    fn new(value: u32) -> Self;

    /// The light that is left under two inks.
    fn under(self, other: Self) -> Self {
        Self::new(
            ((Self::MAX - self.into()) * (Self::MAX - other.into()) + Self::MAX / 2) / Self::MAX,
        )
    }

    fn divided_by(self, alpha: Self) -> Self {
        let straight = (self.into() * Self::MAX + alpha.into() / 2).checked_div(alpha.into());
        straight.map_or(self, |value| Self::new(value.min(Self::MAX)))
    }
}

impl Integer for u8 {
    const MAX: u32 = 255;

    fn new(value: u32) -> Self {
        value as Self
    }
}

impl Integer for u16 {
    const MAX: u32 = 65_535;

    fn new(value: u32) -> Self {
        value as Self
    }
}

#[derive(Clone, Copy)]
struct Layout {
    channels: Channels,
    premultiplied: bool,
}

impl Layout {
    fn output_for<T, O>(self, samples: &[T]) -> Vec<O> {
        let pixels = samples.len() / self.channels.count();
        Vec::with_capacity(pixels * (3 + usize::from(self.channels.has_alpha())))
    }

    /// `transform` comes with the number of samples that it takes for a pixel.
    fn convert_integers<T: Integer, O>(
        self,
        samples: &[T],
        transform: Option<(Transform<T>, usize)>,
        store: impl Fn(T) -> O + Copy,
    ) -> Result<Vec<O>> {
        let count = self.channels.count();
        let mut out = self.output_for(samples);
        let (mut straight, mut spread, mut converted) = (Vec::new(), Vec::new(), Vec::new());
        for batch in samples.chunks(BATCH * count) {
            let mut colours = self.straight_colours(batch, &mut straight);
            let inputs = transform.as_ref().map_or(3, |(_, inputs)| *inputs);
            if inputs != self.channels.colours() {
                spread_to_rgb(colours, self.channels, &mut spread);
                colours = &spread;
            }
            if let Some((transform, _)) = &transform {
                converted.resize(batch.len() / count * 3, T::default());
                transform.transform(colours, &mut converted).map_err(|error| {
                    Error::new(format!("cannot apply the colour profile: {error}"))
                })?;
                colours = &converted;
            }
            if self.channels.has_alpha() {
                for (rgb, pixel) in colours.chunks_exact(3).zip(batch.chunks_exact(count)) {
                    out.extend([rgb[0], rgb[1], rgb[2], pixel[count - 1]].map(store));
                }
            } else {
                out.extend(colours.iter().copied().map(store));
            }
        }
        Ok(out)
    }

    /// The colour samples alone, not multiplied by alpha.
    fn straight_colours<'a, T: Integer>(self, pixels: &'a [T], scratch: &'a mut Vec<T>) -> &'a [T] {
        if !self.channels.has_alpha() {
            return pixels;
        }
        scratch.clear();
        for pixel in pixels.chunks_exact(self.channels.count()) {
            let (colours, alpha) = pixel.split_at(pixel.len() - 1);
            let straight =
                |&value: &T| if self.premultiplied { value.divided_by(alpha[0]) } else { value };
            scratch.extend(colours.iter().map(straight));
        }
        scratch
    }

    fn convert_floats<O>(
        self,
        samples: &[f32],
        primaries: Option<Matrix>,
        store_color: impl Fn(f32) -> O,
        store_alpha: impl Fn(f32) -> O,
    ) -> Vec<O> {
        let mut out = self.output_for(samples);
        for pixel in samples.chunks_exact(self.channels.count()) {
            let (colours, alpha) = pixel.split_at(self.channels.colours());
            let mut rgb = match *colours {
                [r, g, b] => [r, g, b],
                [c, m, y, k] => [c, m, y].map(|ink| (1.0 - ink) * (1.0 - k)),
                _ => [colours[0]; 3],
            };
            if self.premultiplied && alpha[0] > 0.0 {
                rgb = rgb.map(|value| value / alpha[0].min(1.0));
            }
            if let Some(matrix) = &primaries {
                rgb = transformed(matrix, rgb);
            }
            out.extend(rgb.map(&store_color));
            out.extend(alpha.iter().map(|&alpha| store_alpha(alpha)));
        }
        out
    }
}

/// Grey or inks as RGB, with no profile to go by.
fn spread_to_rgb<T: Integer>(colours: &[T], channels: Channels, rgb: &mut Vec<T>) {
    rgb.clear();
    if channels.colours() == 1 {
        rgb.extend(colours.iter().flat_map(|&grey| [grey; 3]));
    } else {
        let (inks, _) = colours.as_chunks();
        rgb.extend(inks.iter().flat_map(|&[c, m, y, k]| [c, m, y].map(|ink| ink.under(k))));
    }
}

//! The input, made ready: upright, with straight alpha, and cut into the planes that are enlarged.

use std::ops::Range;

use bakehouse_assets::image::{Channels, Depth, Image, Samples, Size};
use bakehouse_imaging::normals;
use bakehouse_imaging::plane::{Plane, Rect, mirror};

use crate::alpha;
use crate::options::Content;

/// The level of white.
pub const WHITE: f32 = 255.0;

/// The shares of red, green and blue in luma, as in JPEG.
const LUMA: [f32; 3] = [0.299, 0.587, 0.114];

/// Floats are held within this many times their white, so that squares of them stay finite.
const MAX_LEVEL: f32 = 1e16;

/// What a plane holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Luma, or a channel that stands by itself.
    Detail,
    /// Blue or red, less luma.
    Chroma,
    Alpha,
}

#[derive(Clone)]
pub struct InputImage {
    pub size: Size,
    pub channels: Channels,
    pub samples: Samples,
    /// Never [`Content::Auto`].
    pub content: Content,
    /// Whether colour is still multiplied by alpha, since some of it shines where alpha is zero.
    pub is_additive: bool,
    /// Whether the first three planes are luma and chroma.
    has_chroma: bool,
    /// Whether the image repeats across, and down.
    wraps: [bool; 2],
    /// The levels in a stored 1 of colour.
    pub gain: f32,
    /// For floats, the least and the greatest level of each channel.
    pub ranges: Vec<(f32, f32)>,
}

impl InputImage {
    /// `image` is upright, and its floats are finite. `had_chroma` says that its file held luma and
    /// chroma, whose damage differs.
    pub fn new(mut image: Image, content: Content, wraps: [bool; 2], had_chroma: bool) -> Self {
        let is_additive = image.premultiplied && !alpha::divide_out(&mut image);
        let content = match content {
            Content::Auto if normals::is_normal_map(&image) => Content::Normal,
            Content::Auto => Content::Color,
            given => given,
        };
        if content == Content::Color && !is_additive {
            alpha::bleed(&mut image, wraps);
        }
        // Colour is split into luma and chroma, where most detail gathers in one plane. That would
        // mix the unrelated channels of a data map, and spread the errors of a bright light.
        let is_picture = content == Content::Color && image.depth() != Depth::F32;
        let has_chroma = had_chroma || image.channels.colours() == 3 && is_picture;
        let Image { size, channels, samples, .. } = image;
        let gain = match &samples {
            Samples::U8(_) => 1.0,
            Samples::U16(_) => WHITE / 65_535.0,
            Samples::F32(samples) => WHITE / white_of(samples, channels),
        };
        let ranges = Vec::new();
        let mut source =
            Self { size, channels, samples, content, is_additive, has_chroma, wraps, gain, ranges };
        if let Samples::F32(samples) = &source.samples {
            let range = |channel: usize| {
                let values = samples[channel..].iter().step_by(channels.count());
                let levels = values.map(|value| level(value * source.gain_of(channel)));
                levels.fold((f32::MAX, f32::MIN), |(low, high), v| (low.min(v), high.max(v)))
            };
            source.ranges = (0..channels.count()).map(range).collect();
        }
        source
    }

    pub fn depth(&self) -> Depth {
        match self.samples {
            Samples::U8(_) => Depth::U8,
            Samples::U16(_) => Depth::U16,
            Samples::F32(_) => Depth::F32,
        }
    }

    pub fn roles(&self) -> Vec<Role> {
        let role = |index| match index {
            _ if index == self.channels.colours() => Role::Alpha,
            1 | 2 if self.has_chroma => Role::Chroma,
            _ => Role::Detail,
        };
        (0..self.channels.count()).map(role).collect()
    }

    fn gain_of(&self, channel: usize) -> f32 {
        let is_float_alpha = channel == self.channels.colours() && self.depth() == Depth::F32;
        if is_float_alpha { WHITE } else { self.gain }
    }

    /// Plane `index` within `rect`, which may reach past the edges.
    pub fn plane(&self, index: usize, rect: &Rect) -> Plane {
        let plane = match &self.samples {
            Samples::U8(samples) => self.load(samples, index, rect),
            Samples::U16(samples) => self.load(samples, index, rect),
            Samples::F32(samples) => self.load(samples, index, rect),
        };
        Plane { width: rect.x.len(), height: rect.y.len(), values: plane }
    }

    fn load<T: Copy + Into<f32>>(&self, samples: &[T], index: usize, rect: &Rect) -> Vec<f32> {
        let (width, count) = (self.size.width as usize, self.channels.count());
        let columns = fold(&rect.x, width, self.wraps[0]);
        let (gain, is_mixed) = (self.gain_of(index), self.has_chroma && index < 3);
        let mut values = Vec::with_capacity(rect.x.len() * rect.y.len());
        for y in fold(&rect.y, self.size.height as usize, self.wraps[1]) {
            let row = &samples[y * width * count..][..width * count];
            values.extend(columns.iter().map(|x| {
                let pixel = &row[x * count..];
                if !is_mixed {
                    return level(pixel[index].into() * gain);
                }
                let [red, green, blue] = [0, 1, 2].map(|channel| pixel[channel].into() * gain);
                // In this form, grey has no chroma at all.
                let luma = green + LUMA[0] * (red - green) + LUMA[2] * (blue - green);
                [luma, blue - luma, red - luma][index]
            }));
        }
        values
    }

    /// Turns planes back into the image's channels, still in levels.
    pub fn unmix(&self, planes: &mut [Plane]) {
        if let ([first, second, third, ..], true) = (planes, self.has_chroma) {
            let pixels = first.values.iter_mut().zip(&mut second.values).zip(&mut third.values);
            for ((first, second), third) in pixels {
                let (luma, blue, red) = (*first, *second, *third);
                let green = luma - (LUMA[0] * red + LUMA[2] * blue) / LUMA[1];
                (*first, *second, *third) = (luma + red, green, luma + blue);
            }
        }
    }
}

fn level(value: f32) -> f32 {
    value.clamp(-MAX_LEVEL, MAX_LEVEL)
}

/// The indices in `0..length` that `range` shows.
fn fold(range: &Range<isize>, length: usize, wraps: bool) -> Vec<usize> {
    let wrapped = |at: isize| at.rem_euclid(length as isize) as usize;
    range.clone().map(|at| if wraps { wrapped(at) } else { mirror(at, length) }).collect()
}

/// What stands for white among floats of any range: a value that few but the lights exceed.
fn white_of(samples: &[f32], channels: Channels) -> f32 {
    let pixels = samples.chunks_exact(channels.count());
    let step = (pixels.len() >> 16) | 1;
    let brightest =
        |pixel: &[f32]| pixel[..channels.colours()].iter().fold(0f32, |a, b| a.max(b.abs()));
    let mut sizes: Vec<f32> = pixels.step_by(step).map(brightest).filter(|v| *v > 1e-20).collect();
    sizes.sort_by(f32::total_cmp);
    sizes.get(sizes.len() * 19 / 20).copied().unwrap_or(1.0)
}

/// Makes floats finite, and returns how many were not. Infinity becomes the greatest other value.
pub fn mend_floats(image: &mut Image) -> usize {
    let Samples::F32(samples) = &mut image.samples else { return 0 };
    let count = samples.iter().filter(|value| !value.is_finite()).count();
    if count > 0 {
        let greatest =
            samples.iter().filter(|value| value.is_finite()).fold(0f32, |a, b| a.max(*b));
        for value in samples.iter_mut().filter(|value| !value.is_finite()) {
            *value = if *value > 0.0 { greatest } else { 0.0 };
        }
    }
    count
}

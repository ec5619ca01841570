//! The pixels of a material's map, at the precision that they came in.

use std::sync::LazyLock;

use glam::Vec4;
use serde::{Deserialize, Serialize};

use super::bitmap::drop_fourth_samples;
use super::{Bitmap, Size, half, srgb};
use crate::parallel::prelude::*;

/// What a map holds, which decides how it is filtered.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[non_exhaustive]
pub enum Content {
    /// Base colour, with straight alpha.
    #[default]
    Color,
    /// Tangent-space normals, from -1 to 1 as 0 to 1. Green points to the top of the image.
    Normal,
    /// Occlusion in red, roughness in green and metalness in blue.
    Orm,
    /// Emitted colour.
    Emissive,
    /// Any other numbers, such as heights.
    Data,
    /// [`Self::Data`] whose floats have 32 bits. [`Precision`] cannot grow, so it says `F16` of them.
    /// Only a caller that asks for this content is given it.
    #[doc(hidden)]
    Data32,
}

impl Content {
    /// Every kind, in the order of a store's layers.
    pub const ALL: &[Self] = &[Self::Color, Self::Normal, Self::Orm, Self::Emissive, Self::Data];

    /// Its name on the command line and in a store.
    pub fn name(self) -> &'static str {
        match self {
            Self::Color => "color",
            Self::Normal => "normal",
            Self::Orm => "orm",
            Self::Emissive => "emissive",
            Self::Data | Self::Data32 => "data",
        }
    }

    /// The kind that has this [name](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|content| content.name() == name)
    }

    /// Whether it is colour, which integer samples hold as sRGB, and not data.
    pub fn is_color(self) -> bool {
        matches!(self, Self::Color | Self::Emissive)
    }

    /// What to decode an image as, for its floats to keep all their bits where those count.
    #[doc(hidden)]
    #[must_use]
    pub fn at_full_precision(self) -> Self {
        if self == Self::Data { Self::Data32 } else { self }
    }

    /// Another name for [`Self::is_color`].
    pub fn is_light(self) -> bool {
        self.is_color()
    }
}

/// How a sample is stored. Wider ones are little-endian.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Precision {
    /// 8 bits, from 0 to 1.
    #[default]
    U8,
    /// 16 bits, from 0 to 1.
    U16,
    /// A half float, which is always linear and may pass 1.
    F16,
}

impl Precision {
    /// Bytes in a sample.
    pub fn bytes(self) -> usize {
        if self == Self::U8 { 1 } else { 2 }
    }
}

/// The layout and the meaning of a texel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TexelFormat {
    /// What the samples mean.
    pub content: Content,
    /// How they are stored.
    pub precision: Precision,
    /// Whether a texel is RGBA, and not RGB.
    pub has_alpha: bool,
}

/// Fine enough for every 8-bit code to come back from its own linear value.
const LINEAR_STEPS: usize = (1 << 14) - 1;

fn table<T>(last: usize, entry: impl Fn(f32) -> T) -> Vec<T> {
    (0..=last).map(|index| entry(index as f32 / last as f32)).collect()
}

static LINEAR_OF_BYTE: LazyLock<Vec<f32>> = LazyLock::new(|| table(255, srgb::to_linear));
static LINEAR_OF_WORD: LazyLock<Vec<f32>> = LazyLock::new(|| table(65_535, srgb::to_linear));
static BYTE_OF_LINEAR: LazyLock<Vec<u8>> =
    LazyLock::new(|| table(LINEAR_STEPS, |light| byte(srgb::from_linear(light))));

/// The casts saturate, and take NaN to 0.
pub(super) fn byte(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}

pub(super) fn word(value: f32) -> [u8; 2] {
    ((value * 65_535.0 + 0.5) as u16).to_le_bytes()
}

pub(super) fn half_float(value: f32) -> [u8; 2] {
    let finite = if value.is_nan() { 0.0 } else { value.clamp(-half::MAX, half::MAX) };
    half::from_f32(finite).to_le_bytes()
}

pub(super) fn single_float(value: f32) -> [u8; 4] {
    if value.is_nan() { 0.0 } else { value.clamp(f32::MIN, f32::MAX) }.to_le_bytes()
}

impl TexelFormat {
    /// Bytes in a texel.
    pub fn bytes(self) -> usize {
        (3 + usize::from(self.has_alpha)) * self.sample_bytes()
    }

    fn sample_bytes(self) -> usize {
        if self.is_f32() { 4 } else { self.precision.bytes() }
    }

    /// Whether a sample is a 32-bit float.
    #[doc(hidden)]
    pub fn is_f32(self) -> bool {
        (self.content, self.precision) == (Content::Data32, Precision::F16)
    }

    /// With half floats in place of 32-bit ones.
    #[doc(hidden)]
    #[must_use]
    pub fn narrowed(self) -> Self {
        if self.content == Content::Data32 { Self { content: Content::Data, ..self } } else { self }
    }

    /// The format that holds both this and `other`, which has the same content.
    #[must_use]
    #[doc(hidden)]
    pub fn widened(self, other: Self) -> Self {
        let precision = self.precision.max(other.precision);
        let content = if other.is_f32() { other.content } else { self.content };
        Self { content, precision, has_alpha: self.has_alpha || other.has_alpha }
    }

    /// Turns texels into linear values. Alpha is 1 where there is none.
    pub fn read(self, texels: &[u8], values: &mut [Vec4]) {
        let of_byte = |[code]: [u8; 1]| f32::from(code) / 255.0;
        let of_word = |code| f32::from(u16::from_le_bytes(code)) / 65_535.0;
        let of_half = |code| half::to_f32(u16::from_le_bytes(code));
        match (self.precision, self.content.is_color()) {
            (Precision::U8, true) => {
                let light = &LINEAR_OF_BYTE[..256];
                self.read_by(texels, values, |[code]| light[usize::from(code)], of_byte);
            }
            (Precision::U16, true) => {
                let light = |code| LINEAR_OF_WORD[usize::from(u16::from_le_bytes(code))];
                self.read_by(texels, values, light, of_word);
            }
            (Precision::U8, false) => self.read_by(texels, values, of_byte, of_byte),
            (Precision::U16, false) => self.read_by(texels, values, of_word, of_word),
            (Precision::F16, _) if self.is_f32() => {
                self.read_by(texels, values, f32::from_le_bytes, f32::from_le_bytes);
            }
            (Precision::F16, _) => self.read_by(texels, values, of_half, of_half),
        }
    }

    fn read_by<const N: usize>(
        self,
        texels: &[u8],
        values: &mut [Vec4],
        color: impl Fn([u8; N]) -> f32,
        alpha: impl Fn([u8; N]) -> f32,
    ) {
        let (samples, _) = texels.as_chunks::<N>();
        if self.has_alpha {
            for (value, &[r, g, b, a]) in values.iter_mut().zip(samples.as_chunks().0) {
                *value = Vec4::new(color(r), color(g), color(b), alpha(a));
            }
        } else {
            for (value, &[r, g, b]) in values.iter_mut().zip(samples.as_chunks().0) {
                *value = Vec4::new(color(r), color(g), color(b), 1.0);
            }
        }
    }

    /// The inverse of [`Self::read`]. Values are cut off at the ends of the range.
    pub fn write(self, values: &[Vec4], texels: &mut [u8]) {
        let to_byte = |value| [byte(value)];
        match (self.precision, self.content.is_color()) {
            (Precision::U8, true) => {
                let codes = &BYTE_OF_LINEAR[..=LINEAR_STEPS];
                let step = |light: f32| usize::from((light * LINEAR_STEPS as f32 + 0.5) as u16);
                self.write_by(values, texels, |it| [codes[step(it).min(LINEAR_STEPS)]], to_byte);
            }
            (Precision::U16, true) => {
                self.write_by(values, texels, |light| word(srgb::from_linear(light)), word);
            }
            (Precision::U8, false) => self.write_by(values, texels, to_byte, to_byte),
            (Precision::U16, false) => self.write_by(values, texels, word, word),
            (Precision::F16, _) if self.is_f32() => {
                self.write_by(values, texels, single_float, single_float);
            }
            (Precision::F16, _) => self.write_by(values, texels, half_float, half_float),
        }
    }

    fn write_by<const N: usize>(
        self,
        values: &[Vec4],
        texels: &mut [u8],
        color: impl Fn(f32) -> [u8; N],
        alpha: impl Fn(f32) -> [u8; N],
    ) {
        let (samples, _) = texels.as_chunks_mut::<N>();
        if self.has_alpha {
            for (texel, it) in samples.as_chunks_mut().0.iter_mut().zip(values) {
                *texel = [color(it.x), color(it.y), color(it.z), alpha(it.w)];
            }
        } else {
            for (texel, it) in samples.as_chunks_mut().0.iter_mut().zip(values) {
                *texel = [color(it.x), color(it.y), color(it.z)];
            }
        }
    }
}

/// Texels in rows from the top, with no padding.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Texels {
    /// Texels across and down.
    pub size: Size,
    /// What each is.
    pub format: TexelFormat,
    /// `size.area()` × `format.bytes()` bytes.
    pub data: Vec<u8>,
}

/// Fewer rows than make this many texels are not worth another thread.
const TEXELS_IN_A_TASK: usize = 1 << 16;

impl Texels {
    /// Texels that all have one linear value.
    pub fn filled(size: Size, format: TexelFormat, value: Vec4) -> Self {
        let mut texel = vec![0; format.bytes()];
        format.write(&[value], &mut texel);
        Self { size, format, data: texel.repeat(size.area() as usize) }
    }

    /// Calls `fill` for the linear values of each row, on any thread.
    pub fn from_rows(
        size: Size,
        format: TexelFormat,
        fill: impl Fn(u32, &mut [Vec4]) + Sync,
    ) -> Self {
        let mut texels = Self::default();
        texels.reshape(size, format);
        texels.for_rows(|y, values, _| fill(y, values));
        texels
    }

    /// Replaces each linear value with what `change` makes of it.
    #[doc(hidden)]
    pub fn update(&mut self, change: impl Fn(Vec4) -> Vec4 + Sync) {
        self.update_rows(|_, values| values.iter_mut().for_each(|it| *it = change(*it)));
    }

    /// Calls `change` with the linear values of each row, on any thread.
    #[doc(hidden)]
    pub fn update_rows(&mut self, change: impl Fn(u32, &mut [Vec4]) + Sync) {
        let format = self.format;
        self.for_rows(|y, values, row| {
            format.read(row, values);
            change(y, values);
        });
    }

    fn for_rows(&mut self, fill: impl Fn(u32, &mut [Vec4], &[u8]) + Sync) {
        let (format, width, stride) = (self.format, self.size.width as usize, self.stride());
        let rows = self.data.par_chunks_mut(stride.max(1)).enumerate();
        rows.with_min_len(TEXELS_IN_A_TASK / width.max(1)).for_each_init(
            || vec![Vec4::ZERO; width],
            |values, (y, row)| {
                fill(y as u32, values, row);
                format.write(values, row);
            },
        );
    }

    /// Bytes in a row.
    pub fn stride(&self) -> usize {
        self.size.width as usize * self.format.bytes()
    }

    /// The bytes of row `y`, which must exist.
    pub fn row(&self, y: u32) -> &[u8] {
        &self.data[y as usize * self.stride()..][..self.stride()]
    }

    /// The linear values of row `y`, which must exist.
    pub fn values(&self, y: u32) -> Vec<Vec4> {
        let mut values = vec![Vec4::ZERO; self.size.width as usize];
        self.format.read(self.row(y), &mut values);
        values
    }

    /// The linear value at `x`, `y`, which must exist.
    pub fn value(&self, x: u32, y: u32) -> Vec4 {
        let mut value = [Vec4::ZERO];
        self.format.read(&self.row(y)[x as usize * self.format.bytes()..], &mut value);
        value[0]
    }

    /// Changes the shape and keeps the allocation. The texels are left to be overwritten.
    #[doc(hidden)]
    pub fn reshape(&mut self, size: Size, format: TexelFormat) {
        (self.size, self.format) = (size, format);
        let length = self.stride() * size.height as usize;
        self.data = super::pixels::recycle(std::mem::take(&mut self.data), length);
    }

    /// The same values at another precision, or with or without alpha.
    #[must_use]
    pub fn converted(self, precision: Precision, has_alpha: bool) -> Self {
        let format = TexelFormat { precision, has_alpha, ..self.format };
        self.into_format(if format.is_f32() { format } else { format.narrowed() })
    }

    /// The same linear values in another format.
    #[doc(hidden)]
    #[must_use]
    pub fn into_format(self, format: TexelFormat) -> Self {
        if format == self.format {
            return self;
        }
        Self::from_rows(self.size, format, |y, values| self.format.read(self.row(y), values))
    }

    /// Whether every texel is opaque.
    #[doc(hidden)]
    pub fn is_opaque(&self) -> bool {
        if !self.format.has_alpha {
            return true;
        } else if self.format.precision == Precision::U8 {
            // In runs with no branch, which are vectorised.
            let common =
                |run: &[[u8; 4]]| run.iter().fold(!0, |all, it| all & u32::from_le_bytes(*it));
            return self.data.as_chunks().0.chunks(256).all(|run| common(run) >> 24 == 255);
        }
        let opaque = Self::filled(Size::new(1, 1), self.format, Vec4::ONE).data;
        let alpha = &opaque[3 * self.format.sample_bytes()..];
        self.data.chunks_exact(opaque.len()).all(|texel| texel.ends_with(alpha))
    }

    /// Removes the alpha channel if every texel is opaque.
    pub fn drop_opaque_alpha(&mut self) {
        if self.is_opaque() {
            self.drop_alpha();
        }
    }

    /// Removes the alpha channel, whatever it holds.
    pub fn drop_alpha(&mut self) {
        if self.format.has_alpha {
            drop_fourth_samples(&mut self.data, self.format.sample_bytes());
            self.format.has_alpha = false;
        }
    }

    /// Takes the bytes of a bitmap as they are.
    pub fn of_bitmap(Bitmap { size, has_alpha, data }: Bitmap, content: Content) -> Self {
        Self { size, format: TexelFormat { content, precision: Precision::U8, has_alpha }, data }
    }

    /// At 8 bits: sRGB for colour, and otherwise the values as they are.
    pub fn into_bitmap(self) -> Bitmap {
        let has_alpha = self.format.has_alpha;
        Bitmap { size: self.size, has_alpha, data: self.converted(Precision::U8, has_alpha).data }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_comes_back_from_its_linear_value() {
        for content in [Content::Color, Content::Orm] {
            for (precision, data) in [
                (Precision::U8, Vec::from_iter((0..=u8::MAX).flat_map(|code| [code; 4]))),
                (
                    Precision::U16,
                    (0..=u16::MAX).flat_map(|code| [code.to_le_bytes(); 4]).flatten().collect(),
                ),
            ] {
                let format = TexelFormat { content, precision, has_alpha: true };
                let size = Size::new(16, (data.len() / format.bytes() / 16) as u32);
                let mut texels = Texels { size, format, data: data.clone() };
                texels.update_rows(|_, _| ());
                assert!(texels.data == data, "{format:?}");
            }
        }
    }

    #[test]
    fn only_colour_is_srgb_and_only_halves_pass_one() {
        let stored = |content, precision, value| {
            let format = TexelFormat { content, precision, has_alpha: false };
            Texels::filled(Size::new(1, 1), format, Vec4::splat(value))
        };
        assert_eq!(stored(Content::Color, Precision::U8, 0.5).data, [188; 3]);
        assert_eq!(stored(Content::Orm, Precision::U8, 0.5).data, [128; 3]);
        assert_eq!(stored(Content::Emissive, Precision::U16, 40.0).value(0, 0).x, 1.0);
        assert_eq!(stored(Content::Emissive, Precision::F16, 40.0).value(0, 0).x, 40.0);
        assert_eq!(stored(Content::Emissive, Precision::F16, 1e9).value(0, 0).x, 65_504.0);
    }
}

//! Pixels in linear light: filtering them down, and encoding them for the page.

use bakehouse_assets::image::{Bitmap, Chroma, JpegEncoder, Size, srgb};
use glam::{Vec2, Vec3, Vec4, vec2};

use super::{Blank, Picture};

/// What is behind every picture, in both colour schemes: `--stage` of the style sheet.
pub const BACKDROP: Vec3 = Vec3::new(0.0144, 0.0160, 0.0203);
const JPEG_QUALITY: u8 = 85;
/// The most texels each way that one pixel is the mean of.
const MAX_TAPS: u32 = 8;

/// Colour is multiplied by alpha.
pub struct Canvas {
    pub size: Size,
    pub pixels: Vec<Vec4>,
}

impl Canvas {
    pub fn from_fn(size: Size, pixel: impl Fn(u32, u32) -> Vec4) -> Self {
        let places = (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y)));
        Self { size, pixels: places.map(|(x, y)| pixel(x, y)).collect() }
    }

    /// A box filter from `source` down to `size`. Where a box is very large it is sampled, at
    /// scattered places so that a fine pattern does not turn into stripes.
    pub fn reduced(source: Size, size: Size, texel: impl Fn(u32, u32) -> Vec4) -> Self {
        let span = |index: u32, from: u32, to: u32| {
            let edge = |index: u32| (u64::from(index) * u64::from(from) / u64::from(to)) as u32;
            (edge(index), (edge(index + 1) - edge(index)).max(1))
        };
        let tap = |(start, length): (u32, u32), index: u32, noise: u32| match length {
            ..=MAX_TAPS => start + index,
            _ => start + (index * length + noise % length) / MAX_TAPS,
        };
        Self::from_fn(size, |x, y| {
            let (across, down) =
                (span(x, source.width, size.width), span(y, source.height, size.height));
            let (columns, rows) = (across.1.min(MAX_TAPS), down.1.min(MAX_TAPS));
            let (mut sum, mut noise) = (Vec4::ZERO, y * size.width + x);
            for row in 0..rows {
                for column in 0..columns {
                    noise = (noise ^ (noise >> 15)).wrapping_mul(0x2c1b_3c6d).wrapping_add(1);
                    sum += texel(
                        tap(across, column, noise >> 16),
                        tap(down, row, (noise >> 4) & 0xfff),
                    );
                }
            }
            sum / (columns * rows) as f32
        })
    }

    /// Four samples for each pixel. `color` is given places with y up, from −1 to 1 over the height.
    pub fn painted(size: Size, color: impl Fn(Vec2) -> Option<Vec3>) -> Self {
        let fine = Size::new(2 * size.width, 2 * size.height);
        let centre = vec2(size.width as f32, size.height as f32) - 0.5;
        Self::reduced(fine, size, |x, y| {
            let place = vec2(x as f32 - centre.x, centre.y - y as f32) / size.height as f32;
            color(place).unwrap_or(BACKDROP).extend(1.0)
        })
    }

    pub fn at(&self, x: u32, y: u32) -> Vec4 {
        self.pixels[(y * self.size.width + x) as usize]
    }

    /// A JPEG, with a chequerboard where the canvas is transparent.
    pub fn into_picture(self, caption: &'static str) -> Result<Picture, Blank> {
        let encode = |(index, pixel): (u32, &Vec4)| {
            let (x, y) = (index % self.size.width, index / self.size.width);
            let behind = if (x / 8 + y / 8).is_multiple_of(2) { 0.1 } else { 0.16 };
            let color = pixel.truncate() + behind * (1.0 - pixel.w);
            color.to_array().map(|light| (srgb::from_linear(light) * 255.0 + 0.5) as u8)
        };
        let data = (0..).zip(&self.pixels).flat_map(encode).collect();
        let (bitmap, mut jpeg) = (Bitmap { size: self.size, has_alpha: false, data }, Vec::new());
        JpegEncoder::new(JPEG_QUALITY, Chroma::Full)?.encode(&bitmap, &mut jpeg)?;
        Ok(Picture::new("image/jpeg", &jpeg, caption))
    }
}

pub fn luminance(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

/// Brings any amount of light below 1, and leaves the shadows nearly as they are.
pub fn tone_mapped(light: Vec3) -> Vec3 {
    Vec3::ONE - (-light.max(Vec3::ZERO)).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_finest_stripes_become_half_the_light_at_any_reduction() {
        for side in [64, 512, 4096] {
            let stripes = |x, _| Vec4::splat((x % 2) as f32);
            let canvas = Canvas::reduced(Size::new(side, side), Size::new(16, 16), stripes);
            let mean = canvas.pixels.iter().map(|pixel| pixel.x).sum::<f32>() / 256.0;
            assert!((mean - 0.5).abs() < 0.02, "{side}: {mean}");
        }
    }
}

//! Pixels in linear light: filtering them down, and encoding them for the page.

use bakehouse_assets::image::{Bitmap, Size, Wrap, encode_png, srgb};
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use bakehouse_imaging::resample::{Taps, resample_rows};
use glam::{Vec2, Vec3, Vec4, vec2};

use super::{Blank, Picture};

/// What is behind every picture, in both colour schemes: `--stage` of the report's style sheet.
pub const BACKDROP: Vec3 = Vec3::new(0.0144, 0.0160, 0.0203);
const JPEG_QUALITY: u8 = 85;
/// The browser enlarges a picture this small, and would enlarge the faults of a JPEG with it.
const MAX_PNG_PIXELS: u64 = 128 * 128;

/// Colour is multiplied by alpha.
pub struct Canvas {
    pub size: Size,
    pub pixels: Vec<Vec4>,
}

impl Canvas {
    /// A box filter from `source`, whose rows `row` gives, to `size`.
    pub fn reduced<Row: IntoIterator<Item = Vec4>>(
        source: Size,
        size: Size,
        row: impl Fn(u32) -> Row,
    ) -> Self {
        let taps = [Taps::area(source.width, size.width), Taps::area(source.height, size.height)];
        let fill = resample_rows(source, &taps, [Wrap::Clamp; 2], row);
        let mut pixels = vec![Vec4::ZERO; size.area() as usize];
        (0..).zip(pixels.chunks_mut(size.width as usize)).for_each(|(y, row)| fill(y, row));
        Self { size, pixels }
    }

    /// Four samples for each pixel. `color` is given places with y up, from −1 to 1 over the height.
    pub fn painted(size: Size, color: impl Fn(Vec2) -> Option<Vec3>) -> Self {
        let fine = Size::new(2 * size.width, 2 * size.height);
        let centre = size.as_vec2() - 0.5;
        let sample = |x: u32, y: u32| {
            let place = vec2(x as f32 - centre.x, centre.y - y as f32) / size.height as f32;
            color(place).unwrap_or(BACKDROP).extend(1.0)
        };
        Self::reduced(fine, size, |y| (0..fine.width).map(move |x| sample(x, y)))
    }

    pub fn at(&self, x: u32, y: u32) -> Vec4 {
        self.pixels[(y * self.size.width + x) as usize]
    }

    /// With a chequerboard where the canvas is transparent.
    pub fn into_picture(self, caption: &'static str) -> Result<Picture, Blank> {
        let encode = |(index, pixel): (u32, &Vec4)| {
            let (x, y) = (index % self.size.width, index / self.size.width);
            let behind = if (x / 8 + y / 8).is_multiple_of(2) { 0.1 } else { 0.16 };
            let color = pixel.truncate() + behind * (1.0 - pixel.w);
            color.to_array().map(|light| (srgb::from_linear(light) * 255.0 + 0.5) as u8)
        };
        let data = (0..).zip(&self.pixels).flat_map(encode).collect();
        let (bitmap, mut file) = (Bitmap { size: self.size, has_alpha: false, data }, Vec::new());
        if self.size.area() <= MAX_PNG_PIXELS {
            encode_png(&bitmap, &mut file)?;
            return Ok(Picture::new("image/png", &file, caption));
        }
        JpegEncoder::new(JPEG_QUALITY, Chroma::Full)?.encode(&bitmap, &mut file)?;
        Ok(Picture::new("image/jpeg", &file, caption))
    }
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
        for side in [28, 64, 1000] {
            let stripes = |_| (0..side).map(|x| Vec4::splat((x % 2) as f32));
            let canvas = Canvas::reduced(Size::new(side, side), Size::new(16, 16), stripes);
            let mean = canvas.pixels.iter().map(|pixel| pixel.x).sum::<f32>() / 256.0;
            assert!((mean - 0.5).abs() < 0.02, "{side}: {mean}");
        }
    }
}

//! Pictures of what is a picture already: images, masks, atlases and light textures.

use bakehouse_assets::image::{Content, Precision, Size, Texels};
use bakehouse_formats::light::LightTexture;
use bakehouse_imaging::color::luminance;
use glam::{Vec3, Vec4};

use super::canvas::{Canvas, tone_mapped};
use super::{Blank, Picture};

/// A narrower image is stretched, as a light's profile is one row.
const MAX_ASPECT: u32 = 8;
/// How much dimmer than its peak a lamp's spill can be and still show.
const LIGHT_RANGE: f32 = 50.0;
/// The light that the typical pixel of an HDR image is exposed to.
const MID_GREY: f32 = 0.2;

pub fn decode(bytes: &[u8]) -> Result<Texels, Blank> {
    Ok(Texels::decode(bytes, Content::Color, Vec::new())?)
}

/// `texels` within `frame`, with colour multiplied by alpha.
pub fn reduced(texels: &Texels, frame: Size) -> Canvas {
    let weighted = |value: Vec4| value.max(Vec4::ZERO).with_w(1.0) * value.w.clamp(0.0, 1.0);
    let row = |y| texels.values(y).into_iter().map(weighted);
    Canvas::reduced(texels.size, fitted(texels.size, frame), row)
}

pub fn texels(texels: &Texels, caption: &'static str, frame: Size) -> Result<Picture, Blank> {
    let mut canvas = reduced(texels, frame);
    let is_beyond_white = |pixel: &Vec4| pixel.max_element() > 1.01;
    if texels.format.precision != Precision::F16 || !canvas.pixels.iter().any(is_beyond_white) {
        return canvas.into_picture(caption);
    }
    // The geometric mean, which a sun does not sway. Black is empty space and does not count.
    let lit = canvas.pixels.iter().map(|pixel| luminance(pixel.truncate())).filter(|it| *it > 0.0);
    let (sum, count) = lit.fold((0.0, 0.0), |(sum, count), light| (sum + light.ln(), count + 1.0));
    let exposure = MID_GREY / f32::exp(sum / count);
    for pixel in canvas.pixels.iter_mut().filter(|pixel| pixel.w > 0.0) {
        *pixel = tone_mapped(pixel.truncate() * exposure / pixel.w).extend(1.0) * pixel.w;
    }
    canvas.into_picture("HDR image, tone-mapped")
}

pub fn light(texture: &LightTexture, frame: Size) -> Result<Picture, Blank> {
    let size = texture.size();
    let from = |y: u32| &texture.texels()[(y * size.width) as usize..];
    let row = |y| from(y).iter().map(|texel| texel.max(Vec3::ZERO).extend(1.0));
    let mut canvas = Canvas::reduced(size, fitted(size, frame), row);
    for pixel in &mut canvas.pixels {
        let intensity = luminance(pixel.truncate()).max(1e-9);
        let lifted = (intensity * LIGHT_RANGE).ln_1p() / LIGHT_RANGE.ln_1p();
        *pixel = (pixel.truncate() * lifted / intensity).extend(1.0);
    }
    canvas.into_picture("Light texture, on a logarithmic scale")
}

/// Never larger than `size`: the browser can do that.
fn fitted(size: Size, frame: Size) -> Size {
    let ratio = |room: u32, side: u32| f64::from(room) / f64::from(side);
    let scale = ratio(frame.width, size.width).min(ratio(frame.height, size.height)).min(1.0);
    let [width, height] =
        [size.width, size.height].map(|it| (f64::from(it) * scale).round() as u32);
    let least = (width.max(height) / MAX_ASPECT).max(1);
    Size::new(width.max(least), height.max(least))
}

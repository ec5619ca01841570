//! Pictures of what is a picture already: images, masks, atlases and light textures.

use std::f32::consts::FRAC_PI_2;

use bakehouse_assets::image::{Content, Precision, Size, Texels};
use bakehouse_formats::light::LightTexture;
use bakehouse_imaging::color::luminance;
use bakehouse_imaging::cube::CubeMap;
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
    let canvas = reduced(texels, frame);
    let is_beyond_white = |pixel: &Vec4| pixel.max_element() > 1.01;
    if texels.format.precision != Precision::F16 || !canvas.pixels.iter().any(is_beyond_white) {
        return canvas.into_picture(caption);
    }
    exposed(canvas).into_picture("HDR image, tone-mapped")
}

/// What brings the geometric mean of `lights`, which a sun does not sway, to mid-grey. Black is empty
/// space and does not count.
pub fn exposure(lights: impl Iterator<Item = Vec3>) -> f32 {
    let lit = lights.map(luminance).filter(|it| *it > 0.0);
    let (sum, count) =
        lit.fold((0.0, 0.0), |(sum, count), it| (sum + f64::from(it.ln()), count + 1.0));
    MID_GREY / (sum / f64::max(count, 1.0)).exp() as f32
}

fn exposed(mut canvas: Canvas) -> Canvas {
    let exposure = exposure(canvas.pixels.iter().map(|pixel| pixel.truncate()));
    for pixel in canvas.pixels.iter_mut().filter(|pixel| pixel.w > 0.0) {
        *pixel = tone_mapped(pixel.truncate() * exposure / pixel.w).extend(1.0) * pixel.w;
    }
    canvas
}

/// A cube of light, all the way round, with −Z in the middle.
pub fn panorama(cube: &CubeMap, frame: Size) -> Result<Picture, Blank> {
    let canvas = Canvas::painted(Size::new(frame.width, frame.width / 2), |place| {
        let ((x, z), (y, ring)) =
            ((place.x * FRAC_PI_2).sin_cos(), (place.y * FRAC_PI_2).sin_cos());
        Some(cube.nearest(Vec3::new(ring * x, y, -ring * z)))
    });
    exposed(canvas).into_picture("The cube as a panorama, tone-mapped")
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

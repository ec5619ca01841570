//! Colour in linear Rec. 709, the primaries of sRGB.

use glam::Vec3;

/// What red, green and blue each add to luminance.
pub const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

#[inline]
pub fn luminance(color: Vec3) -> f32 {
    color.dot(LUMINANCE)
}

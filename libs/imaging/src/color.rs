//! Colour in linear Rec. 709, the primaries of sRGB.

use glam::Vec3;

/// What red, green and blue each add to luminance.
pub const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

/// The lux at which each band of a false-colour picture starts, and its colour in sRGB. Lighter is always brighter.
pub const LUX_BANDS: [(u32, [u8; 3]); 13] = [
    (0, [10, 10, 24]),
    (1, [30, 20, 80]),
    (2, [40, 40, 140]),
    (5, [30, 80, 190]),
    (10, [10, 120, 190]),
    (20, [0, 150, 150]),
    (50, [50, 175, 90]),
    (100, [150, 190, 40]),
    (200, [240, 180, 20]),
    (500, [255, 190, 130]),
    (1000, [255, 205, 200]),
    (2000, [250, 228, 250]),
    (5000, [255, 255, 255]),
];

#[inline]
pub fn luminance(color: Vec3) -> f32 {
    color.dot(LUMINANCE)
}

//! Light of any brightness in a texture of half floats.

use glam::Vec3;
use half::f16;

pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba16Float;

/// What to divide by, so that the brightest is near the top of a half float's range.
pub fn scale_of(values: &[Vec3]) -> f32 {
    let peaks = values.iter().map(|value| value.max_element()).filter(|peak| peak.is_finite());
    peaks.fold(1e-20, f32::max) / 32_768.0
}

/// What is negative or not a number becomes black.
pub fn bytes(values: &[Vec3], scale: f32) -> Vec<u8> {
    let half = |value: f32| f16::from_f32(if value > 0.0 { value.min(60_000.0) } else { 0.0 });
    let mut bytes = Vec::with_capacity(8 * values.len());
    for value in values {
        let texel = (*value / scale).extend(1.0).to_array().map(|it| half(it).to_bits());
        bytes.extend_from_slice(bytemuck::bytes_of(&texel));
    }
    bytes
}

//! Filters: forms of normals, rotations, floats and colours that compress better than glTF's own.

use std::f32::consts::FRAC_1_SQRT_2;

use serde::Deserialize;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Filter {
    #[default]
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

impl Filter {
    /// Whether it is defined for items of `stride` bytes.
    pub fn takes(self, stride: usize) -> bool {
        match self {
            Self::None | Self::Exponential => true,
            Self::Octahedral | Self::Color => matches!(stride, 4 | 8),
            Self::Quaternion => stride == 8,
        }
    }

    /// Turns items into what accessors expect.
    pub fn undo(self, bytes: &mut [u8], stride: usize) {
        match self {
            Self::None => {}
            Self::Octahedral => map_items(bytes, stride, unit_vector),
            Self::Quaternion => map_items(bytes, stride, quaternion),
            Self::Color => map_items(bytes, stride, color),
            Self::Exponential => {
                for word in bytes.as_chunks_mut().0 {
                    *word = float(i32::from_le_bytes(*word)).to_le_bytes();
                }
            }
        }
    }
}

/// Passes `convert` the four signed components of each item, and the largest that one can hold.
fn map_items(bytes: &mut [u8], stride: usize, convert: impl Fn([i32; 4], i32) -> [i32; 4]) {
    if stride == 4 {
        for item in bytes.as_chunks_mut().0 {
            let stored = item.map(|byte: u8| byte.cast_signed().into());
            *item = convert(stored, i8::MAX.into()).map(|value| value as u8);
        }
    } else {
        for item in bytes.as_chunks_mut::<2>().0.as_chunks_mut().0 {
            let stored = item.map(|pair| i16::from_le_bytes(pair).into());
            *item = convert(stored, i16::MAX.into()).map(|value| (value as u16).to_le_bytes());
        }
    }
}

/// A point on an octahedron whose lower half is folded outwards.
fn unit_vector([x, y, one, kept]: [i32; 4], full: i32) -> [i32; 4] {
    let [x, y] = [x, y].map(|value| value as f32 / one as f32);
    let z = 1.0 - x.abs() - y.abs();
    let [x, y] = [x, y].map(|value| value - z.min(0.0).copysign(value));
    let scale = full as f32 / (x * x + y * y + z * z).sqrt();
    let [x, y, z] = [x, y, z].map(|value| (value * scale).round() as i32);
    [x, y, z, kept]
}

/// The three smaller components, then their scale with the place of the largest in its low bits.
fn quaternion([x, y, z, last]: [i32; 4], full: i32) -> [i32; 4] {
    let [x, y, z] = [x, y, z].map(|value| value as f32 / (last | 3) as f32 * FRAC_1_SQRT_2);
    let largest = (1.0 - x * x - y * y - z * z).max(0.0).sqrt();
    let mut components = [largest, x, y, z].map(|value| (value * full as f32).round() as i32);
    components.rotate_right((last & 3) as usize);
    components
}

/// YCoCg, and an alpha whose highest bit only marks how many bits the others have.
fn color([luma, orange, green, alpha]: [i32; 4], signed_full: i32) -> [i32; 4] {
    let full = 2 * signed_full + 1;
    let (luma, alpha) = (luma & full, alpha & full);
    let white = (2 << alpha.max(1).ilog2()) - 1;
    let alpha = alpha & (white >> 1);
    [luma + orange - green, luma + green, luma - orange - green, (alpha << 1) | (alpha & 1)]
        .map(|value| (value as f32 * (full as f32 / white as f32)).round() as i32)
}

/// An exponent of 8 bits above a mantissa of 24, both signed.
fn float(stored: i32) -> f32 {
    let (exponent, mantissa) = (stored >> 24, (stored << 8) >> 8);
    // From its bits, as `powi` may differ between machines.
    let power = f64::from_bits(u64::from((exponent + 1023).cast_unsigned()) << 52);
    (f64::from(mantissa) * power) as f32
}

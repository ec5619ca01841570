//! Transfer curves on many values at once, without a call for each.

use std::f32::consts::{LN_2, LOG2_E};

use super::Encoding;

impl Encoding {
    /// Turns an image's values into the light that they stand for.
    #[doc(hidden)]
    #[inline(always)]
    pub fn linearize(self, values: &mut [f32]) {
        match self {
            Self::Srgb => values.iter_mut().for_each(|value| {
                let curve = power((*value + 0.055) * (1.0 / 1.055), 2.4);
                *value = if *value <= 0.04045 { *value * (1.0 / 12.92) } else { curve };
            }),
            Self::Gamma(gamma) => raise(values, gamma),
            Self::LogLuv => {}
        }
    }

    /// The inverse of [`Self::linearize`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn delinearize(self, values: &mut [f32]) {
        match self {
            Self::Srgb => values.iter_mut().for_each(|value| {
                let curve = 1.055 * power(*value, 1.0 / 2.4) - 0.055;
                *value = if *value <= 0.003_130_8 { *value * 12.92 } else { curve };
            }),
            Self::Gamma(gamma) => raise(values, 1.0 / gamma),
            Self::LogLuv => {}
        }
    }
}

#[inline(always)]
fn raise(values: &mut [f32], exponent: f32) {
    values.iter_mut().for_each(|value| *value = power(*value, exponent) * f32::from(*value > 0.0));
}

/// A polynomial, from its highest term.
#[inline(always)]
pub(super) fn series<const N: usize>(terms: &[f32; N], x: f32) -> f32 {
    let mut sum = terms[0];
    for term in &terms[1..] {
        sum = sum * x + term;
    }
    sum
}

/// `powf` for a base from 0 to 1, without a call: Taylor's series of artanh, and then of exp.
#[inline(always)]
fn power(base: f32, exponent: f32) -> f32 {
    let octave = (base.to_bits() as i32 & i32::MAX).wrapping_sub(0x3f35_04f3) >> 23;
    let near_one = f32::from_bits(base.to_bits().wrapping_sub((octave << 23) as u32));
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let log = ratio * series(&[2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0], ratio * ratio);
    let octaves = (exponent * (octave as f32 + log * LOG2_E)).max(-126.0);
    let whole = octaves.round_ties_even();
    let terms = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    series(&terms, (octaves - whole) * LN_2)
        * f32::from_bits((whole + (8_388_608.0 + 127.0)).to_bits() << 23)
}

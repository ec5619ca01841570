//! sRGB codes as linear light in 14 bits, so that four values sum to a `u16`, and back.
//!
//! The way there is integer arithmetic and not a table: it vectorises, and gives the same result on
//! every processor.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u16x32};

const LEVELS: usize = 1 << 14;
/// The last code on the straight part of the sRGB curve, and its slope.
const TOE: u16 = 10;
const TOE_SLOPE: u16 = 5;
/// The rest of the curve, doubled, is `a + x(b + x(c + x(d - xe)))` at x = code / 256: a minimax fit
/// of the error in codes.
const QUARTIC: [u16; 5] = [36, 909, 18672, 17098, 3656];

/// The linear value of a code.
pub fn linear(code: u8) -> u16 {
    let (code, [a, b, c, d, e]) = (u16::from(code), QUARTIC);
    let times_x = |factor: u16| ((u32::from(factor) * u32::from(code)) >> 8) as u16;
    if code <= TOE {
        code * TOE_SLOPE
    } else {
        (a + times_x(b + times_x(c + times_x(d - times_x(e))))) >> 1
    }
}

/// [`linear`] for 32 codes.
#[inline(always)]
pub fn linear_x32<S: Simd>(simd: S, codes: &[u8; 32]) -> u16x32<S> {
    let (low, high) = u8x32::load_array_ref(simd, codes).widen();
    let (codes, [a, b, c, d, e]) = (low.combine(high), QUARTIC);
    let x = codes << 8;
    let curve = u16x32::splat(simd, d) - high_product(x, u16x32::splat(simd, e));
    let curve = high_product(x, high_product(x, high_product(x, curve) + c) + b) + a;
    codes.simd_le(TOE).select(codes * TOE_SLOPE, curve >> 1)
}

/// The upper halves of the products. x86 has an instruction for it, which the compiler misses.
#[inline(always)]
fn high_product<S: Simd>(a: u16x32<S>, b: u16x32<S>) -> u16x32<S> {
    let simd = a.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm256_mulhi_epu16, _mm512_mulhi_epu16};

        use fearless_simd::{kernel, u16x16};
        kernel!(
            #[inline]
            fn wide(avx512: Avx512, a: [u16; 32], b: [u16; 32]) -> [u16; 32] {
                let [a, b] = [a, b].map(|lanes| u16x32::load_array(avx512, lanes).into());
                u16x32::simd_from(avx512, _mm512_mulhi_epu16(a, b)).to_array()
            }
        );
        kernel!(
            #[inline]
            fn narrow(avx2: Avx2, a: [u16; 32], b: [u16; 32]) -> [u16; 32] {
                let (a, b) =
                    (u16x32::load_array(avx2, a).split(), u16x32::load_array(avx2, b).split());
                let low = u16x16::simd_from(avx2, _mm256_mulhi_epu16(a.0.into(), b.0.into()));
                let high = u16x16::simd_from(avx2, _mm256_mulhi_epu16(a.1.into(), b.1.into()));
                low.combine(high).to_array()
            }
        );
        if let Some(avx512) = simd.level().as_avx512() {
            return u16x32::load_array(simd, wide(avx512, a.to_array(), b.to_array()));
        }
        if let Some(avx2) = simd.level().as_avx2() {
            return u16x32::load_array(simd, narrow(avx2, a.to_array(), b.to_array()));
        }
    }
    u16x32::from_fn(simd, |lane| ((u32::from(a[lane]) * u32::from(b[lane])) >> 16) as u16)
}

/// The inverse of [`linear`].
pub struct Codes([u8; LEVELS]);

pub static CODES: LazyLock<Codes> = LazyLock::new(|| {
    let mut code = 0;
    Codes(std::array::from_fn(|level| {
        if code < u8::MAX && 2 * level >= usize::from(linear(code) + linear(code + 1)) {
            code += 1;
        }
        code
    }))
});

impl Codes {
    /// The code whose linear value is nearest.
    #[inline(always)]
    pub fn nearest(&self, light: u16) -> u8 {
        self.0[usize::from(light) % LEVELS]
    }
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::srgb;
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn every_code_is_within_a_fifth_of_a_step_of_the_curve_and_comes_back() {
        for code in 0..=u8::MAX {
            let exact = 255.0 * srgb::from_linear(f32::from(linear(code)) / (LEVELS - 1) as f32);
            assert!((exact - f32::from(code)).abs() < 0.2, "{code} is taken for {exact}");
            assert_eq!(CODES.nearest(linear(code)), code);
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_light() {
        let mut levels = vec![Level::baseline(), Level::new()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        for (level, first) in levels
            .into_iter()
            .flat_map(|level| (0..=224).step_by(32).map(move |first| (level, first)))
        {
            let codes = std::array::from_fn(|lane| first + lane as u8);
            assert_eq!(
                dispatch!(level, simd => linear_x32(simd, &codes).to_array()),
                codes.map(linear),
                "{level:?}"
            );
        }
    }
}

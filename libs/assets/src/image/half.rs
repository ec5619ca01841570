//! Half floats as their bits. The crate `half` would bring four more to an engine's build.

/// The largest finite half float.
pub const MAX: f32 = 65_504.0;

const INFINITY: u32 = 0x7c00;
/// The bits of the mantissa that a half float lacks.
const DROPPED: u32 = 13;
/// The difference between the two formats' exponent biases, in place in an `f32`.
const REBIAS: u32 = (127 - 15) << 23;

#[inline]
pub fn to_f32(bits: u16) -> f32 {
    let (sign, rest) = (u32::from(bits & 0x8000) << 16, u32::from(bits & 0x7fff));
    let magnitude = match rest {
        ..0x400 => (rest as f32 / (1 << 24) as f32).to_bits(),
        INFINITY.. => (rest << DROPPED) | f32::INFINITY.to_bits(),
        _ => (rest << DROPPED) + REBIAS,
    };
    f32::from_bits(sign | magnitude)
}

/// Rounds to the nearest, and a tie to even.
#[inline]
pub fn from_f32(value: f32) -> u16 {
    let (sign, magnitude) = (value.to_bits() >> 16 & 0x8000, value.abs());
    let rest = if magnitude < 1.0 / (1 << 14) as f32 {
        // The last place of 0.5 is the step of subnormal halves, so the sum does the rounding.
        (magnitude + 0.5).to_bits() - 0.5_f32.to_bits()
    } else if magnitude.is_nan() {
        INFINITY | 0x200
    } else {
        let bits = magnitude.to_bits() - REBIAS;
        ((bits + 0xfff + (bits >> DROPPED & 1)) >> DROPPED).min(INFINITY)
    };
    (sign | rest) as u16
}

#[cfg(test)]
mod tests {
    use half::f16;

    use super::*;

    #[test]
    fn every_half_and_the_floats_around_every_tie_convert_as_in_the_half_crate() {
        for bits in (0..=u16::MAX).filter(|bits| !f16::from_bits(*bits).is_nan()) {
            let value = f16::from_bits(bits).to_f32();
            assert_eq!(to_f32(bits).to_bits(), value.to_bits());
            let tie = value.midpoint(f16::from_bits(bits + 1).to_f32().clamp(-65_536.0, 65_536.0));
            for value in [value, tie.next_down(), tie, tie.next_up()] {
                assert!(
                    value.is_nan() || from_f32(value) == f16::from_f32(value).to_bits(),
                    "{value}"
                );
            }
        }
        assert!(to_f32(from_f32(f32::NAN)).is_nan());
    }
}

//! The space that levelling works in, and what it does to one texel.
//!
//! A *tone* is the square root of linear light. A gain is still a product there, and equal steps
//! look about equally large.

use bakehouse_formats::vt::{Precision, Texels};
use bakehouse_geometry::seams::lab;
use glam::Vec4;

/// The least share of a tone that an offset leaves.
const DARKEST: f32 = 0.5;

/// The natural logarithm of what a stop multiplies a tone by.
pub const STOP: f32 = std::f32::consts::LN_2 / 2.0;

/// Whether an image ends at white.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Range {
    Clipped,
    High,
}

impl Range {
    pub fn of(texels: &Texels) -> Self {
        if texels.format.precision == Precision::F16 { Self::High } else { Self::Clipped }
    }

    /// What becomes of a tone that a gain would make `gained`. The fourth lane says how much of
    /// it is clipped white (`highlights`), which stays as it is.
    #[inline]
    pub fn spared(self, tone: Vec4, gained: Vec4) -> Vec4 {
        let gained = if self == Self::Clipped { gained.min(Vec4::ONE) } else { gained };
        gained.lerp(tone, tone.w).with_w(tone.w)
    }
}

/// The tone of a linear value, with none of it counted as clipped white.
#[inline]
pub fn of(light: Vec4) -> Vec4 {
    light.max(Vec4::ZERO).sqrt().with_w(0.0)
}

/// An offset can lift what is nearly white, but not darken it. Nor does it crush shadows to black.
#[inline]
pub fn offset(tone: Vec4, offset: Vec4) -> Vec4 {
    (tone + offset - offset.min(Vec4::ZERO) * tone.w).max(tone * DARKEST).with_w(tone.w)
}

/// Within 0.3% up to four stops. Unlike the system's, it is quick and the same everywhere.
#[inline]
pub fn exp(power: Vec4) -> Vec4 {
    let small = power * 0.0625;
    let root = 1.0 + small * (1.0 + small * 0.5);
    (0..4).fold(root, |it, _| it * it)
}

/// The difference between two tones, as CIE 1976 ΔE.
pub fn step(a: Vec4, b: Vec4) -> f32 {
    let [a, b] = [a, b].map(|tone| lab(tone.max(Vec4::ZERO).truncate().map(|it| it * it)));
    a.distance(b)
}

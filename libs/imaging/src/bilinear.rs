//! Bilinear sampling, of an image in any form.

use bakehouse_assets::image::{Size, Wrap};
use glam::{DVec2, Vec2, Vec4};

/// The four texels around a place, which is in texels from the top left corner.
#[derive(Clone, Copy)]
pub struct Bilinear {
    pub columns: [u32; 2],
    pub rows: [u32; 2],
    /// That of the second column, and of the second row.
    pub share: Vec2,
}

impl Bilinear {
    #[inline]
    pub fn wrapped(size: Size, place: DVec2, [across, down]: [Wrap; 2]) -> Self {
        let at = place - 0.5;
        let first = at.floor().as_i64vec2();
        Self {
            columns: [0, 1].map(|step| across.texel(first.x.saturating_add(step), size.width)),
            rows: [0, 1].map(|step| down.texel(first.y.saturating_add(step), size.height)),
            share: (at - at.floor()).as_vec2(),
        }
    }

    /// Quicker than [`Self::wrapped`] with [`Wrap::Clamp`].
    #[inline]
    pub fn clamped(size: Size, place: Vec2) -> Self {
        let last = size.as_uvec2() - 1;
        let at = (place - 0.5).clamp(Vec2::ZERO, last.as_vec2());
        let first = at.as_uvec2();
        let (next, share) = ((first + 1).min(last), at - first.as_vec2());
        Self { columns: [first.x, next.x], rows: [first.y, next.y], share }
    }

    /// Mixes the values that `texel` gives for a column and a row.
    #[inline(always)]
    pub fn sample(self, texel: impl Fn(u32, u32) -> Vec4) -> Vec4 {
        let Self { columns: [left, right], rows: [top, bottom], share } = self;
        let upper = texel(left, top).lerp(texel(right, top), share.x);
        upper.lerp(texel(left, bottom).lerp(texel(right, bottom), share.x), share.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_is_exact_inside_and_each_wrap_has_its_edge() {
        let (size, ramp) = (Size::new(4, 2), |x, y| Vec4::splat((x + 10 * y) as f32));
        let wrapped =
            |x, y, wrap| Bilinear::wrapped(size, DVec2::new(x, y), [wrap; 2]).sample(ramp).x;
        for (x, y, expected) in [(1.75, 1.0, 6.25), (-3.0, 0.5, 0.0), (9.0, 7.0, 13.0)] {
            assert_eq!(wrapped(x.into(), y.into(), Wrap::Clamp), expected);
            assert_eq!(Bilinear::clamped(size, Vec2::new(x, y)).sample(ramp).x, expected);
        }
        assert_eq!(wrapped(0.0, 0.5, Wrap::Repeat), 1.5);
        assert_eq!(wrapped(-1.0, 0.5, Wrap::Mirror), 0.5);
    }
}

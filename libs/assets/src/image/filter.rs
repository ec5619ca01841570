//! How texels are averaged, which depends on what they hold.

use glam::{Vec3, Vec4};

use super::{Content, Texels, Wrap};

/// Lets wholly transparent texels keep their mean colour, which bilinear filtering still sees.
const LEAST_WEIGHT: f32 = 1e-6;

impl Content {
    /// A linear value as a filter sums it: with colour multiplied by alpha.
    #[inline]
    pub fn premultiply(self, value: Vec4) -> Vec4 {
        value.with_w(1.0) * value.w.max(LEAST_WEIGHT)
    }

    /// Undoes [`Self::premultiply`] on a filter's result, and gives a normal unit length.
    #[inline]
    pub fn resolve(self, mean: Vec4) -> Vec4 {
        let value = mean.truncate() / mean.w;
        match self {
            Self::Normal => ((value - 0.5).normalize_or(Vec3::Z) * 0.5 + 0.5).extend(1.0),
            _ => value.extend(mean.w),
        }
    }

    /// The value of empty space: opaque black, or a flat normal.
    pub fn background(self) -> Vec4 {
        if self == Self::Normal { Vec4::new(0.5, 0.5, 1.0, 1.0) } else { Vec4::W }
    }
}

impl Texels {
    /// The next mip level. Sides round up, and an odd one is completed by `wrap`.
    #[must_use]
    pub fn halved(&self, wrap: [Wrap; 2]) -> Self {
        let (size, content) = (self.size, self.format.content);
        Self::from_rows(size.halved(), self.format, |y, values| {
            let rows =
                [2 * y, 2 * y + 1].map(|y| self.values(wrap[1].texel(y.into(), size.height)));
            let column = |x: u32| {
                let x = if x < size.width { x } else { wrap[0].texel(x.into(), size.width) };
                let [top, bottom] = [0, 1].map(|row| content.premultiply(rows[row][x as usize]));
                top.lerp(bottom, 0.5)
            };
            for (x, value) in (0..).zip(values) {
                *value = content.resolve(column(2 * x).lerp(column(2 * x + 1), 0.5));
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::{Bitmap, Size};

    fn row(content: Content, texels: &[[u8; 4]]) -> Texels {
        let size = Size::new(texels.len() as u32, 1);
        Texels::of_bitmap(Bitmap { size, has_alpha: true, data: texels.concat() }, content)
    }

    #[test]
    fn colour_is_averaged_by_alpha_data_as_it_is_and_normals_to_unit_length() {
        let halved = |content, texels: &[_], wrap| row(content, texels).halved([wrap; 2]).data;
        let [black, white, clear] = [[0, 0, 0, 255], [255; 4], [0; 4]];
        assert_eq!(halved(Content::Color, &[black, white], Wrap::Clamp), [188, 188, 188, 255]);
        assert_eq!(halved(Content::Color, &[clear, white], Wrap::Clamp), [255, 255, 255, 128]);
        assert_eq!(halved(Content::Orm, &[black, white], Wrap::Clamp), [128, 128, 128, 255]);
        assert_eq!(halved(Content::Color, &[black, black, white], Wrap::Clamp)[4], 255);
        assert_eq!(halved(Content::Color, &[black, black, white], Wrap::Repeat)[4], 188);
        let ridge = [[38, 128, 218, 255], [218, 128, 218, 255]];
        assert_eq!(halved(Content::Normal, &ridge, Wrap::Clamp), [128, 128, 255, 255]);
    }
}

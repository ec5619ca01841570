//! The mean of an 8-bit image over a small box.

use std::sync::OnceLock;

use bakehouse_assets::image::{Size, Texels, Wrap, srgb};
use bakehouse_imaging::mips;
use glam::{Vec2, Vec3A, Vec4};

/// The widest box, in texels. It never overlaps more than three.
const WIDEST: f32 = 2.0;
/// A footprint up to this wide gets that box, which is a little sharper. A wider one takes a mip.
const MIP_WIDTH: f32 = 2.8;

pub struct Filtered {
    /// Each is made when it is first needed.
    levels: Vec<OnceLock<Texels>>,
    wrap: [Wrap; 2],
    /// The linear value of each code.
    linear: [f32; 256],
}

/// A box on the images of one size.
#[derive(Clone, Copy, Default)]
pub struct Kernel {
    level: u32,
    /// From UVs to that level's texels.
    scale: Vec2,
    width: Vec2,
}

fn level_count(size: Size) -> u32 {
    size.as_uvec2().max_element().ilog2() + 1
}

impl Kernel {
    /// `footprint` is the size of the box in UV space. One that is under a texel filters bilinearly.
    pub fn new(footprint: Vec2, size: Size, wrap: [Wrap; 2]) -> Self {
        let (mut scale, mut rounded, mut level) = (size.as_vec2(), size, 0);
        while (footprint * scale).max_element() > MIP_WIDTH && level + 1 < level_count(size) {
            (scale, rounded, level) = (scale / 2.0, rounded.halved(), level + 1);
        }
        // An odd side was rounded up, which a repeat would add up.
        let scale = if wrap == [Wrap::Clamp; 2] { scale } else { rounded.as_vec2() };
        Self { level, scale, width: (footprint * scale).max(Vec2::ONE).min(Vec2::splat(WIDEST)) }
    }
}

impl Filtered {
    pub fn new(texels: Texels, wrap: [Wrap; 2]) -> Self {
        let is_color = texels.format.content.is_color();
        let linear = std::array::from_fn(|code| code as f32 / 255.0);
        let linear = if is_color { linear.map(srgb::to_linear) } else { linear };
        let count = level_count(texels.size) as usize;
        let mut levels = vec![OnceLock::from(texels)];
        levels.resize_with(count, OnceLock::new);
        Self { levels, wrap, linear }
    }

    pub fn has_alpha(&self) -> bool {
        self.level(0).format.has_alpha
    }

    #[inline]
    fn level(&self, level: usize) -> &Texels {
        self.levels[level].get().unwrap_or_else(|| self.make_level(level))
    }

    #[cold]
    fn make_level(&self, level: usize) -> &Texels {
        let finer = self.level(level - 1);
        // Not inside the cell's lock: this may hand work to threads that are waiting for it.
        let halved = if finer.format.content.is_color() {
            let mut halved = Texels::default();
            halved.reshape(finer.size.halved(), finer.format);
            mips::halve_rows(finer, self.wrap, 0, &mut halved.data);
            halved
        } else {
            finer.halved(self.wrap)
        };
        self.levels[level].get_or_init(|| halved)
    }

    #[inline]
    pub fn sample(&self, uv: Vec2, kernel: &Kernel) -> Vec4 {
        let (texels, width) = (self.level(kernel.level as usize), kernel.width);
        let (start, last) = (uv * kernel.scale - width / 2.0, texels.size.as_vec2() - 3.0);
        if texels.format.has_alpha || !(start.cmpge(Vec2::ZERO) & start.cmplt(last)).all() {
            return self.sample_anywhere(texels, start, width);
        }
        let (first, stride) = (start.as_ivec2(), 3 * texels.size.width as usize);
        let (from, mut sum) = (start - first.as_vec2(), Vec3A::ZERO);
        let (across, down) = (weights(from.x, width.x), weights(from.y, width.y));
        let corner = first.y as usize * stride + 3 * first.x as usize;
        for y in 0..3 {
            let row = &texels.data[corner + y * stride..][..9];
            let [a, b, c] = [0, 3, 6].map(|at| self.color(&row[at..at + 3]));
            sum += (a * across.x + b * across.y + c * across.z) * down[y];
        }
        sum.extend(1.0)
    }

    #[inline]
    fn color(&self, texel: &[u8]) -> Vec3A {
        let value = |channel: usize| self.linear[usize::from(texel[channel])];
        Vec3A::new(value(0), value(1), value(2))
    }

    /// Beyond the edges too, and with each texel weighted by its alpha.
    #[inline(never)]
    fn sample_anywhere(&self, texels: &Texels, start: Vec2, width: Vec2) -> Vec4 {
        let (first, size) = (start.floor(), texels.size.as_uvec2());
        let [across, down] = [0, 1].map(|axis| {
            let place = |step: i64| {
                self.wrap[axis].texel((first[axis] as i64).saturating_add(step), size[axis])
            };
            [0, 1, 2]
                .map(place)
                .into_iter()
                .zip(weights(start[axis] - first[axis], width[axis]).to_array())
        });
        let (bytes, mut sum) = (texels.format.bytes(), Vec4::ZERO);
        for (y, row_weight) in down {
            for (x, weight) in across.clone() {
                let texel = &texels.row(y)[x as usize * bytes..][..bytes];
                // Clear texels count a little, so that their colour is not lost.
                let alpha = texel.get(3).map_or(1.0, |&alpha| (f32::from(alpha) / 255.0).max(1e-4));
                sum += self.color(texel).extend(1.0) * (alpha * weight * row_weight);
            }
        }
        (sum / sum.w.max(f32::MIN_POSITIVE)).with_w(sum.w)
    }
}

/// The share of a box that lies in each of three texels, if it starts `from` within the first.
#[inline]
fn weights(from: f32, width: f32) -> Vec3A {
    let starts = Vec3A::new(0.0, 1.0, 2.0);
    let ends = (starts + 1.0).min(Vec3A::splat(from + width));
    (ends - starts.max(Vec3A::splat(from))).max(Vec3A::ZERO) / width
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::{Bitmap, Content};

    use super::*;

    fn checkerboard(wrap: Wrap) -> Filtered {
        let data = (0..64 * 64).flat_map(|at| [if (at + at / 64) % 2 == 0 { 255 } else { 0 }; 3]);
        let bitmap = Bitmap { size: Size::new(64, 64), has_alpha: false, data: data.collect() };
        Filtered::new(Texels::of_bitmap(bitmap, Content::Color), [wrap; 2])
    }

    #[test]
    fn a_box_of_two_texels_or_many_gives_half_the_light_wherever_it_lies() {
        let image = checkerboard(Wrap::Repeat);
        for (step, width) in (-40..40).flat_map(|step| [2.0, 4.0, 9.0, 500.0].map(|it| (step, it)))
        {
            let uv = Vec2::new(0.0371, 0.0113) * step as f32;
            let mean = image
                .sample(uv, &Kernel::new(Vec2::splat(width / 64.0), Size::new(64, 64), image.wrap));
            assert!(mean.abs_diff_eq(Vec4::new(0.5, 0.5, 0.5, 1.0), 0.005), "{uv} {width}: {mean}");
        }
    }

    #[test]
    fn a_point_is_filtered_bilinearly() {
        let image = checkerboard(Wrap::Clamp);
        let point = Kernel::new(Vec2::ZERO, Size::new(64, 64), image.wrap);
        let at = |x: f32| image.sample(Vec2::new(x, 0.5) / 64.0, &point).x;
        assert_eq!([-3.0, 0.5, 0.75, 1.5].map(at), [1.0, 1.0, 0.75, 0.0]);
    }
}

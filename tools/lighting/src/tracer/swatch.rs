//! A texture as light sees it: linear, and small.

use bakehouse_assets::image::{Bitmap, Size, Wrap, srgb};
use glam::{DVec2, Vec3, Vec4};

/// Bounced light shows no finer detail, and a level may have hundreds of textures.
const MOST_SIDE: u32 = 512;

pub struct Swatch {
    size: Size,
    texels: Vec<Vec3>,
}

impl Swatch {
    /// `is_color` says that the bitmap is sRGB. With `has_holes`, a texel counts by its alpha.
    pub fn of(bitmap: &Bitmap, is_color: bool, has_holes: bool) -> Self {
        let Size { width, height } = bitmap.size;
        let size = Size::new(width.min(MOST_SIDE), height.min(MOST_SIDE));
        let decode = |share| if is_color { srgb::to_linear(share) } else { share };
        let linear: [f32; 256] = std::array::from_fn(|code| decode(code as f32 / 255.0));
        let shrunk = |index: u32, from: u32, to: u32| {
            (u64::from(index) * u64::from(to) / u64::from(from)) as usize
        };
        let columns = Vec::from_iter((0..width).map(|x| shrunk(x, width, size.width)));
        let mut sums = vec![Vec4::ZERO; size.area() as usize];
        for y in 0..height {
            let row = &mut sums[shrunk(y, height, size.height) * size.width as usize..];
            for (pixel, &column) in bitmap.row(y).chunks_exact(bitmap.channels()).zip(&columns) {
                let color = Vec3::from([0, 1, 2].map(|it| linear[usize::from(pixel[it])]));
                let alpha = pixel.get(3).filter(|_| has_holes).map_or(1.0, |&it| f32::from(it));
                row[column] += color.extend(1.0) * alpha.max(1e-3);
            }
        }
        Self { size, texels: sums.iter().map(|sum| sum.truncate() / sum.w).collect() }
    }

    pub fn at(&self, uv: DVec2, [across, down]: [Wrap; 2]) -> Vec3 {
        let (Size { width, height }, texel) = (self.size, (uv * self.size.as_dvec2()).floor());
        let (x, y) = (across.texel(texel.x as i64, width), down.texel(texel.y as i64, height));
        self.texels[(y * width + x) as usize]
    }
}

//! MTL's `bump`, which holds heights by the specification, and normals as Blender writes it.

use glam::Vec3;

use super::plane::{Channel, Plane, stored};
use crate::Result;
use crate::image::{Content, Depth, Image, Precision, TexelFormat, Texels, Wrap};

/// How many texels white stands above black. No file says; this is what a plain Sobel filter gives.
const RELIEF: f32 = 8.0;

/// About how many pixels are looked at to tell normals from heights.
const PROBES: u64 = 1 << 14;

/// Whether most of the image's colours are vectors of about unit length. Greys do not count: they
/// are heights, or the background between charts.
pub fn holds_normals(image: &Image) -> bool {
    let step = (image.size.area() / PROBES) as usize | 1;
    let pixels = (0..image.size.area() as usize).step_by(step);
    let colors: Vec<Vec3> = pixels.map(|index| stored(image, index).truncate()).collect();
    let is_signed = colors.iter().any(|color| color.min_element() < -0.05);
    let spread = |color: &Vec3| color.max_element() - color.min_element();
    let is_normal = |color: &&Vec3| {
        let vector = if is_signed { **color } else { **color * 2.0 - 1.0 };
        let (error, slope) = ((vector.length() - 1.0).abs(), vector.truncate().abs().max_element());
        // Some tools leave blue at its highest, so a vector near +Z need not be of unit length.
        error < 0.04 && spread(color) > 0.25 || error < 0.35 && vector.z > slope + 0.1
    };
    let colored = || colors.iter().filter(|color| spread(color) >= 0.06);
    let normals = colored().filter(is_normal).count();
    2 * normals > colored().count() && 100 * normals >= colors.len()
}

/// Tangent-space normals with green up, by central differences.
pub fn normals(image: Image, channel: Option<Channel>, [across, down]: [Wrap; 2]) -> Result<Image> {
    let heights = Plane::of(&image, channel.unwrap_or(Channel::Luminance))?;
    let precision = if image.depth() == Depth::U8 { Precision::U8 } else { Precision::U16 };
    drop(image);
    let (size, format) =
        (heights.size, TexelFormat { content: Content::Normal, precision, has_alpha: false });
    let texels = Texels::from_rows(size, format, |y, values| {
        let [above, row, below] =
            [-1, 0, 1].map(|step| heights.stored_row(down.texel(i64::from(y) + step, size.height)));
        for (x, value) in values.iter_mut().enumerate() {
            let [left, right] =
                [-1, 1].map(|step| row[across.texel(x as i64 + step, size.width) as usize]);
            let normal = Vec3::new(left - right, below[x] - above[x], 2.0 / RELIEF);
            *value = (normal.normalize_or(Vec3::Z) * 0.5 + 0.5).extend(1.0);
        }
    });
    let mut normals = super::into_image(texels);
    normals.warnings.push(format!(
        "it holds heights and not normals, so normals are made from it, with white {RELIEF} texels \
        above black; `-bm` in the MTL file scales that"
    ));
    Ok(normals)
}

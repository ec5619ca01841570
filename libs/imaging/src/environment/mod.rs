//! An environment map as linear radiance, whatever its file held.

mod map;

use bakehouse_assets::Result;
use bakehouse_assets::image::{Image, Samples, Size, srgb};
use glam::{UVec2, Vec3};

pub use map::EnvironmentMap;

/// Renderers write the largest float where they mean infinity.
const LARGEST_VALUE: f32 = 1e30;
/// How many bad pixels a warning names.
const NAMED_PIXELS: usize = 5;

/// Linear RGB in rows from the top.
pub struct RadianceMap {
    width: usize,
    pixels: Vec<Vec3>,
}

fn is_usable(pixel: &Vec3) -> bool {
    pixel.abs().cmplt(Vec3::splat(LARGEST_VALUE)).all()
}

impl RadianceMap {
    /// Floats are linear, and integers sRGB. Alpha is ignored: renderers leave it at 0 in the sky.
    pub fn of(image: Image) -> Result<Self> {
        let image = image.into_rec_709();
        let (width, channels) = (image.size.width as usize, image.channels);
        let color = |pixel: &[f32]| match channels.colours() {
            3 => Vec3::from_slice(pixel),
            _ => Vec3::splat(pixel[0]),
        };
        let is_plain = channels.colours() <= 3 && image.icc.is_none();
        let pixels = match image.samples {
            Samples::F32(samples) if channels.colours() <= 3 => {
                samples.chunks_exact(channels.count()).map(color).collect()
            }
            Samples::U16(samples) if is_plain => {
                let linear = |sample: u16| srgb::to_linear(f32::from(sample) / 65_535.0);
                let samples: Vec<_> = samples.into_iter().map(linear).collect();
                samples.chunks_exact(channels.count()).map(color).collect()
            }
            _ => {
                let bitmap = image.into_srgb()?;
                let linear: [f32; 256] = std::array::from_fn(|v| srgb::to_linear(v as f32 / 255.0));
                let color = |pixel: &[u8]| [0, 1, 2].map(|c| linear[usize::from(pixel[c])]).into();
                bitmap.data.chunks_exact(bitmap.channels()).map(color).collect()
            }
        };
        Ok(Self { width, pixels })
    }

    /// The pixel in a column and a row, which must exist.
    #[inline]
    pub fn pixel(&self, at: UVec2) -> Vec3 {
        self.pixels[at.y as usize * self.width + at.x as usize]
    }

    /// Gives each bad pixel between two corners the mean of its good neighbours, or else black.
    /// Returns where they were.
    pub fn repair(&mut self, (start, end): (UVec2, UVec2)) -> Vec<UVec2> {
        let between = |start: UVec2, end: UVec2| {
            (start.y..end.y).flat_map(move |y| (start.x..end.x).map(move |x| UVec2::new(x, y)))
        };
        let bad: Vec<_> = between(start, end).filter(|at| !is_usable(&self.pixel(*at))).collect();
        let mean_around = |at: &UVec2| {
            let around = between(at.saturating_sub(UVec2::ONE).max(start), (at + 2).min(end));
            let good = around.map(|at| self.pixel(at)).filter(is_usable);
            let sum: glam::Vec4 = good.map(|pixel| pixel.extend(1.0)).sum();
            sum.truncate() / sum.w.max(1.0)
        };
        let means: Vec<_> = bad.iter().map(mean_around).collect();
        for (at, mean) in bad.iter().zip(means) {
            self.pixels[at.y as usize * self.width + at.x as usize] = mean;
        }
        bad
    }
}

/// Whether a picture is 2:1. Cropping and resizing leave a panorama a pixel or two off.
pub fn is_panorama(size: Size) -> bool {
    size.width.abs_diff(2 * size.height) <= 1 + size.width / 50
}

/// The warning about the pixels that [`RadianceMap::repair`] returned.
pub fn name_pixels(bad: &[UVec2]) -> String {
    let named = bad.iter().take(NAMED_PIXELS).map(|pixel| format!("({}, {})", pixel.x, pixel.y));
    let named = named.collect::<Vec<_>>().join(", ");
    let more = if bad.len() > NAMED_PIXELS { ", …" } else { "" };
    format!(
        "pixels that are NaN or infinite, and take the mean of their neighbours: {}, at x, y = {named}{more}",
        bad.len()
    )
}

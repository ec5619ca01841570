//! From a picture of the surroundings, or a luminaire's texture, to lighting.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::{self, Image, Samples, Size, srgb};
use bakehouse_formats::light::LightTexture;
use bakehouse_formats::sh::{Lighting, Quantity, project_equirectangular};
use bakehouse_tool::{Error, Result};
use glam::{DVec3, UVec2, Vec3};

use super::cube::{self, Arrangement};

/// Renderers write the largest float where they mean infinity.
const LARGEST_VALUE: f32 = 1e30;
/// How many bad pixels a warning names.
const NAMED_PIXELS: usize = 5;
/// The columns of the panorama that a light's texture is resampled to: a twelfth of a degree each.
const LIGHT_COLUMNS: u32 = 4096;

/// How a picture covers the sphere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Layout {
    /// A texture that `light` baked is known by its header, and other pictures by their shape
    #[default]
    Auto,
    /// Longitude across and latitude down, usually 2:1
    #[value(alias = "latlong")]
    Equirectangular,
    /// Six faces in a cross of 4:3 or 3:4, or in a strip of 6:1 or 1:6
    Cube,
    /// A light texture, even one that was painted by hand
    Light,
}

/// Linear RGB in rows from the top.
pub struct Map {
    width: usize,
    pixels: Vec<Vec3>,
}

/// The light in a picture, and what was odd about it.
pub struct Projected {
    pub lighting: Lighting,
    /// What the picture was taken for.
    pub source: String,
    pub bad_pixels: usize,
    pub warnings: Vec<String>,
}

pub fn project(bytes: &[u8], layout: Layout, degree: usize) -> Result<Projected> {
    let has_header = || bakehouse_formats::light::has_metadata(bytes);
    if layout == Layout::Light || (layout == Layout::Auto && has_header()) {
        return Ok(project_light(&LightTexture::decode(bytes)?, degree));
    }
    let size = image::size(bytes)?;
    let cube = arrangement(size, layout)?;
    let mut map = Map::of(image::decode(bytes)?)?;
    let whole = [(UVec2::ZERO, size.as_uvec2())];
    let mut bad: Vec<_> = match &cube {
        Some(cube) => cube.areas().into_iter().flat_map(|area| map.repair(area)).collect(),
        None => whole.into_iter().flat_map(|area| map.repair(area)).collect(),
    };
    bad.sort_by_key(|pixel| (pixel.y, pixel.x));
    let (lighting, kind) = match &cube {
        Some(cube) => (cube::project(&map, cube, degree)?, "cube map"),
        None => {
            let pixel = |x, y| map.pixel(UVec2::new(x, y)).as_dvec3();
            (project_equirectangular(size, degree, pixel), "equirectangular map")
        }
    };
    let mut warnings = Vec::from_iter((!bad.is_empty()).then(|| name_pixels(&bad)));
    if lighting.mean().max_element() <= 0.0 {
        warnings.push("the map holds no light".to_owned());
    }
    Ok(Projected { lighting, source: format!("{size} {kind}"), bad_pixels: bad.len(), warnings })
}

/// `None` for an equirectangular map.
fn arrangement(size: Size, layout: Layout) -> Result<Option<Arrangement>> {
    // Cropping and resizing leave a panorama a pixel or two off.
    let is_panorama = size.width.abs_diff(2 * size.height) <= 1 + size.width / 50;
    match (layout, Arrangement::of(size)) {
        (Layout::Equirectangular, _) => Ok(None),
        (_, Some(cube)) => Ok(Some(cube)),
        (Layout::Auto, None) if is_panorama => Ok(None),
        _ => Err(Error::new(format!("a picture of {size} has the shape of no environment map"))
            .with_help(
                "an equirectangular map is 2:1, and a cube 4:3, 3:4, 6:1 or 1:6; \
                 `--layout equirectangular` takes any shape",
            )),
    }
}

fn project_light(texture: &LightTexture, degree: usize) -> Projected {
    let longest = texture.size().width.max(texture.size().height);
    let width = (4 * longest).clamp(LIGHT_COLUMNS / 4, LIGHT_COLUMNS);
    let size = Size::new(width, width / 2);
    // The panorama's pole is the nadir, where narrow beams point and its pixels are smallest.
    let mut lighting = project_equirectangular(size, degree, |x, y| {
        let (z, x) = (((f64::from(x) + 0.5) / f64::from(size.width) - 0.5) * TAU).sin_cos();
        let (radius, y) = ((f64::from(y) + 0.5) / f64::from(size.height) * PI).sin_cos();
        texture.sample(DVec3::new(radius * x, y, radius * z)).as_dvec3()
    });
    lighting.quantity =
        Quantity::Intensity { peak_cd: texture.rating.map(|rating| rating.peak_cd) };
    let source = format!("{} {} light texture", texture.size(), texture.layout().name());
    Projected { lighting, source, bad_pixels: 0, warnings: Vec::new() }
}

fn name_pixels(bad: &[UVec2]) -> String {
    let named = bad.iter().take(NAMED_PIXELS).map(|pixel| format!("({}, {})", pixel.x, pixel.y));
    let named = named.collect::<Vec<_>>().join(", ");
    let more = if bad.len() > NAMED_PIXELS { ", …" } else { "" };
    format!(
        "pixels that are NaN or infinite, and take the mean of their neighbours: {}, at x, y = {named}{more}",
        bad.len()
    )
}

fn is_usable(pixel: &Vec3) -> bool {
    pixel.abs().cmplt(Vec3::splat(LARGEST_VALUE)).all()
}

impl Map {
    /// Floats are linear, and integers sRGB. Alpha is ignored: renderers leave it at 0 in the sky.
    fn of(image: Image) -> Result<Self> {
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

    pub fn pixel(&self, at: UVec2) -> Vec3 {
        self.pixels[at.y as usize * self.width + at.x as usize]
    }

    /// Gives each bad pixel between two corners the mean of its good neighbours, or else black.
    /// Returns where they were.
    fn repair(&mut self, (start, end): (UVec2, UVec2)) -> Vec<UVec2> {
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

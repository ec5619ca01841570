//! From a picture of the surroundings, or a luminaire's texture, to lighting.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::{self, Size};
use bakehouse_formats::light::LightTexture;
use bakehouse_formats::sh::{Lighting, Quantity, project_equirectangular};
use bakehouse_imaging::cube::Arrangement;
use bakehouse_imaging::environment::{RadianceMap, is_panorama, name_pixels};
use bakehouse_tool::{Error, Result};
use glam::{DVec3, UVec2};

use super::cube;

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
    let mut image = image::decode(bytes)?;
    let mut warnings = std::mem::take(&mut image.warnings);
    let mut map = RadianceMap::of(image)?;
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
    warnings.extend((!bad.is_empty()).then(|| name_pixels(&bad)));
    if lighting.mean().max_element() <= 0.0 {
        warnings.push("the map holds no light".to_owned());
    }
    Ok(Projected { lighting, source: format!("{size} {kind}"), bad_pixels: bad.len(), warnings })
}

/// `None` for an equirectangular map.
fn arrangement(size: Size, layout: Layout) -> Result<Option<Arrangement>> {
    match (layout, Arrangement::of(size)) {
        (Layout::Equirectangular, _) => Ok(None),
        (_, Some(cube)) => Ok(Some(cube)),
        (Layout::Auto, None) if is_panorama(size) => Ok(None),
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

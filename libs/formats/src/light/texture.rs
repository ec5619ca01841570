//! A light texture in memory: filling it, sampling it and adding up its light.

use bakehouse_assets::image::Size;
use bakehouse_assets::parallel::prelude::*;
use bakehouse_assets::photometry::Distribution;
use glam::{DVec2, DVec3, I64Vec2, Vec3};

use super::blackbody::{LUMINANCE, blackbody};
use super::{Layout, Rating};
use crate::{Error, ErrorKind, Result};

/// The most texels in a light texture.
pub const MAX_TEXELS: u64 = 1 << 25;

/// Samples along each step of a table. This many keep the flux of a beam that is two steps wide.
const SAMPLES_IN_A_STEP: f64 = 6.0;

/// The samples in a whole texture, beyond which a very fine table gets fewer in each step.
const SAMPLE_BUDGET: f64 = 16e6;

/// A light distribution texture.
#[derive(Clone, Debug, PartialEq)]
pub struct LightTexture {
    layout: Layout,
    size: Size,
    texels: Vec<Vec3>,
    /// The light that it stands for. A picture that was painted by hand has none.
    pub rating: Option<Rating>,
}

impl LightTexture {
    pub(super) fn new(layout: Layout, size: Size, texels: Vec<Vec3>) -> Result<Self> {
        check(layout, size)?;
        Ok(Self { layout, size, texels, rating: None })
    }

    /// The texture of a distribution. Each texel is the mean over its solid angle, so a beam keeps
    /// its flux however few texels it covers.
    pub fn of(distribution: &Distribution, layout: Layout, size: Size) -> Result<Self> {
        check(layout, size)?;
        let peak = distribution.peak();
        let scale = if peak > 0.0 { peak.recip() } else { 0.0 };
        let wanted = SAMPLES_IN_A_STEP * layout.texel_angles(size) / distribution.finest_step();
        let wanted = wanted.clamp(DVec2::splat(2.0), DVec2::splat(1024.0));
        let excess = wanted.element_product() * size.area() as f64 / SAMPLE_BUDGET;
        let samples = (wanted / excess.max(1.0).sqrt()).to_array().map(gauss_points);
        let texel = |corner: DVec2| {
            let (mut light, mut solid_angle) = (0.0, 0.0);
            for (direction, weight) in directions(layout, size, corner, &samples) {
                light += weight * distribution.toward(direction);
                solid_angle += weight;
            }
            let radius = (corner + 0.5).distance(size.as_dvec2() / 2.0);
            // A filter reaches a little past the circle, and must find the zenith there.
            let is_rim = layout == Layout::Polar && radius < size.as_dvec2().x / 2.0 + 1.5;
            match solid_angle > 0.0 {
                true => light / solid_angle,
                false if is_rim => distribution.toward(DVec3::Y),
                false => 0.0,
            }
        };
        let row = |y: u32| (0..size.width).map(move |x| DVec2::new(x.into(), y.into()));
        let corners = (0..size.height).into_par_iter().flat_map_iter(row);
        let texels = corners.map(|corner| Vec3::splat((texel(corner) * scale) as f32)).collect();
        let rating = Rating {
            peak_cd: peak,
            flux_lm: distribution.flux(),
            ballast_factor: 1.0,
            kelvin: None,
        };
        Ok(Self { layout, size, texels, rating: Some(rating) })
    }

    /// Where each direction lies.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Texels across and down. The faces of a cube are side by side.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Linear sRGB in rows from the top. A texel's luminance is its intensity over the peak.
    pub fn texels(&self) -> &[Vec3] {
        &self.texels
    }

    /// Gives white light the colour of a black body, and keeps its lumens.
    pub fn tint(&mut self, kelvin: f64) {
        let color = blackbody(kelvin);
        self.texels.iter_mut().for_each(|texel| *texel *= color);
        self.rating = self.rating.map(|rating| Rating { kelvin: Some(kelvin), ..rating });
    }

    /// The bilinear value in a direction, as the WGSL sampler gives it.
    pub fn sample(&self, direction: DVec3) -> Vec3 {
        let Some(point) = self.layout.point(self.size, direction) else { return Vec3::ZERO };
        let corner = (point - 0.5).floor();
        let part = (point - 0.5 - corner).as_vec2();
        let texel = |x, y| {
            self.texels[self.layout.index(self.size, corner.as_i64vec2() + I64Vec2::new(x, y))]
        };
        texel(0, 0).lerp(texel(1, 0), part.x).lerp(texel(0, 1).lerp(texel(1, 1), part.x), part.y)
    }

    /// The lumens in the texels for each candela of peak.
    pub fn flux_per_candela(&self) -> f64 {
        let [few, many] = [2.0, 16.0].map(|count| [gauss_points(count), gauss_points(count)]);
        let solid_angle = |corner: DVec2| {
            let sum = |samples| {
                let parts = directions(self.layout, self.size, corner, samples);
                parts.fold((0.0, 0), |(sum, count), (_, weight)| (sum + weight, count + 1))
            };
            match sum(&few) {
                (sum, 4) => sum / 4.0,
                // The sphere ends inside this texel.
                _ => sum(&many).0 / 256.0,
            }
        };
        let of_row = |(y, row): (usize, &[Vec3])| -> f64 {
            let lit = row.iter().enumerate().filter(|(_, texel)| **texel != Vec3::ZERO);
            let flux = |(x, texel): (usize, &Vec3)| {
                f64::from(texel.dot(LUMINANCE)) * solid_angle(DVec2::new(x as f64, y as f64))
            };
            lit.map(flux).sum()
        };
        let rows = self.texels.par_chunks(self.size.width as usize).enumerate().map(of_row);
        // Summed in order, so that the number of threads does not show.
        rows.collect::<Vec<_>>().iter().sum()
    }
}

/// Refuses a size that the layout cannot have, before any texel is allocated.
pub(super) fn check(layout: Layout, size: Size) -> Result<()> {
    let name = layout.name();
    if size.area() > MAX_TEXELS {
        return Err(Error::new(format!(
            "{size} is past the limit of {MAX_TEXELS} texels for a light"
        ))
        .with_kind(ErrorKind::TooLarge));
    }
    if size.width < 2 || size.height < 1 || (layout.is_cube() && size != layout.size(size.height)) {
        return Err(Error::new(format!("a {name} texture cannot be {size}")));
    }
    match layout {
        Layout::Cookie { cone } if !(cone > 0.0 && cone < 180.0) => {
            Err(Error::new(format!("expected a cone between 0° and 180°, but found {cone}")))
        }
        _ => Ok(()),
    }
}

/// At least `count` points of equal weight between 0 and 1: the two-point Gauss rule, repeated.
fn gauss_points(count: f64) -> Vec<f64> {
    let cells = (count / 2.0).ceil().max(1.0);
    let offset = 0.5 / 3f64.sqrt();
    let pair = |cell: u32| [0.5 - offset, 0.5 + offset].map(|at| (f64::from(cell) + at) / cells);
    (0..cells as u32).flat_map(pair).collect()
}

/// The directions in the texel at `corner`, each with the solid angle of a texel there.
fn directions(
    layout: Layout,
    size: Size,
    corner: DVec2,
    [across, down]: &[Vec<f64>; 2],
) -> impl Iterator<Item = (DVec3, f64)> {
    let points =
        down.iter().flat_map(move |&y| across.iter().map(move |&x| corner + DVec2::new(x, y)));
    points.filter_map(move |point| layout.direction(size, point))
}

//! Point sets and sampling kernels, as dots.

use bakehouse_assets::image::{Size, srgb};
use bakehouse_formats::points::{Kernel, Point, PointSet, Shape};
use glam::{Vec2, Vec3, vec2};

use super::camera::Camera;
use super::raster::Raster;
use super::{Blank, Picture};

/// More dots would merge. Any prefix of a set samples the whole surface.
const MAX_DOTS: usize = 20_000;
const FIRST_DOT: Vec3 = Vec3::new(1.0, 0.55, 0.12);
const LAST_DOT: Vec3 = Vec3::new(0.15, 0.45, 1.0);
const DOMAIN: Vec3 = Vec3::new(0.04, 0.045, 0.058);

pub fn set(set: &PointSet, frame: Size) -> Result<Picture, Blank> {
    let points = &set.points[..set.points.len().min(MAX_DOTS)];
    let mut raster = Raster::new(frame);
    let all = |field: fn(&Point) -> [f32; 3]| points.iter().map(move |it| Vec3::from(field(it)));
    let camera = Camera::framing(all(|it| it.position), all(|it| it.normal), raster.screen);
    // Small enough to leave gaps, by which the spacing can be judged.
    let scale = 0.4 * set.radius_scale(points.len()) * camera.scale;
    for point in points.iter().filter(|point| camera.sees(point.normal.into())) {
        let color =
            [0, 1, 2].map(|channel| srgb::to_linear(f32::from(point.color[channel]) / 255.0));
        // The floor keeps black points apart from the backdrop.
        let color = (Vec3::from(color) + 0.06) * 1.3 * camera.shade(point.normal.into());
        let radius = (point.radius * scale).clamp(1.5, 14.0);
        let centre = camera.project(point.position.into());
        raster.disc(centre, radius, color);
        // A dark disc behind it stands for the surface, which hides the points beyond.
        raster.disc(centre - Vec3::Z * 6.0 * radius / camera.scale, 2.0 * radius, 0.12 * color);
    }
    raster.into_picture("The first points, without those that face away")
}

/// Seen along z, over the outline of its shape.
pub fn kernel(kernel: &Kernel, frame: Size) -> Result<Picture, Blank> {
    let points = &kernel.points[..kernel.points.len().min(MAX_DOTS)];
    let mut raster = Raster::new(frame);
    let middle = raster.screen.as_vec2() / 2.0;
    let half_side = 0.86 * middle.y;
    let project =
        |place: Vec2, nearness| (middle + place * vec2(half_side, -half_side)).extend(nearness);
    let is_square = kernel.shape == Shape::Square;
    if is_square {
        for corner in [Vec2::ONE, Vec2::NEG_ONE] {
            let corners = [corner, corner.perp(), -corner].map(|place| project(place, -2.0));
            raster.triangle(corners, |_| Some(DOMAIN));
        }
    } else {
        raster.disc(project(Vec2::ZERO, -2.0), half_side, DOMAIN);
    }
    let radius = (0.3 * half_side / (points.len() as f32).sqrt()).clamp(1.5, 0.05 * half_side);
    for (index, &[x, y, z]) in points.iter().enumerate() {
        let place = if is_square { 2.0 * vec2(x, y) - 1.0 } else { vec2(x, y) };
        let color = FIRST_DOT.lerp(LAST_DOT, index as f32 / points.len() as f32);
        raster.disc(project(place, z), radius, if z < 0.0 { 0.3 * color } else { color });
    }
    raster.into_picture("The kernel, from its first sample in orange to its last in blue")
}

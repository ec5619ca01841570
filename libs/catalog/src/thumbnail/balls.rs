//! Lighting and measured materials, shown on balls as a look-development artist would.

use std::f32::consts::{FRAC_1_PI, PI};

use bakehouse_assets::image::Size;
use bakehouse_formats::btf::Btf;
use bakehouse_formats::sh::Lighting;
use bakehouse_imaging::color::luminance;
use glam::{Vec2, Vec3, vec2};

use super::canvas::{Canvas, tone_mapped};
use super::{Blank, Picture};

/// Finer detail would not show, and costs time.
const MAX_DEGREE: usize = 12;

/// A mirror ball for where the light comes from, and a matte one for what it does.
pub fn lighting(lighting: Lighting, frame: Size) -> Result<Picture, Blank> {
    let degree = lighting.degree().min(MAX_DEGREE);
    let radiance = lighting.with_degree(degree).into_radiance();
    let irradiance = radiance.clone().with_degree(degree.min(4)).into_irradiance();
    let exposure = 0.5 / luminance(radiance.mean().as_vec3()).max(1e-12);
    let canvas = Canvas::painted(frame, |place| {
        let normal = ball((place - vec2(0.63f32.copysign(place.x), 0.0)) / 0.58)?;
        let light = match place.x < 0.0 {
            true => radiance.evaluate(Vec3::NEG_Z.reflect(normal).as_dvec3()).as_vec3(),
            false => irradiance.evaluate(normal.as_dvec3()).as_vec3() * FRAC_1_PI,
        };
        Some(tone_mapped(light * exposure))
    });
    canvas.into_picture("A mirror ball and a matte ball in this light")
}

pub fn material(btf: &Btf, frame: Size) -> Result<Picture, Blank> {
    let material = btf.material(0).ok_or(Blank::Unreadable)?;
    let light = Vec3::new(-0.45, 0.5, 0.74).normalize();
    let canvas = Canvas::painted(frame, |place| {
        let normal = ball(place / 0.88)?;
        let tangent = Vec3::Y.cross(normal).normalize_or(Vec3::X);
        let local =
            |to: Vec3| Vec3::new(to.dot(tangent), to.dot(normal.cross(tangent)), to.dot(normal));
        let uv = vec2(normal.x.atan2(normal.z), -normal.y.asin()) * 0.6;
        let lit = |from| material.evaluate(uv, local(Vec3::Z), local(from));
        // A lamp at the eye keeps the far side from going black.
        Some(tone_mapped((1.3 * lit(light) + 0.3 * lit(Vec3::Z)) * PI))
    });
    canvas.into_picture("The material on a ball")
}

/// The normal of the unit ball at a place on the screen.
fn ball(place: Vec2) -> Option<Vec3> {
    let rest = 1.0 - place.length_squared();
    (rest > 0.0).then(|| place.extend(rest.sqrt()))
}

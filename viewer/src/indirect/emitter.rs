//! Sends Halton rays from each light, densest where it is brightest, and notes where they land.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use bakehouse_assets::photometry::direction_of;
use bakehouse_formats::light::LightTexture;
use bakehouse_geometry::sequence::radical_inverse;
use bakehouse_imaging::color::luminance;
use glam::{DMat3, DVec2, DVec3, Vec3};

use super::Cumulative;
use super::gbuffer::ReflectiveMap;
use crate::camera::Bounds;
use crate::light_view::{self, LightView};
use crate::scene::Light;
use crate::world::World;

/// The lights share these by their flux, and each has at least [`LEAST_RAYS`].
const RAYS: usize = 1 << 14;
const LEAST_RAYS: usize = 256;

/// The cells that a lamp's texture is weighed in. Beams are narrow in γ.
const RINGS: usize = 720;
const SECTORS: usize = 120;

/// Directions that each carry an equal share of a lamp's lumens, with the colour of that share.
/// Any prefix of them is distributed the same way.
#[derive(PartialEq)]
pub struct Beam(Vec<(Vec3, Vec3)>);

impl Beam {
    pub fn of(texture: &LightTexture) -> Self {
        let toward = |sector: f64, ring: f64| {
            direction_of(360.0 * sector / SECTORS as f64, 180.0 * ring / RINGS as f64)
        };
        let color = |sector, ring| texture.sample(toward(sector as f64 + 0.5, ring as f64 + 0.5));
        let around = |ring| {
            let width = ((ring as f64 + 0.5) / RINGS as f64 * PI).sin();
            Cumulative::of((0..SECTORS).map(|at| width * f64::from(luminance(color(at, ring)))))
        };
        let rings: Vec<_> = (0..RINGS).map(around).collect();
        let down = Cumulative::of(rings.iter().map(Cumulative::total));
        let ray = |index| {
            let (ring, lower) = down.pick(radical_inverse(index as u64, 2));
            let (sector, further) = rings[ring].pick(radical_inverse(index as u64, 3));
            let color = color(sector, ring);
            let direction = toward(sector as f64 + further, ring as f64 + lower);
            (direction.as_vec3(), color / luminance(color).max(f32::MIN_POSITIVE))
        };
        Self((1..=RAYS).map(ray).collect())
    }
}

#[derive(PartialEq)]
pub struct Emitter {
    pub light_view: LightView,
    /// Lumens of each colour.
    flux: Vec3,
    /// With the rotation from its axes to the world's. `None` for a uniform light.
    beam: Option<(Arc<Beam>, DMat3)>,
}

/// Light that leaves a surface.
pub struct Photon {
    pub position: Vec3,
    pub normal: Vec3,
    pub flux: Vec3,
}

/// The lights that shine. Those of the studio, which move with the camera, are not among them.
pub fn all(world: &World, bounds: &Bounds) -> Vec<Emitter> {
    let lamps = world.scene.lamps.iter().filter(|lamp| lamp.is_on).filter_map(|lamp| {
        let (pattern, [aim, c0]) = (world.pattern(lamp)?, lamp.axes());
        Some(Emitter {
            light_view: LightView::Cube(lamp.position),
            flux: lamp.candela(&pattern.rated) * pattern.rated.flux_per_candela as f32,
            beam: Some((pattern.beam(), DMat3::from_cols(c0, -aim, aim.cross(c0)))),
        })
    });
    let lights = world.scene.plain_lights().map(|light| {
        let light_view = light.light_view(bounds);
        let (Light::Sun { lux: amount, .. } | Light::Point { candela: amount, .. }) = light;
        let spread = match light_view {
            LightView::Cube(_) => 2.0 * TAU,
            LightView::Orthographic { radius, .. } => 4.0 * radius * radius,
        };
        Emitter { light_view, flux: amount * spread as f32, beam: None }
    });
    lamps.chain(lights).filter(|emitter| luminance(emitter.flux).is_normal()).collect()
}

/// `maps` has one for each emitter. Positions are from `anchor`.
pub fn photons(emitters: &[Emitter], maps: &[ReflectiveMap], anchor: DVec3) -> Vec<Photon> {
    let total: f32 = emitters.iter().map(|emitter| luminance(emitter.flux)).sum();
    let mut photons = Vec::new();
    for (emitter, map) in emitters.iter().zip(maps) {
        let share = luminance(emitter.flux) / total;
        let count = ((RAYS as f32 * share) as usize).clamp(LEAST_RAYS, RAYS);
        photons.extend((0..count).filter_map(|index| {
            let (start, direction, color) = emitter.ray(index);
            let shown = match emitter.light_view {
                LightView::Cube(_) => light_view::on_cube(direction),
                LightView::Orthographic { .. } => (0, 2.0 * halton(index) - 1.0),
            };
            let landing = map.land(shown, start, direction)?;
            let flux = emitter.flux * color * landing.albedo / count as f32;
            let position = (emitter.light_view.eye() - anchor + landing.position).as_vec3();
            luminance(flux).is_normal().then_some(Photon { position, normal: landing.normal, flux })
        }));
    }
    photons
}

fn halton(index: usize) -> DVec2 {
    DVec2::new(radical_inverse(index as u64 + 1, 2), radical_inverse(index as u64 + 1, 3))
}

impl Emitter {
    /// Where a ray starts from the light's eye, its direction, and its colour.
    fn ray(&self, index: usize) -> (DVec3, DVec3, Vec3) {
        let square = 2.0 * halton(index) - 1.0;
        match (self.light_view, &self.beam) {
            (LightView::Orthographic { direction, radius, .. }, _) => {
                let [right, up] = light_view::across(direction);
                (radius * (square.x * right + square.y * up), direction, Vec3::ONE)
            }
            (_, Some((beam, turn))) => {
                let (direction, color) = beam.0[index];
                (DVec3::ZERO, turn * direction.as_dvec3(), color)
            }
            _ => {
                let around = DVec2::from_angle(PI * square.y) * (1.0 - square.x * square.x).sqrt();
                (DVec3::ZERO, around.extend(square.x), Vec3::ONE)
            }
        }
    }
}

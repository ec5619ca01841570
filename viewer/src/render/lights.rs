//! The scene's lights, as `lighting.wgsl` reads them.

use std::f32::consts::PI;

use bakehouse_scene::{Emitter, EmitterShape};
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3, Vec4};

use crate::baked::Baked;
use crate::camera::Camera;
use crate::lamps::Shadows;
use crate::light_view::{self, LightView};
use crate::scene::{Environment, Light, MAX_LIGHTS, Scene};

/// `Light` in `lighting.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    place: Vec4,
    intensity: Vec3,
    cube: i32,
    centre: Vec3,
    radius: f32,
    right: Vec3,
    is_baked: u32,
    up: Vec3,
    inverse_range: f32,
    cone: Vec4,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Lighting {
    sky: Vec4,
    ground: Vec3,
    count: u32,
    lights: [Entry; MAX_LIGHTS],
}

impl Lighting {
    pub fn new(
        (scene, baked): (&Scene, &Baked),
        camera: &Camera,
        hand_light: Option<Vec3>,
        has_lighting_file: bool,
        shadows: &Shadows,
    ) -> Self {
        let mut given = baked.lights();
        let is_studio = scene.lights.is_none() && !has_lighting_file && !baked.lights_objects();
        let gain = if is_studio { baked.studio_gain() } else { 1.0 };
        match hand_light {
            // White matte that faces it is white.
            Some(from) => given.push(sun(camera, from.as_dvec3(), Vec3::ONE, PI * gain)),
            None if is_studio => given.extend(studio(camera, gain)),
            None => {}
        }
        let mut lights = [Entry::zeroed(); MAX_LIGHTS];
        for ((entry, light), cube) in lights.iter_mut().zip(&given).zip(scene.lamps.len()..) {
            entry.is_baked = u32::from(!light.is_indirect_only);
            (entry.cone, entry.inverse_range) = falloff(&light.shape);
            let (place, intensity) = match Light::of(light) {
                Light::Sun { direction, lux, .. } => ((-direction).extend(0.0), lux),
                Light::Point { position, candela, .. } => {
                    ((position - camera.eye()).extend(1.0), candela)
                }
            };
            (entry.place, entry.intensity) = (place.as_vec4(), intensity);
            entry.cube = shadows.light_view(cube).map_or(-1, |_| cube as i32);
            if let Some(LightView::Orthographic { direction, centre, radius }) =
                shadows.light_view(cube)
            {
                (entry.centre, entry.radius) = ((centre - camera.eye()).as_vec3(), radius as f32);
                [entry.right, entry.up] = light_view::across(direction).map(|way| way.as_vec3());
            }
        }
        let Environment { sky, ground, .. } = scene.environment;
        let is_usual = (sky, ground) == (Environment::default().sky, Environment::default().ground);
        let gain = if hand_light.is_some() { 0.0 } else { gain };
        let [sky, ground] = [sky, ground].map(|light| if is_usual { light * gain } else { light });
        Self { sky: sky.extend(0.0), ground, count: given.len().min(MAX_LIGHTS) as u32, lights }
    }
}

/// The `cone` and the `inverse_range` of a light.
fn falloff(shape: &EmitterShape) -> (Vec4, f32) {
    let inverse = |range: Option<f32>| range.map_or(0.0, f32::recip);
    match *shape {
        EmitterShape::Spot { direction, inner, outer, range, .. } => {
            let edge = (inner.cos() - outer.cos()).max(1e-3);
            (direction.as_vec3().extend(-outer.cos()) / edge, inverse(range))
        }
        EmitterShape::Point { range, .. } => (Vec4::W, inverse(range)),
        _ => (Vec4::W, 0.0),
    }
}

/// One that moves with the camera.
fn sun(camera: &Camera, from: DVec3, color: Vec3, lux: f32) -> Emitter {
    Emitter {
        name: String::new(),
        color,
        casts_shadows: false,
        is_indirect_only: false,
        shape: EmitterShape::Sun { direction: camera.axes() * -from.normalize(), lux, angle: 0.0 },
    }
}

/// A warm key over the left shoulder, a cool fill and a rim, so that any side of a model reads well.
fn studio(camera: &Camera, gain: f32) -> [Emitter; 3] {
    let sun = |from, color| sun(camera, from, color, gain);
    [
        sun(DVec3::new(-0.55, 0.6, 0.6), Vec3::new(2.5, 2.35, 2.1)),
        sun(DVec3::new(0.8, -0.1, 0.5), Vec3::new(0.35, 0.4, 0.5)),
        sun(DVec3::new(0.6, 0.5, -0.7), Vec3::splat(1.2)),
    ]
}

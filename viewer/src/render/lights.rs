//! The scene's lights, as `lighting.wgsl` reads them.

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3, Vec4};

use crate::camera::Camera;
use crate::lamps::Shadows;
use crate::light_view::{self, LightView};
use crate::scene::{Light, MAX_LIGHTS, Scene};

/// `Light` in `lighting.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    place: Vec4,
    intensity: Vec3,
    cube: i32,
    centre: Vec3,
    radius: f32,
    across: [Vec4; 2],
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
    pub fn new(scene: &Scene, camera: &Camera, has_lighting_file: bool, shadows: &Shadows) -> Self {
        let studio = studio(camera);
        let given =
            scene.lights.as_deref().unwrap_or(if has_lighting_file { &[] } else { &studio });
        let mut lights = [Entry::zeroed(); MAX_LIGHTS];
        for ((entry, light), cube) in lights.iter_mut().zip(given).zip(scene.lamps.len()..) {
            let (place, intensity) = match *light {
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
                entry.across = light_view::across(direction).map(|way| way.extend(0.0).as_vec4());
            }
        }
        let (sky, ground) = (scene.environment.sky.extend(0.0), scene.environment.ground);
        Self { sky, ground, count: given.len().min(MAX_LIGHTS) as u32, lights }
    }
}

/// A warm key over the left shoulder, a cool fill and a rim, so that any side of a model reads well.
fn studio(camera: &Camera) -> [Light; 3] {
    let sun = |from: DVec3, lux| Light::Sun {
        direction: camera.axes() * -from.normalize(),
        lux,
        casts_shadows: false,
    };
    [
        sun(DVec3::new(-0.55, 0.6, 0.6), Vec3::new(2.5, 2.35, 2.1)),
        sun(DVec3::new(0.8, -0.1, 0.5), Vec3::new(0.35, 0.4, 0.5)),
        sun(DVec3::new(0.6, 0.5, -0.7), Vec3::splat(1.2)),
    ]
}

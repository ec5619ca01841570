//! What a lamp is shown in when there is no scene: a plain room with two blocks for shadows.

use std::path::Path;

use glam::{DMat4, DVec3, Vec3};

use super::{Lamp, MAX_LAMPS, pattern};
use crate::Viewpoint;
use crate::assets::is_lamp;
use crate::gpu::Gpu;
use crate::model::{Batch, Geometry, Model, Surface, Vertex};
use crate::scene::{Environment, Scene};

/// The lamp is a metre from the back wall, which is where its C90 points.
const ROOM: [Vec3; 2] = [Vec3::new(-3.0, 0.0, -1.0), Vec3::new(3.0, 3.6, 3.0)];
const BLOCKS: [[Vec3; 2]; 2] = [
    [Vec3::new(-1.5, 0.0, -0.3), Vec3::new(-1.0, 0.5, 0.2)],
    [Vec3::new(0.9, 0.0, 0.3), Vec3::new(1.15, 0.9, 0.55)],
];
const LAMP: DVec3 = DVec3::new(0.0, 2.7, 0.0);
const REFLECTANCE: f32 = 0.7;

/// From one booth to the next, to the right and downward.
const PITCH: DVec3 = DVec3::new(6.3, -4.4, 0.0);
const FOV: f64 = 28.0;

pub fn model(gpu: &Gpu) -> Model {
    let mut triangles = faces(ROOM);
    triangles.iter_mut().for_each(|triangle| triangle.reverse());
    triangles.extend(BLOCKS.into_iter().flat_map(faces));
    let surface = Surface { color: [REFLECTANCE, REFLECTANCE, REFLECTANCE, 1.0], ..Surface::MATTE };
    let vertices: Vec<_> =
        triangles.as_flattened().iter().map(|at| Vertex::colored(*at, Vec3::ONE)).collect();
    let indices: Vec<_> = (0..vertices.len() as u32).collect();
    let batch = Batch { geometry: Geometry::new(gpu, &vertices, &indices), surface, sheet: None };
    Model { batches: vec![batch], ..Model::default() }
}

/// The outside of a box.
fn faces([low, high]: [Vec3; 2]) -> Vec<[Vec3; 3]> {
    let mut triangles = Vec::new();
    for axis in 0..3 {
        let [normal, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * (high - low));
        for (start, u, v) in [(low + normal, u, v), (low, v, u)] {
            triangles
                .extend([[start, start + u, start + u + v], [start, start + u + v, start + v]]);
        }
    }
    triangles
}

/// Hangs a lamp in each object that is a light's file, with an exposure that suits the brightest.
pub fn furnish(scene: &mut Scene) {
    let mut booths: Vec<_> =
        scene.objects.iter_mut().filter(|object| is_lamp(&object.path)).collect();
    for (index, booth) in booths.iter_mut().enumerate() {
        (booth.is_booth, booth.is_visible) = (true, index < MAX_LAMPS);
    }
    booths.truncate(MAX_LAMPS);
    if booths.is_empty() {
        return;
    }
    let columns = (booths.len() as f64).sqrt().ceil() as usize;
    let cell = |index: usize| DVec3::new((index % columns) as f64, (index / columns) as f64, 0.0);
    for (index, booth) in booths.iter_mut().enumerate() {
        booth.transform = Some(DMat4::from_translation(cell(index) * PITCH));
        scene.lamps.push(Lamp::new(booth.path.clone(), LAMP + cell(index) * PITCH));
    }

    let last = cell(booths.len() - 1).with_x(columns as f64 - 1.0);
    let centre = (ROOM[0] + ROOM[1]).as_dvec3() / 2.0 + last * PITCH / 2.0;
    let height = (last.y + 1.0).max(0.9 * (last.x + 1.0)) * -PITCH.y;
    let distance = height / 2.0 / (FOV / 2.0).to_radians().tan();
    // From above the middle of the top row, so that every floor shows.
    let rise = 0.9 - last.y * PITCH.y / 2.0;
    let eye = centre + DVec3::new(0.0, rise, f64::from(ROOM[1].z) - centre.z + distance);
    scene.camera = Viewpoint::new(eye.into(), (centre - 0.1 * DVec3::Y).into(), FOV).ok();

    let lux = scene
        .lamps
        .iter()
        .map(|lamp| lamp.path.as_path())
        .filter_map(typical_lux)
        .fold(1e-3, f64::max);
    let white = lux as f32 * REFLECTANCE / std::f32::consts::PI;
    scene.exposure = Some(-white.log2().clamp(-16.0, 16.0));
    scene.lights = Some(Vec::new());
    // Approximates the light that the walls would reflect.
    scene.environment = Environment {
        sky: Vec3::splat(0.02 * white),
        ground: Vec3::splat(0.05 * white),
        background: Vec3::splat(0.008 * white),
        ..Environment::default()
    };
}

/// What should come out as white: between the peak on the floor, and the flux over the room.
fn typical_lux(path: &Path) -> Option<f64> {
    let (peak, flux) = pattern::rating(path)?;
    Some((peak / LAMP.y.powi(2) * flux / 8.0).sqrt())
}

//! Colours the vertices of transfers on the CPU, whenever the light or the view has changed.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use bakehouse_formats::sh::{Conditions, Lit, MAX_DEGREE, Method, Phong, Relighter, Transfer};
use glam::{DMat3, DMat4, DVec3, Vec3};
use wgpu::BufferUsages;

use super::Surroundings;
use crate::Statistics;
use crate::gpu::Gpu;
use crate::model::{Geometry, Vertex};
use crate::scene::Material;
use crate::world::Placed;

/// A model's transfer.
pub struct Relightable {
    /// Tells one version of a file from the next.
    serial: u64,
    pub degree: usize,
    positions: Vec<Vec3>,
    relighter: Mutex<Relighter>,
    /// The milliseconds and the mean band of the last time that it was lit.
    latest: Mutex<[f64; 2]>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Relightable {
    pub(super) fn new(transfer: &Transfer) -> Self {
        static LOADED: AtomicU64 = AtomicU64::new(0);
        Self {
            serial: LOADED.fetch_add(1, Ordering::Relaxed),
            degree: transfer.degree(),
            positions: transfer.vertices().iter().map(|vertex| vertex.position).collect(),
            relighter: Mutex::new(Relighter::new(transfer)),
            latest: Mutex::default(),
        }
    }

    pub fn add_statistics(&self, total: &mut Statistics) {
        let [milliseconds, mean_band] = *locked(&self.latest);
        total.relit_vertices += self.positions.len();
        total.relight_ms += milliseconds;
        let share = self.positions.len() as f64 / total.relit_vertices as f64;
        total.mean_band += (mean_band - total.mean_band) * share;
    }

    fn vertices(&self, inputs: &RelightInputs) -> Vec<Vertex> {
        let start = Instant::now();
        let Surroundings { radiance, turn, degree, method, .. } = &inputs.surroundings;
        let (_, rotation, _) = inputs.world_from_model.to_scale_rotation_translation();
        // That decomposition puts a mirroring into the scale along x.
        let mirror = DVec3::ONE.with_x(inputs.world_from_model.determinant().signum());
        let into_model = DMat3::from_diagonal(mirror) * DMat3::from_quat(rotation.inverse() * turn);
        let lighting = radiance.rotated(into_model);
        let eye = inputs.world_from_model.inverse().transform_point3(inputs.eye);
        let mut conditions = Conditions::new(&lighting, eye);
        (conditions.material, conditions.degree, conditions.method) =
            (inputs.material, *degree, *method);
        let mut relighter = locked(&self.relighter);
        let lit = relighter.relight(&conditions);
        // The specular bands are the costly ones.
        let is_matte = inputs.material.specular == Vec3::ZERO;
        let band = |lit: &Lit| if is_matte { lit.diffuse_band } else { lit.specular_band };
        let mean_band = lit.iter().map(|lit| f64::from(band(lit))).sum::<f64>() / lit.len() as f64;
        *locked(&self.latest) = [start.elapsed().as_secs_f64() * 1e3, mean_band];

        let color = |lit: &Lit| match inputs.shows_bands {
            true => band_color(band(lit)) * (0.2 + 0.6 * (lit.color.element_sum() / 2.0).min(1.0)),
            false => lit.color,
        };
        self.positions.iter().zip(lit).map(|(at, lit)| Vertex::colored(*at, color(lit))).collect()
    }
}

/// Linear RGB: from blue at the base bands through green and yellow to red at 10, then to white.
pub fn band_color(band: u8) -> Vec3 {
    const STOPS: [(u8, Vec3); 6] = [
        (2, Vec3::new(0.02, 0.03, 0.8)),
        (4, Vec3::new(0.0, 0.55, 1.0)),
        (6, Vec3::new(0.05, 0.9, 0.05)),
        (8, Vec3::new(1.0, 0.85, 0.0)),
        (10, Vec3::new(1.0, 0.02, 0.02)),
        (MAX_DEGREE as u8, Vec3::new(1.0, 0.7, 1.0)),
    ];
    let next = STOPS.partition_point(|(at, _)| *at < band).clamp(1, STOPS.len() - 1);
    let [(from, low), (to, high)] = [STOPS[next - 1], STOPS[next]];
    low.lerp(high, f32::from(band.saturating_sub(from)) / f32::from(to - from))
}

/// All that the colours of an object depend on.
#[derive(PartialEq)]
struct RelightInputs {
    serial: u64,
    surroundings: Surroundings,
    world_from_model: DMat4,
    eye: DVec3,
    material: Phong,
    shows_bands: bool,
}

/// For each object of the last frame that is a transfer, its geometry with the light in it.
#[derive(Default)]
pub struct Relit(Vec<Option<(RelightInputs, Geometry)>>);

impl Relit {
    /// Gives each transfer among `objects` its lit geometry.
    pub fn apply<'a>(
        &'a mut self,
        gpu: &Gpu,
        objects: &mut [Placed<'a>],
        surroundings: &Surroundings,
        eye: DVec3,
        shows_bands: bool,
    ) {
        self.0.resize_with(objects.len(), || None);
        for (object, kept) in objects.iter_mut().zip(&mut self.0) {
            let (Some(transfer), [batch]) = (&object.model.transfer, &object.model.batches[..])
            else {
                *kept = None;
                continue;
            };
            let mut surroundings = surroundings.clone();
            if object.model.lighting.is_some() {
                // The ball is there to show the lighting just as it is.
                surroundings.method = Method::Full;
            }
            let inputs = RelightInputs {
                serial: transfer.serial,
                surroundings,
                world_from_model: object.world_from_model,
                eye,
                material: phong(object.material),
                shows_bands,
            };
            kept.take_if(|(done, _)| *done != inputs);
            let (_, geometry) = kept.get_or_insert_with(|| {
                let vertices = gpu.buffer(
                    BufferUsages::VERTEX,
                    bytemuck::cast_slice(&transfer.vertices(&inputs)),
                );
                (inputs, Geometry { vertices, ..batch.geometry.clone() })
            });
            object.relit = Some(geometry);
        }
    }
}

fn phong(material: &Material) -> Phong {
    let (usual, color) = (Phong::default(), material.color.unwrap_or(Vec3::ONE));
    let share = material.specular.unwrap_or(usual.specular.x);
    Phong {
        diffuse: color * (1.0 - share),
        specular: Vec3::ONE.lerp(color, material.metallic.unwrap_or_default()) * share,
        exponent: material.shininess.unwrap_or(usual.exponent),
    }
}

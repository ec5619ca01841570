//! A grid of probes on the GPU, and a ball for each to show it on.

use std::f32::consts::PI;

use bakehouse_assets::{Error, Result};
use bakehouse_formats::probes::{ProbeGrid, irradiance};
use glam::{DVec3, UVec3};

use super::meter;
use crate::assets::Loaded;
use crate::gpu::Gpu;
use crate::harmonics::load::{UNLIT, ball};
use crate::model::{Batch, Geometry, Model, Vertex};

/// Of a ball, as a share of the distance to the next.
const RADIUS: f32 = 0.18;
const REFLECTANCE: f32 = 0.8;
/// Of all the balls. Many get fewer rings each, and past that only every so many are shown.
const MOST_VERTICES: usize = 1 << 20;
const BALLS_IN_A_BATCH: usize = 256;

pub struct Probes {
    pub coefficients: wgpu::Buffer,
    pub min: DVec3,
    pub cell: DVec3,
    pub counts: UVec3,
    pub has_direct: bool,
    /// The luminance of a white surface in their typical light.
    pub white: Option<f32>,
}

pub fn load(gpu: &Gpu, bytes: &[u8]) -> Result<Loaded> {
    let grid = ProbeGrid::from_json(bytes)?;
    let coefficients: Vec<_> = grid.probes.as_flattened().iter().map(|it| it.extend(0.0)).collect();
    let most = gpu.device.limits().max_storage_buffer_binding_size;
    if size_of_val(&coefficients[..]) as u64 > most {
        let count = grid.probes.len();
        return Err(Error::new(format!("{count} probes are too many for this graphics adapter")));
    }
    let means: Vec<_> = grid.probes.iter().map(|probe| probe[0] * 0.5 / PI.sqrt()).collect();
    let probes = Probes {
        coefficients: gpu.buffer(wgpu::BufferUsages::STORAGE, bytemuck::cast_slice(&coefficients)),
        min: grid.min,
        cell: grid.spacing(),
        counts: grid.counts,
        has_direct: grid.has_direct,
        white: meter::typical(&means),
    };
    let batches = balls(gpu, &grid);
    let model = Model { origin: grid.min, batches, probes: Some(probes), ..Model::default() };
    Ok(Loaded { model: Some(model), ..Loaded::default() })
}

fn balls(gpu: &Gpu, grid: &ProbeGrid) -> Vec<Batch> {
    let count = grid.probes.len();
    let (normals, triangles) = ball((MOST_VERTICES / count / 2).isqrt().clamp(3, 12) as u32);
    let radius = RADIUS * grid.spacing().min_element() as f32;
    let vertices_of = |index: usize| {
        let centre = grid.position(index) - grid.min;
        normals.iter().map(move |normal| {
            let lux = irradiance(&grid.probes[index], *normal);
            Vertex::colored(centre.as_vec3() + *normal * radius, lux * REFLECTANCE / PI)
        })
    };
    let shown: Vec<_> =
        (0..count).step_by((count * normals.len()).div_ceil(2 * MOST_VERTICES)).collect();
    let batch = |indices: &[usize]| {
        let vertices: Vec<_> = indices.iter().flat_map(|index| vertices_of(*index)).collect();
        let firsts = (0..vertices.len() as u32).step_by(normals.len());
        let corners = |first| triangles.as_flattened().iter().map(move |corner| first + corner);
        let geometry = Geometry::new(gpu, &vertices, &Vec::from_iter(firsts.flat_map(corners)));
        Batch { geometry, surface: UNLIT, sheet: None }
    };
    shown.chunks(BALLS_IN_A_BATCH).map(batch).collect()
}

//! The area lights on the GPU, each with its imperfect shadow map.

use bytemuck::{Pod, Zeroable};
use glam::{DMat4, DVec3, Mat4};
use wgpu::{BindingResource, BufferUsages};

use super::cluster::AreaLight;
use crate::gpu::Gpu;
use crate::model::Vertex;
use crate::points::Occluder;

pub const PARABOLOID_WGSL: &str = include_str!("paraboloid.wgsl");

/// `paraboloid.wgsl` has the same numbers.
const SIDE: u32 = 64;
const MAP_BYTES: u64 = 4 * (SIDE * SIDE * 21 / 16) as u64;

/// The points of all objects together: four for each texel of a map. Each object gives a prefix.
const POINTS: f64 = 16384.0;

/// The area of the disks over that of the surface. More would fatten every outline.
const OVERLAP: f64 = 1.4;

/// `Splats` in `atlas.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Splats {
    world_from_model: Mat4,
    normal_from_model: Mat4,
    count: u32,
    scale: f32,
    lift: f32,
    padding: u32,
}

pub struct Atlas {
    pub maps: wgpu::Buffer,
    pub lights: wgpu::Buffer,
    pub count: u32,
    /// How far a disk may stick out of the surface that it represents.
    pub roughness: f32,
    splat: wgpu::ComputePipeline,
    pull: wgpu::ComputePipeline,
    push: wgpu::ComputePipeline,
}

impl Atlas {
    pub fn new(gpu: &Gpu) -> Self {
        let module = gpu.shader(&[PARABOLOID_WGSL, include_str!("atlas.wgsl")]);
        let [splat, pull, push] = ["splat", "pull", "push"].map(|name| gpu.compute(&module, name));
        let [maps, lights] = [(); 2].map(|()| gpu.empty_buffer(BufferUsages::STORAGE, MAP_BYTES));
        Self { maps, lights, count: 0, roughness: 0.0, splat, pull, push }
    }

    /// The lights' positions are from `anchor`.
    pub fn fill(&mut self, gpu: &Gpu, lights: &[AreaLight], occluders: &[Occluder], anchor: DVec3) {
        self.count = lights.len() as u32;
        if lights.is_empty() {
            return;
        }
        self.lights = gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(lights));
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        self.maps = gpu.empty_buffer(usage, MAP_BYTES * u64::from(self.count));

        // Shared by the square root of the area, so that a chair in a hall gets enough points.
        let roots: f64 = occluders.iter().map(|occluder| occluder.area().sqrt()).sum();
        let share = |occluder: &Occluder| {
            ((POINTS * occluder.area().sqrt() / roots) as u32).clamp(1, occluder.cloud.count)
        };
        let radius = |occluder: &Occluder| {
            (OVERLAP * occluder.area() / f64::from(share(occluder)) / std::f64::consts::PI).sqrt()
        };
        self.roughness = 0.5 * occluders.iter().map(radius).fold(0.0, f64::max) as f32;

        let mut encoder = gpu.encoder();
        let maps = || (0, self.maps.as_entire_binding());
        for occluder in occluders {
            let (count, matrix) = (share(occluder), occluder.world_from_model);
            let splats = Splats {
                world_from_model: (DMat4::from_translation(-anchor) * matrix).as_mat4(),
                normal_from_model: crate::render::normal_matrix(&matrix),
                count,
                scale: (radius(occluder) / occluder.cloud.radius) as f32,
                lift: self.roughness,
                padding: 0,
            };
            let splats = gpu.buffer(BufferUsages::UNIFORM, bytemuck::bytes_of(&splats));
            let size = wgpu::BufferSize::new(u64::from(count) * size_of::<Vertex>() as u64);
            let points = wgpu::BufferBinding { buffer: &occluder.points, offset: 0, size };
            let resources = [
                maps(),
                (1, self.lights.as_entire_binding()),
                (2, BindingResource::Buffer(points)),
                (3, splats.as_entire_binding()),
            ];
            gpu.dispatch(
                &mut encoder,
                &self.splat,
                &resources,
                [count.div_ceil(64), self.count, 1],
            );
        }
        for (step, level) in [(&self.pull, 1), (&self.pull, 2), (&self.push, 1), (&self.push, 0u32)]
        {
            let (groups, level) =
                ((SIDE >> level) / 8, gpu.buffer(BufferUsages::UNIFORM, &level.to_ne_bytes()));
            let resources = [maps(), (4, level.as_entire_binding())];
            gpu.dispatch(&mut encoder, step, &resources, [groups, groups, self.count]);
        }
        gpu.queue.submit([encoder.finish()]);
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::points::Cloud;

    #[test]
    fn a_ceiling_of_points_has_its_distance_in_every_texel_and_its_holes_are_closed() {
        let gpu = Gpu::new(&Gpu::instance(), None).unwrap();
        // A square of side 2, one above the light, with one point in 23 missing. It is turned, so
        // that its rows are not those of the texels.
        let place = |index: u32| {
            let [x, y] = [index % 64, index / 64].map(|at| (at as f32 + 0.5) / 32.0 - 1.0);
            Vertex::splat(Vec3::new(x, y, 1.0).rotate_z(0.3), Vec3::NEG_Z, 1.0, Vec3::ONE)
        };
        let points: Vec<_> = (0..64 * 64).filter(|index| index % 23 != 0).map(place).collect();
        let occluder = Occluder {
            cloud: Cloud { count: points.len() as u32, area: 4.0, radius: 1.0 },
            points: gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&points)),
            world_from_model: DMat4::IDENTITY,
        };
        let light = AreaLight { normal: [0.0, 0.0, 1.0, 0.0], ..AreaLight::zeroed() };
        let mut atlas = Atlas::new(&gpu);
        atlas.fill(&gpu, &[light], &[occluder], DVec3::ZERO);

        let (copy, mut encoder) =
            (gpu.empty_buffer(BufferUsages::MAP_READ, MAP_BYTES), gpu.encoder());
        encoder.copy_buffer_to_buffer(&atlas.maps, 0, &copy, 0, MAP_BYTES);
        gpu.queue.submit([encoder.finish()]);
        let map: Vec<f32> = bytemuck::pod_collect_to_vec(&gpu.read(&copy).unwrap());
        for (index, nearness) in (0..SIDE * SIDE).zip(map) {
            let [x, y] = [index % SIDE, index / SIDE].map(|at| (at as f32 + 0.5) / 32.0 - 1.0);
            let from_zenith = 2.0 * x.hypot(y).atan();
            if from_zenith < 42f32.to_radians() {
                let height = from_zenith.cos() / nearness;
                assert!((height - 1.0).abs() < 0.12, "a height of {height} at {x}, {y}");
            } else if from_zenith > 58f32.to_radians() {
                assert_eq!(nearness, 0.0, "at {x}, {y}");
            }
        }
    }
}

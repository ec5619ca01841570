//! The indirect light at each pixel of a view.

use bakehouse_assets::image::Size;
use bakehouse_formats::points::Kernel;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec2, Vec3, Vec4};
use wgpu::{BindingResource, BindingType, BufferUsages, TextureUsages, TextureView};

use super::atlas::{Atlas, PARABOLOID_WGSL};
use super::gbuffer::{FORMAT, GBuffer};
use crate::camera::Camera;
use crate::gpu::{self, Gpu};

pub const SIMILARITY_WGSL: &str = include_str!("similarity.wgsl");

/// `gather.wgsl` has the same numbers.
const BLOCK: u32 = 4;
const MAX_TAPS: usize = 32;

/// Indirect light is smooth, so a larger picture is gathered at a half, a third… of its size.
const MAX_PIXELS: f64 = 400_000.0;

/// `Gather` in `gather.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Uniform {
    eye: Vec3,
    lights: u32,
    taps: u32,
    roughness: f32,
    pixel: f32,
    padding: u32,
    kernel: [Vec4; MAX_TAPS],
}

pub struct Gather {
    pub gbuffer: GBuffer,
    /// A sixteenth of the light in each pixel, and all of it.
    parts: TextureView,
    lux: TextureView,
    /// `Bounced` in `lookup.wgsl`.
    pub lookup: Vec4,
    shade: wgpu::ComputePipeline,
    merge: wgpu::ComputePipeline,
}

/// As `bakehouse points --shape disk --count 12` bakes it.
pub fn kernel() -> Vec<Vec2> {
    let kernel = Kernel::from_json(include_bytes!("disk.json"));
    kernel.ok().and_then(|kernel| crate::points::disk(&kernel)).expect("it is a kernel on a disk")
}

impl Gather {
    /// Its part of bind group 0 in the surface shader.
    pub fn layout() -> [(u32, BindingType); 3] {
        let floats = wgpu::TextureSampleType::Float { filterable: false };
        [12, 13, 14].map(|binding| (binding, gpu::texture_binding(floats, false)))
    }

    pub fn wgsl() -> String {
        [include_str!("lookup.wgsl"), SIMILARITY_WGSL].concat()
    }

    /// The resources for [`Self::layout`]. Where there is no light to look up, `blank` stands in.
    pub fn resources<'a>(
        gather: Option<&'a Self>,
        blank: &'a TextureView,
    ) -> [(u32, BindingResource<'a>); 3] {
        let [lux, positions, normals] = gather
            .map_or([blank; 3], |it| [&it.lux, &it.gbuffer.positions, &it.gbuffer.normals])
            .map(BindingResource::TextureView);
        [(12, lux), (13, positions), (14, normals)]
    }

    pub fn new(gpu: &Gpu) -> Self {
        let module = gpu.shader(&[PARABOLOID_WGSL, SIMILARITY_WGSL, include_str!("gather.wgsl")]);
        let [shade, merge] = ["shade", "merge"].map(|name| gpu.compute(&module, name));
        let size = Size::new(1, 1);
        let [parts, lux] = [(); 2].map(|()| storage(gpu, size));
        Self { gbuffer: GBuffer::new(gpu, size), parts, lux, lookup: Vec4::ZERO, shade, merge }
    }

    pub(super) fn resize(&mut self, gpu: &Gpu, picture: Size) {
        let step = (picture.area() as f64 / MAX_PIXELS).sqrt().ceil() as u32;
        let size = Size::new(picture.width.div_ceil(step), picture.height.div_ceil(step));
        if size != self.gbuffer.size {
            [self.parts, self.lux] = [(); 2].map(|()| storage(gpu, size));
            self.gbuffer = GBuffer::new(gpu, size);
        }
        self.lookup = (size.as_dvec2() / picture.as_dvec2()).as_vec2().extend(0.0).extend(0.0);
    }

    /// The G-buffer must be drawn first. The lights' positions are from `anchor`.
    pub(super) fn run(
        &mut self,
        gpu: &Gpu,
        atlas: &Atlas,
        camera: &Camera,
        anchor: DVec3,
        kernel: &[Vec2],
    ) {
        let Size { width, height } = self.gbuffer.size;
        self.lookup.z = 2.0 * camera.half_extent(1.0).y as f32 / height as f32;
        let tap = |tap| kernel.get(tap).map_or(Vec4::ZERO, |at: &Vec2| at.extend(0.0).extend(0.0));
        let uniform = Uniform {
            eye: (camera.eye() - anchor).as_vec3(),
            lights: atlas.count,
            taps: kernel.len().min(MAX_TAPS) as u32,
            roughness: atlas.roughness,
            pixel: self.lookup.z,
            padding: 0,
            kernel: std::array::from_fn(tap),
        };
        let uniform = gpu.buffer(BufferUsages::UNIFORM, bytemuck::bytes_of(&uniform));
        let view = BindingResource::TextureView;
        let shared = [
            (0, uniform.as_entire_binding()),
            (1, view(&self.gbuffer.positions)),
            (2, view(&self.gbuffer.normals)),
        ];
        let to_shade = [
            (3, view(&self.parts)),
            (4, atlas.lights.as_entire_binding()),
            (5, atlas.maps.as_entire_binding()),
        ];
        let to_merge = [(3, view(&self.lux)), (6, view(&self.parts))];

        let mut encoder = gpu.encoder();
        let blocks = [width.div_ceil(8 * BLOCK), height.div_ceil(8 * BLOCK), BLOCK * BLOCK];
        gpu.dispatch(&mut encoder, &self.shade, &[&shared[..], &to_shade].concat(), blocks);
        let groups = [width.div_ceil(8), height.div_ceil(8), 1];
        gpu.dispatch(&mut encoder, &self.merge, &[&shared[..], &to_merge].concat(), groups);
        gpu.queue.submit([encoder.finish()]);
    }
}

fn storage(gpu: &Gpu, size: Size) -> TextureView {
    let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
    gpu.texture(size, FORMAT, usage, 1, 1).create_view(&Default::default())
}

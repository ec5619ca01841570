//! The sky and the probes, as `baked.wgsl` reads them.

use std::sync::OnceLock;

use bakehouse_assets::image::Size;
use bakehouse_imaging::ibl::brdf_table;
use bytemuck::{Pod, Zeroable};
use glam::{DMat3, UVec3, Vec2, Vec3, Vec4};
use wgpu::{BindingResource, BindingType, TextureSampleType, TextureUsages, TextureView};

use super::{Baked, Lightmap, Sky, texels};
use crate::camera::Camera;
use crate::gpu::{self, Gpu};

const TABLE_SIDE: u32 = 32;

/// `Baked` in `baked.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniform {
    probes_corner: Vec3,
    probes_have_direct: u32,
    probes_per_metre: Vec3,
    sky_scale: f32,
    probe_counts: UVec3,
    sky_last_level: f32,
    sky_turn: Vec2,
    sky_is_curved: u32,
    padding: u32,
    ray_from_screen: [Vec4; 3],
}

impl Uniform {
    /// The sky is turned by `degrees` about +Y.
    pub fn new(baked: &Baked, camera: &Camera, aspect: f64, degrees: f32) -> Self {
        let mut uniform = Self::zeroed();
        if let Some(probes) = baked.probes {
            uniform.probes_corner = (probes.min - camera.eye()).as_vec3();
            uniform.probes_have_direct = probes.has_direct.into();
            (uniform.probes_per_metre, uniform.probe_counts) =
                (probes.cell.recip().as_vec3(), probes.counts);
        }
        if let Some(sky) = baked.sky {
            uniform.sky_scale = sky.scale * baked.sky_intensity;
            uniform.sky_last_level = (sky.specular.texture().mip_level_count() - 1) as f32;
            let (sin, cos) = degrees.to_radians().sin_cos();
            uniform.sky_turn = Vec2::new(cos, sin);
            uniform.sky_is_curved = sky.is_curved.into();
            let rays = camera.axes() * DMat3::from_diagonal(camera.half_extent(aspect).extend(1.0));
            uniform.ray_from_screen = [0, 1, 2].map(|axis| rays.col(axis).as_vec3().extend(0.0));
        }
        uniform
    }
}

/// What is the same in every scene, and what stands in for all that a scene lacks.
pub struct Bindings {
    gpu: Gpu,
    filter: wgpu::Sampler,
    /// Made when it is first needed.
    table: OnceLock<TextureView>,
    no_table: TextureView,
    no_sky: Sky,
    no_probes: wgpu::Buffer,
    pub no_lightmap: Lightmap,
}

impl Bindings {
    /// Its part of bind group 0.
    pub fn layout() -> [(u32, BindingType); 6] {
        let sample_type = TextureSampleType::Float { filterable: true };
        let view_dimension = wgpu::TextureViewDimension::Cube;
        let cube = BindingType::Texture { sample_type, view_dimension, multisampled: false };
        [
            (15, BindingType::Sampler(wgpu::SamplerBindingType::Filtering)),
            (16, cube),
            (17, cube),
            (18, cube),
            (19, gpu::texture_binding(sample_type, false)),
            (20, gpu::buffer_binding(wgpu::BufferBindingType::Storage { read_only: true }, false)),
        ]
    }

    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            filter: gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                mipmap_filter: wgpu::MipmapFilterMode::Linear,
                ..Default::default()
            }),
            table: OnceLock::new(),
            no_table: table(gpu, 1),
            no_sky: Sky::black(gpu),
            no_probes: gpu.empty_buffer(wgpu::BufferUsages::STORAGE, size_of::<Vec4>() as u64),
            no_lightmap: Lightmap::black(gpu),
        }
    }

    /// The resources for [`Self::layout`].
    pub fn resources<'a>(&'a self, baked: &Baked<'a>) -> [(u32, BindingResource<'a>); 6] {
        let sky = baked.sky.unwrap_or(&self.no_sky);
        let table = match baked.lights_objects() {
            true => self.table.get_or_init(|| table(&self.gpu, TABLE_SIDE)),
            false => &self.no_table,
        };
        [
            (15, BindingResource::Sampler(&self.filter)),
            (16, BindingResource::TextureView(&sky.backdrop)),
            (17, BindingResource::TextureView(&sky.specular)),
            (18, BindingResource::TextureView(&sky.diffuse)),
            (19, BindingResource::TextureView(table)),
            (20, baked.probes.map_or(&self.no_probes, |it| &it.coefficients).as_entire_binding()),
        ]
    }
}

fn table(gpu: &Gpu, side: u32) -> TextureView {
    let values: Vec<_> = brdf_table(side).into_iter().map(|value| value.extend(0.0)).collect();
    let (size, usage) =
        (Size::new(side, side), TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
    let texture = gpu.texture(size, texels::FORMAT, usage, 1, 1);
    gpu.write_texels(&texture, 0, [0, 0], size, &texels::bytes(&values, 1.0));
    texture.create_view(&Default::default())
}

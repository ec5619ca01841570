//! A scene's lamps on the GPU, as `lamps.wgsl` reads them, and the shadows of all its lights.

use bakehouse_formats::light::SAMPLER_WGSL;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, UVec2, Vec3};
use wgpu::{BindingResource, BindingType, BufferUsages, TextureSampleType};

use super::atlas::Atlas;
use super::shadows::{MAX_CUBES, Shadows};
use super::{MAX_LAMPS, lux};
use crate::baked::Baked;
use crate::gpu::{self, Gpu};
use crate::light_view::LightView;
use crate::scene::Light;
use crate::world::{self, Placed, World};

/// `Lamp` in `lamps.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    origin: UVec2,
    size: UVec2,
    mapping: u32,
    spread: f32,
    padding: [u32; 2],
    position: Vec3,
    /// Its cube of shadows, or -1.
    cube: i32,
    aim: [f32; 4],
    c0: [f32; 4],
    candela: Vec3,
    is_baked: u32,
}

/// `Lamps` in `lamps.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Uniform {
    entries: [Entry; MAX_LAMPS],
    count: u32,
    padding: [u32; 3],
}

pub struct Rig {
    gpu: Gpu,
    uniform: wgpu::Buffer,
    atlas: Atlas,
    /// The lamps' first, and then those of the other lights.
    pub shadows: Shadows,
    /// What is bound while the shadows are being drawn.
    no_shadows: Shadows,
    comparison: wgpu::Sampler,
}

impl Rig {
    /// Its part of bind group 0.
    pub fn layout() -> [(u32, BindingType); 4] {
        let cubes = BindingType::Texture {
            sample_type: TextureSampleType::Depth,
            view_dimension: wgpu::TextureViewDimension::CubeArray,
            multisampled: false,
        };
        [
            (8, gpu::buffer_binding(wgpu::BufferBindingType::Uniform, false)),
            (9, gpu::texture_binding(TextureSampleType::Float { filterable: false }, false)),
            (10, cubes),
            (11, BindingType::Sampler(wgpu::SamplerBindingType::Comparison)),
        ]
    }

    /// Its part of the surface shader.
    pub fn wgsl() -> String {
        format!(
            "const MAX_LAMPS = {MAX_LAMPS};\n{}{}{SAMPLER_WGSL}{}",
            include_str!("lamps.wgsl"),
            include_str!("shadows.wgsl"),
            lux::wgsl()
        )
    }

    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            uniform: gpu.empty_buffer(BufferUsages::UNIFORM, size_of::<Uniform>() as u64),
            atlas: Atlas::new(gpu, std::iter::empty()),
            shadows: Shadows::new(gpu, 0),
            no_shadows: Shadows::new(gpu, 0),
            comparison: gpu.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                compare: Some(wgpu::CompareFunction::GreaterEqual),
                ..Default::default()
            }),
        }
    }

    /// Sets the lamps up for a picture from `eye`, and returns the cubes to draw before it.
    pub fn prepare(&mut self, world: &World, objects: &[Placed], eye: DVec3) -> Vec<usize> {
        let (lamps, baked) = (&world.scene.lamps, Baked::of(world));
        let patterns = || lamps.iter().filter_map(|lamp| world.pattern(lamp));
        if patterns().any(|pattern| self.atlas.origin(pattern).is_none()) {
            self.atlas = Atlas::new(&self.gpu, patterns());
        }
        let (mut uniform, mut light_views) = (Uniform::zeroed(), vec![None; lamps.len()]);
        for (index, lamp) in lamps.iter().enumerate().filter(|(_, lamp)| lamp.is_on) {
            let Some(pattern) = world.pattern(lamp) else { continue };
            let (layout, size) = (pattern.texture.layout(), pattern.texture.size());
            let [aim, c0] = lamp.axes().map(|axis| axis.as_vec3().extend(0.0).into());
            light_views[index] = lamp.casts_shadows.then_some(LightView::Cube(lamp.position));
            uniform.entries[uniform.count as usize] = Entry {
                origin: self.atlas.origin(pattern).unwrap_or_default(),
                size: size.as_uvec2(),
                mapping: layout.code(),
                spread: layout.spread() as f32,
                padding: [0; 2],
                position: (lamp.position - eye).as_vec3(),
                cube: if lamp.casts_shadows { index as i32 } else { -1 },
                aim,
                c0,
                candela: lamp.candela(&pattern.rated),
                is_baked: u32::from(
                    !lamp.is_indirect_only && !baked.lacks_direct_light_of(&lamp.name),
                ),
            };
            uniform.count += 1;
        }
        self.gpu.queue.write_buffer(&self.uniform, 0, bytemuck::bytes_of(&uniform));

        let bounds = world::bounds(objects);
        let lights = baked.lights();
        let lights = lights.iter().map(Light::of).take(MAX_CUBES - lamps.len());
        light_views
            .extend(lights.map(|it| Some(it.light_view(&bounds.filter(|_| it.casts_shadows())?))));
        if self.shadows.count() != light_views.len() {
            self.shadows = Shadows::new(&self.gpu, light_views.len());
        }
        self.shadows.plan(light_views, objects)
    }

    /// The resources for [`Self::layout`].
    pub fn resources(&self, with_shadows: bool) -> [(u32, BindingResource<'_>); 4] {
        let shadows = if with_shadows { &self.shadows } else { &self.no_shadows };
        [
            (8, self.uniform.as_entire_binding()),
            (9, BindingResource::TextureView(&self.atlas.view)),
            (10, BindingResource::TextureView(&shadows.cubes)),
            (11, BindingResource::Sampler(&self.comparison)),
        ]
    }
}

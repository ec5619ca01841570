//! The textures of screen-space occlusion, and the passes over them.

use std::collections::HashMap;

use bakehouse_assets::image::Size;
use bakehouse_formats::points::Shape;
use bakehouse_scene::{Occlusion, OcclusionMethod};
use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec4};
use wgpu::{BindingResource, TextureFormat, TextureSampleType, TextureUsages, TextureView};

use super::kernel::{self, MAX_SAMPLES};
use crate::baked::Baked;
use crate::camera::{Bounds, Camera};
use crate::gpu::{self, Gpu};
use crate::indirect::SIMILARITY_WGSL;
use crate::render::{DEPTH_FORMAT, attachment};
use crate::world::World;

const GEOMETRY_FORMAT: TextureFormat = TextureFormat::Rg32Uint;
const LAYER_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
pub const GBUFFER_FORMATS: [TextureFormat; 2] = [GEOMETRY_FORMAT, LAYER_FORMAT];

/// A picture of more pixels is sampled at half its size.
const FULL_SIZE_PIXELS: u64 = 250_000;
/// It is reduced further if that still leaves more than this.
const MAX_PIXELS: f64 = 2_100_000.0;
/// The G-buffer reaches beyond the picture by this share of the shorter side, so that occlusion
/// does not stop short of the picture's edges.
const GUARD_BAND: f64 = 0.08;
/// Where no radius is given, it spans at most this share of the picture's height. Close to a large
/// scene, most samples would otherwise fall outside the picture.
const MAX_RADIUS_ON_SCREEN: f64 = 0.2;
/// The side of the blocks of pixels that share a count of samples. `shared.wgsl` has it too.
const BLOCK: u32 = 8;

/// `Ssdo` in `shared.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Uniform {
    axes: [Vec4; 3],
    pixel: f32,
    radius: f32,
    max_radius_by_depth: f32,
    bounce: f32,
    count: u32,
    is_even: u32,
    is_directional: u32,
    padding: u32,
    kernel: [Vec4; MAX_SAMPLES],
}

/// The bindings and the functions that every pass has, in bind group `group`.
pub fn shared_wgsl(group: u32) -> String {
    format!("const SSDO_GROUP = {group};\n{}", include_str!("shared.wgsl"))
}

/// The surface shader with [`super::wgsl`] in it, and its bind groups 0 and 3.
#[derive(Clone)]
pub struct Layouts {
    pub shader: wgpu::ShaderModule,
    frame: wgpu::BindGroupLayout,
    pub own: wgpu::BindGroupLayout,
}

impl Layouts {
    pub fn new(gpu: &Gpu, shader: wgpu::ShaderModule, frame: &wgpu::BindGroupLayout) -> Self {
        let layers = wgpu::BindingType::Texture {
            sample_type: TextureSampleType::Float { filterable: false },
            view_dimension: wgpu::TextureViewDimension::D2Array,
            multisampled: false,
        };
        let own = [
            (0, gpu::buffer_binding(wgpu::BufferBindingType::Uniform, false)),
            (1, gpu::texture_binding(TextureSampleType::Uint, false)),
            (2, layers),
        ];
        Self { shader, frame: frame.clone(), own: gpu::layout(&gpu.device, &own) }
    }
}

/// Two layers of one texture. They take one binding, as the colour pass has only two left of the
/// sixteen textures that every adapter allows.
struct Layers {
    each: [TextureView; 2],
    /// With the uniform and the geometry.
    binding: wgpu::BindGroup,
}

struct Textures {
    size: Size,
    /// Of the guard band, in pixels.
    margin: u32,
    geometry: TextureView,
    depth: TextureView,
    /// The occlusion and the bounce.
    shading: Layers,
    /// The radiance and the counts until the samples are taken, and then the filter's first result.
    scratch: Layers,
}

pub struct Screen {
    gpu: Gpu,
    layouts: Layouts,
    uniform: wgpu::Buffer,
    textures: Option<Textures>,
    count: wgpu::RenderPipeline,
    filters: [wgpu::RenderPipeline; 2],
    /// By whether the scene has a sky, and probes.
    samplers: HashMap<[bool; 2], wgpu::RenderPipeline>,
}

/// What the G-buffer is to be drawn with, and into.
pub struct GBuffer {
    pub camera: Camera,
    pub size: Size,
    pub colors: [TextureView; 2],
    pub depth: TextureView,
}

impl Screen {
    pub fn new(gpu: &Gpu, layouts: Layouts) -> Self {
        let passes = [include_str!("counts.wgsl"), include_str!("filter.wgsl")].concat();
        let module = gpu.shader(&[&shared_wgsl(0), SIMILARITY_WGSL, &passes]);
        let pass =
            |entry, targets| pipeline(gpu, (&module, entry), &[], &[Some(&layouts.own)], targets);
        Self {
            gpu: gpu.clone(),
            uniform: gpu.empty_buffer(wgpu::BufferUsages::UNIFORM, size_of::<Uniform>() as u64),
            textures: None,
            count: pass("count_samples", 1),
            filters: [pass("filter_across", 2), pass("filter_down", 2)],
            samplers: HashMap::new(),
            layouts,
        }
    }

    /// Gets ready for a picture of `size`.
    pub fn prepare(
        &mut self,
        (world, bounds): (&World, &Bounds),
        (camera, size): (&Camera, Size),
        choices: &Occlusion,
    ) -> GBuffer {
        let step = match size.area() {
            ..=FULL_SIZE_PIXELS => 1,
            area => ((area as f64 / MAX_PIXELS).sqrt().ceil() as u32).max(2),
        };
        let inner = Size::new(size.width.div_ceil(step), size.height.div_ceil(step));
        let room = (self.gpu.max_texture_side().saturating_sub(inner.width.max(inner.height))) / 2;
        let margin = ((GUARD_BAND * f64::from(inner.width.min(inner.height))) as u32).min(room);
        let outer = Size::new(inner.width + 2 * margin, inner.height + 2 * margin);
        // Dropped first, so that there are never two sets.
        let kept = self.textures.take().filter(|it| (it.size, it.margin) == (outer, margin));
        let textures = kept.unwrap_or_else(|| self.new_textures(outer, margin));

        let height = 2.0 * camera.half_extent(1.0).y;
        let pixel = height * f64::from(step) / f64::from(size.height);
        let (kernel, is_directional) =
            (kernel::chosen(world), choices.method == OcclusionMethod::Ssdo);
        let uniform = Uniform {
            axes: [0, 1, 2].map(|axis| camera.axes().col(axis).as_vec3().extend(0.0)),
            pixel: pixel as f32,
            radius: choices.radius.unwrap_or_else(|| super::usual_radius(bounds)),
            max_radius_by_depth: choices.radius.map_or(MAX_RADIUS_ON_SCREEN * height, |_| 1e6)
                as f32,
            bounce: if is_directional { choices.bounce } else { 0.0 },
            count: kernel.points.len().min(MAX_SAMPLES) as u32,
            is_even: (kernel.shape == Shape::Hemisphere).into(),
            is_directional: is_directional.into(),
            padding: 0,
            kernel: kernel::samples(kernel),
        };
        self.gpu.queue.write_buffer(&self.uniform, 0, bytemuck::bytes_of(&uniform));
        let fov = 2.0 * (pixel * f64::from(outer.height) / 2.0).atan().to_degrees();
        let Textures { geometry, depth, scratch, .. } = self.textures.insert(textures);
        GBuffer {
            camera: Camera { fov, ..*camera },
            size: outer,
            colors: [geometry.clone(), scratch.each[0].clone()],
            depth: depth.clone(),
        }
    }

    /// Bind group 3 of the colour pass.
    pub fn binding(&self) -> Option<&wgpu::BindGroup> {
        Some(&self.textures.as_ref()?.shading.binding)
    }

    /// The G-buffer must be drawn first. `frame` is the surface shader's bind group 0.
    pub fn run(&mut self, baked: &Baked, frame: &wgpu::BindGroup) {
        let Some(Textures { size, margin, shading, scratch, .. }) = &self.textures else { return };
        let (gpu, layouts) = (&self.gpu, &self.layouts);
        let lighting @ [has_sky, has_probes] = [baked.sky.is_some(), baked.probes.is_some()];
        let sampler = self.samplers.entry(lighting).or_insert_with(|| {
            let constants = [("HAS_SKY", has_sky.into()), ("HAS_PROBES", has_probes.into())];
            let groups = [Some(&layouts.frame), None, None, Some(&layouts.own)];
            pipeline(gpu, (&layouts.shader, "sample_hemisphere"), &constants, &groups, 2)
        });
        // Of the guard band, only what the filter and the look-up reach is shaded.
        let size = UVec2::new(size.width, size.height);
        let corner = UVec2::splat(margin.saturating_sub(BLOCK));
        let shaded = [corner, size - 2 * corner];
        let blocks = [UVec2::ZERO, (size + BLOCK - 1) / BLOCK];

        let mut encoder = gpu.encoder();
        let passes = [
            (&self.count, shading, &scratch.each[1..], blocks),
            (&*sampler, scratch, &shading.each[..], shaded),
            (&self.filters[0], shading, &scratch.each[..], shaded),
            (&self.filters[1], scratch, &shading.each[..], shaded),
        ];
        for (pipeline, source, targets, [corner, extent]) in passes {
            let clear = wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT);
            let targets: Vec<_> = targets.iter().map(|it| Some(attachment(it, clear))).collect();
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &targets,
                ..Default::default()
            });
            pass.set_pipeline(pipeline);
            if pipeline == sampler {
                pass.set_bind_group(0, frame, &[0]);
                pass.set_bind_group(3, &source.binding, &[]);
            } else {
                pass.set_bind_group(0, &source.binding, &[]);
            }
            pass.set_scissor_rect(corner.x, corner.y, extent.x, extent.y);
            pass.draw(0..3, 0..1);
        }
        gpu.queue.submit([encoder.finish()]);
    }

    fn new_textures(&self, size: Size, margin: u32) -> Textures {
        let (geometry, depth) =
            (self.target(size, GEOMETRY_FORMAT), self.target(size, DEPTH_FORMAT));
        let [shading, scratch] = [(); 2].map(|()| self.layers(size, &geometry));
        Textures { size, margin, geometry, depth, shading, scratch }
    }

    fn target(&self, size: Size, format: TextureFormat) -> TextureView {
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
        self.gpu.texture(size, format, usage, 1, 1).create_view(&Default::default())
    }

    fn layers(&self, size: Size, geometry: &TextureView) -> Layers {
        let texture = self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { depth_or_array_layers: 2, ..gpu::extent(size) },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: LAYER_FORMAT,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        });
        let layer = |base_array_layer| {
            texture.create_view(&wgpu::TextureViewDescriptor {
                dimension: Some(wgpu::TextureViewDimension::D2),
                base_array_layer,
                array_layer_count: Some(1),
                ..Default::default()
            })
        };
        let both = texture.create_view(&Default::default());
        let resources = [
            (0, self.uniform.as_entire_binding()),
            (1, BindingResource::TextureView(geometry)),
            (2, BindingResource::TextureView(&both)),
        ];
        Layers { each: [0, 1].map(layer), binding: self.gpu.bind(&self.layouts.own, &resources) }
    }
}

/// One triangle over the whole of `targets` layers.
fn pipeline(
    gpu: &Gpu,
    (module, entry): (&wgpu::ShaderModule, &str),
    constants: &[(&str, f64)],
    bind_group_layouts: &[Option<&wgpu::BindGroupLayout>],
    targets: usize,
) -> wgpu::RenderPipeline {
    let layout = wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() };
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(entry),
        layout: Some(&gpu.device.create_pipeline_layout(&layout)),
        vertex: wgpu::VertexState {
            module,
            entry_point: Some("cover_screen"),
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(entry),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                ..Default::default()
            },
            targets: &vec![Some(LAYER_FORMAT.into()); targets],
        }),
        multiview_mask: None,
        cache: None,
    })
}

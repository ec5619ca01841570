//! The textures that a picture is drawn into, and reading them back.

use std::cell::OnceCell;

use bakehouse_assets::Result;
use bakehouse_assets::image::{Bitmap, Size};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages, TextureView};

use super::pipelines::depth_declarations;
use crate::gpu::Gpu;

pub const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
pub const LIGHT_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
/// It holds sRGB codes, which both a PNG and egui take as they are.
pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

const READ_DEPTH: &str = "
    @group(0) @binding(0) var depth: DepthTexture;
    @group(0) @binding(1) var<storage, read_write> query: vec2u;
    @compute @workgroup_size(1) fn main() { query.x = bitcast<u32>(textureLoad(depth, query, 0)); }";

pub struct Targets {
    pub size: Size,
    pub samples: u32,
    pub depth: TextureView,
    /// Resolved into `light`, if a pixel has several samples.
    pub light_samples: Option<TextureView>,
    pub light: TextureView,
    pub picture: TextureView,
    depth_reader: OnceCell<wgpu::ComputePipeline>,
}

impl Targets {
    pub fn new(gpu: &Gpu, size: Size, samples: u32) -> Self {
        let view = |format, usage, samples| {
            gpu.texture(size, format, usage | TextureUsages::RENDER_ATTACHMENT, 1, samples)
                .create_view(&Default::default())
        };
        Self {
            size,
            samples,
            depth_reader: OnceCell::new(),
            depth: view(DEPTH_FORMAT, TextureUsages::TEXTURE_BINDING, samples),
            light_samples: (samples > 1)
                .then(|| view(LIGHT_FORMAT, TextureUsages::empty(), samples)),
            light: view(LIGHT_FORMAT, TextureUsages::TEXTURE_BINDING, 1),
            picture: view(
                PICTURE_FORMAT,
                TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
                1,
            ),
        }
    }

    pub fn read_picture(&self, gpu: &Gpu) -> Result<Bitmap> {
        let data = gpu.read_texels(self.picture.texture())?;
        let mut picture = Bitmap { size: self.size, has_alpha: true, data };
        picture.drop_alpha();
        Ok(picture)
    }

    /// By a shader, as a texture with several samples cannot be copied.
    pub fn read_depth(&self, gpu: &Gpu, pixel: [u32; 2]) -> Result<f32> {
        let pipeline = self.depth_reader.get_or_init(|| {
            gpu.compute(&gpu.shader(&[READ_DEPTH, &depth_declarations(self.samples)]), "main")
        });
        let query =
            gpu.buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, bytemuck::bytes_of(&pixel));
        let resources =
            [(0, BindingResource::TextureView(&self.depth)), (1, query.as_entire_binding())];
        let (answer, mut encoder) = (gpu.empty_buffer(BufferUsages::MAP_READ, 4), gpu.encoder());
        gpu.dispatch(&mut encoder, pipeline, &resources, [1; 3]);
        encoder.copy_buffer_to_buffer(&query, 0, &answer, 0, 4);
        gpu.queue.submit([encoder.finish()]);
        Ok(bytemuck::pod_read_unaligned(&gpu.read(&answer)?))
    }
}

pub fn attachment(
    view: &TextureView,
    load: wgpu::LoadOp<wgpu::Color>,
) -> wgpu::RenderPassColorAttachment<'_> {
    let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
    wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops }
}

/// With no `load` it is only read.
pub fn depth_attachment(
    view: &TextureView,
    load: Option<wgpu::LoadOp<f32>>,
) -> wgpu::RenderPassDepthStencilAttachment<'_> {
    let depth_ops = load.map(|load| wgpu::Operations { load, store: wgpu::StoreOp::Store });
    wgpu::RenderPassDepthStencilAttachment { view, depth_ops, stencil_ops: None }
}

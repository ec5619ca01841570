//! The device, and what every thread that puts assets on it shares.

use std::sync::{Arc, Mutex, PoisonError};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Error, Result};
use wgpu::util::DeviceExt;
use wgpu::{BindingType, BufferUsages, TextureFormat, TextureSampleType, TextureUsages};

const INSTALL_A_DRIVER: &str = if cfg!(target_os = "linux") {
    "install a Vulkan driver: mesa-vulkan-drivers (Debian, Ubuntu, Fedora) needs no graphics card. \
     Baking works without one"
} else {
    "install the current driver for your graphics card. Baking works without one"
};

/// Cheap to clone.
#[derive(Clone)]
pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The layouts of bind group 1 in `surface.wgsl`.
    pub image_layout: wgpu::BindGroupLayout,
    pub tiles_layout: wgpu::BindGroupLayout,
    pub measured_layout: wgpu::BindGroupLayout,
    /// Of bind group 2 in a colour pass.
    pub lightmap_layout: wgpu::BindGroupLayout,
    failure: Arc<Mutex<Option<String>>>,
}

impl Gpu {
    pub fn instance() -> wgpu::Instance {
        let plain = wgpu::InstanceDescriptor::new_without_display_handle();
        let flags = wgpu::InstanceFlags::empty();
        wgpu::Instance::new(wgpu::InstanceDescriptor { flags, ..plain }.with_env())
    }

    pub fn new(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<Self> {
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::from_env()
                .unwrap_or(wgpu::PowerPreference::HighPerformance),
            compatible_surface: surface,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options)).map_err(|_| {
            Error::new("there is no graphics adapter to draw with").with_help(INSTALL_A_DRIVER)
        })?;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TEXTURE_COMPRESSION_BC,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
                Error::new(format!("cannot use {}: {error}", adapter.get_info().name))
                    .with_help(INSTALL_A_DRIVER)
            })?;

        let failure = Arc::new(Mutex::new(None));
        let noted = Arc::clone(&failure);
        let note = move |cause: String| {
            noted.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(cause);
        };
        let note_error = note.clone();
        device
            .on_uncaptured_error(Arc::new(move |error: wgpu::Error| note_error(error.to_string())));
        device.set_device_lost_callback(move |_, cause| note(cause));

        let maps = |color: u32, filterable| {
            let texture = texture_binding(TextureSampleType::Float { filterable }, false);
            [color].into_iter().chain(crate::maps::BINDINGS).map(move |binding| (binding, texture))
        };
        let words = buffer_binding(wgpu::BufferBindingType::Storage { read_only: true }, false);
        let image_layout = layout(&device, &Vec::from_iter(maps(0, false)));
        let tiles = [
            (1, buffer_binding(wgpu::BufferBindingType::Uniform, false)),
            (2, words),
            (4, BindingType::Sampler(wgpu::SamplerBindingType::Filtering)),
            (5, buffer_binding(wgpu::BufferBindingType::Storage { read_only: false }, false)),
            (10, words),
        ];
        let tiles_layout = layout(&device, &Vec::from_iter(maps(3, true).chain(tiles)));
        let measured_layout = layout(&device, &[(6, words)]);
        let lightmap = [
            (1, texture_binding(TextureSampleType::Float { filterable: true }, false)),
            (2, buffer_binding(wgpu::BufferBindingType::Uniform, false)),
        ];
        let lightmap_layout = layout(&device, &lightmap);
        Ok(Self {
            adapter,
            device,
            queue,
            image_layout,
            tiles_layout,
            measured_layout,
            lightmap_layout,
            failure,
        })
    }

    /// Fails if the device has, for instance by running out of memory.
    pub fn check(&self) -> Result<()> {
        match &*self.failure.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(cause) => {
                Err(Error::new(format!("the graphics adapter failed: {}", cause.trim()))
                    .with_help("a smaller --size or --cache-tiles needs less of its memory"))
            }
            None => Ok(()),
        }
    }

    /// Waits for all that has been submitted or written.
    pub fn finish(&self) -> Result<()> {
        self.queue.submit([]);
        let waited = self.device.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        waited
            .map(drop)
            .map_err(|error| Error::new(format!("the graphics adapter failed: {error}")))
    }

    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == wgpu::DeviceType::Cpu
    }

    pub fn max_texture_side(&self) -> u32 {
        self.device.limits().max_texture_dimension_2d
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    pub fn buffer(&self, usage: BufferUsages, contents: &[u8]) -> wgpu::Buffer {
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents,
            usage,
        })
    }

    pub fn empty_buffer(&self, usage: BufferUsages, size: u64) -> wgpu::Buffer {
        let usage = usage | BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Waits for the GPU, and returns the content of a buffer that can be mapped.
    pub fn read(&self, buffer: &wgpu::Buffer) -> Result<Vec<u8>> {
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.finish()?;
        let bytes = buffer.get_mapped_range(..).map_err(Error::new)?.to_vec();
        buffer.unmap();
        Ok(bytes)
    }

    /// Waits for the GPU, and returns the content of a buffer that can be copied from.
    pub fn read_copy<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer) -> Result<Vec<T>> {
        let (copy, mut encoder) =
            (self.empty_buffer(BufferUsages::MAP_READ, buffer.size()), self.encoder());
        encoder.copy_buffer_to_buffer(buffer, 0, &copy, 0, buffer.size());
        self.queue.submit([encoder.finish()]);
        let bytes = self.read(&copy)?;
        Ok(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
    }

    /// Waits for the GPU, and returns the rows of a texture with no padding.
    pub fn read_texels(&self, texture: &wgpu::Texture) -> Result<Vec<u8>> {
        let row = texture.width() * texture.format().block_copy_size(None).unwrap_or_default();
        let stride = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let bytes = u64::from(stride) * u64::from(texture.height());
        let (buffer, mut encoder) =
            (self.empty_buffer(BufferUsages::MAP_READ, bytes), self.encoder());
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(stride), ..Default::default() };
        let target = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), target, texture.size());
        self.queue.submit([encoder.finish()]);
        let padded = self.read(&buffer)?;
        let rows: Vec<_> = padded.chunks(stride as usize).map(|it| &it[..row as usize]).collect();
        Ok(rows.concat())
    }

    pub fn texture(
        &self,
        size: Size,
        format: TextureFormat,
        usage: TextureUsages,
        levels: u32,
        samples: u32,
    ) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: extent(size),
            mip_level_count: levels,
            sample_count: samples,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
        })
    }

    /// `texels` are rows of texels or blocks, with no padding.
    pub fn write_texels(
        &self,
        texture: &wgpu::Texture,
        mip_level: u32,
        [x, y]: [u32; 2],
        size: Size,
        texels: &[u8],
    ) {
        let origin = wgpu::Origin3d { x, y, z: 0 };
        let target = wgpu::TexelCopyTextureInfo { mip_level, origin, ..texture.as_image_copy() };
        let bytes_per_row =
            Some(texels.len() as u32 / (size.height / texture.format().block_dimensions().1));
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        self.queue.write_texture(target, texels, layout, extent(size));
    }

    pub fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[(u32, wgpu::BindingResource)],
    ) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = resources.iter().cloned().map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        })
    }

    pub fn shader(&self, pieces: &[&str]) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(pieces.concat().into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    /// Its bindings are those that the entry point uses, all in group 0.
    pub fn compute(&self, module: &wgpu::ShaderModule, entry: &str) -> wgpu::ComputePipeline {
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(entry),
            layout: None,
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            cache: None,
        })
    }

    pub fn dispatch(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &wgpu::ComputePipeline,
        resources: &[(u32, wgpu::BindingResource)],
        [x, y, z]: [u32; 3],
    ) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bind(&pipeline.get_bind_group_layout(0), resources), &[]);
        pass.dispatch_workgroups(x, y, z);
    }
}

pub fn extent(size: Size) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.width, height: size.height, depth_or_array_layers: 1 }
}

/// Uniforms are visible to vertex shaders too.
pub fn layout(device: &wgpu::Device, bindings: &[(u32, BindingType)]) -> wgpu::BindGroupLayout {
    let entry = |&(binding, ty): &(u32, BindingType)| {
        let visibility = match ty {
            BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, .. } => {
                wgpu::ShaderStages::VERTEX_FRAGMENT
            }
            _ => wgpu::ShaderStages::FRAGMENT,
        };
        wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None }
    };
    let entries: Vec<_> = bindings.iter().map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}

pub fn buffer_binding(ty: wgpu::BufferBindingType, has_dynamic_offset: bool) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
}

pub fn texture_binding(sample_type: TextureSampleType, multisampled: bool) -> BindingType {
    BindingType::Texture {
        sample_type,
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled,
    }
}

//! The GPU side of a virtual texture: its tile cache, its page table and its feedback buffer.

use std::sync::{Arc, OnceLock};

use bakehouse_formats::vt::{Codec, Content, Grid, Layer, Layout, PageTable, Size, TileKey};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages};

use super::gains;
use crate::gpu::Gpu;
use crate::maps::{self, Views};

const DEFAULT_TEXELS: u32 = 3072 * 128 * 128;
/// A hash set of pages, and after it a word that is set if one found no room. `feedback.wgsl`
/// fills it.
const FEEDBACK_BYTES: u64 = 4 * ((1 << 16) + 1);

/// The tiles that a view samples.
pub struct SampledTiles {
    pub keys: Vec<TileKey>,
    /// Whether there are more.
    pub is_partial: bool,
}

pub struct TileCache {
    pub binding: wgpu::BindGroup,
    table: PageTable,
    tile: Size,
    /// One for each layer. A tile has the same slot in all.
    textures: Vec<(Content, wgpu::Texture)>,
    tables: Tables,
    readback: wgpu::Buffer,
    /// While feedback is on its way: set once it is known whether it can be read.
    mapped: Option<Arc<OnceLock<bool>>>,
}

/// What is bound beside the textures.
struct Tables {
    header: wgpu::Buffer,
    entries: wgpu::Buffer,
    feedback: wgpu::Buffer,
    gains: wgpu::Buffer,
    bilinear: wgpu::Sampler,
}

impl Tables {
    fn bind(&self, gpu: &Gpu, textures: &[(Content, wgpu::Texture)]) -> wgpu::BindGroup {
        let views = Views::new(gpu, textures.iter().map(|(content, texture)| (*content, texture)));
        let mut resources = views.resources(3);
        resources.extend([
            (1, self.header.as_entire_binding()),
            (2, self.entries.as_entire_binding()),
            (4, BindingResource::Sampler(&self.bilinear)),
            (5, self.feedback.as_entire_binding()),
            (10, self.gains.as_entire_binding()),
        ]);
        gpu.bind(&gpu.tiles_layout, &resources)
    }
}

fn cache_texture(gpu: &Gpu, size: Size, format: TextureFormat) -> wgpu::Texture {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
    gpu.texture(size, format, usage, 1, 1)
}

impl TileCache {
    /// As many as were asked for, unless the atlas has fewer tiles or the GPU has no room.
    pub fn slot_count(gpu: &Gpu, grid: &Grid, asked: Option<u32>) -> u32 {
        let in_atlas: u64 = (0..grid.levels()).map(|level| grid.level_tiles(level).area()).sum();
        let on_gpu = (gpu.max_texture_side() / grid.bordered_tile()).pow(2);
        let asked = asked.unwrap_or(DEFAULT_TEXELS / grid.tile().pow(2));
        asked.min(on_gpu).min(in_atlas.min(PageTable::MAX_SLOTS.into()) as u32)
    }

    pub fn new(gpu: &Gpu, layout: &Layout, slots: u32) -> Self {
        let grid = layout.grid;
        let table = PageTable::new(grid, slots);
        // A software adapter's textures are in main memory, so there they start as one row of slots.
        let full = table.cache_size();
        let size =
            if gpu.is_software() { Size::new(full.width, grid.bordered_tile()) } else { full };
        let texture = |Layer { format, codec, .. }: &Layer| {
            let blocks = if let Codec::Blocks(blocks) = codec {
                maps::block_format(gpu, *blocks, format.content)
            } else {
                None
            };
            let on_gpu = blocks.unwrap_or(maps::plain_format(*format));
            (format.content, cache_texture(gpu, size, on_gpu))
        };
        let textures: Vec<_> = layout.layers.iter().map(texture).collect();
        let gains = gpu.buffer(BufferUsages::STORAGE, bytemuck::cast_slice(&gains::table(layout)));
        let header = gpu.buffer(BufferUsages::UNIFORM, &table.header());
        let entries = gpu.buffer(BufferUsages::STORAGE | BufferUsages::COPY_DST, table.entries());
        let feedback =
            gpu.empty_buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, FEEDBACK_BYTES);
        let bilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        let tables = Tables { header, entries, feedback, gains, bilinear };
        let binding = tables.bind(gpu, &textures);
        let readback = gpu.empty_buffer(BufferUsages::MAP_READ, FEEDBACK_BYTES);
        let tile = Size::new(grid.bordered_tile(), grid.bordered_tile());
        Self { binding, table, tile, textures, tables, readback, mapped: None }
    }

    pub fn formats(&self) -> impl Iterator<Item = TextureFormat> {
        self.textures.iter().map(|(_, texture)| texture.format())
    }

    /// The flags of `maps.wgsl` that the formats call for.
    pub fn missing_channels(&self) -> u32 {
        self.textures
            .iter()
            .map(|(content, it)| maps::missing_channels(*content, it.format()))
            .sum()
    }

    fn bytes_for(&self, size: Size) -> u64 {
        self.formats()
            .map(|format| format.theoretical_memory_footprint(crate::gpu::extent(size)))
            .sum()
    }

    /// In all layers together.
    pub fn tile_bytes(&self) -> usize {
        self.bytes_for(self.tile) as usize
    }

    /// Once it is full.
    pub fn bytes(&self) -> u64 {
        self.bytes_for(self.table.cache_size()) + self.tables.entries.size()
    }

    /// `layers` are empty where the tile is absent, and so never sampled.
    pub fn upload(&mut self, gpu: &Gpu, slot: u32, layers: &[Vec<u8>]) {
        self.reserve(gpu, slot + 1);
        for ((_, texture), texels) in
            self.textures.iter().zip(layers).filter(|(_, it)| !it.is_empty())
        {
            gpu.write_texels(texture, 0, self.table.slot_corner(slot), self.tile, texels);
        }
    }

    /// Makes room for the first `slots`. The textures at least double, so that they are seldom copied.
    pub fn reserve(&mut self, gpu: &Gpu, slots: u32) {
        let needed = self.table.slot_corner(slots.saturating_sub(1))[1] + self.tile.height;
        let now = self.textures.first().map(|(_, texture)| texture.height());
        let Some(now) = now.filter(|now| *now < needed) else { return };
        let (full, height) = (self.table.cache_size(), needed.max(2 * now));
        let size = if height > full.height / 2 { full } else { Size::new(full.width, height) };
        let mut encoder = gpu.encoder();
        for (_, texture) in &mut self.textures {
            let old = std::mem::replace(texture, cache_texture(gpu, size, texture.format()));
            encoder.copy_texture_to_texture(
                old.as_image_copy(),
                texture.as_image_copy(),
                old.size(),
            );
        }
        gpu.queue.submit([encoder.finish()]);
        self.binding = self.tables.bind(gpu, &self.textures);
    }

    pub fn publish(&mut self, gpu: &Gpu, resident: impl Iterator<Item = (TileKey, u32)>) {
        self.table.fill(resident);
        gpu.queue.write_buffer(&self.tables.entries, 0, self.table.entries());
    }

    /// Starts to read what the last feedback pass found, and clears that for the next.
    pub fn request_feedback(&mut self, gpu: &Gpu) {
        let mut encoder = gpu.encoder();
        encoder.copy_buffer_to_buffer(&self.tables.feedback, 0, &self.readback, 0, FEEDBACK_BYTES);
        encoder.clear_buffer(&self.tables.feedback, 0, None);
        gpu.queue.submit([encoder.finish()]);
        let mapped = Arc::clone(self.mapped.insert(Arc::default()));
        self.readback
            .map_async(wgpu::MapMode::Read, .., move |result| _ = mapped.set(result.is_ok()));
    }

    pub fn awaits_feedback(&self) -> bool {
        self.mapped.is_some()
    }

    /// `None` until the device has been polled after the pass has finished.
    pub fn take_feedback(&mut self) -> Option<SampledTiles> {
        let is_readable = *self.mapped.as_ref()?.get()?;
        self.mapped = None;
        let bytes = is_readable.then(|| self.readback.get_mapped_range(..).ok()).flatten()?;
        let mut words = bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word));
        let is_partial = words.next_back() != Some(0);
        let keys = words.filter_map(PageTable::key).collect();
        drop(bytes);
        self.readback.unmap();
        Some(SampledTiles { keys, is_partial })
    }
}

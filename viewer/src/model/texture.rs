//! Ordinary mipmapped textures.
//!
//! Each level's texels cover exactly 2×2 of the level before, with sides rounded up. Hardware
//! rounds sides down, so the levels sit in the corner of a texture whose sides are powers of two,
//! and the shader wraps.

use bakehouse_assets::Result;
use bakehouse_assets::image::{Precision, Size, TexelFormat, Texels};
use bakehouse_assets::mesh::Wrap;
use bakehouse_imaging::mips::{alpha_coverage, keep_alpha_coverage};
use glam::Vec4;
use wgpu::TextureUsages;

use crate::gpu::Gpu;
use crate::maps::{self, Views};

/// The layers of one material, which all have one size.
#[derive(Clone)]
pub struct ImageTexture {
    pub binding: wgpu::BindGroup,
    /// Of the first level on the GPU.
    pub size: Size,
    pub has_alpha: bool,
    /// Whether it can be brighter than white.
    pub has_high_range: bool,
    /// Of all layers and levels.
    pub bytes: u64,
}

/// The most texels that each of a set of images keeps, so that all fit in a budget.
#[derive(Clone, Copy, Debug)]
pub struct Reduction {
    max_texels: u64,
    max_side: u32,
}

impl Reduction {
    /// Only the largest images lose levels.
    pub fn to_fit(gpu: &Gpu, sizes: &[Size], budget_texels: u64) -> Self {
        let limits = (0..u64::BITS)
            .rev()
            .map(|bits| Self { max_texels: 1 << bits, max_side: gpu.max_texture_side() });
        let total =
            |limit: &Self| sizes.iter().map(|size| padded(limit.apply(*size)).area()).sum::<u64>();
        limits
            .into_iter()
            .find(|limit| total(limit) <= budget_texels)
            .unwrap_or(Self { max_texels: 1, max_side: 1 })
    }

    pub fn shrinks(&self, size: Size) -> bool {
        let Size { width, height } = padded(size);
        width.max(height) > self.max_side || padded(size).area() > self.max_texels
    }

    fn apply(&self, size: Size) -> Size {
        if self.shrinks(size) { self.apply(size.halved()) } else { size }
    }
}

fn padded(size: Size) -> Size {
    Size::new(size.width.next_power_of_two(), size.height.next_power_of_two())
}

impl ImageTexture {
    pub fn white(gpu: &Gpu) -> Self {
        let white = Texels::filled(Size::new(1, 1), TexelFormat::default(), Vec4::ONE);
        let texture = upload(gpu, white, [Wrap::Clamp; 2], None);
        let binding = gpu.bind(
            &gpu.image_layout,
            &Views::new(gpu, [(Default::default(), &texture)]).resources(0),
        );
        Self { binding, size: Size::new(1, 1), has_alpha: false, has_high_range: false, bytes: 4 }
    }

    /// Holds one of the `layers` in main memory at a time. The mips keep the coverage of an alpha
    /// test at `cutoff`.
    pub fn new(
        gpu: &Gpu,
        layers: impl IntoIterator<Item = Result<Texels>>,
        wrap: [Wrap; 2],
        cutoff: Option<f32>,
        reduction: Reduction,
    ) -> Result<Self> {
        let (mut textures, mut size, mut widest) =
            (Vec::new(), Size::default(), TexelFormat::default());
        for layer in layers {
            let mut layer = layer?;
            let test = cutoff
                .filter(|_| layer.format.has_alpha)
                .map(|it| (it, alpha_coverage(&layer, it)));
            while reduction.shrinks(layer.size) {
                layer = layer.halved(wrap);
            }
            (size, widest) = (layer.size, widest.widened(layer.format));
            textures.push((layer.format.content, upload(gpu, layer, wrap, test)));
        }
        let views = Views::new(gpu, textures.iter().map(|(content, texture)| (*content, texture)));
        let binding = gpu.bind(&gpu.image_layout, &views.resources(0));
        Ok(Self {
            binding,
            size,
            has_alpha: widest.has_alpha,
            has_high_range: widest.precision == Precision::F16,
            bytes: textures.iter().map(|(_, texture)| bytes_of(texture)).sum(),
        })
    }
}

/// The mips add a third.
fn bytes_of(texture: &wgpu::Texture) -> u64 {
    let texel = texture.format().block_copy_size(None).unwrap_or_default();
    Size::new(texture.width(), texture.height()).area() * u64::from(texel) * 4 / 3
}

/// `test` is a cutoff, and the share of the texels that are to pass it.
fn upload(
    gpu: &Gpu,
    mut level: Texels,
    wrap: [Wrap; 2],
    test: Option<(f32, f64)>,
) -> wgpu::Texture {
    let (room, format) = (padded(level.size), maps::plain_format(level.format));
    let levels = room.width.max(room.height).ilog2() + 1;
    let texture = gpu.texture(
        room,
        format,
        TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        levels,
        1,
    );
    for index in 0..levels {
        let next = level.halved(wrap);
        if let Some((cutoff, coverage)) = test {
            keep_alpha_coverage(&mut level, cutoff, coverage);
        }
        gpu.write_texels(&texture, index, [0, 0], level.size, &maps::plain_bytes(level, format));
        level = next;
    }
    // Frees the staging memory before the next image asks for more.
    gpu.queue.submit([]);
    texture
}

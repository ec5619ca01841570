//! How the layers of a material reach the shader: their bindings, formats and flags in `maps.wgsl`.

use bakehouse_formats::vt::{Blocks, Content, Precision, Size, Source, TexelFormat, Texels};
use wgpu::{BindingResource, TextureFormat, TextureUsages};

use crate::gpu::Gpu;

/// Of the normals, the occlusion-roughness-metalness and the emission, in bind group 1.
pub const BINDINGS: [u32; 3] = [7, 8, 9];
pub const COLOR: u32 = 1;
const ORM: u32 = 4;
const NORMAL_LACKS_Z: u32 = 16;
const ORM_IS_RED: u32 = 32;
const ORM_IS_GREY: u32 = 64;

/// Which of the shader's four textures holds a layer. Plain data is only ever shown on its own.
fn slot(content: Content) -> usize {
    match content {
        Content::Color => 0,
        Content::Normal => 1,
        Content::Emissive => 3,
        _ => 2,
    }
}

pub fn flag(content: Content) -> u32 {
    1 << slot(content)
}

/// The layers that a source has.
pub fn flags(source: &Source) -> u32 {
    source.maps.iter().fold(0, |flags, map| flags | flag(map.content))
}

pub fn has_orm(flags: u32) -> bool {
    flags & ORM != 0
}

/// The channels that the shader has to fill in.
pub fn missing_channels(content: Content, format: TextureFormat) -> u32 {
    match (format, content) {
        (TextureFormat::Bc5RgUnorm, _) => NORMAL_LACKS_Z,
        (TextureFormat::Bc4RUnorm, Content::Orm) => ORM_IS_RED,
        (TextureFormat::Bc4RUnorm, _) => ORM_IS_GREY,
        _ => 0,
    }
}

/// For texels that are decoded.
pub fn plain_format(format: TexelFormat) -> TextureFormat {
    match format.precision {
        Precision::U8 if format.content.is_color() => TextureFormat::Rgba8UnormSrgb,
        Precision::U8 => TextureFormat::Rgba8Unorm,
        _ => TextureFormat::Rgba16Float,
    }
}

/// Texels in a [`plain_format`].
pub fn plain_bytes(texels: Texels, format: TextureFormat) -> Vec<u8> {
    match format {
        TextureFormat::Rgba16Float => texels.converted(Precision::F16, true).data,
        _ => texels.into_bitmap().into_rgba(),
    }
}

/// `None` if the adapter cannot sample these blocks.
pub fn block_format(gpu: &Gpu, blocks: Blocks, content: Content) -> Option<TextureFormat> {
    // Its length is that of the table of codecs, so a new one fails to compile here.
    const FORMATS: [(Blocks, TextureFormat); Blocks::ALL.len()] = [
        (Blocks::Bc1, TextureFormat::Bc1RgbaUnorm),
        (Blocks::Bc4, TextureFormat::Bc4RUnorm),
        (Blocks::Bc5, TextureFormat::Bc5RgUnorm),
        (Blocks::Bc6h, TextureFormat::Bc6hRgbUfloat),
        (Blocks::Bc7, TextureFormat::Bc7RgbaUnorm),
    ];
    let (_, format) = FORMATS.into_iter().find(|(known, _)| *known == blocks)?;
    let format = if content.is_color() { format.add_srgb_suffix() } else { format };
    gpu.device.features().contains(format.required_features()).then_some(format)
}

/// The shader's four textures. Those that a material lacks are never read.
pub struct Views([wgpu::TextureView; 4]);

impl Views {
    pub fn new<'a>(
        gpu: &Gpu,
        layers: impl IntoIterator<Item = (Content, &'a wgpu::Texture)>,
    ) -> Self {
        let blank = gpu.texture(
            Size::new(1, 1),
            TextureFormat::Rgba8Unorm,
            TextureUsages::TEXTURE_BINDING,
            1,
            1,
        );
        let mut textures = [&blank; 4];
        layers.into_iter().for_each(|(content, texture)| textures[slot(content)] = texture);
        Self(textures.map(|texture| texture.create_view(&Default::default())))
    }

    pub fn resources(&self, color_binding: u32) -> Vec<(u32, BindingResource<'_>)> {
        let bindings = [color_binding].into_iter().chain(BINDINGS);
        bindings.zip(self.0.iter().map(BindingResource::TextureView)).collect()
    }
}

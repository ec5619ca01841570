//! A cube of depth for each light, drawn again only when the light or an object moves.

use bakehouse_assets::image::Size;
use wgpu::{TextureUsages, TextureViewDescriptor, TextureViewDimension};

use crate::gpu::Gpu;
use crate::light_view::LightView;
use crate::world::{Placed, Shape};

/// Each takes six layers of a texture, and a GPU may stop at 256.
pub const MAX_CUBES: usize = 42;

pub struct Shadows {
    pub cubes: wgpu::TextureView,
    /// How each cube was drawn. A sun has only the first face.
    light_views: Vec<Option<LightView>>,
    casters: Vec<Shape>,
}

impl Shadows {
    pub fn new(gpu: &Gpu, lights: usize) -> Self {
        let side = match lights {
            0 => 1,
            1..=4 => 1024,
            _ => 512,
        };
        let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: side,
                height: side,
                depth_or_array_layers: 6 * lights.max(1) as u32,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Depth32Float,
            usage: TextureUsages::TEXTURE_BINDING | TextureUsages::RENDER_ATTACHMENT,
            view_formats: &[],
        });
        let dimension = Some(TextureViewDimension::CubeArray);
        let cubes = texture.create_view(&TextureViewDescriptor { dimension, ..Default::default() });
        Self { cubes, light_views: vec![None; lights], casters: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.light_views.len()
    }

    pub fn light_view(&self, cube: usize) -> Option<LightView> {
        *self.light_views.get(cube)?
    }

    pub fn face_size(&self) -> Size {
        Size::new(self.cubes.texture().width(), self.cubes.texture().height())
    }

    pub fn face(&self, cube: usize, face: usize) -> wgpu::TextureView {
        self.cubes.texture().create_view(&TextureViewDescriptor {
            dimension: Some(TextureViewDimension::D2),
            base_array_layer: (6 * cube + face) as u32,
            array_layer_count: Some(1),
            ..Default::default()
        })
    }

    /// Returns the cubes that are out of date. A light with no light view needs no shadows.
    pub fn plan(&mut self, light_views: Vec<Option<LightView>>, objects: &[Placed]) -> Vec<usize> {
        let casters: Vec<_> = objects.iter().map(Placed::shape).collect();
        let is_stale =
            |cube: &usize| casters != self.casters || light_views[*cube] != self.light_views[*cube];
        let stale = (0..light_views.len()).filter(is_stale).collect();
        (self.light_views, self.casters) = (light_views, casters);
        stale
    }
}

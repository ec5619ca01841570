//! G-buffers: the position, normal and colour of the surface in each pixel.

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use glam::{DVec2, DVec3, Vec3, Vec4};
use wgpu::{TextureFormat, TextureUsages, TextureView};

use super::Draw;
use crate::gpu::Gpu;
use crate::light_view::LightView;
use crate::render::DEPTH_FORMAT;

pub const FORMAT: TextureFormat = TextureFormat::Rgba32Float;
/// Its part of the surface shader.
pub const WGSL: &str = include_str!("gbuffer.wgsl");

/// The side of a face of a lamp's map. A sun has one face, of as many texels as four.
const MAP_SIDE: u32 = 128;

/// `GBufferTexel` in `gbuffer.wgsl` says what is in it.
pub struct GBuffer {
    pub size: Size,
    pub positions: TextureView,
    pub normals: TextureView,
    pub depth: TextureView,
}

impl GBuffer {
    pub fn new(gpu: &Gpu, size: Size) -> Self {
        let view = |format, usage| {
            gpu.texture(size, format, usage | TextureUsages::RENDER_ATTACHMENT, 1, 1)
                .create_view(&Default::default())
        };
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
        let depth = view(DEPTH_FORMAT, TextureUsages::empty());
        Self { size, positions: view(FORMAT, usage), normals: view(FORMAT, usage), depth }
    }
}

/// Where a ray of light lands.
pub struct Landing {
    /// From the light's eye.
    pub position: DVec3,
    /// On the side that is lit.
    pub normal: Vec3,
    pub albedo: Vec3,
}

/// The G-buffers from one light, in main memory.
pub struct ReflectiveMap {
    pub light_view: LightView,
    side: u32,
    /// The positions and the normals of each face.
    faces: Vec<[Vec<Vec4>; 2]>,
}

impl ReflectiveMap {
    pub fn new(gpu: &Gpu, light_view: LightView, draw: Draw) -> Result<Self> {
        let count = light_view.faces().len();
        let side = if count == 1 { 2 * MAP_SIDE } else { MAP_SIDE };
        let gbuffer = GBuffer::new(gpu, Size::new(side, side));
        let read = |view: &TextureView| -> Result<_> {
            Ok(bytemuck::pod_collect_to_vec(&gpu.read_texels(view.texture())?))
        };
        let face = |face| {
            draw(Some((&light_view, face)), &gbuffer);
            Ok([read(&gbuffer.positions)?, read(&gbuffer.normals)?])
        };
        Ok(Self { light_view, side, faces: (0..count).map(face).collect::<Result<_>>()? })
    }

    /// Follows the ray from `start` that shows in `face` at `screen`, from -1 to 1 with y up.
    pub fn land(
        &self,
        (face, screen): (usize, DVec2),
        start: DVec3,
        direction: DVec3,
    ) -> Option<Landing> {
        let texel = ((screen * DVec2::new(0.5, -0.5) + 0.5) * f64::from(self.side)).as_uvec2();
        let texel = texel.min(glam::UVec2::splat(self.side - 1));
        let [place, normal] =
            self.faces[face].each_ref().map(|rows| rows[(texel.y * self.side + texel.x) as usize]);
        let [_, codes @ ..] = (place.w as u32).to_be_bytes();
        let (centre, normal) = (place.truncate().as_dvec3(), normal.truncate().try_normalize()?);
        // Intersecting the texel's plane is more exact than taking its centre, unless it is
        // edge-on.
        let slope = normal.as_dvec3().dot(direction);
        let distance = normal.as_dvec3().dot(centre - start) / slope;
        Some(Landing {
            position: if slope.abs() > 0.2 { start + distance * direction } else { centre },
            normal: if slope > 0.0 { -normal } else { normal },
            albedo: Vec3::from(codes.map(|code| (f32::from(code) / 255.0).powi(2))),
        })
    }
}

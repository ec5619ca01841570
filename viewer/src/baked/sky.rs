//! An environment map, prefiltered for the split sum.

use std::path::Path;

use bakehouse_assets::{Files, Result};
use bakehouse_formats::ibl::{Convention, read_cube};
use bakehouse_imaging::color::luminance;
use bakehouse_imaging::cube::CubeMap;
use bakehouse_imaging::environment::EnvironmentMap;
use bakehouse_imaging::ibl::{diffuse_irradiance, prefilter_ggx};
use glam::{Vec2, Vec3};
use wgpu::TextureView;
use wgpu::util::DeviceExt;

use super::texels;
use crate::gpu::Gpu;
use crate::harmonics::load::ball;
use crate::model::{Batch, Geometry, Surface, Vertex};

const SPECULAR_FILE: &str = "specular.ktx2";
const DIFFUSE_FILE: &str = "diffuse.ktx2";
const BACKDROP_SIDES: [u32; 2] = [128, 1024];
const SPECULAR_SIDE: u32 = 256;
/// Of the level with a roughness of 1.
const ROUGHEST_SIDE: u32 = 8;
const DIFFUSE_SIDE: u32 = 32;

/// Cubes of radiance, which are looked up by the direction as it is.
pub struct Sky {
    pub backdrop: TextureView,
    /// The roughness rises from 0 at its first level to 1 at its last.
    pub specular: TextureView,
    /// Whether it rises as 1 − √(1 − level / last), and not evenly.
    pub is_curved: bool,
    /// The irradiance over π.
    pub diffuse: TextureView,
    /// Takes their texels to cd/m².
    pub scale: f32,
    /// The mean luminance.
    pub white: f32,
}

impl Sky {
    /// From an environment map, or from a folder that `ibl` has written. Also returns what was odd.
    pub fn load(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<(Self, Vec<String>)> {
        if path.is_dir() {
            return Ok((Self::of_folder(gpu, path, files)?, Vec::new()));
        }
        let (map, warnings) = EnvironmentMap::load(path, files)?;
        let [least, most] = BACKDROP_SIDES;
        let side = (map.size().width / 4).next_power_of_two().clamp(least, most);
        let backdrop = CubeMap::of_environment(&map, side);
        drop(map);
        let source = backdrop.reduced(side.min(SPECULAR_SIDE));
        let levels = (source.side / ROUGHEST_SIDE).ilog2() as usize + 1;
        let (specular, diffuse) =
            (prefilter_ggx(&source, levels), diffuse_irradiance(&source, DIFFUSE_SIDE));
        Ok((Self::new(gpu, &backdrop, &specular, &diffuse), warnings))
    }

    fn of_folder(gpu: &Gpu, folder: &Path, files: &dyn Files) -> Result<Self> {
        let read = |name: &str| {
            let path = folder.join(name);
            let bytes = files
                .read(&path)
                .map_err(|it| it.with_help("`bakehouse ibl` writes such a folder"))?;
            let cubes = read_cube(&bytes).map_err(|error| error.in_file(&path));
            cubes.map(|cubes| (cubes, Convention::of_ktx2(&bytes) == Convention::Three))
        };
        let ((specular, is_curved), (diffuse, _)) = (read(SPECULAR_FILE)?, read(DIFFUSE_FILE)?);
        Ok(Self { is_curved, ..Self::new(gpu, &specular[0], &specular, &diffuse[0]) })
    }

    /// What is bound where there is none.
    pub fn black(gpu: &Gpu) -> Self {
        let black = [CubeMap::of_function(1, |_| Vec3::ZERO)];
        Self::new(gpu, &black[0], &black, &black[0])
    }

    fn new(gpu: &Gpu, backdrop: &CubeMap, specular: &[CubeMap], diffuse: &CubeMap) -> Self {
        let scale = texels::scale_of(&backdrop.texels).max(texels::scale_of(&diffuse.texels));
        Self {
            backdrop: upload(gpu, std::slice::from_ref(backdrop), scale),
            specular: upload(gpu, specular, scale),
            diffuse: upload(gpu, std::slice::from_ref(diffuse), scale),
            is_curved: false,
            scale,
            white: luminance(diffuse.mean()),
        }
    }
}

/// Whether `ibl` has written the folder.
pub fn is_folder(path: &Path) -> bool {
    [SPECULAR_FILE, DIFFUSE_FILE].iter().all(|name| path.join(name).is_file())
}

/// Pale balls from smooth to rough: a row of metal over a row of plastic.
pub fn balls(gpu: &Gpu) -> Vec<Batch> {
    let (normals, triangles) = ball(32);
    let batch = |index: u8| {
        let (column, row) = (f32::from(index % 5), f32::from(index / 5));
        let centre = 2.4 * Vec3::new(column, row, 0.0);
        let vertices: Vec<_> = normals
            .iter()
            .map(|normal| Vertex::mapped(centre + normal, *normal, Vec2::ZERO))
            .collect();
        Batch {
            geometry: Geometry::new(gpu, &vertices, triangles.as_flattened()),
            surface: Surface {
                color: [0.8, 0.8, 0.8, 1.0],
                roughness: column / 4.0,
                metallic: row,
                ..Surface::MATTE
            },
            sheet: None,
        }
    };
    (0..10).map(batch).collect()
}

fn upload(gpu: &Gpu, levels: &[CubeMap], scale: f32) -> TextureView {
    let side = levels[0].side;
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 6 },
        mip_level_count: levels.len() as u32,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: texels::FORMAT,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    let bytes: Vec<_> = levels.iter().map(|level| texels::bytes(&level.texels, scale)).collect();
    let order = wgpu::util::TextureDataOrder::MipMajor;
    let texture =
        gpu.device.create_texture_with_data(&gpu.queue, &descriptor, order, &bytes.concat());
    let dimension = Some(wgpu::TextureViewDimension::Cube);
    texture.create_view(&wgpu::TextureViewDescriptor { dimension, ..Default::default() })
}

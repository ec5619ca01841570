//! A lightmap on the GPU, from a file of its own or from a GLB.

use std::f32::consts::PI;
use std::path::Path;

use bakehouse_assets::image::{self, Image, Size};
use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_assets::{Error, Files, Result, paths};
use bakehouse_formats::ktx2;
use bakehouse_imaging::environment::RadianceMap;
use glam::{UVec2, Vec3, Vec4};
use wgpu::{BindingResource, BufferUsages, TextureUsages};

use super::{meter, texels};
use crate::gpu::Gpu;

/// The irradiance on a mesh. It has no mips, in which charts would bleed into each other.
pub struct Lightmap {
    /// Bind group 2 of a colour pass.
    pub binding: wgpu::BindGroup,
    /// The luminance of a white surface in its typical light.
    pub white: Option<f32>,
    /// The names of the lights whose direct light it lacks, as far as its file tells.
    pub indirect_only: Vec<String>,
}

impl Lightmap {
    /// `lux` are rows from v = 0.
    pub fn new(gpu: &Gpu, size: Size, lux: &[Vec3]) -> Result<Self> {
        let most = gpu.max_texture_side();
        if size.width.max(size.height) > most {
            let cause = format!("a lightmap of {size} is past this adapter's {most} texels a side");
            return Err(Error::new(cause).with_help("bake it with a smaller --size"));
        }
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let (texture, scale) =
            (gpu.texture(size, texels::FORMAT, usage, 1, 1), texels::scale_of(lux));
        gpu.write_texels(&texture, 0, [0, 0], size, &texels::bytes(lux, scale));
        let view = texture.create_view(&Default::default());
        let scale = gpu.buffer(BufferUsages::UNIFORM, bytemuck::bytes_of(&Vec4::splat(scale)));
        let resources = [(1, BindingResource::TextureView(&view)), (2, scale.as_entire_binding())];
        Ok(Self {
            binding: gpu.bind(&gpu.lightmap_layout, &resources),
            white: meter::typical(lux).map(|lux| lux / PI),
            indirect_only: Vec::new(),
        })
    }

    /// What is bound for a surface that has none.
    pub fn black(gpu: &Gpu) -> Self {
        Self::new(gpu, Size::new(1, 1), &[Vec3::ZERO]).expect("one texel fits")
    }

    pub fn load(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<Self> {
        let decoded = match paths::extension(path).as_str() {
            "ktx2" => of_ktx2(&files.read(path)?),
            _ => of_image(image::load(path, files)?),
        };
        decoded
            .and_then(|(size, lux)| Self::new(gpu, size, &lux))
            .map_err(|error| error.in_file(path))
    }
}

fn of_image(image: Image) -> Result<(Size, Vec<Vec3>)> {
    let (size, map) = (image.size, RadianceMap::of(image)?);
    let row = |y| (0..size.width).map(move |x| UVec2::new(x, y));
    Ok((size, (0..size.height).flat_map(row).map(|at| map.pixel(at)).collect()))
}

fn of_ktx2(bytes: &[u8]) -> Result<(Size, Vec<Vec3>)> {
    let size = ktx2::Outline::read(bytes)?.size;
    let texels = ktx2::preview(bytes, u32::MAX).ok_or_else(|| {
        Error::new(
            "it is not a 2D texture of up to 4096² texels, in a format that Bakehouse writes",
        )
        .with_help("bake the lightmap as an .exr")
    })?;
    // Blocks can reach past the picture.
    let row = |y| texels.values(y).into_iter().take(size.width as usize).map(Vec4::truncate);
    Ok((size, (0..size.height).flat_map(row).collect()))
}

/// Which UVs of a mesh a lightmap is for.
#[derive(Clone, Debug)]
pub struct LightmapUvs {
    pub set: usize,
    /// The glTF indices of the materials that take it, unless all do.
    pub materials: Option<Vec<usize>>,
}

impl LightmapUvs {
    /// For a lightmap in a file of its own: the second set, or else the only one.
    pub fn usual(mesh: &Mesh) -> Self {
        let has_two = mesh.parts.iter().any(|part| part.uv_sets.len() > 1);
        Self { set: usize::from(has_two), materials: None }
    }

    fn applies_to(&self, mesh: &Mesh, part: &Part) -> bool {
        let index = mesh.materials[part.material].gltf_index;
        self.materials.as_ref().is_none_or(|all| index.is_some_and(|index| all.contains(&index)))
    }

    /// Indices into the mesh's UVs, for each triangle.
    pub fn of<'a>(&self, mesh: &Mesh, part: &'a Part) -> Option<&'a [[u32; 3]]> {
        part.uv_sets.get(self.set).filter(|_| self.applies_to(mesh, part)).map(Vec::as_slice)
    }

    pub fn warning(&self, mesh: &Mesh) -> Option<String> {
        let lacks = |part: &&Part| self.applies_to(mesh, part) && self.of(mesh, part).is_none();
        let count: usize = mesh.parts.iter().filter(lacks).map(|part| part.triangles.len()).sum();
        let advice = "`bakehouse lightmap -o NAME.glb` makes UVs and keeps them";
        (count > 0).then(|| format!("{count} triangles have no UVs for the lightmap; {advice}"))
    }
}

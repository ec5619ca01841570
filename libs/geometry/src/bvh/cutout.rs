//! Where the alpha of a material cuts holes in its triangles.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{AlphaMode, ImageData, Mesh, MeshImage, Wrap};
use bakehouse_assets::{Files, Result};

use super::WIDTH;

/// A blended surface occludes where it is at least this opaque.
const BLEND_CUTOFF: f32 = 0.5;

/// The parts that are not solid all over, in the order of their triangles.
#[derive(Default)]
pub struct Cutouts(Vec<Cutout>);

struct Cutout {
    first: u32,
    count: u32,
    /// `None` for a part that is transparent all over.
    test: Option<AlphaTest>,
}

struct AlphaTest {
    alpha: Arc<Alpha>,
    /// The least alpha that is solid, out of 255.
    cutoff: f32,
    wrap: [Wrap; 2],
    corners: Vec<[[f32; 2]; 3]>,
}

struct Alpha {
    size: Size,
    texels: Vec<u8>,
}

impl Cutouts {
    /// Reads the alpha of the meshes' textures. Each mesh comes with its path.
    pub fn read(
        meshes: &[(&Mesh, &Path)],
        files: &dyn Files,
        warn: &dyn Fn(String),
    ) -> Result<Self> {
        let (mut cutouts, mut end) = (Vec::new(), 0);
        for &(mesh, path) in meshes {
            let mut alphas = HashMap::new();
            for part in &mesh.parts {
                let (first, count) = (end, part.triangles.len() as u32);
                end += count;
                let material = &mesh.materials[part.material];
                let cutoff = match material.alpha {
                    AlphaMode::Opaque => continue,
                    AlphaMode::Mask { cutoff } => cutoff,
                    AlphaMode::Blend => BLEND_CUTOFF,
                };
                if material.base_color[3] < cutoff {
                    let name = &material.name;
                    warn(format!(
                        "the material \"{name}\" is too transparent to occlude, and counts as cut out"
                    ));
                    cutouts.push(Cutout { first, count, test: None });
                    continue;
                }
                let Some(texture) = mesh.color_texture(part).filter(|_| cutoff > 0.0) else {
                    continue;
                };
                let alpha = match alphas.get(&texture.image) {
                    Some(known) => Option::clone(known),
                    None => {
                        Alpha::read(&mesh.images[texture.image], path, files, warn)?.map(Arc::new)
                    }
                };
                alphas.insert(texture.image, alpha.clone());
                let Some(alpha) = alpha else { continue };
                let corners = (0..part.triangles.len()).map(|triangle| {
                    mesh.texture_corners(part, texture, triangle).map(|uv| uv.map(|c| c as f32))
                });
                let cutoff = 255.0 * cutoff / material.base_color[3];
                let test =
                    AlphaTest { alpha, cutoff, wrap: texture.wrap, corners: corners.collect() };
                cutouts.push(Cutout { first, count, test: Some(test) });
            }
        }
        Ok(Self(cutouts))
    }

    /// A bit for each of the triangles that may have holes.
    #[inline(always)]
    pub(super) fn lanes(&self, triangles: &[u32; WIDTH]) -> u64 {
        if self.0.is_empty() {
            return 0;
        }
        triangles
            .iter()
            .rfold(0, |lanes, &triangle| lanes << 1 | u64::from(self.of(triangle).is_some()))
    }

    /// Whether the surface is there at a point of the triangle.
    pub(super) fn is_solid(&self, triangle: u32, barycentrics: [f32; 3]) -> bool {
        let Some(cutout) = self.of(triangle) else { return true };
        let Some(AlphaTest { alpha, cutoff, wrap, corners }) = &cutout.test else { return false };
        let corners = corners[(triangle - cutout.first) as usize];
        let texel = |axis: usize, length: u32| {
            let along: f32 =
                corners.iter().zip(barycentrics).map(|(uv, weight)| uv[axis] * weight).sum();
            wrap[axis].texel((along * length as f32).floor() as i64, length) as usize
        };
        let Size { width, height } = alpha.size;
        f32::from(alpha.texels[texel(1, height) * width as usize + texel(0, width)]) >= *cutoff
    }

    /// Whether every triangle is solid all over.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a renderer draws this point of the triangle: its alpha is filtered, where a ray takes
    /// that of the nearest texel. Triangles count through the parts of all the meshes.
    pub fn is_drawn(&self, triangle: u32, barycentrics: [f32; 3]) -> bool {
        let Some(cutout) = self.of(triangle) else { return true };
        let Some(AlphaTest { alpha, cutoff, wrap, corners }) = &cutout.test else { return false };
        let corners = corners[(triangle - cutout.first) as usize];
        let taps = |axis: usize, length: u32| {
            let terms = corners.iter().zip(barycentrics).map(|(uv, weight)| uv[axis] * weight);
            let place = f64::from(terms.sum::<f32>()) * f64::from(length) - 0.5;
            let (first, share) = (place.floor(), (place - place.floor()) as f32);
            [(first, 1.0 - share), (first + 1.0, share)]
                .map(|(index, share)| (wrap[axis].texel(index as i64, length) as usize, share))
        };
        let Size { width, height } = alpha.size;
        let row = |(y, down): (usize, f32)| {
            taps(0, width)
                .map(|(x, across)| f32::from(alpha.texels[y * width as usize + x]) * across * down)
        };
        // The shares may add up to a little less than 1.
        taps(1, height).map(row).as_flattened().iter().sum::<f32>() >= *cutoff - 1e-3
    }

    fn of(&self, triangle: u32) -> Option<&Cutout> {
        let cutout = self.0[..self.0.partition_point(|cutout| cutout.first <= triangle)].last()?;
        (triangle - cutout.first < cutout.count).then_some(cutout)
    }
}

impl Alpha {
    /// `None` for an image that is opaque or cannot be had.
    fn read(
        image: &MeshImage,
        mesh: &Path,
        files: &dyn Files,
        warn: &dyn Fn(String),
    ) -> Result<Option<Self>> {
        if !image.is_readable() {
            warn(format!("{} cannot be read, so it counts as opaque", image.name));
            return Ok(None);
        }
        // A JPEG has no alpha. Left unread, the photos of a scan can be edited without a new bake.
        if let (ImageData::File(path), false) = (&image.data, image.is_derived())
            && files.is_jpeg(path)?
        {
            return Ok(None);
        }
        let bitmap = image.bitmap(mesh, files)?;
        let texels = || bitmap.data.chunks_exact(4).map(|pixel| pixel[3]).collect();
        Ok(bitmap.has_alpha.then(|| Self { size: bitmap.size, texels: texels() }))
    }
}

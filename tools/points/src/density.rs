//! An image that says how dense points should be.

use std::path::Path;

use bakehouse_assets::image::{self, Image, Samples, Size};
use bakehouse_assets::mesh::{Mesh, Wrap};
use bakehouse_tool::{Context, Error, Result};
use rayon::prelude::*;

pub struct Density {
    size: Size,
    /// The brightest is 1.
    texels: Vec<f32>,
}

impl Density {
    pub fn read(path: &Path, mesh: &Mesh, context: &Context) -> Result<Self> {
        let unmapped = mesh.parts.iter().filter(|part| part.uv_sets.is_empty());
        let unmapped: usize = unmapped.map(|part| part.triangles.len()).sum();
        if unmapped == mesh.triangle_count() {
            return Err(Error::new("the mesh has no UVs to lay this image on").in_file(path));
        } else if unmapped > 0 {
            context.warn(format!("triangles with no UVs, and so with no density: {unmapped}"));
        }
        Self::new(image::load(path, context)?).map_err(|error| error.in_file(path))
    }

    /// The values are data and not sRGB: the mean of the colours, times alpha.
    fn new(image: Image) -> Result<Self> {
        let mut texels = match &image.samples {
            Samples::U8(samples) => levels(samples, &image),
            Samples::U16(samples) => levels(samples, &image),
            Samples::F32(samples) => levels(samples, &image),
        };
        let brightest = texels.par_iter().copied().reduce(|| 0.0, f32::max);
        if brightest == 0.0 {
            return Err(Error::new("the density is zero all over"));
        }
        texels.par_iter_mut().for_each(|texel| *texel /= brightest);
        Ok(Self { size: image.size, texels })
    }

    /// Of the texel under `uv`, unfiltered so that black stays empty to its edge. It repeats.
    pub fn at(&self, [u, v]: [f32; 2]) -> f32 {
        let texel = |along: f32, length: u32| {
            Wrap::Repeat.texel((f64::from(along) * f64::from(length)).floor() as i64, length)
                as usize
        };
        let Size { width, height } = self.size;
        self.texels[texel(v, height) * width as usize + texel(u, width)]
    }
}

fn levels<T: Copy + Into<f32> + Sync>(samples: &[T], image: &Image) -> Vec<f32> {
    let (channels, colours) = (image.channels, image.channels.colours());
    let level = |pixel: &[T]| {
        let has_alpha = channels.has_alpha() && !image.premultiplied;
        let alpha = if has_alpha { pixel[colours].into() } else { 1.0 };
        let level = pixel[..colours].iter().map(|&sample| sample.into()).sum::<f32>() * alpha;
        if level.is_finite() { level.max(0.0) } else { 0.0 }
    };
    samples.par_chunks_exact(channels.count()).map(level).collect()
}

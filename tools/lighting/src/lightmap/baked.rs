//! What a bake keeps between runs, and the lightmap that the colours of its groups make of that.

use bakehouse_geometry::uv::assign::Corners;
use bakehouse_imaging::color::luminance;
use glam::Vec3;
use half::f16;
use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Baked {
    pub uv_set: usize,
    /// For each triangle of the receivers, if they were unwrapped.
    pub new_uvs: Option<Vec<Corners>>,
    /// The RGB lux of each light group, at a colour of white.
    pub groups: Vec<Halves>,
    /// The surface that each texel stands for; zero between the charts and inside geometry.
    pub areas: Halves,
    /// How many texels lie on a triangle.
    pub covered: usize,
}

/// Numbers from 0, as half floats whose range is moved to fit them: twelve orders of magnitude.
#[derive(Serialize, Deserialize)]
pub struct Halves {
    /// A power of two.
    unit: f32,
    /// Four to a word, which the memo copies as it is.
    words: Vec<f64>,
}

const BLOCK: usize = 3 << 12;

impl Halves {
    pub fn of(values: &[f32]) -> Self {
        const EXPONENT: u32 = 0x7f80_0000;
        let most = values.iter().fold(1e-30_f32, |most, &it| most.max(it));
        let unit = f32::from_bits(most.to_bits() & EXPONENT) / 16_384.0;
        let mut words = vec![0.0; values.len().div_ceil(4)];
        let halves: &mut [f16] = bytemuck::cast_slice_mut(&mut words);
        halves.par_chunks_mut(BLOCK).zip(values.par_chunks(BLOCK)).for_each(|(halves, values)| {
            halves[..values.len()]
                .convert_from_f32_slice(&Vec::from_iter(values.iter().map(|it| it / unit)));
        });
        Self { unit, words }
    }

    /// So many numbers from `first` on, without their unit.
    fn part(&self, first: usize, count: usize) -> Vec<f32> {
        bytemuck::cast_slice::<_, f16>(&self.words)[first..][..count].to_f32_vec()
    }
}

/// The illuminance of the surfaces that show.
pub struct Levels {
    pub least: f32,
    /// Weighted by area.
    pub mean: f64,
    pub greatest: f32,
    /// In square metres.
    pub area: f64,
    pub texels: usize,
}

impl Baked {
    /// The lux of `count` texels.
    pub fn mix(&self, colors: &[Vec3], count: usize) -> Vec<Vec3> {
        let mut image = vec![Vec3::ZERO; count];
        image.par_chunks_mut(BLOCK).enumerate().for_each(|(block, sums)| {
            for (group, &color) in self.groups.iter().zip(colors) {
                let values = group.part(3 * block * BLOCK, 3 * sums.len());
                for (sum, &value) in sums.iter_mut().zip(values.as_chunks().0) {
                    *sum += Vec3::from_array(value) * (color * group.unit);
                }
            }
        });
        image
    }

    pub fn areas(&self, count: usize) -> Vec<f32> {
        self.areas.part(0, count).into_iter().map(|it| it * self.areas.unit).collect()
    }
}

impl Levels {
    pub fn of(image: &[Vec3], areas: &[f32]) -> Self {
        let mut levels =
            Self { least: f32::INFINITY, mean: 0.0, greatest: 0.0, area: 0.0, texels: 0 };
        for (&value, &area) in image.iter().zip(areas).filter(|it| *it.1 > 0.0) {
            let lux = luminance(value);
            (levels.least, levels.greatest) = (levels.least.min(lux), levels.greatest.max(lux));
            levels.mean += f64::from(lux) * f64::from(area);
            levels.area += f64::from(area);
            levels.texels += 1;
        }
        Self {
            least: levels.least.min(levels.greatest),
            mean: levels.mean / levels.area.max(f64::MIN_POSITIVE),
            ..levels
        }
    }
}

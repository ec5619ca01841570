//! The two buffers that `transfer.wgsl` reads. That file says how they are laid out.

use std::f32::consts::FRAC_1_PI;

use glam::Vec3;

use super::Conditions;
use super::product::TripleProducts;
use crate::sh::zonal::phong;
use crate::sh::{MAX_DEGREE, Transfer, Vertex, count};

/// The shader takes this many coefficients at a time.
const BLOCK: usize = 4;
/// Those of a vertex's position, normal and albedo.
const VERTEX_WORDS: usize = 9;

impl Transfer {
    /// The storage buffer `prt_words` of [`TRANSFER_WGSL`](crate::sh::TRANSFER_WGSL): each vertex,
    /// with its coefficients in 16 bits.
    pub fn words(&self) -> Vec<u32> {
        let vertices = 0..self.vertices().len();
        let largest = |values: &mut dyn Iterator<Item = f32>| {
            values.map(f32::abs).fold(f32::MIN_POSITIVE, f32::max)
        };
        let scale = largest(&mut vertices.clone().flat_map(|it| self.shadowed(it)).copied());
        let colors = self.bounced().map_or(&[][..], |bounced| &bounced.coefficients);
        let bounced_scale = largest(&mut colors.iter().flat_map(Vec3::to_array));
        let blocks = count(self.degree()).div_ceil(BLOCK);
        let bounced_blocks = self.bounced().map_or(0, |it| count(it.degree).div_ceil(BLOCK));
        let stride = VERTEX_WORDS + 2 * (blocks + 3 * bounced_blocks);

        let mut words =
            Vec::from([vertices.len(), stride, blocks, bounced_blocks].map(|n| n as u32));
        words.extend([scale, bounced_scale].map(f32::to_bits));
        words.reserve_exact(vertices.len() * stride);
        for (index, Vertex { position, normal, albedo }) in self.vertices().iter().enumerate() {
            words.extend(
                [position, normal, albedo].iter().flat_map(|it| it.to_array()).map(f32::to_bits),
            );
            for block in self.shadowed(index).chunks(BLOCK) {
                words.extend(snorms(block.iter().map(|value| value / scale)));
            }
            for block in self.bounced().into_iter().flat_map(|it| it.at(index).chunks(BLOCK)) {
                let channel = |c: usize| snorms(block.iter().map(|color| color[c] / bounced_scale));
                words.extend((0..3).flat_map(channel));
            }
        }
        words
    }
}

/// Up to four values from −1 to 1, as `unpack2x16snorm` reads them.
fn snorms(mut values: impl Iterator<Item = f32>) -> [u32; 2] {
    let mut next = || u32::from((values.next().unwrap_or(0.0) * 32767.0).round() as i16 as u16);
    [(); 2].map(|()| next() | next() << 16)
}

/// Packs the light of each frame for [`TRANSFER_WGSL`](crate::sh::TRANSFER_WGSL).
pub struct ShaderLight {
    degree: usize,
    products: TripleProducts,
}

impl ShaderLight {
    /// For transfers whose last band is `degree`, which stops at [`MAX_DEGREE`].
    pub fn new(degree: usize) -> Self {
        let degree = degree.min(MAX_DEGREE);
        Self { degree, products: TripleProducts::new(degree) }
    }

    /// The storage buffer `prt_light`. Its length depends only on the degree in use, and on whether
    /// the material has a highlight. The shader gives each vertex every band, whatever the method.
    pub fn pack(&self, conditions: &Conditions) -> Vec<[f32; 4]> {
        let Conditions { lighting, eye, material, degree, .. } = *conditions;
        let degree = degree.min(self.degree);
        let lighting = lighting.clone().with_degree(degree).with_degree(self.degree);
        let light: Vec<_> = lighting.coefficients().iter().map(|color| color.as_vec3()).collect();
        let (side, is_matte) = (count(degree), material.specular == Vec3::ZERO);
        let glossy_bands = if is_matte { 0 } else { degree + 1 };

        let counts = [side.div_ceil(BLOCK) as f32, glossy_bands as f32, 0.0, 0.0];
        let mut packed = vec![eye.as_vec3().extend(0.0).into(), counts];
        let mut put_row = |entry: &dyn Fn(usize) -> Vec3| {
            for first in (0..side).step_by(BLOCK) {
                let block: [_; BLOCK] = std::array::from_fn(|at| match first + at {
                    column if column < side => entry(column),
                    _ => Vec3::ZERO,
                });
                packed.extend((0..3).map(|channel| block.map(|color| color[channel])));
            }
        };
        put_row(&|column| light[column] * material.diffuse * FRAC_1_PI);
        if !is_matte {
            let matrix = self.products.matrix(&light, degree).columns();
            for row in 0..side {
                let lobe = phong(material.exponent.max(0.0).into(), row.isqrt()) as f32;
                put_row(&|column| matrix.entry(row, column) * material.specular * lobe);
            }
        }
        packed
    }
}

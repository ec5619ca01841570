//! Whole images at once, many times faster than texel by texel.

use bakehouse_assets::simd::simd_level;
use fearless_simd::dispatch;
use glam::{Vec2, Vec3, vec3};

use super::evaluate::Slice;
use super::geometry::{azimuth, turned_back};
use super::table::Tables;
use super::{Angles, Btf, Codebook, Material};

/// Level 0 of a file, ready to be drawn. That of codebooks has the lower ones unpacked: for each
/// node of the onion, a value from every row.
pub struct Pictures<'a> {
    btf: &'a Btf,
    luminance: Vec<Vec<f32>>,
    chrominance: Vec<Vec<Vec2>>,
}

/// One material from one direction.
pub struct Camera<'a> {
    pictures: &'a Pictures<'a>,
    material: Material<'a>,
    view: Vec3,
    /// Empty for factors.
    layers: Vec<Layer>,
}

/// One of the stored views that a camera blends.
struct Layer {
    axis: Vec2,
    /// For each pixel: its rows of P2 and I2, and its weight.
    slices: Vec<(u32, u32, f32)>,
}

impl Btf {
    /// The stored luminance of a row of P2 at a node of the onion.
    pub(super) fn node_luminance(&self, row: usize, alpha: usize, beta: usize) -> f32 {
        let Tables { p2, p1, .. } = self.tables();
        let (row, scale) = p2.scaled(p2.entry(&self.file, row, alpha));
        scale * (1.0 / 255.0) * p1.entry(&self.file, row, beta)[0] as f32
    }

    fn node_chrominance(&self, row: usize, alpha: usize, beta: usize) -> Vec2 {
        let Tables { i2, i1, c, .. } = self.tables();
        let row = i1.entry(&self.file, i2.entry(&self.file, row, alpha)[0], beta)[0];
        c.entry(&self.file, row, 0).map(|code| Codebook::chrominance(code as f32)).into()
    }
}

impl<'a> Pictures<'a> {
    /// Unpacks the codebooks from P2 and I2 down.
    pub fn new(btf: &'a Btf) -> Self {
        let onion = btf.description.grid.onion;
        let nodes = || (0..onion.nodes()).map(|node| (node / onion.betas, node % onion.betas));
        let (p2, i2) =
            btf.tables.as_ref().map_or((0..0, 0..0), |it| (0..it.p2.rows, 0..it.i2.rows));
        let luminance = |(a, b)| p2.clone().map(|row| btf.node_luminance(row, a, b)).collect();
        let chrominance = |(a, b)| i2.clone().map(|row| btf.node_chrominance(row, a, b)).collect();
        Self {
            btf,
            luminance: nodes().map(luminance).collect(),
            chrominance: nodes().map(chrominance).collect(),
        }
    }

    /// Looks at the material of this number, if there is one. The angles are the measurement's,
    /// with no azimuth offset.
    pub fn camera(&self, material: usize, view: Angles) -> Option<Camera<'_>> {
        let material: Material = self.btf.material(material)?;
        let view = view.direction();
        if self.btf.tables.is_none() {
            return Some(Camera { pictures: self, material, view, layers: Vec::new() });
        }
        let (station, _) = self.btf.description.grid.locate(view, view);
        // A measured view mostly falls on a stored ring, and often on a stored sector.
        let counts = |slice: &usize| {
            station.sector.weights()[slice / 2] * station.ring.weights()[slice % 2] > 1e-5
        };
        let used: Vec<usize> = (0..4).filter(counts).collect();
        let pixels = material.sample.size.area() as usize;
        let layer = |slice: &usize| Layer {
            axis: if station.touches_pole() && slice.is_multiple_of(2) {
                Vec2::X
            } else {
                azimuth(view)
            },
            slices: Vec::with_capacity(pixels),
        };
        let mut layers: Vec<Layer> = used.iter().map(layer).collect();
        for pixel in 0..pixels {
            let slices = material.slices(pixel, station);
            for (layer, &slice) in layers.iter_mut().zip(&used) {
                let Slice { p2, i2, weight } = slices[slice];
                layer.slices.push((p2 as u32, i2 as u32, weight));
            }
        }
        Some(Camera { pictures: self, material, view, layers })
    }
}

impl Camera<'_> {
    /// The planes of red, green and blue, as the measured image had them: its rows in its order,
    /// and its values before any transfer curve, gain or cosine.
    pub fn picture(&self, light: Angles) -> [Vec<f32>; 3] {
        let Material { btf, sample, first_texel, .. } = self.material;
        let (encoding, pixels) = (btf.description.encoding, sample.size.area() as usize);
        dispatch!(simd_level(), _simd => {
            let factors = btf.factors(0);
            let [mut red, mut green, mut blue] = match factors {
                Some((factors, dome)) => {
                    factors.picture(first_texel, pixels, &dome.blend(self.view, light.direction()))
                }
                None => self.blend_layers(light, pixels),
            };
            for ((red, green), blue) in red.iter_mut().zip(&mut green).zip(&mut blue) {
                let stored = vec3(*red, *green, *blue);
                let stored = if factors.is_some() { encoding.bounded(stored) } else { stored.into() };
                [*red, *green, *blue] = encoding.join(stored, sample.knee);
            }
            [red, green, blue]
        })
    }

    /// The planes of stored luminance and chrominance.
    fn blend_layers(&self, light: Angles, pixels: usize) -> [Vec<f32>; 3] {
        let Pictures { btf, luminance, chrominance } = self.pictures;
        let [mut red, mut green, mut blue] = [(); 3].map(|()| vec![0.0; pixels]);
        for Layer { axis, slices } in &self.layers {
            let nodes =
                btf.description.grid.onion.neighbours(turned_back(light.direction(), *axis));
            let (luminance, chrominance) = (blend(luminance, nodes), blend(chrominance, nodes));
            let sums = red.iter_mut().zip(&mut green).zip(&mut blue);
            for (((sum, first), second), &(p2, i2, weight)) in sums.zip(slices) {
                let (luminance, colour) =
                    (weight * luminance[p2 as usize], chrominance[i2 as usize]);
                *sum += luminance;
                *first += luminance * colour.x;
                *second += luminance * colour.y;
            }
        }
        [red, green, blue]
    }
}

fn blend<T>(planes: &[Vec<T>], nodes: [(usize, f32); 4]) -> Vec<T>
where
    T: Copy + std::ops::Mul<f32, Output = T> + std::ops::Add<Output = T>,
{
    let ([a, b, c, d], weights) = (nodes.map(|node| &planes[node.0]), nodes.map(|node| node.1));
    let corners = a.iter().zip(b).zip(c.iter().zip(d));
    corners
        .map(|((&a, &b), (&c, &d))| {
            a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3]
        })
        .collect()
}

//! The matrix that multiplies a function by the light: M(i, j) = Σ L(k) ∫ y(i) y(j) y(k).
//!
//! It is symmetric, so only j ≤ i is kept, with the diagonal halved. The entries lie in the order
//! in which the kernel reads them: band after band, in strips of two rows and a last one of one.

use std::f64::consts::PI;
use std::ops::Range;

use bakehouse_assets::parallel::prelude::*;
use glam::{DVec3, Vec3};

use super::patches::{LANES, Lanes};
use crate::sh::basis::{band, basis, cosine_index, count, sine_index};
use crate::sh::quadrature::gauss_legendre;

/// The rows of each strip of band `l`. A strip has the columns up to its last row.
pub fn strips(l: usize) -> impl Iterator<Item = Range<usize>> {
    band(l).step_by(2).map(move |first| first..count(l).min(first + 2))
}

/// The row and the column of each entry of band `l`. One in each strip of two lies past the
/// diagonal, and is zero.
fn places(l: usize) -> impl Iterator<Item = (usize, usize)> {
    strips(l).flat_map(|rows| (0..rows.end).flat_map(move |j| rows.clone().map(move |i| (i, j))))
}

/// The integrals of three harmonics that are not zero.
pub struct TripleProducts {
    /// Each k with its integral, for one entry of the matrix after another.
    terms: Vec<(u32, f32)>,
    /// Where the terms of each entry start.
    starts: Vec<u32>,
    /// Where the entries of each band start.
    band_starts: Vec<usize>,
}

/// The matrix of one light, in RGB.
#[derive(Default)]
pub struct Matrix {
    entries: Vec<[f32; 3]>,
    band_starts: Vec<usize>,
}

impl Matrix {
    pub fn band(&self, l: usize) -> &[[f32; 3]] {
        &self.entries[self.band_starts[l]..self.band_starts[l + 1]]
    }

    pub fn columns(&self) -> Columns {
        let bands = self.band_starts.len() - 1;
        let side = bands * bands;
        let mut entries = vec![[Lanes::default(); 3]; side.div_ceil(LANES) * side];
        for ((i, j), entry) in (0..bands).flat_map(places).zip(&self.entries) {
            for (row, column) in [(i, j), (j, i)] {
                for (channel, value) in entries[row / LANES * side + column].iter_mut().zip(entry) {
                    channel.0[row % LANES] += value;
                }
            }
        }
        Columns { entries, side }
    }
}

/// Both halves of a matrix, in blocks of [`LANES`] rows.
pub struct Columns {
    entries: Vec<[Lanes; 3]>,
    side: usize,
}

impl Columns {
    pub fn entry(&self, row: usize, column: usize) -> Vec3 {
        self.entries[row / LANES * self.side + column].each_ref().map(|it| it.0[row % LANES]).into()
    }

    /// The columns of each block.
    pub fn blocks(&self) -> impl Iterator<Item = &[[Lanes; 3]]> {
        self.entries.chunks_exact(self.side)
    }
}

/// A harmonic by its band, the size of its order, and whether it goes with a sine.
fn parts(index: usize) -> (usize, usize, bool) {
    let l = index.isqrt();
    (l, index.abs_diff(cosine_index(l, 0)), index < cosine_index(l, 0))
}

/// The integral round the axis of three sines or cosines, of which none or two are sines.
fn around(waves: [(usize, bool); 3]) -> f64 {
    // Each is half the sum of two exponentials, and only products of frequency 0 remain.
    let term = |signs: u32| {
        let sign = |wave: usize| if signs >> wave & 1 == 1 { -1 } else { 1 };
        let frequency: i64 = (0..3).map(|wave| sign(wave) * waves[wave].0 as i64).sum();
        let sines = (0..3).filter(|wave| waves[*wave].1).map(sign).reduce(|a, b| -a * b);
        if frequency == 0 { sines.unwrap_or(1) } else { 0 }
    };
    (0..8).map(term).sum::<i64>() as f64 * PI / 4.0
}

impl TripleProducts {
    pub fn new(degree: usize) -> Self {
        let ring = |(z, weight): (f64, f64)| {
            let mut values = vec![0.0; count(degree)];
            basis(DVec3::new((1.0 - z * z).sqrt(), 0.0, z), &mut values);
            (weight, values)
        };
        let rings: Vec<_> = gauss_legendre(3 * degree / 2 + 1).into_iter().map(ring).collect();
        let mut products = Self { terms: Vec::new(), starts: vec![0], band_starts: vec![0] };
        for l in 0..=degree {
            for (i, j) in places(l) {
                if j <= i {
                    products.add_terms(i, j, degree, &rings);
                }
                products.starts.push(products.terms.len() as u32);
            }
            products.band_starts.push(products.starts.len() - 1);
        }
        products
    }

    fn add_terms(&mut self, i: usize, j: usize, degree: usize, rings: &[(f64, Vec<f64>)]) {
        let ((li, mi, is_sine_i), (lj, mj, is_sine_j)) = (parts(i), parts(j));
        let is_sine = is_sine_i != is_sine_j;
        let orders = [mi + mj, mi.abs_diff(mj)];
        for &m in &orders[..if mi.min(mj) == 0 { 1 } else { 2 }] {
            let around = around([(mi, is_sine_i), (mj, is_sine_j), (m, is_sine)]);
            let bands = (li - lj..=degree.min(li + lj)).step_by(2);
            for l in bands.filter(|l| *l >= m && around != 0.0) {
                let indices = [(li, mi), (lj, mj), (l, m)].map(|(l, m)| cosine_index(l, m));
                let of_ring = |(weight, values): &(f64, Vec<f64>)| {
                    indices.iter().fold(*weight, |product, index| product * values[*index])
                };
                let integral = around * rings.iter().map(of_ring).sum::<f64>();
                let k = if is_sine { sine_index(l, m) } else { cosine_index(l, m) };
                self.terms.push((k as u32, (if i == j { 0.5 } else { 1.0 } * integral) as f32));
            }
        }
    }

    /// The bands up to `degree`. `light` has all the coefficients of the products' own degree.
    pub fn matrix(&self, light: &[Vec3], degree: usize) -> Matrix {
        let band_starts = self.band_starts[..degree + 2].to_vec();
        let light: Vec<_> = light.iter().map(|color| color.to_vec3a()).collect();
        let entry = |ends: &[u32]| {
            let terms = self.terms[ends[0] as usize..ends[1] as usize].iter();
            terms.map(|(k, integral)| light[*k as usize] * integral).sum::<glam::Vec3A>().to_array()
        };
        let entries = self.starts[..=band_starts[degree + 1]].par_windows(2).map(entry).collect();
        Matrix { entries, band_starts }
    }
}

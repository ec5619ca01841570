//! What is worked out once for each frame.

use std::f32::consts::FRAC_1_PI;

use bakehouse_assets::simd::simd_level;
use fearless_simd::Level;
use glam::Vec3;

use super::patches::Patches;
use super::product::{Columns, Matrix, TripleProducts};
use super::{Conditions, Method};
use crate::sh::basis::{MAX_DEGREE, RECURRENCE, cosine_index};
use crate::sh::zonal::phong;

/// The share of white below which a display stops getting more sensitive.
const DARK: f32 = 0.01;

/// Diffuse bands cost little, so they get this share of the threshold.
const DIFFUSE_SHARE: f32 = 1.0 / 3.0;

/// Higher specular bands cost more, and must do more to earn it: the threshold holds at this band,
/// and grows with this power of the number of bands.
const PIVOT_BAND: usize = 4;
const GROWTH: f32 = 2.5;

/// What all patches share in one frame.
pub struct Frame<'a> {
    pub patches: &'a Patches,
    pub level: Level,
    /// The last band of each term.
    pub degrees: [usize; 2],
    pub eye: Vec3,
    /// The light times the diffuse factor, over π.
    pub light: Vec<Vec3>,
    /// Of the light times the specular factor.
    pub matrix: Matrix,
    /// The same matrix in full, for the adaptive method alone.
    pub columns: Option<Columns>,
    /// The factor of each band of the lobe.
    pub lobe: Vec<f32>,
    /// [`RECURRENCE`] in single precision. At l = m it has the factor from the band before.
    pub steps: Vec<[f32; 2]>,
    /// For each term, the visibility of a change that counts.
    pub limits: [f32; 2],
    /// For each term and band, what to multiply that by.
    pub growth: [[f32; MAX_DEGREE + 1]; 2],
    pub dark: f32,
    /// Only on a matte surface. Beside a highlight, deciding on diffuse bands costs more than adding them.
    pub is_diffuse_adaptive: bool,
}

impl<'a> Frame<'a> {
    pub fn new(conditions: &Conditions, patches: &'a Patches, products: &TripleProducts) -> Self {
        let Conditions { lighting, eye, material, degree, method } = *conditions;
        let degree = degree.min(patches.degree);
        let lighting = lighting.clone().with_degree(degree).with_degree(patches.degree);
        let scaled = |by: Vec3| -> Vec<_> {
            lighting.coefficients().iter().map(|color| color.as_vec3() * by).collect()
        };
        let glossy_degree = if material.specular == Vec3::ZERO { 0 } else { degree };
        let exponent = f64::from(material.exponent.max(0.0));
        let mut steps: Vec<_> = RECURRENCE.steps.iter().map(|s| s.map(|s| s as f32)).collect();
        for (l, pair) in (1..).zip(RECURRENCE.diagonal.windows(2)) {
            steps[cosine_index(l, l)][0] = (pair[1] / pair[0]) as f32;
        }
        let (threshold, white) = match method {
            Method::Adaptive { threshold, white } => (threshold, white),
            Method::Full => (0.0, 1.0),
        };
        let limits = [DIFFUSE_SHARE, 1.0].map(|share| (2.0 * share * threshold).powi(2) * white);
        let growth = |l| ((l + 1) as f32 / (PIVOT_BAND + 1) as f32).powf(2.0 * GROWTH);
        let matrix = products.matrix(&scaled(material.specular), glossy_degree);
        Self {
            patches,
            level: simd_level(),
            degrees: [degree, glossy_degree],
            eye: eye.as_vec3(),
            light: scaled(material.diffuse * FRAC_1_PI),
            columns: (method != Method::Full).then(|| matrix.columns()),
            matrix,
            lobe: (0..=degree).map(|l| phong(exponent, l) as f32).collect(),
            steps,
            limits,
            growth: [[1.0; _], std::array::from_fn(growth)],
            dark: DARK * white,
            is_diffuse_adaptive: method != Method::Full && glossy_degree == 0,
        }
    }
}

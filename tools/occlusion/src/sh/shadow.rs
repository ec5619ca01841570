//! Shadowed transfer: the coefficients of visibility × cosine at each vertex.

use std::f32::consts::PI;

use bakehouse_formats::sh::{basis, basis_sum, clamped_cosine, count};
use bakehouse_tool::Result;

use super::surface::Bake;

/// The coefficients of one vertex after another.
pub fn transfer(bake: &Bake, degree: usize) -> Result<Vec<f32>> {
    let cosine: Vec<_> = (0..count(degree)).map(|index| clamped_cosine(index.isqrt())).collect();
    bake.each_vertex(bake.rays as usize, count(degree), |tracer, point, directions, values| {
        let mut occluded = vec![false; directions.len()];
        tracer.occluded(point, directions, f32::INFINITY, &mut occluded);
        // The whole hemisphere is known exactly, so only the smaller of its two parts is sampled.
        // An open vertex then has no noise, and neither has a closed one.
        let is_mostly_open =
            2 * occluded.iter().filter(|is_blocked| **is_blocked).count() < occluded.len();
        let rays =
            directions.iter().zip(occluded).filter(|(_, is_blocked)| *is_blocked == is_mostly_open);
        basis_sum(&rays.map(|(direction, _)| *direction).collect::<Vec<_>>(), values);
        values.iter_mut().for_each(|value| *value *= PI / directions.len() as f32);
        if is_mostly_open {
            let mut whole = vec![0.0; values.len()];
            basis(point.normal.as_dvec3(), &mut whole);
            for (value, (whole, factor)) in values.iter_mut().zip(whole.iter().zip(&cosine)) {
                *value = (whole * factor) as f32 - *value;
            }
        }
    })
}

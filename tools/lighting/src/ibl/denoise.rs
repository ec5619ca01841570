//! Smooths the light in a traced cube, and keeps its textures and edges.
//!
//! It is the à-trous filter of Schied et al., "Spatiotemporal Variance-Guided Filtering" (2017).

use bakehouse_imaging::color::luminance;
use bakehouse_imaging::cube::{CubeMap, face_point};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

/// The texels between the taps of each pass. The last removes the grid that the wide ones leave.
const STEPS: [f32; 5] = [1.0, 2.0, 4.0, 8.0, 1.0];
/// Light that differs by this many standard deviations is another light, as across a shadow's edge.
const DEVIATIONS: f32 = 4.0;

/// The means of a texel's rays.
#[derive(Clone, Copy, Default)]
pub struct Texel {
    /// From the sky and from glowing surfaces. It has no noise.
    pub emitted: Vec3,
    pub reflected: Vec3,
    /// Of the luminance of `reflected`.
    pub variance: f32,
    pub albedo: Vec3,
    /// Of one surface that it shows, from the middle of the cube. Both are zero if there is none.
    pub position: Vec3,
    pub normal: Vec3,
}

/// What falls on a surface, and the variance of its luminance.
type Light = (Vec3, f32);

/// The radiance of each texel. Only the side of `cube` matters.
pub fn denoise(cube: &CubeMap, texels: Vec<Texel>) -> Vec<Vec3> {
    let albedo = |texel: &Texel| texel.albedo.max(Vec3::splat(1e-3));
    let incident =
        |it: &Texel| (it.reflected / albedo(it), it.variance / luminance(albedo(it)).powi(2));
    let mut lights: Vec<Light> = texels.iter().map(incident).collect();
    for step in STEPS {
        let pass = |index| filter(cube, &texels, &lights, index, step);
        lights = (0..texels.len()).into_par_iter().map(pass).collect();
    }
    texels.iter().zip(lights).map(|(it, light)| it.emitted + albedo(it) * light.0).collect()
}

fn filter(cube: &CubeMap, texels: &[Texel], lights: &[Light], index: usize, step: f32) -> Light {
    let (own, side) = (&texels[index], cube.side as usize);
    if own.normal == Vec3::ZERO {
        return lights[index];
    }
    let middle = Vec2::new((index % side) as f32, (index / side % side) as f32) + 0.5;
    let taps: [(usize, f32); 9] = std::array::from_fn(|tap| {
        let offset = Vec2::new((tap % 3) as f32, (tap / 3) as f32) - 1.0;
        // A tap beyond the edge of the face lands on the next.
        let place =
            cube.index(face_point(index / (side * side), (middle + offset * step) / side as f32));
        let (other, kernel) = (&texels[place], (2.0 - offset.abs()).element_product());
        let rise = (other.position - own.position).normalize_or_zero().dot(own.normal);
        let is_alike = other.normal.dot(own.normal) > 0.9 && rise.abs() < 0.25;
        (place, if is_alike { kernel } else { 0.0 })
    });
    // A few rays tell little of one texel's variance.
    let variance = taps.iter().map(|&(place, weight)| lights[place].1 * weight).sum::<f32>()
        / taps.iter().map(|tap| tap.1).sum::<f32>();
    let (mut sum, mut squares, mut total) = (Vec3::ZERO, 0.0, 0.0);
    for (place, weight) in taps {
        let (light, own_variance) = lights[place];
        let gap =
            luminance(light - lights[index].0).powi(2) / (DEVIATIONS.powi(2) * variance + 1e-30);
        let weight = weight / (1.0 + gap).powi(2);
        (sum, total) = (sum + light * weight, total + weight);
        squares += own_variance * weight * weight;
    }
    (sum / total, squares / (total * total))
}

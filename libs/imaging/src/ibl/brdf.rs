//! The second factor of the split sum: what GGX reflects of a white sky.

use std::f32::consts::PI;

use glam::Vec2;
use rayon::prelude::*;

const SAMPLES: u32 = 256;

/// For N·V across and the perceptual roughness down, each from 0 to 1 with texels at their middles:
/// the scale and the bias of F0. Fresnel is Schlick's, and shadowing is height-correlated Smith.
pub fn brdf_table(side: u32) -> Vec<Vec2> {
    // Hammersley points over half a turn, as the lobe is symmetric about the plane of the view. They
    // are denser in the lobe's tail, which is where it loses light.
    let point = |index: u32| {
        let turn = (index.reverse_bits() as f32 / 2f32.powi(32) + 0.5 / SAMPLES as f32) * PI;
        let root = (index as f32 + 0.5) / SAMPLES as f32;
        (Vec2::from_angle(turn), root * root, 2.0 * root / SAMPLES as f32)
    };
    let points: Vec<_> = (0..SAMPLES).map(point).collect();
    let middle = |index: u32| (index as f32 + 0.5) / side as f32;
    let row = |y: u32| {
        let square = middle(y).powi(4);
        let cosines: Vec<_> = (0..side).map(middle).collect();
        let sines: Vec<_> = cosines.iter().map(|cosine| (1.0 - cosine * cosine).sqrt()).collect();
        let stretched = |cosine: f32| (square + (1.0 - square) * cosine * cosine).sqrt();
        let lengths: Vec<_> = cosines.iter().map(|&cosine| stretched(cosine)).collect();
        let (mut alls, mut biases) = (vec![0.0; side as usize], vec![0.0; side as usize]);
        let alpha = square.sqrt();
        for &(turn, height, share) in &points {
            let views = cosines.iter().zip(&sines).zip(&lengths);
            for (((&cos, &sin), &length), (all, bias)) in
                views.zip(alls.iter_mut().zip(&mut biases))
            {
                // A visible normal, from a spherical cap (Dupuy and Benyoub, 2023).
                let (view_x, view_z) = (alpha * sin / length, cos / length);
                let z = height * (1.0 + view_z);
                let radius = (1.0 - (z - view_z) * (z - view_z)).abs().sqrt();
                let (x, y) = (alpha * (radius * turn.x + view_x), alpha * radius * turn.y);
                let scale = 1.0 / (x * x + y * y + z * z).sqrt();
                let facing = (sin * x + cos * z) * scale;
                let lit = 2.0 * facing * z * scale - cos;
                let lit = if lit > 0.0 { lit } else { 0.0 };
                // G2 over G1.
                let weight = share * lit * (cos + length) / (lit * length + cos * stretched(lit));
                let grazing = 1.0 - facing;
                *all += weight;
                *bias += weight * grazing * (grazing * grazing) * (grazing * grazing);
            }
        }
        alls.into_iter().zip(biases).map(|(all, bias): (f32, f32)| Vec2::new(all - bias, bias))
    };
    (0..side).into_par_iter().flat_map_iter(row).collect()
}

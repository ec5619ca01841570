//! Relights a transfer as an engine would, by the full and the adaptive method, and prints how they
//! compare as JSON. `cargo xtask bench relight` runs it.
//!
//! Usage: `relight TRANSFER.prt LIGHTING.json [ROUNDS]`

use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

use bakehouse_assets::image::srgb;
use bakehouse_formats::sh::{Conditions, Lighting, Lit, Method, Relighter, Transfer};
use glam::{DQuat, DVec3, Vec3};

/// In these the camera goes round once, and the light twice the other way.
const FRAMES: u32 = 12;

/// The mean radiance of the environment as a share of white, which is a normal exposure.
const MEAN_LIGHT: f64 = 0.4;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [transfer, lighting, rest @ ..] = &args[..] else {
        return Err("usage: relight TRANSFER.prt LIGHTING.json [ROUNDS]".into());
    };
    let rounds = rest.first().map_or(Ok(3), |text| text.parse::<usize>())?.max(1);
    let transfer = Transfer::decode(&std::fs::read(transfer)?)?;
    let lighting = Lighting::from_json(&std::fs::read(lighting)?)?.into_radiance();
    let white = (lighting.mean().element_sum() / 3.0 / MEAN_LIGHT) as f32;
    let positions = transfer.vertices().iter().map(|vertex| vertex.position);
    let (low, high) =
        (positions.clone().fold(Vec3::MAX, Vec3::min), positions.fold(Vec3::MIN, Vec3::max));

    let mut relighter = Relighter::new(&transfer);
    let methods = [Method::Full, Method::Adaptive { threshold: Method::THRESHOLD, white }];
    let (mut seconds, mut errors, mut bands) = ([0.0; 2], Vec::new(), 0.0);
    for frame in 0..FRAMES {
        let angle = TAU * f64::from(frame) / f64::from(FRAMES);
        let away = DQuat::from_rotation_y(angle) * DVec3::new(0.0, 0.6, 1.2);
        let eye = low.midpoint(high).as_dvec3() + away * f64::from(low.distance(high));
        let (mut times, mut results) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        // In turns, so that a slow spell of the machine falls on both.
        for which in (0..rounds).flat_map(|_| [0, 1]) {
            let start = Instant::now();
            let lighting = &lighting.rotated(DQuat::from_rotation_y(-2.0 * angle));
            let mut conditions = Conditions::new(lighting, eye);
            (conditions.degree, conditions.method) = (transfer.degree(), methods[which]);
            let lit = relighter.relight(&conditions);
            times[which].push(start.elapsed().as_secs_f64());
            results[which] = lit.to_vec();
        }
        for (sum, mut times) in seconds.iter_mut().zip(times) {
            times.sort_by(f64::total_cmp);
            *sum += times[rounds / 2] / f64::from(FRAMES);
        }
        let [full, adaptive] = &results;
        errors.push(mean_square_error(&transfer, eye.as_vec3(), white, full, adaptive));
        let sum: f64 = adaptive.iter().map(|lit| f64::from(lit.specular_band)).sum();
        bands += sum / adaptive.len() as f64 / f64::from(FRAMES);
    }
    let decibels = |error: f64| -10.0 * error.max(1e-12).log10();
    let report = serde_json::json!({
        "vertices": transfer.vertices().len(),
        "degree": transfer.degree(),
        "full_seconds": seconds[0],
        "adaptive_seconds": seconds[1],
        "psnr": decibels(errors.iter().sum::<f64>() / f64::from(FRAMES)),
        "worst_psnr": decibels(errors.iter().copied().fold(0.0, f64::max)),
        "mean_band": bands,
    });
    println!("{report}");
    Ok(())
}

/// In sRGB from 0 to 1, over the vertices that face the eye. No background waters it down.
fn mean_square_error(transfer: &Transfer, eye: Vec3, white: f32, a: &[Lit], b: &[Lit]) -> f64 {
    let shown = |lit: &Lit| (lit.color / white).min(Vec3::ONE).map(srgb::from_linear).as_dvec3();
    let vertices = transfer.vertices().iter().zip(a.iter().zip(b));
    let facing = vertices.filter(|(vertex, _)| vertex.normal.dot(eye - vertex.position) > 0.0);
    let squares: Vec<_> =
        facing.map(|(_, (a, b))| shown(a).distance_squared(shown(b)) / 3.0).collect();
    squares.iter().sum::<f64>() / squares.len().max(1) as f64
}

//! A level as it is seen from one point.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use bakehouse_imaging::color::luminance;
use bakehouse_imaging::cube::{CubeMap, face_point};
use bakehouse_scene::Sky;
use bakehouse_tool::{Context, Error, Result};
use glam::{DVec3, Vec2, Vec3};
use rayon::prelude::*;

use super::Options;
use super::denoise::{Texel, denoise};
use crate::surroundings::Surroundings;
use crate::tracer::sampler::across;
use crate::tracer::{Sampler, Tracer};

/// Fewer texels would hold too few rays for the rough levels.
const LEAST_SIDE: u32 = 64;
/// A lamp has no surface to see, so it is drawn as a disc of this radius, in radians.
const LAMP_RADIUS: f32 = 0.035;

/// The cube as it was traced, and the same with less noise for the mirror. Smoothing loses some
/// light, and the rough levels do not need it.
pub fn capture(input: &Path, options: &Options, context: &Context) -> Result<[CubeMap; 2]> {
    let around = Surroundings::load(input, &options.level, context)?;
    let [low, high] = around.tracer.bounds();
    let point = options.position.map_or((low + high) / 2.0, DVec3::from);
    let place = format!("{:.3},{:.3},{:.3}", point.x, point.y, point.z);
    match (options.position, around.is_behind_faces(point)) {
        (None, true) => {
            let cause = format!("the middle of the level, {place}, is inside or behind a surface");
            return Err(Error::new(cause).in_file(input).with_help("choose a --position X,Y,Z"));
        }
        (None, false) => context.warn(format!("with no --position, it is seen from {place}")),
        (Some(_), true) => context.warn(format!("{place} is inside or behind a surface")),
        (Some(_), false) => {}
    }

    let side = options.size * LEAST_SIDE.div_ceil(options.size).next_power_of_two();
    let mut cube = match &around.sky {
        Some(Sky::Map(map)) => CubeMap::of_environment(map, side),
        sky => {
            CubeMap::of_function(side, |way| sky.as_ref().map_or(Vec3::ZERO, |it| it.radiance(way)))
        }
    };
    let (done, length) = (AtomicU64::new(0), side as usize);
    let row = |(row, skies): (usize, &[Vec3])| {
        context.progress(done.fetch_add(1, Ordering::Relaxed), 6 * u64::from(side))?;
        let texel = |(x, sky): (usize, &Vec3)| {
            let corner = Vec2::new(x as f32, (row % length) as f32);
            let way = |at: Vec2| face_point(row / length, (corner + at) / side as f32).normalize();
            let mut sampler = Sampler::new((row * length + x) as u64);
            trace(&around, point, way, *sky, options.samples, &mut sampler)
        };
        Ok(skies.iter().enumerate().map(texel).collect::<Vec<_>>())
    };
    let rows: Vec<_> =
        cube.texels.par_chunks(length).enumerate().map(row).collect::<Result<_>>()?;
    let texels = rows.into_iter().flatten().collect::<Vec<_>>();
    cube.texels = texels.iter().map(|texel| texel.emitted + texel.reflected).collect();
    let smooth = CubeMap { side, texels: denoise(&cube, texels) };
    let mut cubes = [cube, smooth];
    around.lamps(point, &mut Sampler::new(0), |way, lux| {
        cubes.iter_mut().for_each(|cube| add_lamp(cube, way, lux));
    });
    Ok(cubes)
}

/// `way` gives the direction through a point of the texel, and `sky` is the sky's mean over it.
fn trace(
    around: &Surroundings,
    point: DVec3,
    way: impl Fn(Vec2) -> Vec3,
    sky: Vec3,
    samples: u32,
    sampler: &mut Sampler,
) -> Texel {
    let Tracer { surfaces, bvh, .. } = &around.tracer;
    let (spread, share) = (sampler.spread(), 1.0 / samples as f32);
    let (mut texel, mut squares) = (Texel::default(), 0.0);
    for index in 0..samples {
        let direction = way(spread.at(index));
        let Some(hit) = bvh.closest_hit(around.local(point), direction, f32::INFINITY) else {
            texel.emitted += sky * share;
            continue;
        };
        let normal = surfaces.faces[hit.triangle as usize].normal;
        if normal.dot(direction) > 0.0 && !surfaces.is_two_sided(hit.triangle) {
            continue;
        }
        let radiance = around.tracer.radiance(point, direction, around.bounces, sampler).radiance;
        let emitted = match surfaces.emits(hit.triangle) {
            true => surfaces.emission(hit.triangle, hit.barycentrics),
            false => Vec3::ZERO,
        };
        let reflected = (radiance - emitted).max(Vec3::ZERO);
        texel.emitted += emitted * share;
        texel.reflected += reflected * share;
        texel.albedo += surfaces.albedo(hit.triangle, hit.barycentrics) * share;
        (texel.position, texel.normal) = (direction * hit.distance, normal);
        squares += luminance(reflected).powi(2) * share;
    }
    texel.variance = (squares - luminance(texel.reflected).powi(2)).max(0.0) / (samples - 1) as f32;
    texel
}

/// Keeps the lamp's lux, however few texels it covers.
fn add_lamp(cube: &mut CubeMap, direction: Vec3, lux: Vec3) {
    let (count, spread) = ((cube.side.pow(2) / 32).max(16), Sampler::new(0).spread());
    for index in 0..count {
        let place = cube.index(direction + across(direction, spread.at(index)) * LAMP_RADIUS);
        let radiance = lux / (count as f32 * cube.solid_angle(place));
        cube.texels[place] += radiance;
    }
}

//! Bounced transfer: the light that reaches each vertex from the diffuse surfaces that it sees.

use bakehouse_formats::sh::{Bounced, count};
use bakehouse_tool::Result;
use glam::Vec3;

use super::surface::{Bake, Surface};

/// Light that has bounced is the mean of many shadows, and has next to nothing in higher bands.
const LAST_BAND: usize = 4;

/// Being smooth, it needs this many times fewer rays than shadows do, down to [`LEAST_RAYS`].
const FEWER_RAYS: u32 = 4;
const LEAST_RAYS: u32 = 64;

/// `shadowed` has the bands up to `degree`.
pub fn transfer(
    bake: &Bake,
    albedo: &[Vec3],
    shadowed: &[f32],
    degree: usize,
    bounces: u8,
) -> Result<Bounced> {
    let Surface { points, triangles, .. } = bake.surface;
    let (width, rays) = (count(degree.min(LAST_BAND)), (bake.rays / FEWER_RAYS).max(LEAST_RAYS));
    let mut bounced = vec![Vec3::ZERO; points.len() * width];
    for _ in 0..bounces {
        // The π of a cosine ray and the 1 / π of a diffuse surface cancel.
        let mut leaving = bounced;
        for ((leaving, direct), albedo) in
            leaving.chunks_mut(width).zip(shadowed.chunks(count(degree))).zip(albedo)
        {
            for (light, direct) in leaving.iter_mut().zip(direct) {
                *light = (*light + direct) * albedo / rays as f32;
            }
        }
        bounced = bake.each_vertex(
            rays as usize,
            width,
            |tracer, point, directions, sums: &mut [Vec3]| {
                let sums: &mut [f32] = bytemuck::cast_slice_mut(sums);
                let mut hits = vec![None; directions.len()];
                tracer.closest(point, directions, f32::INFINITY, &mut hits);
                for (hit, direction) in hits.iter().zip(directions) {
                    let Some((hit, corners)) =
                        hit.and_then(|hit| Some((hit, triangles[hit.triangle as usize]?)))
                    else {
                        continue;
                    };
                    let corners = corners.map(|vertex| vertex as usize);
                    // Nothing is known of the light on the back of a surface.
                    if corners.iter().all(|vertex| points[*vertex].normal.dot(*direction) > 0.0) {
                        continue;
                    }
                    for (vertex, weight) in corners.into_iter().zip(hit.barycentrics) {
                        let light: &[f32] =
                            bytemuck::cast_slice(&leaving[vertex * width..][..width]);
                        sums.iter_mut().zip(light).for_each(|(sum, light)| *sum += weight * light);
                    }
                }
            },
        )?;
    }
    Ok(Bounced { bounces, degree: degree.min(LAST_BAND), coefficients: bounced })
}

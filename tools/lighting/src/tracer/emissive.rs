//! Emissive triangles as lights.
//!
//! Their light is found in two ways: by rays that are aimed at them, which suits those that look
//! small, and by the hemisphere's rays, which suits those that look large. Each way takes a share,
//! by the power heuristic.

use std::f32::consts::PI;

use bakehouse_geometry::bvh::{Cutouts, Hit};
use bakehouse_imaging::color::luminance;
use glam::Vec3;

use super::light_tree::{Cluster, LightTree};
use super::sampler::{Spread, on_triangle};
use super::surfaces::{Site, Surfaces, blend};

/// How many rays of each kind leave a site.
#[derive(Clone, Copy, Debug)]
pub struct RayCounts {
    pub hemisphere: u32,
    pub aimed: u32,
}

#[derive(Default)]
pub struct Emissives {
    tree: LightTree,
    /// For each triangle of the level, its area and its share of the power. Empty if none emits.
    triangles: Vec<[f32; 2]>,
    /// The BVH keeps its own.
    cutouts: Cutouts,
}

impl Emissives {
    pub fn new(surfaces: &Surfaces, cutouts: Cutouts) -> Self {
        let (mut triangles, mut lights) = (vec![[0.0; 2]; surfaces.faces.len()], Vec::new());
        for triangle in (0..triangles.len() as u32).filter(|&it| surfaces.emits(it)) {
            let place = |index| on_triangle(Spread::of_texel(1, 1).at(index));
            let sum: f32 =
                (0..16).map(|it| luminance(surfaces.emission(triangle, place(it)))).sum();
            let (area, [a, b, c]) = (surfaces.area(triangle), surfaces.corners(triangle));
            let power = area * sum / 16.0;
            triangles[triangle as usize] = [area, power];
            if power > 0.0 {
                lights.push((
                    triangle,
                    Cluster { low: a.min(b).min(c), high: a.max(b).max(c), power },
                ));
            }
        }
        let total: f64 = lights.iter().map(|it| f64::from(it.1.power)).sum();
        triangles.iter_mut().filter(|it| it[1] > 0.0).for_each(|it| it[1] /= total as f32);
        Self { tree: LightTree::new(lights), triangles, cutouts }
    }

    /// The share of the light along a ray that is left to the hemisphere's rays. `geometry` is the
    /// product of both cosines over the squared distance.
    fn hemisphere_share(&self, triangle: u32, geometry: f32, counts: RayCounts) -> f32 {
        let [area, power] = self.triangles[triangle as usize];
        if power == 0.0 {
            return 1.0;
        }
        // The tree's own odds would cost a walk for each hit. Any guess is free of bias.
        let aimed = (power * counts.aimed as f32).max(1.0);
        let ratio = aimed / (counts.hemisphere as f32 * area * geometry / PI);
        1.0 / (1.0 + ratio * ratio)
    }

    /// The radiance that one of the hemisphere's rays is to count, from a side of a triangle that emits.
    pub fn hit(
        &self,
        surfaces: &Surfaces,
        site: &Site,
        direction: Vec3,
        hit: &Hit,
        counts: RayCounts,
    ) -> Vec3 {
        let cosines = direction.dot(site.normal)
            * direction.dot(surfaces.faces[hit.triangle as usize].normal);
        let geometry = cosines.abs() / (hit.distance * hit.distance).max(f32::MIN_POSITIVE);
        surfaces.emission(hit.triangle, hit.barycentrics)
            * self.hemisphere_share(hit.triangle, geometry, counts)
    }

    /// Gives `visit` the direction, the distance and the lux of each aimed ray.
    pub fn sample(
        &self,
        surfaces: &Surfaces,
        site: &Site,
        counts: RayCounts,
        spread: Spread,
        mut visit: impl FnMut(Vec3, f32, Vec3),
    ) {
        let (origin, mut index) = (site.point.origin, 0);
        self.tree.choose(origin, site.normal, counts.aimed, spread.number(), &mut |choice| {
            let triangle = choice.light;
            let (corners, front) =
                (surfaces.corners(triangle), surfaces.faces[triangle as usize].normal);
            let area = self.triangles[triangle as usize][0] * choice.weight / choice.samples as f32;
            for _ in 0..choice.samples {
                index += 1;
                let place = on_triangle(spread.at(index));
                let (direction, distance) = (blend(corners, place) - origin).normalize_and_length();
                let (cosine, facing) = (direction.dot(site.normal), -direction.dot(front));
                let shines = facing > 0.0 || surfaces.is_two_sided(triangle);
                if distance > 0.0
                    && cosine > 0.0
                    && shines
                    && self.cutouts.is_drawn(triangle, place)
                {
                    let solid = facing.abs() / (distance * distance);
                    let share = 1.0 - self.hemisphere_share(triangle, cosine * solid, counts);
                    // The ray ends short of the triangle by a few roundings of its coordinates.
                    let rounding = 16.0 * f32::EPSILON * (origin.abs().max_element() + distance);
                    let end = (distance * 0.9995 - rounding / facing.abs()).max(distance / 2.0);
                    visit(
                        direction,
                        end,
                        surfaces.emission(triangle, place) * (area * solid * share),
                    );
                }
            }
        });
    }
}

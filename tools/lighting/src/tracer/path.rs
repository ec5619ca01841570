//! A plain path tracer, for rays from any place in the level.

use std::f32::consts::FRAC_1_PI;

use bakehouse_geometry::bvh::Hit;
use bakehouse_imaging::color::luminance;
use glam::{DVec3, Vec3};

use super::lights::beams;
use super::sampler::across;
use super::{Arrival, RayCounts, Sampler, Site, Tracer};

/// There is one ray of each. But the aimed one is shared among all the triangles that glow, so the
/// other is weighted as several, and takes the large ones.
const COUNTS: RayCounts = RayCounts { hemisphere: 8, aimed: 1 };
/// The rays that one place aims at each kind of source.
const DIRECT_RAYS: u32 = 256;

/// What a ray finds.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// In cd/m². Of the sky it has only the dim part: [`Tracer::highlights`] gives the rest without
    /// noise, and `Sky::radiance` the whole.
    pub radiance: Vec3,
    pub is_back_face: bool,
    /// Infinite for the sky.
    pub distance: f32,
}

impl Tracer {
    fn local(&self, place: DVec3) -> Vec3 {
        (place - DVec3::from(self.surfaces.mesh.origin)).as_vec3()
    }

    fn is_back(&self, hit: &Hit, direction: Vec3) -> bool {
        self.surfaces.faces[hit.triangle as usize].normal.dot(direction) > 0.0
    }

    /// How far along a unit direction the first surface is, and whether its back is met.
    pub fn first_hit(&self, origin: DVec3, direction: Vec3) -> Option<(f32, bool)> {
        let hit = self.bvh.closest_hit(self.local(origin), direction, f32::INFINITY)?;
        Some((hit.distance, self.is_back(&hit, direction)))
    }

    /// The sky or the emission along a unit direction, and the light that was reflected up to
    /// `bounces` times.
    pub fn radiance(
        &self,
        origin: DVec3,
        mut direction: Vec3,
        bounces: u32,
        sampler: &mut Sampler,
    ) -> Sample {
        let Self { surfaces, lights, bvh, .. } = self;
        let mut sample =
            Sample { radiance: Vec3::ZERO, is_back_face: false, distance: f32::INFINITY };
        let (mut throughput, mut from) = (Vec3::ONE, None::<Site>);
        for bounce in 0..=bounces {
            let start = from.map_or(self.local(origin), |site| site.point.origin);
            let Some(hit) = bvh.closest_hit(start, direction, f32::INFINITY) else {
                let sky = lights.sky.as_ref().map(|(sky, member)| sky.dim(direction) * member.tint);
                sample.radiance += throughput * sky.unwrap_or_default();
                break;
            };
            let (Hit { triangle, barycentrics, distance }, is_back) =
                (hit, self.is_back(&hit, direction));
            if bounce == 0 {
                (sample.is_back_face, sample.distance) = (is_back, distance);
            }
            if is_back && !surfaces.is_two_sided(triangle) {
                break;
            }
            if surfaces.emits(triangle) {
                let shared =
                    from.and_then(|site| lights.emitted(surfaces, &site, direction, &hit, COUNTS));
                sample.radiance += throughput
                    * shared.map_or_else(|| surfaces.emission(triangle, barycentrics), |it| it.0);
            }
            throughput *= surfaces.albedo(triangle, barycentrics);
            if bounce == bounces || throughput == Vec3::ZERO {
                break;
            }
            let site = surfaces.site(triangle, barycentrics, is_back);
            sample.radiance += throughput * self.aimed_light(&site, sampler) * FRAC_1_PI;
            let (aside, flat) = (across(site.normal, sampler.spread().at(0)), site.point.normal);
            direction = aside + site.normal * (1.0 - aside.length_squared()).max(1e-6).sqrt();
            direction = (direction - flat * (2.0 * direction.dot(flat).min(0.0))).normalize();
            from = Some(site);
        }
        sample
    }

    /// The lux at a site from all that rays are aimed at. A few arrivals get a shadow ray each, and
    /// of the others one does, chosen by its light.
    fn aimed_light(&self, site: &Site, sampler: &mut Sampler) -> Vec3 {
        const CERTAIN: u32 = 3;
        let (origin, spreads) = (site.point.origin, [sampler.spread(), sampler.spread()]);
        let (mut sum, mut count, mut total, mut chosen) = (Vec3::ZERO, 0, 0.0, None);
        let mut add = |arrival: Arrival| {
            let lux = arrival.lux * arrival.direction.dot(site.normal);
            if luminance(lux) <= 0.0 || arrival.direction.dot(site.point.normal) <= 0.0 {
                return;
            }
            count += 1;
            if count <= CERTAIN {
                sum += lux * f32::from(self.arrives(origin, &arrival));
                return;
            }
            total += luminance(lux);
            if sampler.number() * total <= luminance(lux) {
                chosen = Some((arrival, lux / luminance(lux)));
            }
        };
        self.lights.sharp(origin, 1, 1, (spreads[0], 0), &mut add);
        self.lights.sampled(&self.surfaces, site, COUNTS, spreads[1], &mut add);
        sum + chosen.filter(|it| self.arrives(origin, &it.0)).map_or(Vec3::ZERO, |it| it.1 * total)
    }

    fn arrives(&self, origin: Vec3, arrival: &Arrival) -> bool {
        arrival.distance == 0.0 || !self.bvh.any_hit(origin, arrival.direction, arrival.distance)
    }

    /// The baked direct light of the lamps at a place. `visit` gets unit vectors to them, each with
    /// the lux on a plane that faces it.
    pub fn direct(&self, origin: DVec3, sampler: &mut Sampler, mut visit: impl FnMut(Vec3, Vec3)) {
        let (origin, spread) = (self.local(origin), sampler.spread());
        let mut add = |it: Arrival| {
            if !it.member.is_indirect_only && self.arrives(origin, &it) {
                visit(it.direction, it.lux);
            }
        };
        self.lights.each_lamp(origin, DIRECT_RAYS, (spread, 0), &mut add);
        self.lights.many_lamps([origin, Vec3::ZERO], DIRECT_RAYS, spread, &mut add);
    }

    /// The same for the bright parts of the sky, which [`Self::radiance`] leaves out.
    pub fn highlights(
        &self,
        origin: DVec3,
        sampler: &mut Sampler,
        mut visit: impl FnMut(Vec3, Vec3),
    ) {
        let (origin, Some((sky, member))) = (self.local(origin), &self.lights.sky) else { return };
        for (part, rays) in [(&sky.sun, DIRECT_RAYS / 8), (&sky.highlights, DIRECT_RAYS)] {
            beams(part, rays, sampler.number(), *member, |it| {
                if self.arrives(origin, &it) {
                    visit(it.direction, it.lux);
                }
            });
        }
    }
}

//! Works out the light at one site, for each light group. All its rays leave in a few packets.

use std::f32::consts::PI;

use bakehouse_geometry::bvh::{self, Hit};
use bakehouse_imaging::color::luminance;
use glam::{Vec2, Vec3};

use super::patches::Patches;
use crate::tracer::groups::Membership;
use crate::tracer::sampler::{Hemisphere, Spread};
use crate::tracer::{Arrival, RayCounts, Site, Tracer};

/// Sixteen points about the middle of a unit square, no two in one row or column. Each four are one
/// point turned by quarters, so their mean is the middle.
const TAPS: [Vec2; 4] =
    [Vec2::new(1.5, 5.5), Vec2::new(6.5, 2.5), Vec2::new(3.5, 0.5), Vec2::new(4.5, 7.5)];
/// If the first four differ by more than this share of the brightest, the other twelve are taken too.
const UNEVEN: f32 = 0.15;
/// The least rays from each point to a sky's sun. Its penumbra is not denoised.
const SUN_RAYS: u32 = 4;

/// From -0.5 to 0.5.
pub fn tap(round: u32) -> Vec2 {
    (0..round % 4).fold(TAPS[round as usize / 4] / 16.0, |it, _| it.perp())
}

/// What the hemisphere of a site shows of its surroundings.
#[derive(Clone, Copy, Default)]
pub struct View {
    /// The share of the rays that met the back of a face.
    pub backs: f32,
    /// The distance to the nearest hit.
    pub nearest: f32,
}

/// One thread's means of shading.
pub struct Shader<'a> {
    tracer: &'a Tracer,
    patches: &'a Patches,
    hemisphere: &'a Hemisphere,
    directions: Vec<Vec3>,
    hits: Vec<Option<Hit>>,
    shadows: Shadows<'a>,
    /// The light of one round, and its least and greatest luminance so far, by group.
    round: Vec<Vec3>,
    ranges: Vec<[f32; 2]>,
    /// Whether any direct light has arrived since this was last cleared, even light that is left out.
    pub is_lit: bool,
}

/// Shadow rays that wait to be traced together.
struct Shadows<'a> {
    rays: bvh::Tracer<'a>,
    /// Longer than any way through the level.
    far: f32,
    /// Whether lights that are indirect only count too.
    takes_all: bool,
    targets: Vec<Vec3>,
    loads: Vec<(Membership, Vec3)>,
    occluded: Vec<bool>,
    /// See [`Shader::imbalances`].
    imbalances: Vec<f32>,
}

/// 1 for the even rays, and −1 for the odd.
#[inline]
fn sign(ray: usize) -> f32 {
    1.0 - 2.0 * (ray % 2) as f32
}

impl Shadows<'_> {
    #[inline]
    fn counts(&self, member: Membership) -> bool {
        self.takes_all || !member.is_indirect_only
    }

    #[inline]
    fn add(
        &mut self,
        site: &Site,
        Arrival { direction, distance, lux, member }: Arrival,
        sums: &mut [Vec3],
    ) {
        let cosine = direction.dot(site.normal);
        if cosine > 0.0 && distance > 0.0 {
            self.targets.push(site.point.origin + direction * distance.min(self.far));
            self.loads.push((member, lux * cosine));
        } else if cosine > 0.0 && self.counts(member) {
            sums[usize::from(member.group)] += lux * cosine;
        }
    }

    /// Adds the light of those that are free, and says whether there were any.
    fn trace(&mut self, site: &Site, sums: &mut [Vec3]) -> bool {
        self.occluded.resize(self.targets.len(), false);
        self.rays.occluded_from(&site.point, &self.targets, &mut self.occluded);
        for (ray, (&(member, lux), is_occluded)) in
            self.loads.iter().zip(&self.occluded).enumerate()
        {
            if !is_occluded && self.counts(member) {
                sums[usize::from(member.group)] += lux;
                self.imbalances[usize::from(member.group)] += sign(ray) * luminance(lux);
            }
        }
        self.targets.clear();
        self.loads.clear();
        self.occluded.contains(&false)
    }
}

impl<'a> Shader<'a> {
    /// It leaves out the direct light of sources that are indirect only, unless it `takes_all`.
    pub fn new(
        tracer: &'a Tracer,
        patches: &'a Patches,
        hemisphere: &'a Hemisphere,
        takes_all: bool,
    ) -> Self {
        let (directions, hits, targets, loads, occluded) = Default::default();
        let shadows = Shadows {
            rays: tracer.bvh.tracer(),
            far: tracer.far(),
            takes_all,
            targets,
            loads,
            occluded,
            imbalances: vec![0.0; tracer.lights.groups],
        };
        let (round, ranges) =
            (vec![Vec3::ZERO; tracer.lights.groups], vec![[0.0; 2]; tracer.lights.groups]);
        Self {
            tracer,
            patches,
            hemisphere,
            directions,
            hits,
            shadows,
            round,
            ranges,
            is_lit: false,
        }
    }

    /// Sets `means` to the sharp light over a small area. `site` gives the place of each [`tap`].
    pub fn sharp(
        &mut self,
        mut site: impl FnMut(u32) -> Site,
        rays: u32,
        spread: Spread,
        means: &mut [Vec3],
    ) {
        means.fill(Vec3::ZERO);
        if !self.tracer.lights.has_sharp() {
            return;
        }
        self.ranges.fill([f32::INFINITY, 0.0]);
        let (mut rounds, sun_rays) = (0, rays.div_ceil(8).max(SUN_RAYS));
        while rounds < 4
            || rounds < 16 && self.ranges.iter().any(|[low, high]| high - low > UNEVEN * high)
        {
            let Self { shadows, round, .. } = self;
            let site = site(rounds);
            round.fill(Vec3::ZERO);
            self.tracer.lights.sharp(site.point.origin, rays, sun_rays, (spread, rounds), |it| {
                shadows.add(&site, it, round)
            });
            self.is_lit |= shadows.trace(&site, round);
            for ((mean, [low, high]), &lux) in
                means.iter_mut().zip(&mut self.ranges).zip(&self.round)
            {
                (*mean, *low, *high) =
                    (*mean + lux, low.min(luminance(lux)), high.max(luminance(lux)));
            }
            rounds += 1;
        }
        means.iter_mut().for_each(|mean| *mean /= rounds as f32);
    }

    /// Adds the rest of the direct light to `sums`. `reflects` is given the number of each ray of the
    /// hemisphere, and the patch that it meets.
    #[inline]
    pub fn gather(
        &mut self,
        site: &Site,
        counts: RayCounts,
        spread: Spread,
        sums: &mut [Vec3],
        mut reflects: impl FnMut(usize, u32),
    ) -> View {
        let Self { tracer, patches, directions, hits, shadows, .. } = self;
        let Tracer { lights, surfaces, .. } = *tracer;
        shadows.imbalances.fill(0.0);
        lights.sampled(surfaces, site, counts, spread, |it| shadows.add(site, it, sums));
        self.is_lit |= shadows.trace(site, sums);

        self.hemisphere.above(site, counts.hemisphere, spread.at(0), directions);
        hits.resize(directions.len(), None);
        shadows.rays.closest(&site.point, directions, f32::INFINITY, hits);
        let weight = PI / counts.hemisphere as f32;
        let (mut backs, mut nearest, mut sky) = (0, f32::INFINITY, [Vec3::ZERO; 2]);
        for (ray, (hit, &direction)) in hits.iter().zip(&*directions).enumerate() {
            let Some(hit) = hit else {
                sky[ray % 2] += lights.sky.as_ref().map_or(Vec3::ZERO, |it| it.0.dim(direction));
                continue;
            };
            let grid = &patches.grids[hit.triangle as usize];
            let is_back = grid.normal.dot(direction) > 0.0;
            (backs, nearest) = (
                backs + u32::from(is_back),
                if hit.distance < nearest { hit.distance } else { nearest },
            );
            if is_back && !grid.is_two_sided {
                continue;
            }
            if grid.emits
                && let Some((radiance, member)) =
                    lights.emitted(surfaces, site, direction, hit, counts)
                && shadows.counts(member)
            {
                sums[usize::from(member.group)] += radiance * weight;
                shadows.imbalances[usize::from(member.group)] +=
                    sign(ray) * luminance(radiance) * weight;
            }
            if let Some(patch) = patches.at(tracer, grid, hit, is_back) {
                reflects(ray, patch);
            }
        }
        if let Some(&(_, member)) = lights.sky.as_ref().filter(|it| shadows.counts(it.1)) {
            let [even, odd] = sky.map(|it| it * member.tint * weight);
            sums[usize::from(member.group)] += even + odd;
            shadows.imbalances[usize::from(member.group)] += luminance(even - odd);
        }
        self.is_lit |= sky != [Vec3::ZERO; 2];
        View { backs: backs as f32 / counts.hemisphere as f32, nearest }
    }

    /// For each group, the lux of the last gather's even rays less that of its odd ones. Noise shows in
    /// it, and detail that is really there does not.
    pub fn imbalances(&self) -> &[f32] {
        &self.shadows.imbalances
    }
}

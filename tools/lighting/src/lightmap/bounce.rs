//! The light that each patch reflects.
//!
//! A patch traces its hemisphere once, and remembers which patches it saw. Every further bounce is
//! then a sum over those, with no rays.

use bakehouse_geometry::sequence::mix;
use bakehouse_tool::Result;
use glam::{Vec2, Vec3, Vec3A};
use rayon::prelude::*;

use super::patches::Patches;
use super::progress::Phase;
use super::shader::{Shader, tap};
use crate::tracer::sampler::{Hemisphere, Spread};
use crate::tracer::{RayCounts, Tracer};

const BATCH: usize = 128;
/// Many patches add to a texel, so each needs only this share of a texel's rays.
const RAY_SHARE: f32 = 0.375;
const RAYS: [u32; 2] = [8, 512];

/// What some patches in a row have found.
#[derive(Default)]
struct Batch {
    patches: Vec<Reflector>,
    /// For each patch and group, the direct lux.
    direct: Vec<Vec3>,
    /// The patches that each has seen.
    seen: Vec<u32>,
}

struct Reflector {
    albedo: Vec3,
    rays: u32,
    /// How many of `seen` are its own.
    seen: u32,
}

pub struct Bounces<'a> {
    pub tracer: &'a Tracer,
    pub patches: &'a Patches,
    /// As for [`Patches::new`].
    pub side: &'a (dyn Fn(u32) -> f32 + Sync),
    /// The rays of a texel.
    pub samples: u32,
}

impl Bounces<'_> {
    /// For each patch and group, the lux that leaves it after 1 to `count` reflections.
    pub fn exitance(&self, count: u32, phase: &Phase) -> Result<Vec<Vec3A>> {
        let (groups, all) = (self.tracer.lights.groups, self.patches.all.len());
        let hemisphere = Hemisphere::new(RAYS[1]);
        let shader = || Shader::new(self.tracer, self.patches, &hemisphere, true);
        let trace = |shader: &mut Shader, batch: usize| {
            phase.advance(1, all.div_ceil(BATCH))?;
            Ok(self.trace(batch * BATCH..all.min((batch + 1) * BATCH), count > 1, shader))
        };
        let batches: Vec<Batch> = (0..all.div_ceil(BATCH))
            .into_par_iter()
            .map_init(shader, trace)
            .collect::<Result<_>>()?;
        let (mut before, mut after) =
            (vec![Vec3A::ZERO; all * groups], vec![Vec3A::ZERO; all * groups]);
        for bounce in 0..count {
            phase.advance(0, 1)?;
            let pieces = after.par_chunks_mut(BATCH * groups).zip(&batches);
            pieces.for_each(|(after, batch)| {
                batch.reflect((bounce > 0).then_some(&before), groups, after)
            });
            std::mem::swap(&mut before, &mut after);
        }
        Ok(before)
    }

    fn trace(&self, range: std::ops::Range<usize>, remembers: bool, shader: &mut Shader) -> Batch {
        let Self { tracer: Tracer { surfaces, lights, .. }, patches, .. } = self;
        let mut batch =
            Batch { direct: vec![Vec3::ZERO; range.len() * lights.groups], ..Batch::default() };
        for (index, direct) in range.zip(batch.direct.chunks_mut(lights.groups)) {
            let patch = &patches.all[index];
            let place = |offset: Vec2| patches.place(patch, offset + 0.5);
            let site = |offset| surfaces.site(patch.triangle, place(offset), patch.is_back);
            let albedo =
                (0..8).map(|it| surfaces.albedo(patch.triangle, place(tap(it)))).sum::<Vec3>()
                    / 8.0;
            // A small patch is seldom seen, so it may be noisy.
            let area = surfaces.area(patch.triangle) * patches.share(patch);
            let wanted = self.samples as f32
                * RAY_SHARE
                * (area / (self.side)(patch.triangle).powi(2)).min(1.0);
            let (rays, before) = ((wanted as u32).clamp(RAYS[0], RAYS[1]), batch.seen.len());
            if area > 0.0 && albedo != Vec3::ZERO {
                let bits = mix(index as u64);
                let spread = Spread::of_texel(bits as u32, (bits >> 32) as u32);
                shader.sharp(|round| site(tap(round)), rays / 8, spread, direct);
                let hemisphere = if remembers || lights.has_wide() { rays } else { 1 };
                let counts = RayCounts { hemisphere, aimed: rays / 2 };
                shader
                    .gather(&site(Vec2::ZERO), counts, spread, direct, |_, it| batch.seen.push(it));
            }
            batch.patches.push(Reflector {
                albedo,
                rays,
                seen: (batch.seen.len() - before) as u32,
            });
        }
        batch.seen.shrink_to_fit();
        batch
    }
}

impl Batch {
    fn reflect(&self, before: Option<&[Vec3A]>, groups: usize, after: &mut [Vec3A]) {
        let mut rest = &self.seen[..];
        let patches = self.patches.iter().zip(self.direct.chunks(groups));
        for ((patch, direct), sums) in patches.zip(after.chunks_mut(groups)) {
            let seen;
            (seen, rest) = rest.split_at(patch.seen as usize);
            sums.fill(Vec3A::ZERO);
            before.inspect(|before| add_up(before, seen, sums));
            for (sum, &direct) in sums.iter_mut().zip(direct) {
                *sum = (*sum / patch.rays as f32 + Vec3A::from(direct)) * Vec3A::from(patch.albedo);
            }
        }
    }
}

/// Adds the exitance of some patches to `sums`, which has an item for each group.
#[inline]
pub fn add_up(exitance: &[Vec3A], patches: &[u32], sums: &mut [Vec3A]) {
    let groups = sums.len();
    for (group, sum) in sums.iter_mut().enumerate() {
        *sum += patches.iter().map(|&it| exitance[it as usize * groups + group]).sum::<Vec3A>();
    }
}

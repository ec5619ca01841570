//! Traces the light of each texel.

use bakehouse_geometry::uv::assign::Corners;
use bakehouse_geometry::uv::{Face, TexelMap};
use bakehouse_imaging::color::luminance;
use bakehouse_tool::Result;
use glam::{DVec2, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use super::bounce::add_up;
use super::patches::Patches;
use super::progress::Phase;
use super::shader::{Shader, tap};
use crate::tracer::sampler::{Hemisphere, Spread};
use crate::tracer::{RayCounts, Site, Tracer};

/// Sites keep this many texels from the edges of their triangles, where walls stand.
const INSET: f32 = 0.01;
/// So many rays are sure to find a wall that is a texel away.
const SCOUTS: u32 = 32;
/// Geometry is near a texel within this many times its span.
const NEAR: f32 = 3.0;

/// How a triangle lies in the lightmap.
#[derive(Clone, Copy)]
pub struct Footprint {
    /// In texels.
    pub corners: [Vec2; 3],
    /// The area of the surface under one texel; infinite if its UVs are collapsed.
    pub texel_area: f32,
    /// The longer side of a texel on the surface.
    span: f32,
    /// The least barycentrics of a site.
    inset: Vec3,
}

impl Footprint {
    pub fn new([a, b, c]: [Vec3; 3], uvs: Corners, size: u32) -> Self {
        let corners = uvs.map(|uv| Vec2::from(uv) * size as f32);
        let [p, q, r] = corners;
        let (first, second, twice) = (q - p, r - p, (q - p).perp_dot(r - p).abs().max(1e-20));
        let across = ((b - a) * second.y - (c - a) * first.y).length();
        let down = ((c - a) * first.x - (b - a) * second.x).length();
        let edges = Vec3::new(q.distance(r), r.distance(p), p.distance(q));
        let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
        Self {
            corners,
            texel_area: (b - a).cross(c - a).length() / twice,
            // A sliver's gradients say little, and must not make far texels neighbours.
            span: (across.max(down) / twice).min(4.0 * longest / edges.max_element().max(1e-3)),
            inset: (edges * INSET / twice).clamp(Vec3::splat(1e-5), Vec3::splat(1.0 / 3.0)),
        }
    }
}

/// The place that a texel is baked from.
#[derive(Clone, Copy, Default)]
pub struct Texel {
    pub origin: Vec3,
    /// The shading normal; zero for a texel that no triangle claims.
    pub normal: Vec3,
    /// As [`Footprint::span`].
    pub span: f32,
    /// The surface that it stands for; zero if its centre is only near a triangle.
    pub area: f32,
    /// How many of 255 rays met the back of a face.
    pub backs: u8,
    /// Whether a wall may stand between it and a neighbour.
    pub is_near_geometry: bool,
    /// Whether any direct light arrives.
    pub is_lit: bool,
}

impl Texel {
    pub fn is_claimed(&self) -> bool {
        self.normal != Vec3::ZERO
    }
}

/// The lux of each texel and group, in two layers.
pub struct Traced {
    pub texels: Vec<Texel>,
    /// What needs no denoising.
    pub sharp: Vec<Vec3>,
    /// Its last number is the [imbalance](Shader::imbalances).
    pub noisy: Vec<Vec4>,
}

pub struct Receivers<'a> {
    pub tracer: &'a Tracer,
    pub map: &'a TexelMap<'a>,
    /// The tracer's number for the first triangle of the map.
    pub first_triangle: u32,
    pub footprints: &'a [Footprint],
}

impl Receivers<'_> {
    pub fn trace(
        &self,
        patches: &Patches,
        exitance: &[Vec3A],
        samples: u32,
        phase: &Phase,
    ) -> Result<Traced> {
        let (lights, side) = (&self.tracer.lights, self.map.size.width as usize);
        let is_wanted = lights.has_wide() || !exitance.is_empty();
        let counts =
            RayCounts { hemisphere: if is_wanted { samples } else { SCOUTS }, aimed: samples / 2 };
        let (hemisphere, groups) = (Hemisphere::new(counts.hemisphere), lights.groups);
        let mut traced = Traced {
            texels: vec![Texel::default(); side * side],
            sharp: vec![Vec3::ZERO; side * side * groups],
            noisy: vec![Vec4::ZERO; side * side * groups],
        };
        let layers = traced
            .sharp
            .par_chunks_mut(side * groups)
            .zip(traced.noisy.par_chunks_mut(side * groups));
        let rows = traced.texels.par_chunks_mut(side).zip(layers).enumerate().with_max_len(4);
        let shader = || Shader::new(self.tracer, patches, &hemisphere, false);
        rows.try_for_each_init(shader, |shader, (y, (texels, (sharp, noisy)))| {
            let (mut placer, mut direct) = (self.map.placer(), vec![Vec3::ZERO; groups]);
            // Of the even rays, and of the odd.
            let mut seen = [Vec::new(), Vec::new()];
            let mut bounced = [(); 2].map(|()| vec![Vec3A::ZERO; groups]);
            let layers = sharp.chunks_mut(groups).zip(noisy.chunks_mut(groups));
            for (x, (texel, (sharp, noisy))) in texels.iter_mut().zip(layers).enumerate() {
                let (at, is_covered) = ([x as u32, y as u32], self.map.is_covered(y * side + x));
                let Some(place) = placer.place(at, DVec2::ZERO) else { continue };
                let (site, footprint) =
                    (self.site(place), &self.footprints[place.0.triangle as usize]);
                let spread = Spread::of_texel(at[0], at[1]);
                shader.is_lit = false;
                direct.fill(Vec3::ZERO);
                let reflects = |ray: usize, patch| seen[ray % 2].push(patch);
                let view = shader.gather(&site, counts, spread, &mut direct, reflects);
                for (seen, bounced) in seen.iter_mut().zip(&mut bounced) {
                    bounced.fill(Vec3A::ZERO);
                    add_up(exitance, seen, bounced);
                    seen.clear();
                }
                for (group, lux) in noisy.iter_mut().enumerate() {
                    let [even, odd] =
                        [0, 1].map(|it| Vec3::from(bounced[it][group]) / samples as f32);
                    let imbalance = shader.imbalances()[group] + luminance(even - odd);
                    *lux = (direct[group] + even + odd).extend(imbalance);
                }

                let is_near_geometry =
                    view.nearest < NEAR * footprint.span || counts.hemisphere < SCOUTS;
                let is_reached = |it: &Site| {
                    !is_near_geometry || self.tracer.sees(site.point.origin, it.point.origin)
                };
                let tap_site = |round| {
                    let place =
                        is_covered.then(|| placer.place(at, tap(round).as_dvec2())).flatten();
                    place.map(|it| self.site(it)).filter(is_reached).unwrap_or(site)
                };
                shader.sharp(tap_site, samples.div_ceil(16), spread, sharp);
                *texel = Texel {
                    origin: site.point.origin,
                    normal: site.normal,
                    span: footprint.span,
                    area: if is_covered { footprint.texel_area } else { 0.0 },
                    backs: (view.backs * 255.0) as u8,
                    is_near_geometry,
                    is_lit: shader.is_lit,
                };
            }
            phase.advance(1, side)
        })?;
        Ok(traced)
    }

    fn site(&self, (face, barycentrics): (Face, [f32; 3])) -> Site {
        let inside = Vec3::from(barycentrics).max(self.footprints[face.triangle as usize].inset);
        let barycentrics = (inside / inside.element_sum()).into();
        self.tracer.surfaces.site(self.first_triangle + face.triangle, barycentrics, false)
    }
}

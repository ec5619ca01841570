//! Finds the point of the high mesh that a point of the low mesh stands for.

use std::path::Path;

use bakehouse_geometry::bvh::{Bvh, Hit, Segment};
use bakehouse_geometry::uv::Face;
use bakehouse_tool::{Context, Error, Result};
use glam::Vec3;

use crate::high::{self, High};
use crate::low::{Low, LowTriangle, mix};
use crate::names::{Group, sees};
use crate::options::Options;
use crate::probe::{self, Gap};

/// As shares of the low mesh's diagonal: how far the probes look for the high mesh,
const PROBE_REACH: f32 = 0.3;
/// how far a second ray looks, at least, when one of the measured distance has missed,
const SECOND_REACH: f32 = 0.1;
/// the least measured distance,
const LEAST_DISTANCE: f32 = 1e-3;
/// and the measured distance that suggests that the meshes are not aligned.
const SUSPECT_DISTANCE: f32 = 0.35;
/// A second ray looks this many times the measured distance, or farther.
const SECOND_FACTOR: f32 = 4.0;
/// With less of either mesh near the other, they are not versions of one shape.
const LEAST_OVERLAP: f32 = 0.05;
/// The cosine of 120°, beyond which a surface is the far side of a thin wall.
const FACING_AWAY: f32 = -0.5;
/// Samples that lie more than this many texels apart are on different charts, or not in a row.
const BUNDLE_GAP: f32 = 6.0;

/// A point of the high mesh.
#[derive(Clone, Copy)]
pub struct Spot {
    /// The triangle, as the BVH numbers it.
    pub number: u32,
    pub face: Face,
    pub barycentrics: Vec3,
    pub position: Vec3,
    /// The unit shading normal, without the normal map, on the side that the ray came from.
    pub normal: Vec3,
    /// Whether that side is the back.
    pub is_back: bool,
}

/// A point of the low mesh, and what its ray found.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub triangle: &'a LowTriangle,
    pub barycentrics: Vec3,
    pub spot: Option<Spot>,
}

impl Sample<'_> {
    #[inline]
    pub fn position(&self) -> Vec3 {
        mix(self.triangle.corners, self.barycentrics)
    }

    #[inline]
    pub fn normal(&self) -> Vec3 {
        mix(self.triangle.normals, self.barycentrics).normalize_or_zero()
    }
}

pub struct Projection {
    pub low: Low,
    pub high: High,
    /// How far rays reach on either side of the low mesh. With a cage, on the inside only.
    pub distance: f32,
    /// What the probes suggest for that.
    pub measured: f32,
    start: Start,
}

/// Where a ray starts.
enum Start {
    Cage,
    /// At the distance that was given.
    Given,
    /// At the measured distance, or at the low mesh itself if that is in the way.
    Measured {
        low_bvh: Bvh,
        groups: Vec<Group>,
        second_reach: f32,
    },
}

impl Projection {
    pub fn new(
        low: Low,
        mut high: High,
        input: &Path,
        options: &Options,
        context: &Context,
    ) -> Result<Self> {
        let [least, most] = high::bounds(&low.mesh);
        let (diagonal, low_bvh) = (least.distance(most), Bvh::new(&[&low.mesh]));
        let caged = low.triangles().flat_map(|it| it.outwards).filter(|_| options.cage.is_some());
        let given = caged.map(Vec3::length).chain(options.distance).fold(0.0, f32::max);
        let reach = given.max(PROBE_REACH * diagonal);
        let mut gap = probe::measure(&low, &low_bvh, &high, reach);
        if gap.opposed > 0.8 {
            context.warn("the two meshes face opposite ways, so the high one is turned inside out");
            high.turn_inside_out();
            gap = probe::measure(&low, &low_bvh, &high, reach);
        }
        let Gap { distance: measured, overlap, .. } = gap;
        if overlap < LEAST_OVERLAP {
            return Err(too_far(&low, &high, input));
        }
        let measured = measured.max(LEAST_DISTANCE * diagonal);
        let second_reach = (SECOND_FACTOR * measured).max(SECOND_REACH * diagonal);
        let (start, distance) = match (&options.cage, options.distance) {
            (Some(_), given) => (Start::Cage, given.unwrap_or(second_reach)),
            (None, Some(given)) => (Start::Given, given),
            (None, None) => {
                if measured > SUSPECT_DISTANCE * diagonal {
                    context.warn(format!(
                        "the meshes lie far apart, up to {measured:.3} on a low mesh {diagonal:.3} \
                         across; see that they have the same place, scale and up axis"
                    ));
                }
                let groups = low.triangles().map(|triangle| triangle.group).collect();
                (Start::Measured { low_bvh, groups, second_reach }, measured)
            }
        };
        Ok(Self { low, high, distance, measured, start })
    }

    /// Gives each sample the outermost surface that faces the same way as the low mesh; failing
    /// that, the back of one. Neighbours should follow each other, as they are traced together.
    pub fn project(&self, mut samples: &mut [Sample]) {
        while !samples.is_empty() {
            let (mut rays, mut count) = ([Segment::default(); Bvh::BUNDLE], 0);
            for sample in samples.iter().take(Bvh::BUNDLE) {
                let (ray, gap) = (self.ray(sample), BUNDLE_GAP * sample.triangle.texel);
                if count > 0 && ray.origin.distance_squared(rays[count - 1].origin) > gap * gap {
                    break;
                }
                (rays[count], count) = (ray, count + 1);
            }
            let (bundle, rest) = samples.split_at_mut(count);
            let hits = self.high.bvh.closest_hits_where(&rays[..count], &mut |lane, hit| {
                self.is_front(bundle[lane].triangle, &rays[lane], hit)
            });
            for ((sample, ray), hit) in bundle.iter_mut().zip(&rays).zip(hits) {
                sample.spot = self.settle(sample.triangle, ray, hit);
            }
            samples = rest;
        }
    }

    /// It ends at [`Self::distance`] below the low mesh.
    #[inline]
    fn ray(&self, sample: &Sample) -> Segment {
        let outward = mix(sample.triangle.outwards, sample.barycentrics);
        let (outward, length) = match outward.normalize_and_length() {
            (_, 0.0) => (sample.normal().normalize_or(Vec3::Y), 0.0),
            found => found,
        };
        let above = match self.start {
            // A cage may touch the high mesh.
            Start::Cage => length + 1e-3 * self.distance,
            _ => self.distance,
        };
        let origin = sample.position() + outward * above;
        Segment { origin, direction: -outward, length: above + self.distance }
    }

    #[inline]
    fn is_front(&self, low: &LowTriangle, ray: &Segment, hit: &Hit) -> bool {
        let high = &self.high.triangles[hit.triangle as usize];
        sees(low.group, high.group) && high.outward.dot(ray.direction) < 0.0
    }

    /// Takes the first `front` that the ray met, or else casts more rays.
    #[inline]
    fn settle(
        &self,
        triangle: &LowTriangle,
        ray: &Segment,
        mut front: Option<Hit>,
    ) -> Option<Spot> {
        let (Self { high, distance, .. }, outward) = (self, -ray.direction);
        let is_front = |hit: &Hit| self.is_front(triangle, ray, hit);
        if let Start::Measured { low_bvh, groups, second_reach } = &self.start {
            let point = ray.origin + ray.direction * distance;
            // What lies beyond another piece of the low mesh, such as the next finger, is that piece's.
            let (height, skip) =
                (front.map_or(0.0, |hit| distance - hit.distance), 0.01 * distance);
            let is_rival = |hit: &Hit| sees(triangle.group, groups[hit.triangle as usize]);
            if height > 0.25 * distance
                && let Some(wall) =
                    low_bvh.closest_hit_where(point + outward * skip, outward, height, is_rival)
            {
                let (start, length) =
                    (point + outward * (wall.distance + skip), wall.distance + skip + distance);
                front =
                    high.bvh.closest_hit_where(start, ray.direction, length, is_front).or(front);
            }
            front = front.or_else(|| {
                let (hit, gap) =
                    probe::nearest(&high.bvh, point, outward, *second_reach, is_front)?;
                // At an outline or a crease a ray can run along the surface, to another piece far off.
                let place =
                    mix(high.face(hit.triangle).corners(&high.mesh), hit.barycentrics.into());
                let is_foreign = low_bvh.nearest(place).is_some_and(|it| 2.0 * it.1 < gap);
                let beside = is_foreign.then(|| self.beside(triangle, point, outward)).flatten();
                beside.or((!is_foreign || gap <= SECOND_FACTOR * distance).then_some(hit))
            });
        }
        let is_seen = |hit: &Hit| sees(triangle.group, high.triangles[hit.triangle as usize].group);
        let back = || high.bvh.closest_hit_where(ray.origin, ray.direction, ray.length, is_seen);
        let (hit, is_back) = (front.or_else(back)?, front.is_none());
        let (face, barycentrics) = (high.face(hit.triangle), Vec3::from(hit.barycentrics));
        let normal = mix(high.normals(face), barycentrics).normalize_or(outward);
        Some(Spot {
            number: hit.triangle,
            face,
            barycentrics,
            position: mix(face.corners(&high.mesh), barycentrics),
            normal: if is_back { -normal } else { normal },
            is_back,
        })
    }

    /// The nearest point of the high mesh, if it is within the distance and does not face away.
    fn beside(&self, low: &LowTriangle, point: Vec3, outward: Vec3) -> Option<Hit> {
        let (triangle, distance) = self.high.bvh.nearest(point)?;
        let own = self.high.triangles[triangle as usize];
        let is_fit = sees(low.group, own.group)
            && own.outward.dot(outward) > FACING_AWAY
            && own.outward != Vec3::ZERO;
        (is_fit && distance <= self.distance).then(|| {
            let corners = self.high.face(triangle).corners(&self.high.mesh);
            Hit { triangle, barycentrics: nearest_barycentrics(corners, point), distance }
        })
    }
}

/// Those of the point of a triangle that is nearest to `point`. The triangle has an area.
fn nearest_barycentrics(corners: [Vec3; 3], point: Vec3) -> [f32; 3] {
    let [a, b, c] = corners.map(|corner| corner.as_dvec3() - point.as_dvec3());
    let normal = (b - a).cross(c - a);
    let areas = [b.cross(c), c.cross(a), a.cross(b)].map(|it| it.dot(normal));
    if areas.iter().all(|&area| area >= 0.0) {
        return areas.map(|area| (area / normal.length_squared()) as f32);
    }
    let mut best = ([1.0, 0.0, 0.0], f64::INFINITY);
    for (corner, (from, to)) in [(a, b), (b, c), (c, a)].into_iter().enumerate() {
        let along = (from.dot(from - to) / from.distance_squared(to)).clamp(0.0, 1.0);
        let gap = from.lerp(to, along).length_squared();
        if gap < best.1 {
            best = ([1.0 - along as f32, along as f32, 0.0], gap);
            best.0.rotate_right(corner);
        }
    }
    best.0
}

fn too_far(low: &Low, high: &High, input: &Path) -> Error {
    let [of_low, of_high] = [&low.mesh, &high.mesh].map(|mesh| {
        let [least, most] = high::bounds(mesh);
        let middle = least.midpoint(most).as_dvec3() + glam::DVec3::from(mesh.origin);
        format!("{:.3} across, around {middle:.3}", least.distance(most))
    });
    Error::new(format!(
        "the low mesh is far from the high mesh: it is {of_low}, and that is {of_high}"
    ))
    .in_file(input)
    .with_help(
        "export both with the same position, scale and up axis, or set `high-up`; if the gap \
             is meant, give a `distance` that spans it",
    )
}

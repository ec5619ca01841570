//! A sky in three parts, each found in the way that has the least noise.
//!
//! Its dim part is left to the rays that escape. What is brighter than that is sampled by its power:
//! the sun, whose shadows are sharp, apart from the other highlights.

use std::f32::consts::TAU;

use bakehouse_geometry::morton;
use bakehouse_imaging::color::luminance;
use bakehouse_imaging::environment::EnvironmentMap;
use bakehouse_scene::Sky;
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::Sampler;

/// The dim part ends at this many times the mean.
const DIM: f32 = 2.0;
/// The sun is what has this many times the mean, within 3° of the brightest pixel.
const SUN: f32 = 100.0;
const SUN_COSINE: f32 = 0.9986;
/// The side of the octahedral map that holds the dim part.
const SIDE: usize = 128;
/// How many directions stand for a bright part.
const BEAMS: usize = 4096;

pub struct SkyLight {
    dim: Dim,
    pub highlights: Beams,
    pub sun: Beams,
}

enum Dim {
    Halves { sky: Vec3, ground: Vec3 },
    Map(Vec<Vec3>),
}

/// Directions of equal power, in an order that keeps near ones together. Each has the lux of them
/// all, in its own colour.
#[derive(Default)]
pub struct Beams(Vec<(Vec3, Vec3)>);

impl Beams {
    /// `count` evenly spread ones, each with its share of the lux.
    pub fn sample(&self, count: u32, shift: f32) -> impl Iterator<Item = (Vec3, Vec3)> {
        let step = self.0.len() as f32 / count as f32;
        (0..if self.0.is_empty() { 0 } else { count }).map(move |index| {
            let (direction, lux) =
                self.0[(((index as f32 + shift) * step) as usize).min(self.0.len() - 1)];
            (direction, lux / count as f32)
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// From some pixels of a map, each with its lux.
    fn of(map: &EnvironmentMap, mut pixels: Vec<([u32; 2], Vec3)>) -> Self {
        let size = Vec2::new(map.size().width as f32, map.size().height as f32);
        let cells = (1024.0 / size.max_element()).min(1.0);
        pixels.sort_by_cached_key(|(at, _)| {
            let [x, y] = at.map(|it| (it as f32 * cells) as u32);
            morton::code([x, y, 0])
        });
        let total: f64 = pixels.iter().map(|it| f64::from(luminance(it.1))).sum();
        let (mut beams, mut sum, mut random) = (Vec::new(), 0.0, Sampler::new(0));
        for ([x, y], lux) in pixels {
            sum += f64::from(luminance(lux));
            while (beams.len() as f64 + 0.5) / BEAMS as f64 * total < sum {
                let uv = (Vec2::new(x as f32, y as f32) + random.spread().at(0)) / size;
                beams.push((map.direction(uv), lux / luminance(lux) * total as f32));
            }
        }
        Self(beams)
    }
}

impl SkyLight {
    pub fn new(sky: &Sky) -> Self {
        match sky {
            &Sky::Gradient { sky, ground } => Self {
                dim: Dim::Halves { sky, ground },
                highlights: Beams::default(),
                sun: Beams::default(),
            },
            Sky::Map(map) => Self::of_map(map),
        }
    }

    fn of_map(map: &EnvironmentMap) -> Self {
        let (width, height) = (map.size().width, map.size().height);
        let solid_angles = Vec::from_iter((0..height).map(|y| map.solid_angle(y) as f32));
        let pixels = || {
            let rows = (0..).zip(map.pixels().chunks(width as usize));
            rows.flat_map(|(y, row)| {
                (0..).zip(row).map(move |(x, it)| ([x, y], it.max(Vec3::ZERO)))
            })
        };
        let (mut power, mut peak) = (0.0, ([0_u32; 2], 0.0));
        for (at, radiance) in pixels() {
            let value = luminance(radiance);
            power += f64::from(value * solid_angles[at[1] as usize]);
            peak = if value > peak.1 { (at, value) } else { peak };
        }
        let mean = (power / f64::from(2.0 * TAU)) as f32;
        let dimmed = |it: Vec3| {
            if luminance(it) > DIM * mean { it * (DIM * mean / luminance(it)) } else { it }
        };
        let direction = |[x, y]: [u32; 2]| {
            map.direction(Vec2::new(
                (x as f32 + 0.5) / width as f32,
                (y as f32 + 0.5) / height as f32,
            ))
        };
        let (mut highlights, mut sun) = (Vec::new(), Vec::new());
        for (at, radiance) in pixels().filter(|it| luminance(it.1) > DIM * mean) {
            let is_sun = luminance(radiance) > SUN * mean
                && direction(at).dot(direction(peak.0)) > SUN_COSINE;
            let lux = (radiance - dimmed(radiance)) * solid_angles[at[1] as usize];
            if is_sun { sun.push((at, lux)) } else { highlights.push((at, lux)) }
        }
        let texel = |index: usize| {
            let corner = Vec2::new((index % SIDE) as f32, (index / SIDE) as f32);
            let tap = |tap: u32| {
                let at = corner + (Vec2::new((tap % 3) as f32, (tap / 3) as f32) + 0.5) / 3.0;
                dimmed(map.radiance(from_octahedron(at / SIDE as f32 * 2.0 - 1.0)).max(Vec3::ZERO))
            };
            (0..9).map(tap).sum::<Vec3>() / 9.0
        };
        Self {
            dim: Dim::Map((0..SIDE * SIDE).into_par_iter().map(texel).collect()),
            highlights: Beams::of(map, highlights),
            sun: Beams::of(map, sun),
        }
    }

    /// The radiance of the dim part.
    #[inline]
    pub fn dim(&self, direction: Vec3) -> Vec3 {
        match &self.dim {
            Dim::Halves { sky, .. } if direction.y >= 0.0 => *sky,
            Dim::Halves { ground, .. } => *ground,
            Dim::Map(texels) => {
                let flat = Vec2::new(direction.x, direction.z) / direction.abs().element_sum();
                let at = (if direction.y < 0.0 { folded(flat) } else { flat } + 1.0)
                    * (SIDE as f32 / 2.0);
                let [x, y] = [at.x, at.y].map(|it| (it as u32 as usize).min(SIDE - 1));
                texels[y * SIDE + x]
            }
        }
    }
}

/// Swaps the halves of the octahedron.
#[inline]
fn folded(at: Vec2) -> Vec2 {
    (1.0 - Vec2::new(at.y, at.x).abs()).copysign(at)
}

fn from_octahedron(at: Vec2) -> Vec3 {
    let height = 1.0 - at.abs().element_sum();
    let flat = if height < 0.0 { folded(at) } else { at };
    Vec3::new(flat.x, height, flat.y).normalize()
}

//! Hides the seams between charts: along each smooth edge that the UVs split, the bilinear samples of
//! both sides are brought together.

use bakehouse_assets::mesh::Mesh;
use bakehouse_geometry::adjacency::{self, NONE};
use bakehouse_geometry::weld::weld_positions;
use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::links::are_open;
use super::texels::{Receivers, Texel};

/// The cosine between two normals at which an edge is hard, so that its sides may differ.
const SMOOTH: f32 = 0.995;
const SAMPLES_PER_TEXEL: f32 = 2.0;
const SWEEPS: usize = 16;
/// How readily a texel on the surface moves, against one that is only beside it.
const COVERED_MOBILITY: f32 = 0.2;

/// One of the four texels of a bilinear sample.
#[derive(Clone, Copy)]
struct Tap {
    texel: u32,
    weight: f32,
    /// The weight times its mobility.
    give: f32,
}

/// Points of seams, each as its two sides see it.
pub struct Stitches(Vec<[[Tap; 4]; 2]>);

impl Stitches {
    /// `laid` is the mesh of the receivers' map.
    pub fn find(receivers: &Receivers, laid: &Mesh, texels: &[Texel]) -> Self {
        let first = weld_positions(&laid.positions);
        let welded = Vec::from_iter(
            laid.parts[0].triangles.iter().map(|it| it.map(|at| first[at as usize])),
        );
        let (across, side) = (adjacency::neighbours(&welded), receivers.map.size.width);
        let surfaces = &receivers.tracer.surfaces;
        let of_edge = |edge: usize| {
            let (one, other) = (edge / 3, across[edge / 3][edge % 3]);
            let other = (other != NONE && other as usize > one).then_some(other as usize)?;
            let ends = [edge % 3, (edge + 1) % 3];
            let [start, end] =
                ends.map(|it| welded[other].iter().position(|&at| at == welded[one][it]));
            let sides = [(one, ends), (other, [start?, end?])];
            let [a, b] = sides
                .map(|(triangle, ends)| ends.map(|it| receivers.footprints[triangle].corners[it]));
            let [normals, others] = sides.map(|(triangle, ends)| {
                ends.map(|it| {
                    surfaces
                        .normal(receivers.first_triangle + triangle as u32, Vec3::AXES[it].into())
                })
            });
            let is_smooth = (0..2).all(|it| normals[it].dot(others[it]) > SMOOTH);
            let count = (a[0].distance(a[1]).max(b[0].distance(b[1])) * SAMPLES_PER_TEXEL).ceil();
            let point = move |it: u32| {
                [a, b]
                    .map(|[from, to]| taps(from.lerp(to, (it as f32 + 0.5) / count), side, texels))
            };
            (is_smooth && a != b).then(|| (0..count as u32).map(point))
        };
        // A wall may stand on the seam.
        let is_open = |sides: &[[Tap; 4]; 2]| {
            let nearest = |taps: &[Tap; 4]| {
                taps.iter().fold(taps[0], |a, b| if b.weight > a.weight { *b } else { a })
            };
            let [a, b] = sides.each_ref().map(|taps| &texels[nearest(taps).texel as usize]);
            sides
                .as_flattened()
                .iter()
                .all(|it| it.weight == 0.0 || texels[it.texel as usize].is_claimed())
                && are_open(receivers.tracer, a, b)
        };
        let points = (0..3 * welded.len()).into_par_iter().filter_map(of_edge).flatten_iter();
        Self(points.filter(is_open).collect())
    }

    /// Each texel changes in proportion to its light, so black stays black.
    pub fn apply(&self, image: &mut [Vec3]) {
        for sides in std::iter::repeat_n(&self.0, SWEEPS).flatten() {
            let sum = |taps: &[Tap], factor: fn(&Tap) -> f32| {
                taps.iter().map(|it| image[it.texel as usize] * factor(it)).sum::<Vec3>()
            };
            let gap = sum(&sides[0], |it| it.weight) - sum(&sides[1], |it| it.weight);
            let room = sum(sides.as_flattened(), |it| it.weight * it.give);
            let step = gap / room.max(Vec3::splat(f32::MIN_POSITIVE)) * 0.5;
            for (taps, step) in sides.iter().zip([-step, step]) {
                for tap in taps {
                    image[tap.texel as usize] *=
                        (1.0 + step * tap.give).clamp(Vec3::splat(0.8), Vec3::splat(1.25));
                }
            }
        }
    }
}

fn taps(place: Vec2, side: u32, texels: &[Texel]) -> [Tap; 4] {
    let at = (place - 0.5).clamp(Vec2::ZERO, Vec2::splat((side - 1) as f32));
    let (corner, share) = (at.as_uvec2(), at.fract());
    [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| {
        let texel = (corner.y + y).min(side - 1) * side + (corner.x + x).min(side - 1);
        let weight = [1.0 - share.x, share.x][x as usize] * [1.0 - share.y, share.y][y as usize];
        let mobility = if texels[texel as usize].area > 0.0 { COVERED_MOBILITY } else { 1.0 };
        Tap { texel, weight, give: weight * mobility }
    })
}

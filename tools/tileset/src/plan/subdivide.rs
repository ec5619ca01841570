//! Halves the edges that span many texels, so that a wall of two triangles can lie in many tiles.
//!
//! An edge is halved in every triangle that has it, whatever its material, so no T-junction is made.

use foldhash::HashMap;
use glam::{Vec2, Vec3, Vec4};

use super::model::{Model, area};
use crate::options::Budget;

/// Enough to bring an edge across the largest virtual texture into the smallest tile.
const MAX_ROUNDS: usize = 20;

/// In texels.
pub fn longest_edge(budget: Budget) -> f64 {
    f64::from(budget.side) / 2.0
}

/// The two points of an edge, the lower first.
fn edge(model: &Model, triangle: [u32; 3], from: usize) -> [u32; 2] {
    let [a, b] = [from, (from + 1) % 3].map(|corner| model.points[triangle[corner] as usize]);
    [a.min(b), a.max(b)]
}

pub fn subdivide(model: &mut Model, budget: Budget) {
    let copied = model.groups.iter().filter(|group| model.copied_source(group).is_some());
    let areas =
        copied.flat_map(|group| (0..group.uvs.len()).map(|it| area(model.texels(group, it))));
    if areas.sum::<f64>() <= budget.texels() {
        return;
    }
    for _ in 0..MAX_ROUNDS {
        // Each with the point at its middle, once there is one.
        let mut long = HashMap::<[u32; 2], Option<u32>>::default();
        for group in model.groups.iter().filter(|group| model.copied_source(group).is_some()) {
            for (index, &triangle) in group.triangles.iter().enumerate() {
                let texels = model.texels(group, index);
                let is_long = |&from: &usize| {
                    texels[from].distance_squared(texels[(from + 1) % 3])
                        > longest_edge(budget).powi(2)
                };
                long.extend((0..3).filter(is_long).map(|from| (edge(model, triangle, from), None)));
            }
        }
        if long.is_empty() {
            return;
        }
        let mut is_end = vec![false; model.points.len()];
        long.keys().flatten().for_each(|&point| is_end[point as usize] = true);
        for group in 0..model.groups.len() {
            for triangle in 0..model.groups[group].triangles.len() {
                let ends =
                    model.groups[group].triangles[triangle].map(|it| model.points[it as usize]);
                if ends.iter().filter(|&&point| is_end[point as usize]).count() >= 2 {
                    split(model, group, triangle, &mut long);
                }
            }
        }
    }
}

/// A position, a UV and a normal. Those that the group lacks mean nothing.
type Corner = [u32; 3];

fn split(
    model: &mut Model,
    group: usize,
    triangle: usize,
    long: &mut HashMap<[u32; 2], Option<u32>>,
) {
    let own = &model.groups[group];
    let lists = [&own.triangles, &own.uvs, &own.normals].map(|it| it.get(triangle).copied());
    let corners: [Corner; 3] =
        [0, 1, 2].map(|corner| lists.map(|it| it.map_or(0, |it| it[corner])));
    let middles = [0, 1, 2].map(|from| {
        let point = long.get_mut(&edge(model, corners.map(|it| it[0]), from))?;
        let ends = [corners[from], corners[(from + 1) % 3]];
        Some(add_middle(model, ends, lists.map(|it| it.is_some()), point))
    });
    // Turned so that the first edge is halved, and the last only if all are.
    let is_start = |&at: &usize| middles[at].is_some() && middles[(at + 2) % 3].is_none();
    let start = (0..3).find(is_start).unwrap_or(0);
    let [a, b, c] = [0, 1, 2].map(|step| corners[(start + step) % 3]);
    let pieces: &[[Corner; 3]] = match [0, 1, 2].map(|step| middles[(start + step) % 3]) {
        [Some(ab), Some(bc), Some(ca)] => &[[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]],
        [Some(ab), Some(bc), None] => &[[a, ab, c], [ab, b, bc], [ab, bc, c]],
        [Some(ab), ..] => &[[a, ab, c], [ab, b, c]],
        [None, ..] => return,
    };
    let own = &mut model.groups[group];
    for (kind, list) in [&mut own.triangles, &mut own.uvs, &mut own.normals].into_iter().enumerate()
    {
        if !list.is_empty() {
            let mut indices = pieces.iter().map(|piece| piece.map(|corner| corner[kind]));
            list[triangle] = indices.next().unwrap_or_default();
            list.extend(indices);
        }
    }
}

fn add_middle(
    model: &mut Model,
    [a, b]: [Corner; 2],
    has: [bool; 3],
    point: &mut Option<u32>,
) -> Corner {
    fn push<T: Copy>(list: &mut Vec<T>, a: u32, b: u32, mix: impl Fn(T, T) -> T) -> u32 {
        if !list.is_empty() {
            list.push(mix(list[a as usize], list[b as usize]));
        }
        list.len().saturating_sub(1) as u32
    }
    let mean = |a: [f32; 3], b: [f32; 3]| (0.5 * Vec3::from(a) + 0.5 * Vec3::from(b)).into();
    let direction = |a: Vec3, b: Vec3| (a + b).normalize_or(a);
    let mut middle = [push(&mut model.positions, a[0], b[0], mean), 0, 0];
    model.points.push(*point.get_or_insert(middle[0]));
    push(&mut model.colors, a[0], b[0], |a, b| Vec4::from(a).midpoint(b.into()).into());
    if has[1] {
        middle[1] =
            push(&mut model.uvs, a[1], b[1], |a, b| Vec2::from(a).midpoint(b.into()).into());
    }
    if has[2] {
        middle[2] =
            push(&mut model.normals, a[2], b[2], |a, b| direction(a.into(), b.into()).into());
        push(&mut model.tangents, a[2], b[2], |a, b| {
            direction(Vec3::from_slice(&a), Vec3::from_slice(&b)).extend(a[3]).into()
        });
    }
    middle
}

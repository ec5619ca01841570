//! A tile above the leaves: its children simplified, with UVs of its own.
//!
//! The children's charts play no part, so thousands of tiny ones do not hold it back.

use std::collections::BTreeMap;
use std::ops::Range;

use bakehouse_assets::image::{Size, Wrap};
use bakehouse_geometry::tangents::{self, Corner};
use bakehouse_geometry::unwrap::{self, Atlas, Input, Settings};
use bakehouse_tool::Result;
use foldhash::HashMap;
use glam::{IVec3, Vec3};

use super::leaf::{TEXELS_FOR_A_TRIANGLE, unit_tangent};
use super::proxy::{Proxy, ProxyBuilder};
use super::{Built, Deviation, Draft, Sheet};
use crate::geometry::{Attribute, PatchBuilder, Vertex};
use crate::look::{self, Layers, Look};
use crate::options::Budget;

/// The share of an atlas that charts cover.
const COVERAGE: f64 = 0.6;
/// Charts are packed on a grid of this many texels, with a cell between them. That is far quicker than
/// packing by the texel, and keeps neighbours out of the first mips.
const CELL: u32 = 4;
/// Fewer seams are worth some stretch, as each costs vertices and texels.
const STRETCH: f64 = 0.08;
/// In degrees. A lit tile has a seam at a sharper edge, so that each side has normals of its own.
const HARD_ANGLE: f64 = 80.0;

pub fn draft(
    children: &mut [Built],
    items: &Range<usize>,
    is_root: bool,
    budget: Budget,
) -> Result<Draft> {
    let mut finer = ProxyBuilder::default();
    children.iter_mut().for_each(|child| finer.append(&std::mem::take(&mut child.proxy)));
    let finer = finer.finish();
    // The root is all that the first picture waits for.
    let share = if is_root { 0.5 } else { 1.0 };
    let most = (share * budget.triangles as f64) as usize;
    let proxy =
        finer.simplified((finer.triangles.len() / 4).clamp(budget.triangles / 8, most), items);
    let patches = children.iter().flat_map(|child| &child.node.geometry.patches);
    let finer_looks = Vec::from_iter(patches.map(|patch| patch.look));

    let least = (TEXELS_FOR_A_TRIANGLE * proxy.triangles.len() as f64).max(budget.texels() / 16.0);
    let texels = children
        .iter()
        .map(|child| child.texels / 4.0)
        .sum::<f64>()
        .min(share * budget.texels())
        .max(least);
    let positions = proxy.positions(proxy.origin());
    let corners = |triangle: &[u32; 3]| triangle.map(|index| Vec3::from(positions[index as usize]));
    let across = |[a, b, c]: [Vec3; 3]| (b - a).cross(c - a);
    let faces = Vec::from_iter(proxy.triangles.iter().map(corners).map(across));
    if faces.iter().all(|&face| face == Vec3::ZERO) {
        return Ok(speck(children, finer_looks[0], texels));
    }
    let is_lit = finer_looks.iter().any(|look| !look.is_unlit);
    let flat = faces.iter().filter(|_| is_lit).map(|face| [face.normalize_or_zero().into(); 3]);
    let (triangles, flat) = (&proxy.triangles, Vec::from_iter(flat));
    let input = Input { positions: &positions, triangles, normals: &flat, ..Input::default() };
    let (atlas, side) = lay_out(&input, texels)?;

    let normals = if is_lit { chart_normals(triangles, &faces, &atlas) } else { Vec::new() };
    let framed =
        normals.iter().zip(&proxy.triangles).zip(&atlas.uvs).map(|((normals, triangle), uvs)| {
            [0, 1, 2].map(|at| Corner {
                position: corners(triangle)[at],
                normal: normals[at],
                uv: uvs[at].into(),
            })
        });
    let tangents = tangents::mikktspace(&Vec::from_iter(framed));
    let (mut patches, mut layers) = (BTreeMap::new(), Layers::default());
    for (index, triangle) in proxy.triangles.iter().enumerate() {
        let class = proxy.vertices[triangle[0] as usize].class;
        let patch = patches.entry(class).or_insert_with(|| {
            let look = Look::baked(class, &finer_looks);
            layers = look::either(layers, look.layers);
            let mut attributes = vec![Attribute::Position, Attribute::Uv];
            if !class.is_unlit {
                attributes.extend([Attribute::Normal, Attribute::Tangent]);
            }
            PatchBuilder::new(look, Some(0), attributes)
        });
        patch.add([0, 1, 2].map(|corner| {
            let mut vertex = Vertex::at(proxy.vertices[triangle[corner] as usize].position);
            vertex.uv = atlas.uvs[index][corner].into();
            if !class.is_unlit {
                vertex.normal = normals[index][corner];
                vertex.tangent = unit_tangent(tangents[index][corner], vertex.normal);
            }
            vertex
        }));
    }

    let distance = finer.distance_to(&proxy);
    let below = |of: fn(Deviation) -> f32| {
        children.iter().map(|it| of(it.node.deviation)).fold(0.0, f32::max)
    };
    let deviation = Deviation {
        farthest: distance.farthest + below(|it| it.farthest),
        typical: (distance.typical.powi(2) + below(|it| it.typical).powi(2)).sqrt(),
        from_children: distance.typical,
        texel: (atlas.stretch / atlas.density / f64::from(CELL)) as f32,
    };
    let sheet =
        Sheet { size: Size::new(side, side), wrap: [Wrap::Clamp; 2], layers, blocks: Vec::new() };
    let patches = patches.into_values().map(PatchBuilder::finish).collect();
    Ok(Draft { patches, sheets: vec![sheet], deviation, proxy, texels })
}

/// For children with no area on the grid. A tile needs a triangle, and this one shows nothing.
fn speck(children: &[Built], look: Look, texels: f64) -> Draft {
    let look = Look { layers: Layers::default(), ..look };
    let mut patch = PatchBuilder::new(look, None, vec![Attribute::Position]);
    patch.add([Vertex::at(IVec3::from(children[0].node.bounds[0])); 3]);
    let (patches, deviation) = (vec![patch.finish()], Deviation::default());
    Draft { patches, sheets: Vec::new(), deviation, proxy: Proxy::default(), texels }
}

/// An atlas whose charts cover about this many texels, and its side.
fn lay_out(input: &Input, texels: f64) -> Result<(Atlas, u32)> {
    let mut size = ((texels / COVERAGE).sqrt() as u32).next_multiple_of(16).min(Budget::MAX_SIDE);
    loop {
        let settings = Settings {
            size: size / CELL,
            padding: 1,
            stretch: STRETCH,
            hard_angle: HARD_ANGLE,
            density: None,
        };
        match unwrap::unwrap(input, &settings, &|_| Ok(())) {
            // Very many small pieces need more room than their texels.
            Err(_) if size < Budget::MAX_SIDE => size = (2 * size).min(Budget::MAX_SIDE),
            result => return result.map(|atlas| (atlas, size)),
        }
    }
}

/// For each corner, the mean of the `faces` of its chart that meet there. A normal that jumped inside
/// a chart would show as a line in the normal map.
fn chart_normals(triangles: &[[u32; 3]], faces: &[Vec3], atlas: &Atlas) -> Vec<[Vec3; 3]> {
    let keys = |index: usize| {
        [0, 1, 2].map(|at| (triangles[index][at], atlas.uvs[index][at].map(f32::to_bits)))
    };
    let mut sums = HashMap::<_, Vec3>::default();
    for (index, face) in faces.iter().enumerate() {
        keys(index).into_iter().for_each(|key| *sums.entry(key).or_default() += face);
    }
    (0..faces.len()).map(|index| keys(index).map(|key| sums[&key].normalize_or(Vec3::Y))).collect()
}

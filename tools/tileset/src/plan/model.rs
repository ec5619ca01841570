//! A mesh with only what its tiles will hold.

use bakehouse_assets::mesh::{Mesh, UvTransform};
use bakehouse_geometry::{surface, tangents, weld};
use foldhash::HashMap;
use glam::{DVec2, Vec3};
use rayon::prelude::*;

use super::subdivide;
use super::survey::Sampling;
use crate::look::{COLOR, Look, NORMAL};
use crate::options::Budget;
use crate::source::Source;

/// An image of at most this many pixels is small enough for each leaf to hold it whole.
const SMALL_IMAGE: f64 = 2048.0 * 2048.0;
/// A larger one is unrolled instead, up to this many pixels.
const MAX_UNROLLED: f64 = 1e9;
/// The most triangles that subdividing may add for one source, beyond a few for each of its own.
const MAX_ADDED: f64 = 2e6;
/// Beyond this, a UV cannot tell one texel from the next.
const FARTHEST_TEXEL: f64 = 1.6e7;

pub struct Model {
    pub positions: Vec<[f32; 3]>,
    /// For each position, the first one at the same point.
    pub points: Vec<u32>,
    /// For each position, or empty.
    pub colors: Vec<[f32; 4]>,
    pub normals: Vec<[f32; 3]>,
    /// For each normal, or empty.
    pub tangents: Vec<[f32; 4]>,
    pub uvs: Vec<[f32; 2]>,
    pub looks: Vec<Look>,
    pub groups: Vec<Group>,
    /// For each source: whether it repeats so often that leaves hold it whole, and not cell by cell.
    pub is_repeated: Vec<bool>,
}

/// Triangles of one look and one source. A list of indices that is not empty has one item for each.
pub struct Group {
    pub look: usize,
    pub source: Option<usize>,
    to_texels: UvTransform,
    pub triangles: Vec<[u32; 3]>,
    pub uvs: Vec<[u32; 3]>,
    pub normals: Vec<[u32; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Face {
    pub group: u32,
    pub triangle: u32,
}

pub fn area([a, b, c]: [DVec2; 3]) -> f64 {
    (b - a).perp_dot(c - a).abs() / 2.0
}

impl Model {
    pub fn new(
        mut mesh: Mesh,
        sources: &[Source],
        samplings: Vec<Vec<Sampling>>,
        budget: Budget,
    ) -> Self {
        // A reader shades flat what has no normals.
        let is_flat =
            Vec::from_iter(mesh.parts.iter().map(|it| it.is_flat && it.normals.is_empty()));
        if mesh.materials.iter().any(|material| !material.unlit) {
            mesh = mesh.with_flat_normals();
            surface::add_smooth_normals(&mut mesh);
        }
        let (mut looks, mut known, mut groups) = (Vec::new(), HashMap::default(), Vec::new());
        let (mut normals, mut all_tangents) = (mesh.normals.clone(), Vec::new());
        for (index, samplings) in samplings.into_iter().enumerate() {
            let (part, material) =
                (&mesh.parts[index], &mesh.materials[mesh.parts[index].material]);
            let bumpy =
                samplings.iter().find(|it| !material.unlit && sources[it.source].layers[NORMAL]);
            // An atlas has other UVs, so a reader could not work out the same tangents.
            let tangents = bumpy.map(|it| tangents::of_file_or_part(&mesh, part, it.uv_set));
            let mut part = std::mem::take(&mut mesh.parts[index]);
            if let Some(tangents) = tangents {
                all_tangents.resize(normals.len(), [0.0; 4]);
                for (normal, tangent) in
                    part.normals.as_flattened_mut().iter_mut().zip(tangents.as_flattened())
                {
                    normals.push(normals[*normal as usize]);
                    all_tangents.push(tangent.to_array());
                    *normal = normals.len() as u32 - 1;
                }
            } else if material.unlit || is_flat[index] {
                part.normals = Vec::new();
            }
            let mut add =
                |sampling: Option<&Sampling>, [triangles, uvs, normals]: [Vec<[u32; 3]>; 3]| {
                    let mut layers = sampling.map_or([false; 4], |it| sources[it.source].layers);
                    if material.unlit {
                        layers = [layers[COLOR], false, false, false];
                    }
                    let look = Look::new(material, layers);
                    let look = *known.entry(format!("{look:?}")).or_insert_with(|| {
                        looks.push(look);
                        looks.len() - 1
                    });
                    let sampling = sampling.filter(|_| layers.contains(&true));
                    let to_texels = sampling.map_or(UvTransform::IDENTITY, |it| it.to_texels);
                    let (source, uvs) =
                        sampling.map_or((None, Vec::new()), |it| (Some(it.source), uvs));
                    groups.push(Group { look, source, to_texels, triangles, uvs, normals });
                };
            match &samplings[..] {
                [] => add(None, [part.triangles, Vec::new(), part.normals]),
                [only] => add(
                    Some(only),
                    [part.triangles, part.uv_sets.swap_remove(only.uv_set), part.normals],
                ),
                runs => runs.iter().for_each(|run| {
                    let lists = [&part.triangles, &part.uv_sets[run.uv_set], &part.normals];
                    add(
                        Some(run),
                        lists.map(|it| it.get(run.triangles.clone()).unwrap_or_default().to_vec()),
                    );
                }),
            }
        }
        if !all_tangents.is_empty() {
            all_tangents.resize(normals.len(), [0.0; 4]);
        }
        let Mesh { positions, mut colors, uvs, .. } = mesh;
        if colors.iter().all(|color| *color == [1.0; 4]) {
            colors = Vec::new();
        }
        let (points, tangents, is_repeated) =
            (weld::weld_positions(&positions), all_tangents, Vec::new());
        let mut model =
            Self { positions, points, colors, normals, tangents, uvs, looks, groups, is_repeated };
        model.is_repeated = model.find_repeated(sources, budget);
        model
    }

    fn find_repeated(&self, sources: &[Source], budget: Budget) -> Vec<bool> {
        // The texels that a group covers, and the triangles that subdividing would add.
        let demand = |group: &Group| {
            (0..group.uvs.len()).fold([0.0; 2], |[texels, added], triangle| {
                let corners @ [a, b, c] = self.texels(group, triangle);
                let is_near = a.abs().max(b.abs()).max(c.abs()).max_element() < FARTHEST_TEXEL;
                let longest =
                    a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
                let pieces = if is_near {
                    longest / subdivide::longest_edge(budget).powi(2)
                } else {
                    f64::INFINITY
                };
                [texels + area(corners), added + (pieces - 4.0).max(0.0)]
            })
        };
        let mut sums = vec![[0.0; 2]; sources.len()];
        let demands: Vec<[f64; 2]> = self.groups.par_iter().map(demand).collect();
        for (group, [texels, added]) in self.groups.iter().zip(demands) {
            if let Some(sum) = group.source.map(|source| &mut sums[source]) {
                *sum = [sum[0] + texels, sum[1] + added];
            }
        }
        let is_repeated = |(source, [texels, added]): (&Source, [f64; 2])| {
            let pixels = source.size.area() as f64;
            let most =
                if pixels <= SMALL_IMAGE { 2.0 * pixels } else { MAX_UNROLLED.max(2.0 * pixels) };
            !(texels <= most && added <= MAX_ADDED)
        };
        sources.iter().zip(sums).map(is_repeated).collect()
    }

    /// The group's source, if leaves copy cells of it.
    pub fn copied_source(&self, group: &Group) -> Option<usize> {
        group.source.filter(|&source| !self.is_repeated[source])
    }

    pub fn group(&self, face: Face) -> &Group {
        &self.groups[face.group as usize]
    }

    pub fn corners(&self, group: &Group, triangle: usize) -> [Vec3; 3] {
        group.triangles[triangle].map(|index| self.positions[index as usize].into())
    }

    /// Where a triangle lies in its group's source, which it must have.
    pub fn texels(&self, group: &Group, triangle: usize) -> [DVec2; 3] {
        group.uvs[triangle].map(|index| group.to_texels.apply(self.uvs[index as usize]).into())
    }

    pub fn triangle_count(&self) -> usize {
        self.groups.iter().map(|group| group.triangles.len()).sum()
    }

    pub fn faces(&self) -> impl Iterator<Item = Face> {
        (0..).zip(&self.groups).flat_map(|(group, it)| {
            (0..it.triangles.len() as u32).map(move |triangle| Face { group, triangle })
        })
    }
}

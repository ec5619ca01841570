//! Gives a primitive other vertices, and carries every attribute and morph target along.

use bakehouse_assets::Result;
use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::accessor::{Format, UNSIGNED_SHORT};
use super::{Accessor, Gltf, Primitive, json, prune};

/// Where a new vertex gets its attributes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vertex {
    /// From an old vertex.
    Old(u32),
    /// From a point of an old triangle.
    Within { corners: [u32; 3], barycentrics: [f32; 3] },
}

impl Vertex {
    /// The old vertices that it is a mix of, with their weights.
    fn shares(self) -> impl Iterator<Item = (u32, f64)> {
        let (corners, weights) = match self {
            Self::Old(vertex) => ([vertex; 3], [1.0, 0.0, 0.0]),
            Self::Within { corners, barycentrics } => (corners, barycentrics.map(f64::from)),
        };
        corners.into_iter().zip(weights).filter(|(_, weight)| *weight != 0.0)
    }

    fn nearest(self) -> u32 {
        self.shares().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(vertex, _)| vertex)
    }
}

/// Splits each vertex into one for each key that its corners have. Takes the vertex and the key at
/// each corner, and returns the distinct pairs in order, and the triangles over those. So
/// vertices that are all used, each with one key, stay as they were.
pub fn split_vertices<K: Copy + Ord + Send>(
    corners: impl IntoIterator<Item = (u32, K)>,
) -> (Vec<(u32, K)>, Vec<[u32; 3]>) {
    let mut order: Vec<((u32, K), u32)> = corners.into_iter().zip(0..).collect();
    order.par_sort_unstable();
    let (mut vertices, mut triangles) = (Vec::new(), vec![[0; 3]; order.len().div_ceil(3)]);
    for alike in order.chunk_by(|a, b| a.0 == b.0) {
        for &(_, corner) in alike {
            triangles.as_flattened_mut()[corner as usize] = vertices.len() as u32;
        }
        vertices.push(alike[0].0);
    }
    (vertices, triangles)
}

/// The values of an attribute, each padded to a multiple of four bytes.
type Column = (Format, Vec<u8>);

impl Gltf<'_> {
    /// Replaces the vertices and the triangles of a primitive. Old vertices keep their bytes, unless
    /// there are new ones between them: quantized attributes then become floats.
    pub fn set_vertices(
        &mut self,
        primitive: &mut Primitive,
        vertices: &[Vertex],
        triangles: &[[u32; 3]],
    ) -> Result<()> {
        let old_vertices = (0..self.vertex_count(primitive)? as u32).map(Vertex::Old);
        let has_same_vertices = vertices.iter().copied().eq(old_vertices);
        if has_same_vertices && self.triangles(primitive)? == triangles {
            return Ok(());
        }
        for name in json::keys(&primitive.0["extensions"]).filter(|it| !prune::is_known(it)) {
            self.warnings.insert(format!("{name} is copied as it is, though the vertices changed"));
        }
        if !has_same_vertices {
            self.carry_attributes(primitive, vertices)?;
        }
        let indices = self.add_indices(triangles.as_flattened(), vertices.len());
        json::set(&mut primitive.0, "/indices", indices);
        json::remove(&mut primitive.0, "/mode");
        Ok(())
    }

    fn carry_attributes(&mut self, primitive: &mut Primitive, vertices: &[Vertex]) -> Result<()> {
        let old = primitive.clone();
        let is_mixed = vertices.iter().any(|it| matches!(it, Vertex::Within { .. }));
        let mut skin = if is_mixed { self.mixed_skin(&old, vertices)? } else { Vec::new() };
        let targets = 0..json::items(&old.0["targets"]).len();
        let targets = targets.map(|target| (format!("/targets/{target}"), true));
        for (place, is_target) in [("/attributes".to_owned(), false)].into_iter().chain(targets) {
            let list = primitive.0.pointer_mut(&place).and_then(|list| list.as_object_mut());
            for (name, reference) in list.into_iter().flatten() {
                let values = self.per_vertex(&old, reference)?;
                let (format, bytes) = match skin.iter().position(|it| it.0 == *name) {
                    Some(at) => skin.swap_remove(at).1,
                    None if is_mixed && is_continuous(name, values.format) => {
                        let is_unit = !is_target && matches!(&**name, "NORMAL" | "TANGENT");
                        mixed(&values, vertices, is_unit)
                    }
                    None => copied(&values, vertices),
                };
                *reference = self.add_attribute(name, format, bytes).into();
            }
        }
        Ok(())
    }

    /// Joints cannot be averaged. A new vertex gets the strongest of those of its corners.
    fn mixed_skin(
        &self,
        primitive: &Primitive,
        vertices: &[Vertex],
    ) -> Result<Vec<(String, Column)>> {
        let names = |set: usize| ["JOINTS", "WEIGHTS"].map(|name| format!("{name}_{set}"));
        let mut sets = Vec::new();
        while let [Some(joints), Some(weights)] = {
            let [joints, weights] = names(sets.len());
            [self.attribute(primitive, &joints)?, self.attribute(primitive, &weights)?]
        } {
            sets.push((joints, weights));
        }
        let (mut columns, mut influences) =
            (vec![[Vec::new(), Vec::new()]; sets.len()], Vec::new());
        for vertex in vertices.iter().filter(|_| !sets.is_empty()) {
            influences.clear();
            for (old, share) in vertex.shares() {
                let pairs = sets
                    .iter()
                    .flat_map(|it| it.0.get::<4>(old).into_iter().zip(it.1.get::<4>(old)));
                for (joint, weight) in pairs.filter(|(_, weight)| weight * share > 0.0) {
                    match influences.iter_mut().find(|(known, _)| *known == joint as u16) {
                        Some((_, sum)) => *sum += weight * share,
                        None => influences.push((joint as u16, weight * share)),
                    }
                }
            }
            influences.sort_by(|a: &(u16, f64), b| b.1.total_cmp(&a.1));
            influences.resize(4 * sets.len(), (0, 0.0));
            let total = influences.iter().map(|it| it.1).sum::<f64>().max(f64::MIN_POSITIVE);
            for ([joints, weights], four) in columns.iter_mut().zip(influences.chunks(4)) {
                joints.extend(four.iter().flat_map(|it| it.0.to_le_bytes()));
                weights.extend(four.iter().flat_map(|it| ((it.1 / total) as f32).to_le_bytes()));
            }
        }
        let formats =
            [Format { component: UNSIGNED_SHORT, ..Format::floats(4) }, Format::floats(4)];
        let named = |(set, pair)| names(set).into_iter().zip(formats.into_iter().zip(pair));
        Ok(columns.into_iter().enumerate().flat_map(named).collect())
    }
}

/// Whether a value between two others means anything. An integer of the file's own is a label.
fn is_continuous(name: &str, format: Format) -> bool {
    let is_label = ["JOINTS_", "_FEATURE_ID", "_BATCHID"].iter().any(|it| name.starts_with(it))
        || name.starts_with('_') && format.is_integer();
    !is_label && !format.shape.starts_with("MAT")
}

fn copied(values: &Accessor, vertices: &[Vertex]) -> Column {
    let stride = values.format.bytes().next_multiple_of(4);
    let mut bytes = vec![0; stride * vertices.len()];
    for (new, vertex) in bytes.chunks_mut(stride).zip(vertices) {
        let old = values.item(vertex.nearest());
        new[..old.len()].copy_from_slice(old);
    }
    (values.format, bytes)
}

/// `is_unit` is for a direction. Its fourth component, a tangent's handedness, is not mixed.
fn mixed(values: &Accessor, vertices: &[Vertex], is_unit: bool) -> Column {
    let (width, value) = (values.format.width(), |vertex| DVec4::from(values.get::<4>(vertex)));
    let item = |vertex: &Vertex| {
        let mut mix: DVec4 = vertex.shares().map(|(old, share)| value(old) * share).sum();
        if is_unit {
            // Opposite directions cancel half-way.
            let nearest = value(vertex.nearest());
            let fallback = nearest.truncate().normalize_or(DVec3::Y);
            mix = mix.truncate().normalize_or(fallback).extend(nearest.w);
        }
        mix.as_vec4().to_array().into_iter().take(width).flat_map(f32::to_le_bytes)
    };
    (Format::floats(width), vertices.iter().flat_map(item).collect())
}

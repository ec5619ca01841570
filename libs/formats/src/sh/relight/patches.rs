//! Vertices in patches of 16 that lie close and face alike, one vertex to a SIMD lane.
//!
//! A patch takes or leaves a band as one. Choosing by vertex would leave lanes idle, or cost more in
//! gathering than it saves; and a lone vertex often stops where a band happens to cross zero.

use bakehouse_assets::parallel::prelude::*;
use bakehouse_assets::prefetch::prefetch;
use glam::Vec3;

use crate::sh::basis::band;
use crate::sh::{Transfer, Vertex, count};

pub const LANES: usize = 16;

/// A turn of the normal by one radian counts as this many edges of distance.
const EDGES_IN_A_RADIAN: f32 = 4.0;

/// One value for each vertex of a patch, in a cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f32; LANES]);

/// Where the vertices of a patch are, and what they reflect.
pub struct Surface {
    pub position: [Lanes; 3],
    pub normal: [Lanes; 3],
    pub albedo: [Lanes; 3],
}

pub struct Patches {
    pub degree: usize,
    /// The slot of each vertex. Slot `s` is lane `s % LANES` of patch `s / LANES`.
    pub slots: Vec<u32>,
    pub surfaces: Vec<Surface>,
    /// Integers, as the adaptive method would otherwise wait for memory.
    shadowed: Vec<[i16; LANES]>,
    /// What to multiply the integers of each band by.
    pub steps: Vec<f32>,
    means: Vec<f32>,
    bounced: Vec<[Lanes; 3]>,
    /// The slots that share an edge with each slot.
    pub slot_links: Links,
    /// The patches that share an edge with each patch.
    pub patch_links: Links,
}

impl Patches {
    pub fn new(transfer: &Transfer) -> Self {
        let vertices = transfer.vertices();
        let mut order: Vec<u32> = (0..vertices.len() as u32).collect();
        let normal_scale = EDGES_IN_A_RADIAN * usual_edge(transfer);
        let key = |v: &Vertex| [v.position, v.normal * normal_scale];
        sort_into_patches(&mut order, &vertices.iter().map(key).collect::<Vec<_>>());

        let (mut surfaces, mut means, mut bounced) = (Vec::new(), Vec::new(), Vec::new());
        let mut shadowed = Vec::new();
        let step = |l| {
            let values = (0..vertices.len()).flat_map(|vertex| &transfer.shadowed(vertex)[band(l)]);
            values.fold(0.0, |most, value| value.abs().max(most)) / f32::from(i16::MAX)
        };
        let steps: Vec<_> = (0..=transfer.degree()).into_par_iter().map(step).collect();
        for patch in order.chunks(LANES) {
            // The last patch repeats a vertex in its spare lanes.
            let members: [usize; LANES] = std::array::from_fn(|i| patch[i % patch.len()] as usize);
            let lanes = |value: &dyn Fn(usize) -> Vec3| {
                let values = members.map(value);
                [0, 1, 2].map(|axis| Lanes(values.map(|value| value[axis])))
            };
            surfaces.push(Surface {
                position: lanes(&|vertex| vertices[vertex].position),
                normal: lanes(&|vertex| vertices[vertex].normal),
                albedo: lanes(&|vertex| vertices[vertex].albedo),
            });
            let rows = members.map(|vertex| transfer.shadowed(vertex));
            for index in 0..rows[0].len() {
                let values = rows.map(|row| row[index]);
                means.push(values.iter().sum::<f32>() / LANES as f32);
                let l = index.isqrt();
                shadowed.push(values.map(|value| (value / steps[l]).round() as i16));
            }
            if let Some(light) = transfer.bounced() {
                bounced.extend((0..count(light.degree)).map(|i| lanes(&|v| light.at(v)[i])));
            }
        }

        let mut slots = vec![0; order.len()];
        (0..).zip(&order).for_each(|(slot, vertex)| slots[*vertex as usize] = slot);
        let edges = |unit: u32| {
            let corners = transfer.triangles().iter();
            let corners = corners.map(|corners| corners.map(|v| slots[v as usize] / unit));
            let edges = corners.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]);
            edges.filter(|[a, b]| a != b).map(|[a, b]| [a.min(b), a.max(b)]).collect()
        };
        let slot_links = Links::new(order.len(), edges(1));
        let patch_links = Links::new(surfaces.len(), edges(LANES as u32));
        let degree = transfer.degree();
        Self { degree, slots, surfaces, shadowed, steps, means, bounced, slot_links, patch_links }
    }

    pub fn len(&self) -> usize {
        self.surfaces.len()
    }

    pub fn vertex_count(&self, patch: usize) -> usize {
        LANES.min(self.slots.len() - patch * LANES)
    }

    /// Asks for the memory of a patch that is soon to be lit. There need be none of that number.
    #[inline(always)]
    pub fn prefetch(&self, patch: usize) {
        if let Some(surface) = self.surfaces.get(patch) {
            prefetch(surface);
            prefetch(self.shadowed(patch));
            prefetch(self.bounced(patch));
        }
    }

    /// The transfer, in [`Self::steps`].
    pub fn shadowed(&self, patch: usize) -> &[[i16; LANES]] {
        &self.shadowed[patch * count(self.degree)..][..count(self.degree)]
    }

    /// The mean of [`Self::shadowed`] over the lanes.
    pub fn mean(&self, patch: usize) -> &[f32] {
        &self.means[patch * count(self.degree)..][..count(self.degree)]
    }

    /// Empty if no bounce was baked.
    pub fn bounced(&self, patch: usize) -> &[[Lanes; 3]] {
        let length = self.bounced.len() / self.len();
        &self.bounced[patch * length..][..length]
    }
}

/// The median length of an edge.
fn usual_edge(transfer: &Transfer) -> f32 {
    let position = |vertex: u32| transfer.vertices()[vertex as usize].position;
    let lengths = transfer.triangles().iter().map(|[a, b, _]| position(*a).distance(position(*b)));
    let mut lengths: Vec<_> = lengths.collect();
    *lengths.select_nth_unstable_by(transfer.triangles().len() / 2, f32::total_cmp).1
}

/// Halves the vertices along the widest of their six coordinates, down to patches.
fn sort_into_patches(order: &mut [u32], keys: &[[Vec3; 2]]) {
    if order.len() <= LANES {
        return;
    }
    let extent = |part: usize| {
        let values = order.iter().map(|vertex| keys[*vertex as usize][part]);
        values.clone().fold(Vec3::MIN, Vec3::max) - values.fold(Vec3::MAX, Vec3::min)
    };
    let extents = [extent(0), extent(1)];
    let part = usize::from(extents[1].max_element() > extents[0].max_element());
    let axis = extents[part].max_position();
    let key = |vertex: &u32| keys[*vertex as usize][part][axis];
    let middle = order.len().div_ceil(2 * LANES) * LANES;
    order.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)).then(a.cmp(b)));
    let (first, second) = order.split_at_mut(middle);
    bakehouse_assets::parallel::join(
        || sort_into_patches(first, keys),
        || sort_into_patches(second, keys),
    );
}

/// The neighbours of each node of a graph.
pub struct Links {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Links {
    fn new(nodes: usize, mut edges: Vec<[u32; 2]>) -> Self {
        edges.sort_unstable_by_key(|[a, b]| u64::from(*a) << 32 | u64::from(*b));
        edges.dedup();
        let mut starts = vec![0; nodes + 1];
        edges.as_flattened().iter().for_each(|node| starts[*node as usize] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut neighbours = vec![0; 2 * edges.len()];
        for (from, to) in edges.into_iter().flat_map(|[a, b]| [(a, b), (b, a)]) {
            starts[from as usize] -= 1;
            neighbours[starts[from as usize]] = to;
        }
        Self { starts, neighbours }
    }

    pub fn of(&self, node: usize) -> impl Iterator<Item = usize> {
        self.neighbours[self.starts[node]..self.starts[node + 1]].iter().map(|node| *node as usize)
    }
}

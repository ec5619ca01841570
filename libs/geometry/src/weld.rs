//! Joins vertices that are the same, and splits those that differ in any attribute.

use std::collections::HashMap;

use bakehouse_assets::mesh::Part;
use rayon::prelude::*;

/// For each position, the first that lies at the same point. Files split vertices at seams.
pub fn weld_positions(positions: &[[f32; 3]]) -> Vec<u32> {
    // Adding zero makes -0 and 0 alike.
    let keys = positions.iter().map(|position| position.map(|value| (value + 0.0).to_bits()));
    let mut order: Vec<([u32; 3], u32)> = keys.zip(0..).collect();
    order.par_sort_unstable();
    let mut first = vec![0; positions.len()];
    for alike in order.chunk_by(|a, b| a.0 == b.0) {
        alike.iter().for_each(|(_, index)| first[*index as usize] = alike[0].1);
    }
    first
}

/// One index for each corner of `part`, in place of one for each attribute, as glTF wants it. Also,
/// for each new vertex, a corner that it comes from, counted through all the triangles.
pub fn unify_indices(part: &Part) -> (Vec<[u32; 3]>, Vec<usize>) {
    let (mut triangles, mut sources) = (vec![[0; 3]; part.triangles.len()], Vec::new());
    // Each list of indices in turn splits the vertices that it tells apart.
    let lists = [&part.triangles, &part.normals].into_iter().chain(&part.uv_sets);
    for list in lists.filter(|list| !list.is_empty()) {
        let mut known = HashMap::new();
        sources.clear();
        let corners = triangles.as_flattened_mut().iter_mut().zip(list.as_flattened());
        for (corner, (vertex, &index)) in corners.enumerate() {
            *vertex = *known.entry((*vertex, index)).or_insert_with(|| {
                sources.push(corner);
                sources.len() as u32 - 1
            });
        }
    }
    (triangles, sources)
}

/// The value at each of the corners, or nothing if there are no indices or no values.
pub fn gather<T: Copy>(corners: &[usize], indices: &[[u32; 3]], values: &[T]) -> Vec<T> {
    if indices.is_empty() || values.is_empty() {
        return Vec::new();
    }
    corners.iter().map(|&corner| values[indices.as_flattened()[corner] as usize]).collect()
}

//! The normals that a file implies and does not give: those of flat faces and of smoothing groups.

use std::collections::HashMap;

use glam::{DVec3, Vec3};

use super::Mesh;

impl Mesh {
    /// Gives the [flat](super::Part::is_flat) parts the normals of their faces, for a baker that would
    /// otherwise smooth them.
    #[doc(hidden)]
    #[must_use]
    pub fn with_flat_normals(mut self) -> Self {
        let Self { parts, positions, normals, .. } = &mut self;
        let mut known = HashMap::new();
        for part in parts.iter_mut().filter(|part| part.is_flat && part.normals.is_empty()) {
            let normal = |triangle: &[u32; 3]| {
                let [a, b, c] = triangle.map(|it| Vec3::from(positions[it as usize]).as_dvec3());
                let normal = (b - a).cross(c - a).normalize_or(DVec3::Y);
                // The triangles of one plane share a normal, though rounding tilts each a little.
                let index =
                    known.entry((normal * 65_536.0).round().as_ivec3()).or_insert_with(|| {
                        normals.push(normal.as_vec3().into());
                        normals.len() as u32 - 1
                    });
                [*index; 3]
            };
            part.normals = part.triangles.iter().map(normal).collect();
        }
        self
    }
}

/// The `grouped` parts hold smoothing groups in place of normal indices. Each corner gets the mean,
/// by angle, of the faces of its group that meet there.
pub fn smooth_groups(mesh: &mut Mesh, grouped: &[usize], positions: &[[f64; 3]]) {
    let mut groups = grouped.iter().flat_map(|&part| &mesh.parts[part].normals);
    let first = groups.next();
    // Bakers smooth what has no normals, so a single group needs none.
    if groups.all(|group| Some(group) == first) {
        return grouped.iter().for_each(|&part| mesh.parts[part].normals = Vec::new());
    }
    let (mut known, mut sums) = (HashMap::new(), Vec::new());
    for &part in grouped {
        let part = &mut mesh.parts[part];
        for (triangle, normals) in part.triangles.iter().zip(&mut part.normals) {
            let [a, b, c] = triangle.map(|it| DVec3::from(positions[it as usize]));
            let face = (b - a).cross(c - a).try_normalize();
            for (corner, (x, y)) in
                [(b - a, c - a), (c - b, a - b), (a - c, b - c)].into_iter().enumerate()
            {
                let index =
                    *known.entry((triangle[corner], normals[corner])).or_insert_with(|| {
                        sums.push(DVec3::ZERO);
                        sums.len() - 1
                    });
                sums[index] += face.map_or(DVec3::ZERO, |face| face * x.angle_between(y));
                normals[corner] = (mesh.normals.len() + index) as u32;
            }
        }
    }
    mesh.normals.extend(sums.iter().map(|sum| sum.normalize_or_zero().as_vec3().to_array()));
}

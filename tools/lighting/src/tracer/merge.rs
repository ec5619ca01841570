//! Joins the objects of a level into one mesh.

use bakehouse_assets::mesh::{Mesh, Source};
use bakehouse_scene::Placed;
use glam::{DMat3, DVec3, Vec3};

fn world(object: &Placed, position: [f32; 3]) -> DVec3 {
    let own = DVec3::from(object.mesh.origin) + Vec3::from(position).as_dvec3();
    object.transform.transform_point3(own)
}

/// The place from which an `f32` measures the objects best: zero, unless they lie far from it.
pub fn origin_of(objects: &[Placed]) -> DVec3 {
    let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    for object in objects {
        for &index in object.mesh.parts.iter().flat_map(|part| part.triangles.as_flattened()) {
            let place = world(object, object.mesh.positions[index as usize]);
            (low, high) = (low.min(place), high.max(place));
        }
    }
    let middle = low.midpoint(high);
    if middle.is_finite() && middle.length() > low.distance(high) { middle } else { DVec3::ZERO }
}

/// Whether placing the object swaps the last two corners of its triangles, to keep their fronts.
pub fn is_mirrored(object: &Placed) -> bool {
    object.transform.determinant() < 0.0
}

/// In world space, measured from `origin`. The triangles keep their order.
pub fn merge(objects: &[Placed], origin: DVec3) -> Mesh {
    let mut all = Mesh::default();
    all.origin = origin.into();
    let has_colors = objects.iter().any(|it| !it.mesh.colors.is_empty());
    let mut first_triangle = 0;
    for object in objects {
        let (mesh, is_mirrored) = (&object.mesh, is_mirrored(object));
        let shift = |list: &mut Vec<[u32; 3]>, by: usize| {
            for corners in list {
                *corners = corners.map(|index| index + by as u32);
                if is_mirrored {
                    corners.swap(1, 2);
                }
            }
        };
        for mut part in mesh.parts.iter().cloned() {
            part.material += all.materials.len();
            shift(&mut part.triangles, all.positions.len());
            shift(&mut part.normals, all.normals.len());
            part.uv_sets.iter_mut().for_each(|set| shift(set, all.uvs.len()));
            let moved = |it: Source| Source {
                triangle: it.triangle + first_triangle,
                object: it.object + all.objects.len() as u32,
            };
            part.sources = part.sources.iter().map(moved).collect();
            all.parts.push(part);
        }
        first_triangle += mesh.triangle_count() as u32;
        let placed = |&it: &[f32; 3]| (world(object, it) - origin).as_vec3().to_array();
        all.positions.extend(mesh.positions.iter().map(placed));
        if has_colors {
            all.colors.extend(&mesh.colors);
            all.colors.resize(all.positions.len(), [1.0; 4]);
        }
        // The cofactors are the inverse transpose but for a factor, and exist for a flattened object too.
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(object.transform);
        let sign = if is_mirrored { -1.0 } else { 1.0 };
        let turn = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)) * sign;
        let turned = |&it: &[f32; 3]| (turn * Vec3::from(it).as_dvec3()).normalize_or(DVec3::Y);
        all.normals.extend(mesh.normals.iter().map(|it| turned(it).as_vec3().to_array()));
        all.uvs.extend(&mesh.uvs);
        for mut own in mesh.objects.iter().cloned() {
            own.is_mirrored ^= is_mirrored;
            all.objects.push(own);
        }
        let first_image = all.images.len();
        for mut material in mesh.materials.iter().cloned() {
            material.textures.iter_mut().for_each(|map| map.image += first_image);
            all.materials.push(material);
        }
        for mut image in mesh.images.iter().cloned() {
            image.repeats = image.repeats.map(|index| index + first_image);
            all.images.push(image);
        }
    }
    all
}

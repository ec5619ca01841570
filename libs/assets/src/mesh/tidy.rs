//! Takes out of a mesh what is not finite and what nothing uses.

use glam::Vec3;

use super::{Mesh, Part};

/// Exporters mark a missing vertex with the largest float, and `f32` sums overflow near it.
const LARGEST_COORDINATE: f64 = 1e30;

/// Whether a position is a real place.
pub fn is_usable(position: &[f64; 3]) -> bool {
    position.iter().all(|value| value.abs() < LARGEST_COORDINATE)
}

/// Each list of the part that has an entry for every triangle.
pub fn index_lists(part: &mut Part) -> impl Iterator<Item = &mut Vec<[u32; 3]>> {
    let lists = [&mut part.triangles, &mut part.normals].into_iter().chain(&mut part.uv_sets);
    lists.filter(|list| !list.is_empty())
}

/// Moves the triangles that are `chosen` into a part of their own.
pub fn split_off(part: &mut Part, chosen: &[bool]) -> Part {
    let take = |list: &mut Vec<[u32; 3]>| {
        let mut chosen = chosen.iter();
        list.extract_if(.., |_| chosen.next() == Some(&true)).collect()
    };
    Part {
        material: part.material,
        is_flat: part.is_flat,
        triangles: take(&mut part.triangles),
        normals: take(&mut part.normals),
        uv_sets: part.uv_sets.iter_mut().map(take).collect(),
        sources: part.sources.split_off(chosen),
    }
}

/// Drops triangles with a bad position, takes the UVs or normals from those with bad ones, and
/// leaves no part empty and no value that is not finite.
pub fn set_aside_bad_values(mesh: &mut Mesh, positions: &[[f64; 3]]) {
    let bad: Vec<bool> = positions.iter().map(|position| !is_usable(position)).collect();
    let dropped = split_users(mesh, &bad, |part| std::slice::from_ref(&part.triangles));
    warn(mesh, &dropped, "left out for a position that is not finite");
    name_bad_vertices(mesh, &bad);

    let bad = repair(&mut mesh.uvs, [0.0; 2], |uv| uv.iter().all(|c| c.is_finite()).then_some(uv));
    let mut unmapped = split_users(mesh, &bad, |part| &part.uv_sets);
    warn(mesh, &unmapped, "left without a texture for a UV that is not finite");
    unmapped.iter_mut().for_each(|part| part.uv_sets.clear());
    mesh.parts.append(&mut unmapped);

    // Exporters give zero normals to degenerate faces as a matter of course, so no warning.
    let unit = |normal| Vec3::from(normal).try_normalize().map(Vec3::into);
    let bad = repair(&mut mesh.normals, [0.0, 1.0, 0.0], unit);
    let mut flat = split_users(mesh, &bad, |part| std::slice::from_ref(&part.normals));
    flat.iter_mut().for_each(|part| part.normals.clear());
    mesh.parts.append(&mut flat);

    for channel in mesh.colors.as_flattened_mut().iter_mut().filter(|c| !c.is_finite()) {
        *channel = 1.0;
    }
    mesh.parts.retain(|part| !part.triangles.is_empty());
}

/// Replaces each value with its `good` form or else with `filler`, and says which had none.
fn repair<T: Copy>(values: &mut [T], filler: T, good: impl Fn(T) -> Option<T>) -> Vec<bool> {
    let replace = |value: &mut T| {
        let good = good(*value);
        *value = good.unwrap_or(filler);
        good.is_none()
    };
    values.iter_mut().map(replace).collect()
}

/// Takes out the triangles for which one of `lists` points at a value that is `bad`.
fn split_users(mesh: &mut Mesh, bad: &[bool], lists: fn(&Part) -> &[Vec<[u32; 3]>]) -> Vec<Part> {
    if !bad.contains(&true) {
        return Vec::new();
    }
    let split = |part: &mut Part| {
        let mut chosen = vec![false; part.triangles.len()];
        for list in lists(part) {
            for (chosen, corners) in chosen.iter_mut().zip(list) {
                *chosen |= corners.iter().any(|&index| bad[index as usize]);
            }
        }
        split_off(part, &chosen)
    };
    mesh.parts.iter_mut().map(split).collect()
}

fn warn(mesh: &mut Mesh, parts: &[Part], fate: &str) {
    let count: usize = parts.iter().map(|part| part.triangles.len()).sum();
    if count > 0 {
        mesh.warnings.push(format!("triangles {fate}: {count}"));
    }
}

fn name_bad_vertices(mesh: &mut Mesh, bad: &[bool]) {
    const NAMED: usize = 8;
    let mut numbers = (1_usize..).zip(bad).filter(|(_, bad)| **bad).map(|(number, _)| number);
    let named: Vec<String> = numbers.by_ref().take(NAMED).map(|n| format!("vertex {n}")).collect();
    let more = match numbers.count() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    if !named.is_empty() {
        let named = named.join(", ");
        mesh.warnings.push(format!("NaN or infinite, counting from 1: {named}{more}"));
    }
}

pub fn warn_of_absent_uvs(mesh: &mut Mesh) {
    let lacks_uvs = |part: &&Part| {
        mesh.materials[part.material].textures.iter().any(|map| map.uv_set >= part.uv_sets.len())
    };
    let count: usize = mesh.parts.iter().filter(lacks_uvs).map(|part| part.triangles.len()).sum();
    let first = mesh.parts.iter().find_map(|part| {
        mesh.materials[part.material].textures.iter().find(|map| map.uv_set >= part.uv_sets.len())
    });
    if let Some(map) = first {
        let (name, set) = (&mesh.images[map.image].name, map.uv_set);
        mesh.warnings.push(format!(
            "triangles that have a texture and no UVs for it: {count}; \
             {name} is left out there, as they lack UV set {set}"
        ));
    }
}

/// Drops the materials that no part uses, and the images that no material then names.
pub fn drop_unused(mesh: &mut Mesh) {
    keep_used(&mut mesh.materials, mesh.parts.iter_mut().map(|part| &mut part.material).collect());
    let textures = mesh.materials.iter_mut().flat_map(|material| &mut material.textures);
    keep_used(&mut mesh.images, textures.map(|texture| &mut texture.image).collect());
}

fn keep_used<T>(items: &mut Vec<T>, references: Vec<&mut usize>) {
    let mut used: Vec<usize> = references.iter().map(|index| **index).collect();
    used.sort_unstable();
    used.dedup();
    for index in references {
        *index = used.partition_point(|used| used < index);
    }
    let mut indices = 0..;
    items.retain(|_| indices.next().is_some_and(|index| used.binary_search(&index).is_ok()));
}

//! Puts new UVs on the primitives of a glTF document, and leaves the rest of it as it is.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use bakehouse_assets::Result;
use serde_json::Value;

use super::Corners;
use crate::gltf::{Gltf, Primitive, Vertex, json, material, split_vertices};

/// A mesh that gets a place in the atlas.
pub struct Instance {
    mesh: usize,
    /// The numbers of its triangles, as `mesh::load` counts them.
    triangles: Range<u32>,
}

/// Gives each instance in the scene a mesh of its own, or lets the first stand for all that `share` one.
pub fn instances(gltf: &mut Gltf, share: bool) -> Result<Vec<Instance>> {
    if !share {
        gltf.expand_instances()?;
    }
    let (mut instances, mut seen, mut first) = (Vec::new(), HashSet::new(), 0);
    for placement in gltf.placements().into_iter().filter(|it| it.copies > 0) {
        let mut count = 0;
        for primitive in gltf.primitives(placement.mesh) {
            count += gltf.triangles(&primitive)?.len() as u32;
        }
        let triangles = first..first + count;
        first += count * placement.copies as u32;
        if seen.insert(placement.mesh) {
            instances.push(Instance { mesh: placement.mesh, triangles });
        } else if let Some(node) = placement.node.filter(|_| !share && count > 0) {
            let mesh = gltf.push("meshes", gltf.document["meshes"][placement.mesh].clone());
            gltf.document["nodes"][node]["mesh"] = mesh.into();
            instances.push(Instance { mesh, triangles });
        }
    }
    let unseen = gltf.shown_meshes().iter().filter(|&&is_shown| !is_shown).count();
    if unseen > 0 {
        gltf.warnings.insert(format!(
            "meshes that get no new UVs, as the scene does not show them: {unseen}"
        ));
    }
    Ok(instances)
}

/// Whether a triangle of the file belongs to one of the instances.
pub fn holds(instances: &[Instance], triangle: u32) -> bool {
    let at = instances.partition_point(|it| it.triangles.end <= triangle);
    instances.get(at).is_some_and(|it| it.triangles.contains(&triangle))
}

/// `uvs` are sorted by the numbers of their triangles. One that the reader left out has none.
/// `check` fails if the work is to stop.
pub fn set_uvs(
    gltf: &mut Gltf,
    instances: &[Instance],
    set: usize,
    uvs: &[(u32, Corners)],
    check: &dyn Fn() -> Result<()>,
) -> Result<()> {
    move_maps(gltf, set);
    let mut uvs = uvs.iter().peekable();
    for instance in instances {
        let (mut primitives, mut numbers) =
            (gltf.primitives(instance.mesh), instance.triangles.clone());
        for primitive in &mut primitives {
            check()?;
            let triangles = gltf.triangles(primitive)?;
            if triangles.is_empty() {
                continue;
            }
            let keys = triangles.iter().zip(numbers.by_ref()).flat_map(|(&corners, number)| {
                let uvs = uvs.next_if(|it| it.0 == number).map_or(Corners::default(), |it| it.1);
                corners.into_iter().zip(uvs.map(|uv| uv.map(f32::to_bits)))
            });
            let (vertices, triangles) = split_vertices(keys);
            if set == 0
                && !materials(primitive).any(|it| needs_tangents(&gltf.document["materials"][it]))
            {
                if primitive.has("TANGENT") {
                    gltf.warnings.insert(
                        "tangents that no map uses are left out, as they follow the old UVs".into(),
                    );
                }
                primitive.remove_attribute("TANGENT");
            }
            primitive.remove_attribute(&name(set));
            let sources = Vec::from_iter(vertices.iter().map(|it| Vertex::Old(it.0)));
            gltf.set_vertices(primitive, &sources, &triangles)?;
            gltf.set_attribute(
                primitive,
                &name(set),
                vertices.iter().map(|it| it.1.map(f32::from_bits)),
            );
            fill_sets_below(primitive, set);
        }
        gltf.set_primitives(instance.mesh, primitives);
    }
    Ok(())
}

fn name(set: usize) -> String {
    format!("TEXCOORD_{set}")
}

/// glTF numbers its sets without a gap, so those that are missing name the data of `set` too.
fn fill_sets_below(primitive: &mut Primitive, set: usize) {
    let accessor = primitive.0["attributes"][name(set)].clone();
    for lower in (0..set).map(name) {
        if !primitive.has(&lower) {
            primitive.0["attributes"][lower] = accessor.clone();
        }
    }
}

/// Its own, and those of its variants.
fn materials(primitive: &Primitive) -> impl Iterator<Item = usize> {
    let variants = json::items(&primitive.0["extensions"]["KHR_materials_variants"]["mappings"]);
    primitive
        .material()
        .into_iter()
        .chain(variants.iter().filter_map(|it| json::index(&it["material"])))
}

fn needs_tangents(material: &Value) -> bool {
    material["extensions"].get("KHR_materials_anisotropy").is_some()
        || material::slots(material).iter().any(|slot| slot.ends_with("ormalTexture"))
}

/// Has the maps that use `set` take their UVs along to a free one, so that they look as they did.
fn move_maps(gltf: &mut Gltf, set: usize) {
    let uses_set = |&index: &usize| {
        let it = &gltf.document["materials"][index];
        material::slots(it)
            .iter()
            .filter_map(|slot| it.pointer(slot))
            .any(|map| material::uv_set(map) == set)
    };
    let mut meshes = Vec::from_iter((0..gltf.list("meshes").len()).map(|it| gltf.primitives(it)));
    let (mut moved, mut users, mut spare) = (BTreeSet::new(), Vec::new(), set + 1);
    for primitive in meshes.iter_mut().flatten().filter(|it| it.has(&name(set))) {
        let own = Vec::from_iter(materials(primitive).filter(uses_set));
        if !own.is_empty() {
            moved.extend(own);
            spare = spare.max(primitive.uv_sets());
            users.push(primitive);
        }
    }
    for primitive in users {
        primitive.rename_attribute(&name(set), &name(spare));
        fill_sets_below(primitive, spare);
    }
    for index in moved {
        material::for_each_map(&mut gltf.document["materials"][index], &mut |map| {
            if material::uv_set(map) == set {
                material::set_uv_set(map, spare);
            }
        });
    }
    meshes
        .into_iter()
        .enumerate()
        .for_each(|(mesh, primitives)| gltf.set_primitives(mesh, primitives));
}

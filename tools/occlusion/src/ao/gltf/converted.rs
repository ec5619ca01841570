//! An OBJ or PLY mesh as a glTF document, with its materials and textures.

use std::collections::{BTreeSet, HashMap};

use bakehouse_assets::image::{self, Content, Size};
use bakehouse_assets::mesh::{Material, Mesh, Part, Role, Texture};
use bakehouse_formats::glb::{self, Primitive};
use bakehouse_geometry::gltf::{Gltf, json, material};
use bakehouse_geometry::weld::{gather, unify_indices};
use bakehouse_imaging::material::{Tuning, flatten_bump_map};
use bakehouse_tool::Result;

use crate::ao::AoJob;

/// A primitive for the part, and for each of its vertices a corner that it is from, counted
/// through all the triangles.
pub fn primitive(mesh: &Mesh, part: &Part) -> (Primitive, Vec<usize>) {
    let mut primitive = Primitive::default();
    let (triangles, sources) = unify_indices(part);
    primitive.triangles = triangles;
    primitive.material = part.material;
    primitive.positions = gather(&sources, &part.triangles, &mesh.positions);
    primitive.colors = gather(&sources, &part.triangles, &mesh.colors);
    primitive.colors.as_flattened_mut().iter_mut().for_each(|c| *c = c.clamp(0.0, 1.0));
    primitive.normals = gather(&sources, &part.normals, &mesh.normals);
    primitive.uvs = part.uv_sets.first().map_or(Vec::new(), |set| gather(&sources, set, &mesh.uvs));
    (primitive, sources)
}

/// `primitives` has one for each part. The materials keep their indices.
pub fn document<'a>(job: &AoJob, primitives: &'a [Primitive]) -> Result<Gltf<'a>> {
    let mesh = job.mesh;
    let (document, views) = glb::pack(mesh.origin, primitives, &mesh.materials);
    let mut gltf = Gltf::new(document, views);
    let mapped = mesh.parts.iter().filter(|part| !part.uv_sets.is_empty());
    let mapped = BTreeSet::from_iter(mapped.map(|part| part.material));
    // A primitive without UVs may not have a texture.
    let mut primitives = gltf.primitives(0);
    for (primitive, part) in primitives.iter_mut().zip(&mesh.parts) {
        if part.uv_sets.is_empty() && mapped.contains(&part.material) {
            let plain = gltf.document["materials"][part.material].clone();
            primitive.0["material"] = gltf.push("materials", plain).into();
        }
    }
    gltf.set_primitives(0, primitives);
    let mut images = HashMap::new();
    for index in mapped {
        for (slot, maps) in maps_by_slot(job, &mesh.materials[index]) {
            let key = Vec::from_iter(maps.iter().map(|map| (map.role, map.image)));
            if !images.contains_key(&key) {
                let stem = &mesh.images[maps[0].image].stem;
                images.insert(
                    key.clone(),
                    image_file(job, &maps)?.map(|it| gltf.add_image(stem, it)),
                );
            }
            let Some(image) = images[&key] else { continue };
            let mut map = gltf.add_texture(image, maps[0].wrap);
            gltf.set_transform(&mut map, maps[0].transform);
            let scale = mesh.materials[index].normal_scale;
            if maps[0].role == Role::Normal && scale != 1.0 {
                map["scale"] = scale.into();
            }
            json::set(&mut gltf.document["materials"][index], slot, map);
        }
    }
    Ok(gltf)
}

/// The maps that glTF has a place for. Only roughness and metalness share one.
fn maps_by_slot<'a>(job: &AoJob, material: &'a Material) -> Vec<(&'static str, Vec<&'a Texture>)> {
    let mut slots: Vec<(_, Vec<&Texture>)> = Vec::new();
    for map in material.textures.iter().filter(|map| !map.is_merged()) {
        let (image, slot) = (&job.mesh.images[map.image], material::slot(map.role));
        let fits = |other: &&Texture| other.role != map.role && other.transform == map.transform;
        match (slot, slots.iter().position(|it| Some(it.0) == slot)) {
            (Some(slot), None) if image.is_readable() => slots.push((slot, vec![map])),
            (_, Some(at)) if image.is_readable() && slots[at].1.iter().all(fits) => {
                slots[at].1.push(map)
            }
            _ => job.context.warn(format!(
                "{} is left out: it is missing, or glTF has no place for it",
                image.name
            )),
        }
    }
    slots
}

/// The maps of one slot as a PNG or JPEG file.
fn image_file(job: &AoJob, maps: &[&Texture]) -> Result<Option<Vec<u8>>> {
    let (lead, source) = (maps[0], &job.mesh.images[maps[0].image]);
    let content = lead.role.content().unwrap_or_default();
    let portable = |file: &[u8]| {
        let is_portable = file.starts_with(b"\x89PNG") || file.starts_with(b"\xff\xd8");
        Ok(is_portable.then(|| file.to_vec()))
    };
    let is_as_it_is =
        !source.is_derived() && !matches!(lead.role, Role::Roughness | Role::Metallic);
    let original = if is_as_it_is { source.read(job.input, job.context, portable)? } else { None };
    if original.is_some() && content != Content::Normal {
        return Ok(original);
    }
    let (texels, is_bump_map) = flatten_bump_map(decode(job, maps, Size::default())?);
    if is_bump_map {
        job.context.warn(format!("{} is left out: it is grey, and not normals", source.name));
        return Ok(None);
    }
    original.map_or_else(|| png(texels), Ok).map(Some)
}

/// The maps of one slot as one image, at the size of the largest or at `least`.
pub fn decode(job: &AoJob, maps: &[&Texture], least: Size) -> Result<image::Texels> {
    let AoJob { mesh, input, context, .. } = *job;
    let mut size = least;
    for map in maps {
        let own = mesh.images[map.image].size(input, context)?;
        size = Size::new(size.width.max(own.width), size.height.max(own.height));
    }
    let content = maps[0].role.content().unwrap_or_default();
    let images = Vec::from_iter(maps.iter().map(|map| (map.role, map.image)));
    Tuning::default().compose(&images, size, maps[0].wrap, |&image| {
        mesh.images[image].decode(input, context)?.into_texels(content)
    })
}

/// In 8 bits: colour gets the sRGB curve, and other content stays as it is.
pub fn png(texels: image::Texels) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    image::encode_png(&texels.into_bitmap(), &mut file)?;
    Ok(file)
}

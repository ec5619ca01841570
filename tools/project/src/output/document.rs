//! Puts the photos on the primitives of a glTF document, and leaves the rest of it as it is.

use std::collections::HashSet;

use bakehouse_formats::glb::UNLIT;
use bakehouse_geometry::gltf::{
    Gltf, MaterialCopies, Primitive, Vertex, json, material, split_vertices,
};
use bakehouse_tool::Result;
use serde_json::json;

use super::Textured;
use super::glb::{COLOR_MAP, Photos};

/// A face, by the number of the triangle in the file that it is a piece of.
#[derive(Clone, Copy)]
struct Face {
    triangle: u32,
    index: u32,
    is_mirrored: bool,
}

pub fn retexture(textured: &Textured, gltf: &mut Gltf, photos: &mut Photos) -> Result<()> {
    let Textured { mesh, surface, mappings, context, .. } = *textured;
    let sources = Vec::from_iter(mesh.parts.iter().flat_map(|part| part.sources.iter()));
    let mut faces = Vec::from_iter((0..).zip(&surface.pieces).map(|(index, piece)| {
        let source = sources[piece.triangle as usize];
        let is_mirrored = mesh.objects[source.object as usize].is_mirrored;
        Face { triangle: source.triangle, index, is_mirrored }
    }));
    faces.sort_by_key(|face| face.triangle);

    let originals = gltf.list("meshes").to_vec();
    let (mut copies, mut done) = (MaterialCopies::new(gltf), HashSet::new());
    let (mut first, mut rest, mut new_maps) = (0, &mut faces[..], Vec::new());
    for placement in gltf.placements() {
        let mut primitives = Vec::new();
        for old in
            json::items(&originals[placement.mesh]["primitives"]).iter().cloned().map(Primitive)
        {
            context.check_cancelled()?;
            let triangles = gltf.triangles(&old)?;
            let end = first + triangles.len() as u32;
            let own;
            (own, rest) = rest.split_at_mut(rest.partition_point(|face| face.triangle < end));
            if own.is_empty() {
                primitives.push(old.clone());
            }
            let photo = |face: &Face| usize::from(mappings[face.index as usize].photo);
            own.sort_by_key(photo);
            for faces in own.chunk_by(|a, b| photo(a) == photo(b)) {
                let mut primitive = old.clone();
                let corners = |face: &Face| triangles[(face.triangle - first) as usize];
                let uvs = cut(textured, gltf, &mut primitive, faces, corners)?;
                let mut version = copies.original(old.material());
                let set = make_room(&mut primitive, &mut version);
                gltf.set_attribute(&mut primitive, &format!("TEXCOORD_{set}"), uvs);
                if old.material().is_none() {
                    version = json!({ "extensions": { UNLIT: {} }, "pbrMetallicRoughness": { "metallicFactor": 0 } });
                    gltf.note_extension(UNLIT);
                }
                // A stand-in, as the images that the file names are embedded before the photos come.
                json::set(&mut version, PHOTO, photo(&faces[0]));
                let index = copies.add(gltf, old.material(), version);
                primitive.set_material(Some(index), |other| other);
                new_maps.push((index, photo(&faces[0]), set));
                primitives.push(primitive);
            }
            first = end;
        }
        // Each node shows other photos, so those that shared a mesh no longer can.
        let mesh = match placement.node.filter(|_| !done.insert(placement.mesh)) {
            Some(node) => {
                let copy = gltf.push("meshes", originals[placement.mesh].clone());
                gltf.document["nodes"][node]["mesh"] = copy.into();
                copy
            }
            None => placement.mesh,
        };
        gltf.set_primitives(mesh, primitives);
    }
    textured.writer().embed(gltf)?;
    for (index, photo, set) in new_maps {
        let mut map = photos.map(gltf, photo)?;
        if set > 0 {
            material::set_uv_set(&mut map, set);
        }
        json::remove(&mut gltf.document["materials"][index], PHOTO);
        json::set(&mut gltf.document["materials"][index], COLOR_MAP, map);
    }
    Ok(())
}

/// Tells apart the versions of a material until they have their maps.
const PHOTO: &str = "/photo";

/// Takes away the old colours, and returns the UV set for the photo: the first, unless it has
/// another use.
fn make_room(primitive: &mut Primitive, material: &mut serde_json::Value) -> usize {
    json::remove(material, COLOR_MAP);
    json::remove(material, "/pbrMetallicRoughness/baseColorFactor");
    primitive.remove_attribute("COLOR_0");
    let mut is_first_used = false;
    material::for_each_map(material, &mut |map| is_first_used |= material::uv_set(map) == 0);
    if is_first_used {
        return primitive.uv_sets();
    }
    primitive.remove_attribute("TEXCOORD_0");
    0
}

/// Leaves the primitive with `faces` only, and returns the UV of each of its vertices.
fn cut(
    Textured { surface, mappings, .. }: &Textured,
    gltf: &mut Gltf,
    primitive: &mut Primitive,
    faces: &[Face],
    corners: impl Fn(&Face) -> [u32; 3],
) -> Result<Vec<[f32; 2]>> {
    let keys = faces.iter().flat_map(|face| {
        // The reader swapped two corners of a mirrored triangle, and the node will mirror it again.
        let order = if face.is_mirrored { [0, 2, 1] } else { [0, 1, 2] };
        let (corners, piece) = (corners(face), surface.pieces[face.index as usize]);
        order.map(|corner| {
            let barycentrics = piece.barycentrics(corner);
            let share = |at: usize| match barycentrics[at] {
                weight if weight > 0.0 => (corners[order[at]], weight.to_bits()),
                _ => (u32::MAX, 0),
            };
            // In one order, so that the faces on both sides of an edge get the very same vertex.
            let mut shares = [0, 1, 2].map(share);
            shares.sort_unstable();
            let uv = mappings[face.index as usize].uvs[corner].to_array().map(f32::to_bits);
            (shares[0].0, (shares, uv))
        })
    });
    let (split, triangles) = split_vertices(keys);
    let vertex = |&(first, (shares, _)): &(u32, ([(u32, u32); 3], _))| match shares[1].0 {
        u32::MAX => Vertex::Old(first),
        _ => Vertex::Within {
            corners: shares.map(|it| if it.0 == u32::MAX { first } else { it.0 }),
            barycentrics: shares.map(|it| f32::from_bits(it.1)),
        },
    };
    gltf.set_vertices(primitive, &Vec::from_iter(split.iter().map(vertex)), &triangles)?;
    Ok(split.iter().map(|(_, (_, uv))| uv.map(f32::from_bits)).collect())
}

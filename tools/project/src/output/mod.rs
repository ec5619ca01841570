//! Writes the mesh with the photos as its textures.

mod document;
mod glb;
mod obj;

use std::path::Path;

use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_assets::paths;
use bakehouse_geometry::gltf::split_vertices;
use bakehouse_meshio::MeshWriter;
use bakehouse_tool::{Context, Result};
use glam::{DVec3, Mat3, Vec3};

use crate::Options;
use crate::mapping::Mapping;
use crate::photos::Shot;
use crate::surface::Surface;

pub struct Textured<'a> {
    pub path: &'a Path,
    /// As it was read, but upright.
    pub mesh: &'a Mesh,
    pub surface: &'a Surface,
    /// From the surface's space to the mesh's.
    pub rotation: Mat3,
    pub mappings: &'a [Mapping],
    pub shots: &'a [Shot],
    pub options: &'a Options,
    pub context: &'a Context<'a>,
}

/// The faces of one object in one photo.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    object: u32,
    photo: u16,
    has_normals: bool,
}

impl Textured<'_> {
    pub fn write(&self) -> Result<()> {
        let (mesh, context) = (self.mesh, self.context);
        if mesh.parts.iter().any(|part| mesh.color_texture(part).is_some())
            || !mesh.colors.is_empty()
        {
            context.warn("the photos replace the mesh's own colours");
        }
        if paths::extension(context.output()) == "obj" {
            obj::write(self)
        } else {
            glb::write(self)
        }
    }

    fn writer(&self) -> MeshWriter<'_> {
        MeshWriter { input: self.path, context: self.context }
    }

    /// Says what is lost when the mesh is written from its triangles alone.
    fn warn_of_flattening(&self) -> Result<()> {
        let Mesh { materials, parts, .. } = self.mesh;
        if materials.iter().any(|it| it.textures.len() > usize::from(it.color_texture().is_some()))
        {
            self.context.warn("the mesh's other maps are left out, as its UVs are replaced");
        }
        let mut lost = self.writer().losses()?;
        if parts.iter().any(|part| materials[part.material].gltf_index.is_some()) {
            lost.splice(..0, ["nodes", "materials"].map(str::to_owned));
        }
        if !lost.is_empty() {
            self.context.warn(format!("left out of the glTF file's contents: {}", lost.join(", ")));
        }
        Ok(())
    }

    /// The mesh with a part for each group, whose `material` is the index of the photo.
    fn flat(&self) -> (Mesh, Vec<Group>) {
        let Self { surface, mappings, mesh: source, .. } = *self;
        let of_part = |part: &Part| {
            let normals = (0..).map(|index| part.normals.get(index).copied());
            Vec::from_iter(part.sources.iter().map(|it| it.object).zip(normals))
        };
        let triangles = Vec::from_iter(source.parts.iter().flat_map(of_part));
        let group = |face: u32| {
            let (object, normals) = triangles[surface.pieces[face as usize].triangle as usize];
            Group { object, photo: mappings[face as usize].photo, has_normals: normals.is_some() }
        };
        let mut faces = Vec::from_iter(0..surface.faces.len() as u32);
        faces.sort_by_cached_key(|&face| group(face));

        let (mut mesh, mut groups) = (Mesh::default(), Vec::new());
        let mut used = vec![0_u32; surface.positions.len()];
        surface.faces.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = 1);
        for (index, position) in used.iter_mut().zip(&surface.positions).filter(|it| *it.0 == 1) {
            *index = mesh.positions.len() as u32;
            mesh.positions.push((self.rotation * *position + 0.0).into());
        }
        mesh.origin = source.origin;
        for faces in faces.chunk_by(|&a, &b| group(a) == group(b)) {
            let (mut part, group) = (Part::default(), group(faces[0]));
            part.material = group.photo.into();
            let corners = |&face: &u32| surface.faces[face as usize].map(|it| used[it as usize]);
            part.triangles = faces.iter().map(corners).collect();
            let uvs =
                faces.iter().flat_map(|&face| mappings[face as usize].uvs.map(<[f32; 2]>::from));
            part.uv_sets = vec![share(&part.triangles, uvs, &mut mesh.uvs)];
            if group.has_normals {
                let normals = faces.iter().flat_map(|&face| {
                    let piece = surface.pieces[face as usize];
                    let normals = triangles[piece.triangle as usize].1.unwrap_or_default();
                    let normals = normals.map(|it| source.normals[it as usize]);
                    [0, 1, 2].map(|corner| mixed(normals, piece.barycentrics(corner)))
                });
                part.normals = share(&part.triangles, normals, &mut mesh.normals);
            }
            mesh.parts.push(part);
            groups.push(group);
        }
        (mesh, groups)
    }
}

/// Adds the values at the corners to `list`, once for each vertex that has them, and indexes them.
fn share<const N: usize>(
    triangles: &[[u32; 3]],
    values: impl Iterator<Item = [f32; N]>,
    list: &mut Vec<[f32; N]>,
) -> Vec<[u32; 3]> {
    let corners =
        triangles.as_flattened().iter().copied().zip(values.map(|it| it.map(f32::to_bits)));
    let (vertices, mut indices) = split_vertices(corners);
    indices.as_flattened_mut().iter_mut().for_each(|index| *index += list.len() as u32);
    list.extend(vertices.iter().map(|(_, bits)| bits.map(f32::from_bits)));
    indices
}

fn mixed(normals: [[f32; 3]; 3], barycentrics: [f32; 3]) -> [f32; 3] {
    if let Some(corner) = barycentrics.iter().position(|&weight| weight == 1.0) {
        return normals[corner];
    }
    let shares = normals
        .iter()
        .zip(barycentrics)
        .map(|(&it, weight)| Vec3::from(it).as_dvec3() * f64::from(weight));
    shares.sum::<DVec3>().as_vec3().normalize_or(normals[0].into()).into()
}

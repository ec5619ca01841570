//! Gives the primitives of the input's own document their occlusion by vertex.

use bakehouse_assets::mesh::Mesh;
use bakehouse_geometry::gltf::{Gltf, Placement, Primitive, Vertex, split_vertices};
use bakehouse_geometry::uv::Face;
use bakehouse_tool::{Error, Result};
use glam::Vec3;

use crate::ao::AoJob;
use crate::ao::shade::Shades;
use crate::ao::vertex::{BENT_NORMAL, OCCLUSION, has_occlusion_map};

/// `sites` has, for each part of the mesh, the index into `shades` at each corner. A mesh that
/// several nodes show is copied for each, as each lies in other shade.
pub fn shade_vertices(
    job: &AoJob,
    gltf: &mut Gltf,
    sites: &[Vec<[u32; 3]>],
    shades: &Shades,
) -> Result<()> {
    let (placements, faces) = (gltf.placements(), faces_in_file_order(job.mesh));
    let originals = gltf.list("meshes").to_vec();
    let mut is_taken = vec![false; originals.len()];
    let (bake, mut first) = (Bake { job, faces: &faces, sites, shades }, 0);
    for Placement { node, mut mesh, copies } in placements {
        job.context.check_cancelled()?;
        if let (true, Some(node)) = (std::mem::replace(&mut is_taken[mesh], true), node) {
            mesh = gltf.push("meshes", originals[mesh].clone());
            gltf.document["nodes"][node]["mesh"] = mesh.into();
        }
        let mut primitives = gltf.primitives(mesh);
        let lists = primitives.iter().map(|it| gltf.triangles(it)).collect::<Result<Vec<_>>>()?;
        let each: usize = lists.iter().map(Vec::len).sum();
        let mut offset = first;
        for (primitive, triangles) in
            primitives.iter_mut().zip(&lists).filter(|it| !it.1.is_empty())
        {
            let starts = Vec::from_iter((0..copies).map(|copy| offset + copy * each));
            bake.shade(gltf, primitive, triangles, &starts)?;
            offset += triangles.len();
        }
        gltf.set_primitives(mesh, primitives);
        first += each * copies;
        if copies > 1 {
            let warning = "the instances of one node share their vertices, and so get the mean of their shades";
            gltf.warnings.insert(warning.to_owned());
        }
    }
    match first >= faces.len() {
        true => Ok(()),
        false => {
            Err(Error::new("the file changed while it was being baked").with_help("bake it again"))
        }
    }
}

/// `None` for a triangle that the reader left out.
fn faces_in_file_order(mesh: &Mesh) -> Vec<Option<Face>> {
    let mut faces = Vec::new();
    for (part, sources) in (0..).zip(mesh.parts.iter().map(|part| &part.sources)) {
        for (triangle, source) in (0..).zip(sources.iter()) {
            faces.resize(faces.len().max(source.triangle as usize + 1), None);
            faces[source.triangle as usize] = Some(Face { part, triangle });
        }
    }
    faces
}

struct Bake<'a> {
    job: &'a AoJob<'a>,
    faces: &'a [Option<Face>],
    sites: &'a [Vec<[u32; 3]>],
    shades: &'a Shades,
}

impl Bake<'_> {
    /// The sites at the corners of the file's triangle `number`, whose vertices are `corners`.
    fn sites_of(&self, number: usize, corners: [u32; 3]) -> Option<[u32; 3]> {
        let Face { part, triangle } = (*self.faces.get(number)?)?;
        let read = self.job.mesh.parts[part as usize].triangles[triangle as usize];
        let [a, b, c] = self.sites[part as usize][triangle as usize];
        // The reader swaps the last two corners of a triangle that its node mirrors.
        let is_swapped = read[1].wrapping_sub(read[0]) != corners[1].wrapping_sub(corners[0]);
        Some(if is_swapped { [a, c, b] } else { [a, b, c] })
    }

    /// `starts` has the number of the first triangle of each instance.
    fn shade(
        &self,
        gltf: &mut Gltf,
        primitive: &mut Primitive,
        triangles: &[[u32; 3]],
        starts: &[usize],
    ) -> Result<()> {
        let Some(&start) = starts.first() else { return Ok(()) };
        // A mesh with no normals is flat, so one vertex can have a site for each of its faces.
        let corners = (start..).zip(triangles).flat_map(|(number, &corners)| {
            corners.into_iter().zip(self.sites_of(number, corners).unwrap_or([u32::MAX; 3]))
        });
        let (vertices, split) = split_vertices(corners);
        let mut sums = vec![Sum::default(); vertices.len()];
        for &start in starts {
            for ((number, &old), new) in (start..).zip(triangles).zip(&split) {
                let sites = self.sites_of(number, old).into_iter().flatten();
                sites
                    .zip(new)
                    .for_each(|(site, &vertex)| sums[vertex as usize].add(self.shades, site));
            }
        }
        let vertices = Vec::from_iter(vertices.iter().map(|(vertex, _)| Vertex::Old(*vertex)));
        gltf.set_vertices(primitive, &vertices, &split)?;

        let face = self.faces.iter().skip(start).take(triangles.len()).flatten().next();
        let part = face.map(|face| &self.job.mesh.parts[face.part as usize]);
        if !part.is_some_and(|part| has_occlusion_map(self.job.mesh, part)) {
            let colors = shaded_colors(gltf, primitive, &sums)?;
            gltf.set_attribute(primitive, "COLOR_0", colors);
        }
        [OCCLUSION, BENT_NORMAL].iter().for_each(|name| primitive.remove_attribute(name));
        if !self.job.options.no_custom_attributes {
            gltf.set_attribute(primitive, OCCLUSION, sums.iter().map(|sum| [sum.open()]));
        }
        if !self.job.options.no_custom_attributes && self.job.options.bent_normals {
            let bent_normals = sums.iter().map(|sum| sum.bent_normal.normalize_or(Vec3::Y).into());
            gltf.set_attribute::<3>(primitive, BENT_NORMAL, bent_normals);
        }
        Ok(())
    }
}

/// The shades of a vertex in all its instances.
#[derive(Clone, Copy, Default)]
struct Sum {
    open: f64,
    bent_normal: Vec3,
    count: u32,
}

impl Sum {
    fn add(&mut self, shades: &Shades, site: u32) {
        self.open += f64::from(shades.open[site as usize]);
        self.bent_normal += shades.bent_normals.get(site as usize).unwrap_or(&Vec3::ZERO);
        self.count += 1;
    }

    fn open(&self) -> f32 {
        if self.count == 0 { 1.0 } else { (self.open / f64::from(self.count)) as f32 }
    }
}

/// The occlusion of an earlier bake is divided out first.
fn shaded_colors(gltf: &Gltf, primitive: &Primitive, sums: &[Sum]) -> Result<Vec<[f32; 4]>> {
    let colors = gltf.attribute(primitive, "COLOR_0")?;
    let earlier = gltf.attribute(primitive, OCCLUSION)?.filter(|_| colors.is_some());
    let shaded = |(vertex, sum): (u32, &Sum)| {
        let mut color = colors.as_ref().map_or([1.0; 4], |it| it.get(vertex));
        let [earlier] = earlier.as_ref().map_or([1.0], |it| it.get(vertex));
        for channel in &mut color[..3] {
            *channel = f64::from(sum.open()) * if earlier > 0.0 { *channel / earlier } else { 1.0 };
        }
        color.map(|channel| if channel.is_nan() { 1.0 } else { channel.clamp(0.0, 1.0) as f32 })
    };
    Ok((0..).zip(sums).map(shaded).collect())
}

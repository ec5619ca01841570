//! PLY, with the textures and UVs that MeshLab and scanners add to it.

mod color;
mod header;
mod records;

use std::path::Path;

use super::colors;
use super::draft::{self, Draft, Normals, PartKind};
use super::images::Images;
use super::polygon::{self, Fan};
use super::{Material, Role, Texture, limits};
use crate::{Error, Files, Result, text};
use color::{ColorLayout, FaceColors};
use header::{Element, Header};
use records::{Record, Records};

/// Room for the names of thousands of textures.
const HEADER_BYTES: u64 = 1 << 20;

pub fn read(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Draft> {
    // Binary records can look like UTF-16.
    let is_ascii = bytes.starts_with(b"ply");
    let bytes = if is_ascii { bytes.into() } else { text::ascii_compatible(bytes) };
    let header = Header::parse(&bytes)?;
    let body = &bytes[header.length..];
    let vertices = vertices_of_mesh(&header, body.len())?;

    let layout = VertexLayout::of(vertices)?;
    let mut draft = Draft::default();
    let mut records = Records::new(body, header.format, header.lines + 1);
    // Vertex UVs come first in the mesh, so that a vertex's index is also that of its UV.
    if layout.uv.is_some() {
        draft.mesh.uvs = vec![[0.0; 2]; vertices.count];
    }
    let mut face_colors = FaceColors::default();
    for element in header.elements.iter().filter(|element| element.count > 0) {
        if std::ptr::eq(element, vertices) {
            layout.read(element, &mut records, &mut draft)?;
        } else if is_faces(element) {
            let mut faces =
                Faces::new(element, &layout, header.textures.len(), &mut draft, &mut face_colors)?;
            records.read(element, |record| faces.add(record))?;
        } else {
            records.read(element, |_| Ok(()))?;
        }
    }
    face_colors.apply(&mut draft);
    if records.has_more() {
        draft.warn("the file holds more data than its header lists");
    }
    add_materials(&mut draft, &header, path, files)?;
    Ok(draft)
}

/// Refuses a file by its header alone. If that cannot be read, [`read`] will say why.
pub fn check_header(path: &Path) -> Result<()> {
    if let Some(header) = read_header(path)
        && let Ok(metadata) = path.metadata()
    {
        let length = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
        vertices_of_mesh(&header, length.saturating_sub(header.length))?;
    }
    Ok(())
}

/// The textures that the header names.
pub fn texture_names(path: &Path) -> impl Iterator<Item = String> + use<> {
    read_header(path).into_iter().flat_map(|header| header.textures).map(|(name, _)| name)
}

fn read_header(path: &Path) -> Option<Header> {
    Header::parse(&crate::file_system::read_start(path, HEADER_BYTES).ok()?).ok()
}

fn is_faces(element: &Element) -> bool {
    matches!(element.name.as_str(), "face" | "tristrips")
}

/// The vertices, if the header is that of a mesh which a body of so many `bytes` can hold.
fn vertices_of_mesh(header: &Header, bytes: usize) -> Result<&Element> {
    let vertices = header.elements.iter().find(|element| element.name == "vertex");
    let vertices = vertices.ok_or_else(|| draft::no_faces(0))?;
    if !header.elements.iter().any(|element| is_faces(element) && element.count > 0) {
        return Err(draft::no_faces(vertices.count));
    }
    check_counts(header, bytes).map(|()| vertices)
}

/// Refuses counts that the file is too short to hold, before anything is allocated for them.
fn check_counts(header: &Header, mut bytes: usize) -> Result<()> {
    for element in &header.elements {
        let Element { name, count, .. } = element;
        limits::check_count(*count, &format!("`{name}` records"))?;
        let needed = count.saturating_mul(element.least_bytes(header.format));
        bytes = bytes.checked_sub(needed).ok_or_else(|| {
            Error::new(format!("the file is cut short: it cannot hold {count} `{name}` records"))
        })?;
    }
    Ok(())
}

/// Material 0 has no texture, and each later one has one of the header's.
fn add_materials(draft: &mut Draft, header: &Header, path: &Path, files: &dyn Files) -> Result<()> {
    let mut images = Images::new(path, files);
    draft.mesh.materials = vec![Material::default(); header.textures.len() + 1];
    for part in &draft.mesh.parts {
        let material = &mut draft.mesh.materials[part.material];
        if part.material > 0 && material.textures.is_empty() {
            let (name, line) = &header.textures[part.material - 1];
            // MeshLab's stand-in for the mesh's own name.
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            let image = images.file(&[&name.replace("<this>", &stem)], path, Some(*line))?;
            material.textures.push(Texture::new(Role::BaseColor, image));
        }
    }
    images.finish(&mut draft.mesh);
    if header.textures.is_empty() {
        draft.why_untextured = Some("its header has no `comment TextureFile` line".to_owned());
    }
    Ok(())
}

/// Where in a vertex record each attribute is.
struct VertexLayout {
    count: usize,
    position: [usize; 3],
    normal: Option<[usize; 3]>,
    uv: Option<[usize; 2]>,
    color: Option<ColorLayout>,
}

impl VertexLayout {
    fn of(element: &Element) -> Result<Self> {
        let find = |names: &[&str]| element.find(names, false);
        let three = |[a, b, c]: [&str; 3]| Some([find(&[a])?, find(&[b])?, find(&[c])?]);
        let position = three(["x", "y", "z"]);
        let u = find(&["texture_u", "texture_s", "s", "u"]);
        let v = find(&["texture_v", "texture_t", "t", "v"]);
        Ok(Self {
            count: element.count,
            position: position.ok_or_else(|| Error::new("the vertices have no x, y and z"))?,
            normal: three(["nx", "ny", "nz"]).or(three(["normal_x", "normal_y", "normal_z"])),
            uv: u.zip(v).map(Into::into),
            color: ColorLayout::of(element),
        })
    }

    fn read(&self, element: &Element, records: &mut Records, draft: &mut Draft) -> Result<()> {
        records.read(element, |record| {
            if let Some([u, v]) = self.uv {
                draft.mesh.uvs[draft.positions.len()] = flipped(record.value(u), record.value(v));
            }
            draft.positions.push(self.position.map(|property| record.value(property)));
            if let Some(normal) = self.normal {
                draft.mesh.normals.push(normal.map(|property| record.value(property) as f32));
            }
            if let Some(color) = self.color {
                draft.mesh.colors.push(color.read(record));
            }
            Ok(())
        })?;
        if let Some(color) = self.color {
            colors::linearize(
                &mut draft.mesh.colors,
                color.full(element),
                &mut draft.mesh.warnings,
            );
        }
        draft.mesh.warnings.extend(ColorLayout::unread(element));
        Ok(())
    }
}

fn flipped(u: f64, v: f64) -> [f32; 2] {
    [u as f32, (1.0 - v) as f32]
}

/// Turns face records into triangles.
struct Faces<'a> {
    draft: &'a mut Draft,
    vertices: &'a VertexLayout,
    texture_count: usize,
    are_strips: bool,
    /// The places in a record of the vertex indices, the corners' UVs and the texture's number.
    indices: usize,
    uvs: Option<usize>,
    texture: Option<usize>,
    color: Option<ColorLayout>,
    colors: &'a mut FaceColors,
    corners: Vec<u32>,
    last_part: Option<(PartKind, usize)>,
}

impl<'a> Faces<'a> {
    fn new(
        element: &Element,
        vertices: &'a VertexLayout,
        texture_count: usize,
        draft: &'a mut Draft,
        colors: &'a mut FaceColors,
    ) -> Result<Self> {
        let color = ColorLayout::of(element);
        colors.full = color.map(|color| color.full(element)).or(colors.full);
        draft.mesh.warnings.extend(ColorLayout::unread(element));
        let indices = element.find(&["vertex_indices", "vertex_index"], true);
        let texture = element.find(&["texnumber", "texture_index"], false);
        if texture.is_none() && texture_count > 1 {
            draft.warn("the faces have no `texnumber`, so all take the first texture");
        }
        Ok(Self {
            draft,
            vertices,
            texture_count,
            are_strips: element.name == "tristrips",
            indices: indices
                .ok_or_else(|| Error::new("the faces have no `vertex_indices` list"))?,
            uvs: element.find(&["texcoord"], true),
            texture,
            color,
            colors,
            corners: Vec::new(),
            last_part: None,
        })
    }

    fn add(&mut self, record: &Record) -> Result<()> {
        let material = self.material(record)?;
        let indices = record.list(self.indices);
        if self.are_strips {
            for strip in indices.split(|&index| index == -1.0) {
                self.set_corners(strip)?;
                let part = self.part(material, false);
                let triangles: Vec<_> = polygon::strip(&self.corners).collect();
                triangles
                    .into_iter()
                    .for_each(|triangle| self.push(part, triangle, triangle, record));
            }
            return Ok(());
        }
        limits::check_corners(indices.len())?;
        self.set_corners(indices)?;
        let uvs = self.uvs.map_or(&[][..], |property| record.list(property));
        if !uvs.is_empty() && uvs.len() != 2 * indices.len() {
            let (corners, values) = (indices.len(), uvs.len());
            return Err(Error::new(format!("{corners} corners have {values} `texcoord` values")));
        }
        let part = self.part(material, !uvs.is_empty());
        if indices.len() > 3 {
            let first = self.draft.mesh.parts[part].triangles.len() as u32;
            self.draft.add_fan(part, Fan { first, triangles: indices.len() as u32 - 2 });
        }
        let first_uv = self.draft.mesh.uvs.len();
        self.draft.mesh.uvs.extend(uvs.as_chunks().0.iter().map(|&[u, v]| flipped(u, v)));
        for last in 2..indices.len() {
            let corners = [0, last - 1, last];
            let triangle = corners.map(|corner| self.corners[corner]);
            let own_uvs = corners.map(|corner| (first_uv + corner) as u32);
            self.push(part, triangle, if uvs.is_empty() { triangle } else { own_uvs }, record);
        }
        Ok(())
    }

    fn material(&self, record: &Record) -> Result<usize> {
        let number = self.texture.map_or(0.0, |property| record.value(property));
        if number < 0.0 || self.texture_count == 0 {
            Ok(0)
        } else if (number as usize) < self.texture_count {
            Ok(number as usize + 1)
        } else {
            let count = self.texture_count;
            Err(Error::new(format!(
                "`texnumber` is {number}, and the header names {count} textures"
            )))
        }
    }

    fn set_corners(&mut self, indices: &[f64]) -> Result<()> {
        self.corners.clear();
        for &index in indices {
            let count = self.vertices.count;
            if index != f64::from(index as u32) || index as usize >= count {
                return Err(Error::new(format!("there is no vertex {index} among the {count}")));
            }
            self.corners.push(index as u32);
        }
        Ok(())
    }

    fn part(&mut self, material: usize, has_own_uvs: bool) -> usize {
        let uv_sets = (has_own_uvs || self.vertices.uv.is_some()).into();
        let normals = self.vertices.normal.map_or(Normals::Unknown, |_| Normals::Given);
        let kind = PartKind { material, normals, uv_sets };
        let known = self.last_part.filter(|(last, _)| *last == kind);
        self.last_part.insert(known.unwrap_or_else(|| (kind, self.draft.part_for(kind)))).1
    }

    fn push(&mut self, part: usize, triangle: [u32; 3], uvs: [u32; 3], record: &Record) {
        if let Some(color) = self.color {
            self.colors.set(part, self.draft.mesh.parts[part].triangles.len(), color.read(record));
        }
        self.draft.add_source(part, 0, 1);
        let part = &mut self.draft.mesh.parts[part];
        part.triangles.push(triangle);
        if self.vertices.normal.is_some() {
            part.normals.push(triangle);
        }
        if let Some(set) = part.uv_sets.first_mut() {
            set.push(uvs);
        }
    }
}

//! The primitives of a mesh: their triangles, attributes and materials.

use bakehouse_assets::{Error, Result};
use serde_json::Value;

use super::accessor::Format;
use super::{Accessor, Gltf, json};

const TRIANGLES: usize = 4;
const TRIANGLE_STRIP: usize = 5;
const TRIANGLE_FAN: usize = 6;
const VARIANTS: &str = "/extensions/KHR_materials_variants";

/// The JSON of a primitive, taken out of its document.
#[derive(Clone, Debug, PartialEq)]
pub struct Primitive(pub Value);

impl Primitive {
    pub fn material(&self) -> Option<usize> {
        json::index(&self.0["material"])
    }

    /// Gives it another material, also in the variants that show its own. Each other variant gets
    /// what `other` makes of that variant's material.
    pub fn set_material(&mut self, new: Option<usize>, mut other: impl FnMut(usize) -> usize) {
        let old = self.material();
        new.inspect(|&new| json::set(&mut self.0, "/material", new));
        let variants = self.0.pointer_mut(VARIANTS).into_iter();
        for mapping in variants.flat_map(|it| json::list_mut(it, "mappings")) {
            let Some(material) = json::index(&mapping["material"]) else { continue };
            let new = new.filter(|_| Some(material) == old).unwrap_or_else(|| other(material));
            mapping["material"] = new.into();
        }
    }

    pub fn has(&self, attribute: &str) -> bool {
        self.0["attributes"].get(attribute).is_some()
    }

    /// Whether it draws triangles, and not lines or points.
    pub fn is_surface(&self) -> bool {
        self.has("POSITION") && json::index(&self.0["mode"]).is_none_or(|mode| mode >= TRIANGLES)
    }

    pub fn uv_sets(&self) -> usize {
        (0..).take_while(|set| self.has(&format!("TEXCOORD_{set}"))).count()
    }

    /// Renames an attribute, in the morph targets too.
    pub fn rename_attribute(&mut self, from: &str, to: &str) {
        self.for_each_attribute_list(|list| {
            if let Some(accessor) = json::remove(list, &format!("/{from}")) {
                list[to] = accessor;
            }
        });
    }

    /// Removes an attribute, from the morph targets too.
    pub fn remove_attribute(&mut self, name: &str) {
        self.for_each_attribute_list(|list| drop(json::remove(list, &format!("/{name}"))));
    }

    fn for_each_attribute_list(&mut self, mut edit: impl FnMut(&mut Value)) {
        self.0.get_mut("attributes").into_iter().for_each(&mut edit);
        json::list_mut(&mut self.0, "targets").for_each(edit);
    }
}

impl Gltf<'_> {
    /// Copies of the primitives of a mesh.
    pub fn primitives(&self, mesh: usize) -> Vec<Primitive> {
        let primitives = json::items(&self.document["meshes"][mesh]["primitives"]);
        primitives.iter().cloned().map(Primitive).collect()
    }

    /// Replaces the primitives of a mesh, which must exist.
    pub fn set_primitives(&mut self, mesh: usize, primitives: Vec<Primitive>) {
        let primitives = Value::from_iter(primitives.into_iter().map(|it| it.0));
        json::set(&mut self.document["meshes"][mesh], "/primitives", primitives);
    }

    pub fn vertex_count(&self, primitive: &Primitive) -> Result<usize> {
        Ok(self.accessor(&primitive.0["attributes"]["POSITION"])?.count)
    }

    /// An attribute, with an item for each vertex; `None` if the primitive lacks it.
    pub fn attribute(&self, primitive: &Primitive, name: &str) -> Result<Option<Accessor<'_>>> {
        let reference = primitive.0["attributes"].get(name);
        reference.map(|it| self.per_vertex(primitive, it)).transpose()
    }

    pub(super) fn per_vertex(
        &self,
        primitive: &Primitive,
        reference: &Value,
    ) -> Result<Accessor<'_>> {
        match (self.accessor(reference)?, self.vertex_count(primitive)?) {
            (accessor, count) if accessor.count >= count => Ok(accessor),
            (Accessor { count: found, .. }, count) => Err(Error::new(format!(
                "accessor {reference} has {found} values for {count} vertices"
            ))),
        }
    }

    /// Adds or replaces an attribute, with from one to four floats for each vertex.
    pub fn set_attribute<const N: usize>(
        &mut self,
        primitive: &mut Primitive,
        name: &str,
        values: impl IntoIterator<Item = [f32; N]>,
    ) {
        let bytes = values.into_iter().flatten().flat_map(f32::to_le_bytes).collect();
        let accessor = self.add_attribute(name, Format::floats(N), bytes);
        json::set(&mut primitive.0, &format!("/attributes/{name}"), accessor);
    }

    /// The vertices of each triangle, in the order in which `mesh::load` counts them. Lines and
    /// points have none.
    pub fn triangles(&self, primitive: &Primitive) -> Result<Vec<[u32; 3]>> {
        if !primitive.is_surface() {
            return Ok(Vec::new());
        }
        let count = self.vertex_count(primitive)?;
        let corners: Vec<u32> = match primitive.0.get("indices") {
            Some(reference) => {
                let indices = self.accessor(reference)?;
                (0..indices.count as u32).map(|at| indices.get::<1>(at)[0] as u32).collect()
            }
            None => (0..count as u32).collect(),
        };
        if let Some(corner) = corners.iter().find(|&&corner| corner as usize >= count) {
            return Err(Error::new(format!("a triangle has vertex {corner} of {count}")));
        }
        match json::index(&primitive.0["mode"]).unwrap_or(TRIANGLES) {
            TRIANGLES => Ok(corners.as_chunks().0.to_vec()),
            TRIANGLE_STRIP => {
                let wound = |(at, c): (usize, &[u32])| [c[0], c[1 + at % 2], c[2 - at % 2]];
                let all = corners.windows(3).enumerate().map(wound);
                Ok(all.filter(|[a, b, c]| a != b && b != c && a != c).collect())
            }
            TRIANGLE_FAN => {
                Ok(corners.windows(2).skip(1).map(|it| [corners[0], it[0], it[1]]).collect())
            }
            mode => Err(Error::new(format!("a primitive has the unknown mode {mode}"))),
        }
    }
}

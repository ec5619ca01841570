//! Settles what OBJ and PLY files do not say: whether a material is opaque, and whether it is lit.

use std::collections::HashMap;

use bakehouse_formats::glb::{GENERATOR, UNLIT};
use bakehouse_formats::vt::Content;
use bakehouse_geometry::gltf::{Gltf, Primitive, json};
use bakehouse_tool::Result;
use serde_json::{Value, json};

use super::paged::{Paged, PagedPrimitive};

/// How the materials of an exported GLB file take light.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Shading {
    /// By their roughness and metalness
    Lit,
    /// Not at all: the textures hold the light
    Unlit,
}

impl Shading {
    pub fn apply(self, gltf: &mut Gltf, material: &mut Value) {
        let place = format!("/extensions/{UNLIT}");
        match self {
            Self::Lit => drop(json::remove(material, &place)),
            Self::Unlit => {
                json::set(material, &place, json!({}));
                gltf.note_extension(UNLIT);
            }
        }
    }
}

/// Whether the material has only the alpha test that OBJ and PLY get for want of knowing better.
fn is_untold(gltf: &Gltf, material: &Value) -> bool {
    gltf.document["asset"]["generator"] == GENERATOR
        && material["alphaMode"] == "MASK"
        && material["alphaCutoff"] == 0.5
}

/// Makes opaque each such material that passes its test everywhere. Returns whether the mesh is a
/// scan: all its materials were such, and have nothing but colour.
pub fn make_opaque(gltf: &mut Gltf, paged: &Paged) -> Result<bool> {
    let mut is_solid =
        Vec::from_iter(gltf.list("materials").iter().map(|it| {
            is_untold(gltf, it) && it["pbrMetallicRoughness"]["baseColorFactor"][3] == 1.0
        }));
    let mut sources = HashMap::new();
    for PagedPrimitive { primitive, place } in paged.meshes.iter().flatten() {
        let is_solid = primitive.material().and_then(|index| is_solid.get_mut(index));
        let Some(is_solid) = is_solid.filter(|it| **it) else { continue };
        if let Some(source) = place.map(|it| it.source) {
            *is_solid =
                sources.get(&source).copied().map_or_else(|| paged.pages.is_opaque(source), Ok)?;
            sources.insert(source, *is_solid);
        }
        *is_solid &= !has_vertex_alpha(gltf, primitive)?;
    }
    for (material, _) in
        json::list_mut(&mut gltf.document, "materials").zip(&is_solid).filter(|it| *it.1)
    {
        ["/alphaMode", "/alphaCutoff"].iter().for_each(|key| drop(json::remove(material, key)));
    }
    let is_plain = |material: &Value| {
        let mut extensions = json::keys(&material["extensions"]);
        material["pbrMetallicRoughness"]["metallicFactor"] == 0.0
            && material.get("emissiveFactor").is_none()
            && extensions.all(|name| name == UNLIT)
    };
    let layers = &paged.pages.job.store.layout().layers;
    Ok(layers.iter().all(|layer| layer.format.content == Content::Color)
        && !is_solid.is_empty()
        && is_solid.iter().all(|&it| it)
        && gltf.list("materials").iter().all(is_plain))
}

fn has_vertex_alpha(gltf: &Gltf, primitive: &Primitive) -> Result<bool> {
    let colors = gltf.attribute(primitive, "COLOR_0")?;
    Ok(colors.is_some_and(|it| (0..it.count as u32).any(|vertex| it.get::<4>(vertex)[3] < 0.5)))
}

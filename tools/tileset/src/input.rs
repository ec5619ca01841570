//! The mesh or the virtual texture that is to be tiled.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bakehouse_assets::Files;
use bakehouse_assets::mesh::{self, AlphaMode, GltfContents, Material, Mesh, Part, Role};
use bakehouse_formats::glb::{GENERATOR, UNLIT};
use bakehouse_formats::vt::{Content, Store};
use bakehouse_tool::{Context, Error, Result};
use serde_json::Value;

use crate::options::Shading;

/// The extensions of a material that a tile keeps, in one way or another.
const KEPT: [&str; 4] = [
    UNLIT,
    "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness",
    "BAKEHOUSE_maps",
];

pub struct Input {
    pub path: PathBuf,
    pub store: Option<Store>,
}

pub struct Loaded {
    pub mesh: Mesh,
    pub copyright: Option<String>,
    /// Whether its materials come from an OBJ or PLY file, which cannot say that they are unlit.
    is_converted: bool,
}

impl Input {
    pub fn open(path: &Path, context: &Context) -> Result<Self> {
        if !path.is_dir() {
            return Ok(Self { path: path.to_owned(), store: None });
        }
        // The index names the checksum of all else, so it stands for the whole store.
        let index = context.digest(&Store::index_in(path));
        let store = Store::open(path)?;
        index?;
        Ok(Self { path: path.to_owned(), store: Some(store) })
    }

    /// All that a plan depends on, apart from the files that it reads.
    pub fn key(&self) -> String {
        let path = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        let Some(store) = &self.store else { return format!("{path:?}") };
        let layout = store.layout();
        let contents = Vec::from_iter(layout.layers.iter().map(|layer| layer.format.content));
        let sources = layout.sources.iter().map(|source| {
            (source.rect, source.wrap, Vec::from_iter(source.maps.iter().map(|map| map.content)))
        });
        format!("{:?}", (store.mesh_checksum(), layout.grid, contents, Vec::from_iter(sources)))
    }

    pub fn load(&self, context: &Context) -> Result<Loaded> {
        let (bytes, path) = match &self.store {
            Some(store) => store.read_mesh()?.zip(store.mesh_path()).ok_or_else(|| {
                Error::new("this virtual texture has no mesh, as it was made from images")
                    .in_file(&self.path)
                    .with_help("for a picture that zooms in a browser, export it to a .dzi")
            })?,
            None if GltfContents::is_at(&self.path) => {
                (context.read(&self.path)?, self.path.clone())
            }
            None => {
                let mesh = mesh::load(&self.path, context)?;
                return Ok(Loaded { mesh, copyright: None, is_converted: true });
            }
        };
        let mesh = mesh::decode(&bytes, &path, context)?;
        let document = GltfContents::decode(&bytes, &path, context, |it| it.document)?;
        warn_of_losses(&document, context);
        let copyright = document["asset"]["copyright"].as_str().map(str::to_owned);
        let is_untold = |it: &Material| it.alpha == AlphaMode::Mask { cutoff: 0.5 };
        let is_converted =
            document["asset"]["generator"] == GENERATOR && mesh.materials.iter().all(is_untold);
        Ok(Loaded { mesh, copyright, is_converted })
    }
}

fn warn_of_losses(document: &Value, context: &Context) {
    fn list<'a>(parent: &'a Value, name: &str) -> &'a [Value] {
        parent[name].as_array().map_or(&[], Vec::as_slice)
    }
    let lists = ["animations", "skins", "cameras"].into_iter();
    let mut lost = BTreeSet::from_iter(lists.filter(|name| !list(document, name).is_empty()));
    let mut primitives = list(document, "meshes").iter().flat_map(|mesh| list(mesh, "primitives"));
    lost.extend(primitives.any(|it| it.get("targets").is_some()).then_some("morph targets"));
    let holders = list(document, "materials").iter().chain([document]);
    let extensions = holders.filter_map(|it| it["extensions"].as_object()).flat_map(|it| it.keys());
    lost.extend(extensions.map(String::as_str).filter(|name| !KEPT.contains(name)));
    if !lost.is_empty() {
        let lost = Vec::from_iter(lost).join(", ");
        context.warn(format!("left out, as a tile has no place for them: {lost}"));
    }
}

impl Loaded {
    /// Makes each material lit or unlit: as asked, or as its file says, or unlit if it is a scan's.
    pub fn settle_shading(
        &mut self,
        asked: Option<Shading>,
        store: Option<&Store>,
        context: &Context,
    ) {
        let is_guessed = asked.is_none() && self.is_scan(store);
        let Mesh { parts, materials, .. } = &mut self.mesh;
        if is_guessed
            && parts.iter().any(|it| !it.normals.is_empty() && !materials[it.material].unlit)
        {
            context.warn("the mesh has only colour, so it is taken for a scan and is unlit; choose with `shading`");
        }
        for part in parts {
            // A scan lacks normals only because it has no use for them.
            part.is_flat &= !materials[part.material].unlit;
        }
        for material in materials {
            material.unlit = asked.map_or(material.unlit || is_guessed, |it| it == Shading::Unlit);
        }
    }

    fn is_scan(&self, store: Option<&Store>) -> bool {
        let mesh = &self.mesh;
        let layers = store.map_or(&[][..], |store| &store.layout().layers);
        let has_color = !mesh.colors.is_empty()
            || store.is_some()
            || mesh.parts.iter().any(|part| mesh.color_texture(part).is_some());
        let is_only_color = |part: &Part| {
            let material = &mesh.materials[part.material];
            let is_matte = match self.is_converted {
                true => material.metallic == 0.0,
                false => part.normals.is_empty() && material.roughness >= 0.9,
            };
            let mut roles = material.textures.iter().map(|map| map.role);
            material.unlit
                || is_matte
                    && material.emissive == [0.0; 3]
                    && roles.all(|role| matches!(role, Role::BaseColor | Role::Other))
        };
        has_color
            && layers.iter().all(|layer| layer.format.content == Content::Color)
            && mesh.parts.iter().all(is_only_color)
    }
}

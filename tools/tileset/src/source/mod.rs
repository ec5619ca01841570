//! The textures that leaves copy their texels from.

mod pixels;
mod spill;

use std::path::PathBuf;

use bakehouse_assets::image::{Size, Wrap};
use bakehouse_assets::mesh::{ImageData, MeshImage, Role};
use bakehouse_formats::vt::{Rect, Store, TileKey};
use bakehouse_imaging::material::Tuning;
use bakehouse_tool::{Context, Digest, Result};
use foldhash::HashMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::look::Layers;
pub use pixels::{Reader, advise};
pub use spill::Spill;

/// The maps of a material, which share one size and one set of UVs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub size: Size,
    pub wrap: [Wrap; 2],
    pub layers: Layers,
    pub origin: Origin,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Origin {
    /// A rectangle of a virtual texture.
    Store {
        corner: [u32; 2],
    },
    Images {
        maps: Vec<(Role, ImageRef)>,
        tuning: Tuning,
    },
}

/// An image of the mesh, in a form that outlives the mesh.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImageRef {
    /// Among the mesh's images.
    index: usize,
    /// Absolute. If it `is_file`, the one file that holds it.
    files: Vec<PathBuf>,
    /// A digest of all else that it is made from.
    recipe: u128,
    /// Whether it can be decoded without the mesh.
    is_file: bool,
    ignores_profile: bool,
}

impl ImageRef {
    pub fn new(index: usize, image: &MeshImage) -> Self {
        let (mut files, mut recipe) = (Vec::new(), format!("{:?}", image.derivation));
        for image in [image].into_iter().chain(image.second.as_deref()) {
            recipe += if image.ignores_profile { " raw" } else { " profiled" };
            match &image.data {
                ImageData::File(path) => {
                    files.push(std::path::absolute(path).unwrap_or(path.clone()))
                }
                ImageData::Embedded(bytes) => recipe += &Digest::of(bytes).to_string(),
                ImageData::Missing(_) => {}
            }
        }
        let is_file = files.len() == 1 && !image.is_derived();
        let recipe = Digest::of(recipe.as_bytes()).prefix();
        Self { index, files, recipe, is_file, ignores_profile: image.ignores_profile }
    }
}

impl Source {
    fn maps(&self) -> &[(Role, ImageRef)] {
        match &self.origin {
            Origin::Images { maps, .. } => maps,
            Origin::Store { .. } => &[],
        }
    }

    pub fn needs_mesh(&self) -> bool {
        self.maps().iter().any(|(_, image)| !image.is_file)
    }
}

/// For each source, a text that changes whenever its pixels do, and is the same on every machine.
pub fn digests(
    sources: &[Source],
    store: Option<&Store>,
    context: &Context,
) -> Result<Vec<String>> {
    let mut ids = HashMap::default();
    for tile in store.iter().flat_map(|store| store.tiles()) {
        let (key, id) = tile?;
        if key.level == 0 {
            ids.insert(key, id);
        }
    }
    let digest = |source: &Source| {
        let mut text = format!("{:?}", (source.size, source.wrap, source.layers));
        match (&source.origin, store) {
            (&Origin::Store { corner: [x, y] }, Some(store)) => {
                let (rect, layout) = (Rect { x, y, size: source.size }, store.layout());
                let side = layout.grid.tile();
                let tiles =
                    |texels: std::ops::Range<u32>| texels.start / side..texels.end.div_ceil(side);
                for (layer, y) in (0..layout.layers.len() as u8)
                    .flat_map(|it| tiles(rect.rows()).map(move |y| (it, y)))
                {
                    let row =
                        tiles(rect.columns()).map(|x| ids.get(&TileKey { layer, level: 0, y, x }));
                    text += &format!("{:?}", Vec::from_iter(row));
                }
            }
            (Origin::Images { maps, tuning }, _) => {
                text += &format!("{tuning:?}");
                for (role, image) in maps {
                    let files = image.files.iter().map(|file| context.digest(file));
                    text +=
                        &format!("{:?}", (role, image.recipe, files.collect::<Result<Vec<_>>>()?));
                }
            }
            (Origin::Store { .. }, None) => {}
        }
        Ok(Digest::of(text.as_bytes()).to_string()[..24].to_owned())
    };
    sources.par_iter().map(digest).collect::<Vec<_>>().into_iter().collect()
}

//! The texels of each image that a mesh can sample.

use std::collections::BTreeMap;

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{Mesh, Part, Texture, Wrap};
use bakehouse_imaging::Mask;

use super::conservative::Rasterizer;

/// All the ways in which a mesh samples one image, by their wrap modes.
#[derive(Clone, Debug, Default)]
pub struct Uses<'a>(BTreeMap<[Wrap; 2], Vec<(&'a Part, &'a Texture)>>);

/// The mask of one image.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// White where the image is used, and in the margin.
    pub mask: Mask,
    /// The share of the texels that are used, without the margin.
    pub used: f64,
}

/// The uses of each of the mesh's images. Those of one file all count for its first image.
pub fn uses(mesh: &Mesh) -> Vec<Uses<'_>> {
    let mut uses = vec![Uses::default(); mesh.images.len()];
    for part in &mesh.parts {
        let textures = &mesh.materials[part.material].textures;
        let lookup = |map: &Texture| (map.image, map.uv_set, map.wrap, map.transform);
        for (index, texture) in textures.iter().enumerate() {
            // One image often serves several roles in the same way.
            let is_repeat = textures[..index].iter().any(|map| lookup(map) == lookup(texture));
            if !is_repeat && texture.uv_set < part.uv_sets.len() {
                uses[mesh.images[texture.image].repeats.unwrap_or(texture.image)]
                    .add(part, texture);
            }
        }
    }
    uses
}

impl<'a> Uses<'a> {
    /// Adds a part, which must have the texture's UV set.
    pub fn add(&mut self, part: &'a Part, texture: &'a Texture) {
        self.0.entry(texture.wrap).or_default().push((part, texture));
    }

    /// Whether nothing samples the image.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The mask of the image, which has this `size`.
    pub fn coverage(&self, mesh: &Mesh, size: Size, margin: u32) -> Coverage {
        let layers: Vec<(Mask, [Wrap; 2])> =
            self.0.iter().map(|(&wrap, uses)| (rasterize(mesh, uses, size, wrap), wrap)).collect();
        let count = match &layers[..] {
            [(only, _)] => only.count_white(),
            _ => union(layers.iter().map(|(bits, _)| bits.clone()), size).count_white(),
        };
        let grown = layers.into_iter().map(|(bits, wrap)| bits.grown(margin, wrap));
        Coverage { mask: union(grown, size), used: count as f64 / size.area() as f64 }
    }
}

fn rasterize(mesh: &Mesh, uses: &[(&Part, &Texture)], size: Size, wrap: [Wrap; 2]) -> Mask {
    let mut rasterizer = Rasterizer::new(size, wrap);
    for (part, texture) in uses {
        for triangle in 0..part.triangles.len() {
            rasterizer.add(mesh.texture_corners(part, texture, triangle));
        }
    }
    rasterizer.finish()
}

fn union(mut layers: impl Iterator<Item = Mask>, size: Size) -> Mask {
    let mut all = layers.next().unwrap_or_else(|| Mask::black(size));
    layers.for_each(|layer| all.add(&layer));
    all
}

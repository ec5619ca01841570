//! The material of some triangles of a tile.

use bakehouse_assets::image::Content;
use bakehouse_assets::mesh::{AlphaMode, Material};
use serde::{Deserialize, Serialize};

/// The maps that a tile can have.
pub const LAYERS: [Content; 4] = [Content::Color, Content::Normal, Content::Orm, Content::Emissive];
pub const COLOR: usize = 0;
pub const NORMAL: usize = 1;
pub const ORM: usize = 2;
pub const EMISSIVE: usize = 3;

/// Which of [`LAYERS`] something has.
pub type Layers = [bool; 4];

pub fn either(a: Layers, b: Layers) -> Layers {
    std::array::from_fn(|layer| a[layer] || b[layer])
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Look {
    pub base_color: [f32; 4],
    pub metallic: f32,
    pub roughness: f32,
    pub emissive: [f32; 3],
    pub alpha: AlphaMode,
    pub is_double_sided: bool,
    pub is_unlit: bool,
    /// The maps that it samples.
    pub layers: Layers,
}

/// Triangles that a coarse tile cannot draw with one material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Class {
    pub is_blended: bool,
    pub is_unlit: bool,
}

impl Look {
    /// An unlit one keeps only its colour, so that the photos of a scan share one material.
    pub fn new(material: &Material, layers: Layers) -> Self {
        let Material { base_color, metallic, roughness, emissive, alpha, .. } = *material;
        let (is_double_sided, is_unlit) = (material.double_sided, material.unlit);
        let base_color = base_color.map(|factor| factor.clamp(0.0, 1.0));
        let lit = Self {
            base_color,
            metallic,
            roughness,
            emissive,
            alpha,
            is_double_sided,
            is_unlit,
            layers,
        };
        if is_unlit {
            Self { metallic: 0.0, roughness: 1.0, emissive: [0.0; 3], ..lit }
        } else {
            lit
        }
    }

    pub fn class(&self) -> Class {
        Class { is_blended: self.alpha == AlphaMode::Blend, is_unlit: self.is_unlit }
    }

    /// For the triangles of one class in a tile whose maps are baked from these `finer` looks. The
    /// maps hold all that varies.
    pub fn baked(class: Class, finer: &[Self]) -> Self {
        let own = || finer.iter().filter(|look| look.class() == class);
        let lit = || finer.iter().filter(|look| !look.is_unlit);
        let first = lit().next().map_or((0.0, 1.0), |look| (look.metallic, look.roughness));
        let has_orm =
            lit().any(|look| look.layers[ORM] || (look.metallic, look.roughness) != first);
        let brightest = lit().flat_map(|look| look.emissive).fold(0.0, f32::max);
        let mut material = Material::default();
        (material.metallic, material.roughness) = if has_orm { (1.0, 1.0) } else { first };
        material.emissive = [brightest; 3];
        material.alpha = match class.is_blended {
            true => AlphaMode::Blend,
            false if own().all(|look| look.alpha == AlphaMode::Opaque) => AlphaMode::Opaque,
            false => AlphaMode::Mask { cutoff: 0.5 },
        };
        material.double_sided = own().any(|look| look.is_double_sided);
        material.unlit = class.is_unlit;
        let is_lit = !class.is_unlit;
        Self::new(&material, [true, is_lit, is_lit && has_orm, is_lit && brightest > 0.0])
    }

    /// `may_be_clear` says whether its texels or vertices have any alpha. Without, an alpha test or
    /// blending would only cost the reader time.
    pub fn material(&self, may_be_clear: bool) -> Material {
        let mut material = Material::default();
        (material.base_color, material.emissive) = (self.base_color, self.emissive);
        (material.metallic, material.roughness) = (self.metallic, self.roughness);
        (material.double_sided, material.unlit) = (self.is_double_sided, self.is_unlit);
        let is_clear = may_be_clear || self.base_color[3] < 1.0;
        material.alpha = if is_clear { self.alpha } else { AlphaMode::Opaque };
        material
    }
}

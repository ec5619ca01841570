//! Materials, and how they sample their images.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::UdimTile;
use super::derived::Reading;
use crate::image::{Content, Wrap};

/// How a surface looks, in glTF's terms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// The name in the file; may be empty.
    pub name: String,
    /// Linear RGBA, which multiplies the colour texture.
    pub base_color: [f32; 4],
    /// From 0 for a dielectric to 1 for a metal.
    pub metallic: f32,
    /// From 0 for a mirror to 1 for matte.
    pub roughness: f32,
    /// Linear RGB that it gives off, which multiplies the emissive texture.
    pub emissive: [f32; 3],
    /// Multiplies the slope of the normal texture.
    pub normal_scale: f32,
    /// How much of the occlusion texture applies, from 0 to 1.
    pub occlusion_strength: f32,
    /// What alpha means.
    pub alpha: AlphaMode,
    /// Whether the back of a triangle shows.
    pub double_sided: bool,
    /// Whether it shows its colour as it is, whatever the light, as scans often do.
    pub unlit: bool,
    /// Every map of the material.
    pub textures: Vec<Texture>,
    /// Its place among the materials of a glTF file. `None` for the default, and in other formats.
    pub gltf_index: Option<usize>,
    /// By UV set, the scale and offset that made the mesh's UVs from a glTF file's quantized ones.
    /// The transforms of its maps no longer include them.
    pub dequantization: BTreeMap<usize, UvTransform>,
    /// The tile that it stands for, if the file's material has a UDIM set.
    pub udim: Option<UdimTile>,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            name: String::new(),
            base_color: [1.0; 4],
            metallic: 0.0,
            roughness: 1.0,
            emissive: [0.0; 3],
            normal_scale: 1.0,
            occlusion_strength: 1.0,
            alpha: AlphaMode::Mask { cutoff: 0.5 },
            double_sided: true,
            unlit: false,
            textures: Vec::new(),
            gltf_index: None,
            dequantization: BTreeMap::new(),
            udim: None,
        }
    }
}

impl Material {
    /// The map that gives the colour.
    pub fn color_texture(&self) -> Option<&Texture> {
        self.textures.iter().find(|texture| texture.role == Role::BaseColor)
    }
}

/// What a material does with alpha. Formats that do not say get `Mask`, which cuts out where a
/// texture has alpha and changes nothing where it has none.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum AlphaMode {
    /// Alpha is ignored.
    Opaque,
    /// The surface is there or not.
    Mask {
        /// The least alpha that shows.
        cutoff: f32,
    },
    /// The surface is partly transparent.
    Blend,
}

/// What a map is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Role {
    /// Colour, and perhaps alpha.
    BaseColor,
    /// Tangent-space normals, with green up.
    Normal,
    /// Roughness in green and metalness in blue.
    MetallicRoughness,
    /// Roughness alone, as grey.
    Roughness,
    /// Metalness alone, as grey.
    Metallic,
    /// Ambient occlusion in red.
    Occlusion,
    /// Emitted colour.
    Emissive,
    /// Any other map: specular, opacity, displacement and the like.
    Other,
}

impl Role {
    /// The layer that such a map goes into.
    pub fn content(self) -> Option<Content> {
        match self {
            Self::BaseColor => Some(Content::Color),
            Self::Normal => Some(Content::Normal),
            Self::Emissive => Some(Content::Emissive),
            Self::MetallicRoughness | Self::Occlusion | Self::Roughness | Self::Metallic => {
                Some(Content::Orm)
            }
            Self::Other => None,
        }
    }
}

/// One use of an image by a material.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Texture {
    /// What the map is for.
    pub role: Role,
    /// An index into [`super::Mesh::images`].
    pub image: usize,
    /// An index into [`super::Part::uv_sets`]. A part may lack the set.
    pub uv_set: usize,
    /// What lies beyond the edges, across and down.
    pub wrap: [Wrap; 2],
    /// Applied to the UVs before wrapping.
    pub transform: UvTransform,
    pub(super) reading: Reading,
}

impl Texture {
    /// A repeating texture on the first UV set.
    pub fn new(role: Role, image: usize) -> Self {
        let (wrap, transform) = ([Wrap::Repeat; 2], UvTransform::IDENTITY);
        Self { role, image, uv_set: 0, wrap, transform, reading: Reading::AsItsRole }
    }

    /// Whether another map of the material holds this one too, as the colour does an opacity map.
    pub fn is_merged(&self) -> bool {
        self.reading == Reading::Merged
    }
}

/// An affine map of UVs: each row holds the factors of u and v, and an offset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UvTransform(pub [[f64; 3]; 2]);

impl UvTransform {
    /// Changes nothing.
    pub const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);

    /// Maps one UV.
    pub fn apply(&self, [u, v]: [f32; 2]) -> [f64; 2] {
        self.0.map(|row| row[0] * f64::from(u) + row[1] * f64::from(v) + row[2])
    }
}

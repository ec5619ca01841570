//! The maps of a material that can share one set of texture coordinates, and so one layout.

use bakehouse_assets::Result;
use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Texels};
use bakehouse_assets::mesh::{AlphaMode, ImageData, Mesh, Part, Role, Texture, Wrap};
use glam::{Vec3, Vec4, Vec4Swizzles};
use serde::{Deserialize, Serialize};

use crate::resample::resample_window;

/// The maps of one part.
#[derive(Clone, Debug)]
pub struct Maps<'a> {
    /// The map whose UVs and wrap modes all use: the colour, if there is one.
    pub lead: &'a Texture,
    /// The role and the image of each, with the lead first.
    pub images: Vec<(Role, usize)>,
    /// How the material uses them.
    pub tuning: Tuning,
    /// Why each of the other maps is left out.
    pub warnings: Vec<String>,
}

/// What a material does to the values of its maps.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Tuning {
    /// Multiplies the slope of a normal.
    pub normal_scale: f32,
    /// From 0 for no occlusion to 1 for all that the map has.
    pub occlusion_strength: f32,
    /// What alpha means.
    pub alpha: AlphaMode,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { normal_scale: 1.0, occlusion_strength: 1.0, alpha: AlphaMode::Blend }
    }
}

impl<'a> Maps<'a> {
    /// The maps of `part` whose content is `wanted`; `None` if it has none that can be read.
    pub fn of(mesh: &'a Mesh, part: &Part, wanted: impl Fn(Content) -> bool) -> Option<Self> {
        let material = &mesh.materials[part.material];
        let is_wanted = |map: &&Texture| {
            map.role.content().is_some_and(&wanted) && map.uv_set < part.uv_sets.len()
        };
        let mut textures: Vec<&Texture> = material.textures.iter().filter(is_wanted).collect();
        textures.sort_by_key(|map| map.role);
        textures.dedup_by_key(|map| map.role);

        let (mut warnings, mut lead) = (Vec::new(), None);
        textures.retain(|&map| {
            let image = &mesh.images[map.image];
            let why = match &image.data {
                ImageData::Missing(error) => error.cause(),
                _ if map.role != Role::BaseColor && !image.is_readable() => {
                    "it is not in an image format that can be read"
                }
                _ => match *lead.get_or_insert(map) {
                    lead if (lead.uv_set, lead.transform) == (map.uv_set, map.transform) => {
                        return true;
                    }
                    _ => "it has another UV set or transform than the material's first map",
                },
            };
            warnings.push(format!("{} is left out of the layers: {why}", image.name));
            false
        });
        let tuning = Tuning {
            normal_scale: material.normal_scale,
            occlusion_strength: material.occlusion_strength,
            alpha: material.alpha,
        };
        let images = textures.iter().map(|map| (map.role, map.image)).collect();
        Some(Self { lead: lead?, images, tuning, warnings })
    }
}

impl Tuning {
    /// The least alpha that shows, if there is an alpha test.
    pub fn cutoff(&self) -> Option<f32> {
        match self.alpha {
            AlphaMode::Mask { cutoff } if cutoff > 0.0 && cutoff <= 1.0 => Some(cutoff),
            _ => None,
        }
    }

    /// Makes one layer of `size` from the maps that go into it, of which there must be one or
    /// more. `decode` is asked once for each distinct image.
    pub fn compose<I: PartialEq>(
        &self,
        maps: &[(Role, I)],
        size: Size,
        wrap: [Wrap; 2],
        mut decode: impl FnMut(&I) -> Result<Texels>,
    ) -> Result<Texels> {
        let mut images: Vec<(&I, Texels)> = Vec::new();
        for (_, image) in maps {
            if images.iter().all(|(known, _)| *known != image) {
                let mut texels = decode(image)?;
                if self.alpha == AlphaMode::Opaque {
                    texels.drop_alpha();
                }
                if texels.size != size {
                    let Size { width, height } = texels.size;
                    texels = resample_window(
                        &texels,
                        [0.0..width.into(), 0.0..height.into()],
                        size,
                        wrap,
                    );
                }
                images.push((image, texels));
            }
        }
        let has = |role| maps.iter().any(|map| map.0 == role);
        let is_whole = images.len() == 1 && has(Role::Occlusion) && has(Role::MetallicRoughness);
        let mut layer = if maps[0].0.content() == Some(Content::Orm) && !is_whole {
            let texels_of = |image| images.iter().find(|(known, _)| *known == image);
            let parts = maps.iter().filter_map(|(role, it)| Some((*role, &texels_of(it)?.1)));
            merged(&parts.collect::<Vec<_>>(), size)
        } else {
            images.swap_remove(0).1
        };
        if has(Role::Normal) && self.normal_scale != 1.0 {
            let scale = Vec3::new(self.normal_scale, self.normal_scale, 1.0);
            layer
                .update(|it| Content::Normal.resolve(((it.xyz() - 0.5) * scale + 0.5).extend(1.0)));
        } else if has(Role::Occlusion) && self.occlusion_strength != 1.0 {
            layer.update(|it| it.with_x(1.0 + self.occlusion_strength * (it.x - 1.0)));
        }
        Ok(layer)
    }
}

/// Occlusion, roughness and metalness from images of their own. What none gives is 1.
fn merged(parts: &[(Role, &Texels)], size: Size) -> Texels {
    let precision = parts.iter().map(|(_, it)| it.format.precision).fold(Precision::U8, Ord::max);
    let format = TexelFormat { content: Content::Orm, precision, has_alpha: false };
    Texels::from_rows(size, format, |y, values| {
        values.fill(Vec4::ONE);
        for (role, texels) in parts {
            for (value, own) in values.iter_mut().zip(texels.values(y)) {
                match role {
                    Role::Occlusion => value.x = own.x,
                    Role::Roughness => value.y = own.y,
                    Role::Metallic => value.z = own.z,
                    _ => (value.y, value.z) = (own.y, own.z),
                }
            }
        }
    })
}

/// Flattens a map that is named as normals but is grey, and so holds heights of no known scale.
/// Says whether it did.
pub fn flatten_bump_map(map: Texels) -> (Texels, bool) {
    let is_bump_map = map.format.content == Content::Normal && is_grey(&map);
    match is_bump_map {
        true => (Texels::filled(map.size, map.format, Content::Normal.background()), true),
        false => (map, false),
    }
}

/// Whether red, green and blue are the same everywhere, but for the errors of a lossy codec.
pub fn is_grey(map: &Texels) -> bool {
    let is_grey = |value: &Vec4| value.xyz().max_element() - value.xyz().min_element() < 0.06;
    (0..map.size.height).all(|y| map.values(y).iter().all(is_grey))
}

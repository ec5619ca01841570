//! Occlusion maps with a UV set of their own, as `ao` makes for a mesh whose first set overlaps.
//! They are bound in a lightmap's place, so a mesh with a lightmap has none.

use std::path::Path;

use bakehouse_assets::image::Content;
use bakehouse_assets::mesh::{Mesh, Part, Role, Texture, UvTransform};
use bakehouse_assets::{Files, Result};
use bakehouse_imaging::material::Maps;
use glam::Vec3;

use crate::baked::Lightmap;
use crate::gpu::Gpu;

const BUDGET_TEXELS: u64 = 1 << 26;

#[derive(Default)]
pub struct OcclusionMaps {
    /// The open share of the hemisphere, with the material's strength in it.
    pub maps: Vec<Lightmap>,
    /// For each part, its map and that one's UV set.
    of_part: Vec<Option<(usize, usize)>>,
}

impl OcclusionMaps {
    /// Takes those that `by_part` has left out, and withdraws their warnings.
    pub fn load(
        gpu: &Gpu,
        mesh: &Mesh,
        by_part: &mut [Option<Maps>],
        path: &Path,
        files: &dyn Files,
    ) -> Result<Self> {
        let (mut loaded, mut keys, mut texels) = (Self::default(), Vec::new(), 0);
        loaded.of_part.resize(mesh.parts.len(), None);
        for ((part, maps), found) in mesh.parts.iter().zip(by_part).zip(&mut loaded.of_part) {
            let Some(maps) = maps else { continue };
            let Some(texture) = left_out(mesh, part, maps) else { continue };
            let (image, strength) = (&mesh.images[texture.image], maps.tuning.occlusion_strength);
            let key = (texture.image, strength);
            let index = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            if index == keys.len() {
                let size = image.size(path, files)?;
                let total = texels + u64::from(size.width) * u64::from(size.height);
                if total > BUDGET_TEXELS || size.width.max(size.height) > gpu.max_texture_side() {
                    continue;
                }
                let map = image.decode(path, files)?.into_texels(Content::Orm);
                let map = map.map_err(|error| error.in_file(image.place(path)))?;
                let values = (0..map.size.height).flat_map(|y| map.values(y));
                let open = values.map(|value| Vec3::splat(1.0 + strength * (value.x - 1.0)));
                loaded.maps.push(Lightmap::new(gpu, map.size, &Vec::from_iter(open))?);
                keys.push(key);
                texels = total;
            }
            *found = Some((index, texture.uv_set));
            let start = format!("{} is left out", image.name);
            if let Some(at) = maps.warnings.iter().position(|it| it.starts_with(&start)) {
                maps.warnings.remove(at);
            }
        }
        Ok(loaded)
    }

    /// The index of a part's map, and its UV set.
    pub fn of(&self, part: usize) -> Option<(usize, usize)> {
        *self.of_part.get(part)?
    }
}

/// A lightmap neither repeats nor moves, so only a map that does neither will do.
fn left_out<'a>(mesh: &'a Mesh, part: &Part, maps: &Maps) -> Option<&'a Texture> {
    if maps.images.iter().any(|(role, _)| *role == Role::Occlusion) {
        return None;
    }
    let textures = &mesh.materials[part.material].textures;
    let texture = textures.iter().find(|it| it.role == Role::Occlusion)?;
    let corners = part.uv_sets.get(texture.uv_set)?.as_flattened();
    let mut values = corners.iter().flat_map(|&at| mesh.uvs[at as usize]);
    let is_plain = texture.transform == UvTransform::IDENTITY
        && values.all(|value| (-1e-3..=1.001).contains(&value));
    (is_plain && mesh.images[texture.image].is_readable()).then_some(texture)
}

//! The lightmap in a GLB file.
//!
//! Materials name it by `MOZ_lightmap`, and lux is a texel times their `intensity`. The texture's own
//! image is an sRGB PNG, which clips. Its extension names a Radiance file that does not.

use std::path::Path;

use bakehouse_assets::Files;
use bakehouse_assets::image::{self, Samples, Size};
use bakehouse_assets::mesh::GltfContents;
use glam::Vec3;
use serde_json::Value;

use crate::{Error, ErrorKind, Result};

/// The extension of a material: `index`, `texCoord` and `intensity`.
pub const OF_MATERIAL: &str = "MOZ_lightmap";
/// The extension of its texture: `bufferView` and `indirectOnly`.
pub const OF_TEXTURE: &str = "BAKEHOUSE_lightmap";

/// The lightmap that `lightmap` has put in a GLB file.
#[derive(Clone, Debug, PartialEq)]
pub struct Embedded {
    /// Texels across and down.
    pub size: Size,
    /// Irradiance, in rows from v = 0.
    pub lux: Vec<Vec3>,
    /// The UV set that it is for.
    pub uv_set: usize,
    /// The materials that use it, by their places in the file.
    pub materials: Vec<usize>,
    /// The names of the lamps whose direct light it lacks.
    pub indirect_only: Vec<String>,
}

impl Embedded {
    /// From the content of the mesh file at `path`. `None` if that has no such lightmap.
    pub fn decode(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Option<Self>> {
        // A GLB file's JSON is its first chunk. Looking at that spares unpacking any other file.
        let length = bytes.get(12..).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes);
        let json = length.and_then(|length| bytes.get(20..)?.get(..length as usize));
        let is_named =
            |json: &[u8]| std::str::from_utf8(json).is_ok_and(|it| it.contains(OF_TEXTURE));
        if !bytes.starts_with(b"glTF") || !json.is_some_and(is_named) {
            return Ok(None);
        }
        GltfContents::decode(bytes, path, files, |it| Self::find(&it))?
            .map_err(|error| error.with_kind(ErrorKind::InvalidData).in_file(path))
    }

    fn find(GltfContents { document, views }: &GltfContents) -> Result<Option<Self>> {
        let index = |value: &Value| value.as_u64().and_then(|it| usize::try_from(it).ok());
        let materials = document["materials"].as_array().into_iter().flatten();
        let maps = materials.map(|material| &material["extensions"][OF_MATERIAL]);
        let found = maps.clone().find_map(|map| {
            Some((map, document["textures"][index(&map["index"])?]["extensions"].get(OF_TEXTURE)?))
        });
        let Some((map, texture)) = found else { return Ok(None) };
        let file = index(&texture["bufferView"]).and_then(|view| views.get(view));
        let image = image::decode(file.ok_or_else(|| Error::new("the lightmap has no data"))?)?;
        let (Samples::F32(samples), 3) = (&image.samples, image.channels.count()) else {
            return Err(Error::new("the lightmap is not a Radiance picture"));
        };
        let intensity = map["intensity"].as_f64().unwrap_or(1.0) as f32;
        let names = texture["indirectOnly"].as_array().into_iter().flatten();
        Ok(Some(Self {
            size: image.size,
            lux: samples.as_chunks().0.iter().map(|&it| Vec3::from_array(it) * intensity).collect(),
            uv_set: index(&map["texCoord"]).unwrap_or(0),
            materials: (0..).zip(maps).filter(|it| it.1 == map).map(|it| it.0).collect(),
            indirect_only: names.filter_map(Value::as_str).map(str::to_owned).collect(),
        }))
    }
}

//! A GLB file that holds the photos, or names them.

use std::collections::HashMap;

use bakehouse_assets::image::{self, Format};
use bakehouse_assets::mesh::{AlphaMode, GltfContents, Material, Wrap};
use bakehouse_assets::{ErrorKind, cameras, paths};
use bakehouse_formats::glb;
use bakehouse_geometry::gltf::{Gltf, json};
use bakehouse_tool::{Error, Result};
use serde_json::{Value, json};

use super::{Textured, document};
use crate::folder::stem;

pub const COLOR_MAP: &str = "/pbrMetallicRoughness/baseColorTexture";
const MAX_BYTES: usize = u32::MAX as usize;

pub fn write(textured: &Textured) -> Result<()> {
    let Textured { path, context, options, .. } = *textured;
    let mut photos = Photos { textured, maps: HashMap::new(), bytes: 0 };
    let save = |gltf: &mut Gltf| textured.writer().save_as_it_is(gltf, context.output());
    let edit = |mut gltf: Gltf| {
        // The instances of one node cannot have UVs of their own.
        if gltf.placements().iter().any(|placement| placement.copies != 1) {
            return Ok(false);
        }
        document::retexture(textured, &mut gltf, &mut photos)?;
        gltf.turn_upright(options.up.up);
        save(&mut gltf).map(|()| true)
    };
    if GltfContents::is_at(path) && Gltf::open(path, context, edit)? {
        return Ok(());
    }

    textured.warn_of_flattening()?;
    let (mesh, _) = textured.flat();
    let mut used = Vec::from_iter(mesh.parts.iter().map(|part| part.material));
    used.sort_unstable();
    used.dedup();
    let primitives = Vec::from_iter(mesh.parts.iter().map(|part| {
        let (mut primitive, _) = bakehouse_meshio::primitive(&mesh, part);
        primitive.material = used.partition_point(|&photo| photo < part.material);
        primitive
    }));
    let materials = Vec::from_iter(used.iter().map(|&photo| {
        let mut material = Material::default();
        stem(&textured.shots[photo].name).clone_into(&mut material.name);
        // A photo holds the light.
        (material.alpha, material.unlit) = (AlphaMode::Opaque, true);
        material
    }));
    let (document, views) = glb::pack(mesh.origin, &primitives, &materials);
    let mut gltf = Gltf::new(document, views);
    for (index, &photo) in used.iter().enumerate() {
        let map = photos.map(&mut gltf, photo)?;
        json::set(&mut gltf.document["materials"][index], COLOR_MAP, map);
    }
    save(&mut gltf)
}

/// The photos that a document has so far.
pub struct Photos<'a> {
    textured: &'a Textured<'a>,
    maps: HashMap<usize, Value>,
    bytes: usize,
}

impl Photos<'_> {
    /// A map that shows the photo.
    pub fn map(&mut self, gltf: &mut Gltf, photo: usize) -> Result<Value> {
        if let Some(map) = self.maps.get(&photo) {
            return Ok(map.clone());
        }
        let shot = &self.textured.shots[photo];
        let image = if self.textured.options.link {
            let folder = paths::folder_of(self.textured.context.output());
            let way = paths::portable(&shot.working_copy, folder);
            gltf.push("images", json!({ "name": shot.name, "uri": uri(&way) }))
        } else {
            let bytes = self.portable(photo).map_err(|error| error.in_file(&shot.working_copy))?;
            self.bytes += bytes.len();
            if self.bytes > MAX_BYTES {
                return Err(Error::new("the photos are more than the 4 GiB that a GLB file holds")
                    .with_kind(ErrorKind::TooLarge)
                    .in_file(self.textured.context.output())
                    .with_help("use --link, or write an .obj"));
            }
            gltf.add_image(&shot.name, bytes)
        };
        let map = gltf.add_texture(image, [Wrap::Clamp; 2]);
        self.maps.insert(photo, map.clone());
        Ok(map)
    }

    /// The photo as a file that every glTF viewer shows with its pixels as they are stored.
    fn portable(&self, photo: usize) -> Result<Vec<u8>> {
        let (path, context) = (&self.textured.shots[photo].working_copy, self.textured.context);
        let bytes = image::read(path, context)?;
        match (Format::of(&bytes)?, cameras::orientation(path, context)?) {
            (Format::Jpeg | Format::Png, 1) => Ok(bytes),
            (Format::Jpeg, _) => Ok(without_exif(&bytes)),
            _ => {
                let (photo, mut png) = (image::load(path, context)?, Vec::new());
                if photo.depth() != image::Depth::U8 {
                    context.warn("photos of more than 8 bits are reduced for the GLB file: --link keeps them");
                }
                image::encode_png(&photo.into_srgb()?, &mut png).map(|()| png)
            }
        }
    }
}

/// Browsers turn a texture by its EXIF orientation.
fn without_exif(jpeg: &[u8]) -> Vec<u8> {
    const START_OF_SCAN: u8 = 0xda;
    const EXIF: u8 = 0xe1;
    let (start, mut rest) = jpeg.split_at(2);
    let mut kept = start.to_vec();
    while let [0xff, marker @ ..=0xfe, high, low, ..] = *rest
        && marker != START_OF_SCAN
        && let Some((segment, after)) =
            rest.split_at_checked(2 + usize::from(u16::from_be_bytes([high, low])))
    {
        if marker != EXIF {
            kept.extend(segment);
        }
        rest = after;
    }
    [&kept, rest].concat()
}

fn uri(path: &str) -> String {
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    path.bytes().map(escaped).collect()
}

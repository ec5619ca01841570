//! The images of a mesh's maps, as files that other programs read.

use std::collections::HashMap;
use std::path::Path;

use bakehouse_assets::image::{self, Content, Size, Texels};
use bakehouse_assets::mesh::{ImageData, Mesh, Role, Texture};
use bakehouse_assets::paths;
use bakehouse_formats::obj;
use bakehouse_imaging::material::{Tuning, flatten_bump_map};
use bakehouse_tool::{Error, Result};
use glam::Vec4;

use crate::MeshWriter;

impl MeshWriter<'_> {
    /// The maps of one glTF slot as a PNG or JPEG file.
    pub(crate) fn image_file(&self, mesh: &Mesh, maps: &[&Texture]) -> Result<Option<Vec<u8>>> {
        let (lead, source) = (maps[0], &mesh.images[maps[0].image]);
        let portable = |file: &[u8]| Ok(extension(file).map(|_| file.to_vec()));
        let original = match source.is_derived() {
            false if !matches!(lead.role, Role::Roughness | Role::Metallic) => {
                source.read(self.input, self.context, portable)?
            }
            _ => None,
        };
        if original.is_some() && lead.role.content() != Some(Content::Normal) {
            return Ok(original);
        }
        let (texels, is_bump_map) = flatten_bump_map(self.decode(mesh, maps, Size::default())?);
        if is_bump_map {
            self.context.warn(format!("{} is left out: it is grey, and not normals", source.name));
            return Ok(None);
        }
        original.map_or_else(|| png(texels), Ok).map(Some)
    }

    /// The maps of one glTF slot as one image, at the size of the largest or at `least`.
    pub fn decode(&self, mesh: &Mesh, maps: &[&Texture], least: Size) -> Result<Texels> {
        let (Self { input, context }, mut size) = (*self, least);
        for map in maps {
            let own = mesh.images[map.image].size(input, context)?;
            size = Size::new(size.width.max(own.width), size.height.max(own.height));
        }
        let content = maps[0].role.content().unwrap_or_default();
        let images = Vec::from_iter(maps.iter().map(|map| (map.role, map.image)));
        Tuning::default().compose(&images, size, maps[0].wrap, |&image| {
            mesh.images[image].decode(input, context)?.into_texels(content)
        })
    }
}

/// In 8 bits: colour gets the sRGB curve, and other content stays as it is.
pub fn png(texels: Texels) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    image::encode_png(&texels.into_bitmap(), &mut file)?;
    Ok(file)
}

fn extension(file: &[u8]) -> Option<&'static str> {
    match file {
        [0x89, b'P', b'N', b'G', ..] => Some("png"),
        [0xff, 0xd8, ..] => Some("jpg"),
        _ => None,
    }
}

/// One channel of a map times a factor, as a grey image.
#[derive(Clone, Copy)]
pub struct Grey {
    pub channel: usize,
    pub factor: f32,
}

/// An image, and the channel and the factor's bits of its [`Grey`].
type ImageKey = (usize, Option<(usize, u32)>);

/// Names images for a format that cannot hold them. A file is named where it is, and any other
/// image is written beside the output.
pub struct SideFiles<'a> {
    writer: &'a MeshWriter<'a>,
    mesh: &'a Mesh,
    written: HashMap<ImageKey, Option<String>>,
}

impl<'a> SideFiles<'a> {
    pub fn new(writer: &'a MeshWriter, mesh: &'a Mesh) -> Self {
        Self { writer, mesh, written: HashMap::new() }
    }

    /// The path from the output to the map's image; `None`, with a warning, if there is none.
    pub fn name(&mut self, map: &Texture, grey: Option<Grey>) -> Result<Option<String>> {
        let (MeshWriter { input, context }, image) = (*self.writer, &self.mesh.images[map.image]);
        let output = context.output();
        if !image.is_readable() {
            context.warn(format!("{} is left out: it is missing, or no image", image.name));
            return Ok(None);
        }
        if let (ImageData::File(path), false, None) = (&image.data, image.is_derived(), grey) {
            return way_to(path, output).map(Some);
        }
        let key = (map.image, grey.map(|it| (it.channel, it.factor.to_bits())));
        if let Some(name) = self.written.get(&key) {
            return Ok(name.clone());
        }
        let file = match grey {
            Some(Grey { channel, factor }) => {
                let mut texels = image.decode(input, context)?.into_texels(Content::Orm)?;
                texels.update(|it| Vec4::splat(it[channel] * factor));
                Some(png(texels)?)
            }
            None => self.writer.image_file(self.mesh, &[map])?,
        };
        let save = |file: Vec<u8>| {
            let (number, kind) = (self.written.len(), extension(&file).unwrap_or("png"));
            let name = format!("{}-map{number}.{kind}", obj::stem(output));
            context.write(&output.with_file_name(&name), &file).map(|()| name)
        };
        let name = file.map(save).transpose()?;
        self.written.insert(key, name.clone());
        Ok(name)
    }
}

/// The path from an OBJ or PLY file to an image.
pub fn way_to(image: &Path, output: &Path) -> Result<String> {
    let way = paths::portable(image, paths::folder_of(output));
    if way.contains(['\n', '\r', '"']) {
        let error = Error::new("a mesh file cannot name an image with a line break or a quote");
        return Err(error.in_file(image).with_help("rename it, or write a .glb"));
    }
    Ok(way)
}

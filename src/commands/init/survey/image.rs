//! Guesses what an image holds, for one that no mesh uses.

use std::path::Path;

use bakehouse_assets::image::{self, Bands, Content, Depth, Format, Size};
use bakehouse_assets::{Disk, Files};
use bakehouse_imaging::naming::content_of_name;
use bakehouse_tool::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Color,
    Normal,
    Data,
    Environment,
}

pub struct Image {
    pub meaning: Meaning,
    pub size: Size,
    pub is_float: bool,
}

impl Image {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let (size, image) = match Bands::skim_oversized(path)? {
            Some(skimmed) => skimmed,
            None => {
                let bytes = image::read(path, &Disk)?;
                if bakehouse_formats::light::has_metadata(&bytes) {
                    return Err(Error::new("it is a light texture that is baked already"));
                }
                image::decode(&bytes).map(|image| (image.size, image))?
            }
        };
        let is_float = image.depth() == Depth::F32;
        let is_panorama = matches!(Format::of_file(path), Some(Format::Hdr | Format::Exr))
            && size.width.abs_diff(2 * size.height) <= 1 + size.width / 50;
        let meaning = match content_of_name(path) {
            Some(Content::Normal) => Meaning::Normal,
            Some(_) => Meaning::Data,
            None if is_panorama => Meaning::Environment,
            None => Meaning::Color,
        };
        Ok(Self { meaning, size, is_float })
    }
}

/// Decodes the whole of a file, as a header says nothing of one that is cut short.
pub fn check(path: &Path) -> Result<()> {
    image::decode(&image::read(path, &Disk)?).map(drop).map_err(|error| error.in_file(path))
}

pub fn memory(path: &Path) -> u64 {
    let per_pixel = if Format::of_file(path) == Some(Format::Jpeg) { 4 } else { 16 };
    Disk.image_size(path).map_or(0, |size| per_pixel * size.area())
}

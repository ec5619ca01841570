//! An image of a mesh, and the one way to its pixels.

use std::path::{Path, PathBuf};

use super::Derivation;
use crate::image::{self, Bitmap, Image, Size};
use crate::{Error, Files, Result};

/// An image that a mesh file names or holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeshImage {
    /// Unique within the mesh, and the same on every machine: the path from the mesh's folder with
    /// forward slashes, or `<mesh file>#<image index>` for an embedded image. Where one file gives
    /// several different maps, the later ones end in `#2`, `#3` and so on.
    pub name: String,
    /// What to call files made from it: the file's stem, or an embedded image's own name. Safe as
    /// a file name, and not always unique.
    pub stem: String,
    /// Where the encoded image is.
    pub data: ImageData,
    /// glTF says to ignore the colour profiles of its images.
    #[doc(hidden)]
    pub ignores_profile: bool,
    /// How the map is made from the encoded image, if it is not that image itself.
    #[doc(hidden)]
    pub derivation: Option<Derivation>,
    /// The other image that the derivation takes.
    #[doc(hidden)]
    pub second: Option<Box<MeshImage>>,
    /// The index of an earlier image of the mesh that has the same `data`. Such repeats come last.
    #[doc(hidden)]
    pub repeats: Option<usize>,
    /// Whether neither the file's name nor its content is that of a format that can be read.
    pub(super) is_foreign: bool,
}

impl MeshImage {
    pub(super) fn new(name: String, stem: String, data: ImageData) -> Self {
        let (derivation, second, repeats) = Default::default();
        let (ignores_profile, is_foreign) = (false, false);
        Self { name, stem, data, ignores_profile, derivation, second, repeats, is_foreign }
    }

    /// Whether the map is computed from the encoded image, whose bytes then cannot stand for it:
    /// normals from heights, say, or colour with the alpha of another file.
    pub fn is_derived(&self) -> bool {
        self.derivation.is_some()
    }

    /// Whether it is there, and is named or begins as an image that can be read.
    #[doc(hidden)]
    pub fn is_readable(&self) -> bool {
        !self.is_foreign && !matches!(self.data, ImageData::Missing(_))
    }

    /// Hands the encoded image to `decode`, and names the image in any error. `mesh` is the mesh's path.
    pub fn read<T>(
        &self,
        mesh: &Path,
        files: &dyn Files,
        decode: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let result = match &self.data {
            ImageData::File(path) => decode(&image::read(path, files)?),
            ImageData::Embedded(bytes) => decode(bytes),
            ImageData::Missing(error) => return Err(error.clone()),
        };
        result.map_err(|error| error.in_file(self.place(mesh)))
    }

    /// The pixels that the material means. What was dropped or guessed on the way goes to
    /// [`Files::warn_about`].
    pub fn decode(&self, mesh: &Path, files: &dyn Files) -> Result<Image> {
        let stored = self.decode_stored(mesh, files)?;
        let Some(derivation) = self.derivation else { return Ok(stored) };
        let second = self.second.as_ref().map(|it| it.decode_stored(mesh, files)).transpose()?;
        let place = self.place(mesh);
        let derived = derivation.apply(stored, second).map_err(|error| error.in_file(&place))?;
        derived.warnings.iter().for_each(|warning| files.warn_about(&place, warning));
        Ok(derived)
    }

    /// As [`Self::decode`], with nothing derived.
    #[doc(hidden)]
    pub fn decode_stored(&self, mesh: &Path, files: &dyn Files) -> Result<Image> {
        let mut image = self.read(mesh, files, image::decode)?;
        image.icc.take_if(|_| self.ignores_profile);
        image.warnings.drain(..).for_each(|warning| files.warn_about(&self.place(mesh), &warning));
        Ok(image)
    }

    /// The size of what [`Self::decode`] gives, from headers alone.
    pub fn size(&self, mesh: &Path, files: &dyn Files) -> Result<Size> {
        let own = match &self.data {
            ImageData::File(path) => files.image_size(path)?,
            _ => self.read(mesh, files, image::size)?,
        };
        let second = self.second.as_ref().map(|it| it.size(mesh, files)).transpose()?;
        Ok(Derivation::size(own, second))
    }

    /// What [`Self::decode`] gives, in 8-bit sRGB.
    pub fn bitmap(&self, mesh: &Path, files: &dyn Files) -> Result<Bitmap> {
        self.decode(mesh, files)?.into_srgb().map_err(|error| error.in_file(self.place(mesh)))
    }

    /// The path by which messages name it.
    #[doc(hidden)]
    pub fn place(&self, mesh: &Path) -> PathBuf {
        match &self.data {
            ImageData::File(path) => path.clone(),
            _ => mesh.with_file_name(&self.name),
        }
    }
}

/// Where an encoded image is.
#[derive(Clone, Debug, PartialEq)]
pub enum ImageData {
    /// In a file that exists.
    File(PathBuf),
    /// Inside the mesh file.
    Embedded(Vec<u8>),
    /// Nowhere. This is an error only to a baker that needs the image.
    Missing(Error),
}

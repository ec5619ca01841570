//! Meshes and their materials, in one form whatever file they came from.

mod colors;
mod cursor;
mod derived;
mod draft;
mod format;
mod gltf;
mod images;
mod limits;
mod material;
mod mesh_image;
mod model;
mod named;
mod obj;
mod origin;
mod ply;
mod polygon;
mod shading;
mod source;
#[cfg(test)]
mod tests;
mod textured;
mod tidy;
mod udim;
mod up;

use std::path::Path;

use crate::{Error, ErrorKind, Files, Result, is_long};
use draft::Draft;
use format::Format;

pub use crate::image::Wrap;
#[doc(hidden)]
pub use derived::Derivation;
#[doc(hidden)]
pub use gltf::contents::GltfContents;
#[doc(hidden)]
pub use gltf::lights::{GltfLight, GltfLightKind, GltfLights};
pub(crate) use gltf::outline::embedded_images;
pub use material::{AlphaMode, Material, Role, Texture, UvTransform};
pub use mesh_image::{ImageData, MeshImage};
pub use model::{Mesh, Part};
#[doc(hidden)]
pub use named::named_files;
#[doc(hidden)]
pub use obj::UNUSED_MAPS;
pub use source::{Object, Source, Sources};
#[doc(hidden)]
pub use textured::load_textured;
#[doc(hidden)]
pub use udim::UdimTile;
#[doc(hidden)]
pub use up::Up;

/// Reads an OBJ, glTF, GLB or PLY file, with its materials. Images are found but not decoded.
pub fn load(path: &Path, files: &dyn Files) -> Result<Mesh> {
    read_file(path, files)?.finish(path, files)
}

/// As [`load`], for the content of the file at `path`.
pub fn decode(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Mesh> {
    read(bytes, path, files)?.finish(path, files)
}

/// Whether the name is that of a mesh format that can be read.
pub fn has_mesh_extension(path: &Path) -> bool {
    Format::of_name(path).is_some()
}

/// Whether the file is named as a mesh, or begins as one. It is looked at straight on the disk.
#[doc(hidden)]
pub fn is_mesh_file(path: &Path) -> bool {
    !path.is_dir() && (has_mesh_extension(path) || Format::of_file(path).is_ok())
}

/// Frees the file's bytes before the draft is finished, which lowers the peak of memory.
fn read_file(path: &Path, files: &dyn Files) -> Result<Draft> {
    if is_long(path) && Format::of_file(path)? == Format::Ply {
        ply::check_header(path).map_err(|error| error.in_file(path))?;
    }
    read(&files.read(path)?, path, files)
}

fn read(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Draft> {
    let format = Format::of(bytes, path)?;
    let draft = match format {
        _ if bytes.is_empty() => Err(Error::new("the file is empty")),
        Format::Obj => obj::read(bytes, path, files),
        Format::Gltf => gltf::read(bytes, path, files),
        Format::Ply => ply::read(bytes, path, files),
    };
    let mut draft = draft.map_err(|error| error.with_kind(ErrorKind::InvalidData).in_file(path))?;
    if Format::of_name(path) != Some(format) {
        draft.warn(format!(
            "the file has the wrong extension: it is read as the {format} that it holds"
        ));
    }
    Ok(draft)
}

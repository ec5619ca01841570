//! Meshes and their materials, in one form whatever file they came from.

mod cursor;
mod derived;
mod draft;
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
mod source;
#[cfg(test)]
mod tests;
mod textured;
mod tidy;
mod udim;

use std::path::Path;

use crate::{Error, ErrorKind, Files, Result, is_long, paths};
use draft::Draft;

pub use crate::image::Wrap;
#[doc(hidden)]
pub use derived::Derivation;
#[doc(hidden)]
pub use gltf::contents::GltfContents;
pub(crate) use gltf::outline::embedded_images;
pub use material::{AlphaMode, Material, Role, Texture, UvTransform};
pub use mesh_image::{ImageData, MeshImage};
pub use model::{Mesh, Part};
#[doc(hidden)]
pub use named::named_files;
pub use source::{Object, Source, Sources};
#[doc(hidden)]
pub use textured::load_textured;
#[doc(hidden)]
pub use udim::UdimTile;

/// Reads an OBJ, glTF, GLB or PLY file, with its materials. Images are found but not opened.
pub fn load(path: &Path, files: &dyn Files) -> Result<Mesh> {
    read_file(path, files)?.finish(path, files)
}

/// As [`load`], for the content of the file at `path`.
pub fn decode(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Mesh> {
    read(reader_for(path)?, bytes, path, files)?.finish(path, files)
}

/// Whether the name is that of a mesh format that can be read.
pub fn has_mesh_extension(path: &Path) -> bool {
    reader_for(path).is_ok()
}

type Reader = fn(&[u8], &Path, &dyn Files) -> Result<Draft>;

fn reader_for(path: &Path) -> Result<Reader> {
    match paths::extension(path).as_str() {
        "obj" => Ok(obj::read),
        "gltf" | "glb" => Ok(gltf::read),
        "ply" => Ok(ply::read),
        _ => Err(Error::new("not a mesh format that can be read")
            .with_kind(ErrorKind::Unsupported)
            .in_file(path)
            .with_help("meshes are .obj, .gltf, .glb or .ply files")),
    }
}

/// Frees the file's bytes before the draft is finished, which lowers the peak of memory.
fn read_file(path: &Path, files: &dyn Files) -> Result<Draft> {
    if paths::extension(path) == "ply" && is_long(path) {
        ply::check_header(path).map_err(|error| error.in_file(path))?;
    }
    read(reader_for(path)?, &files.read(path)?, path, files)
}

fn read(reader: Reader, bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Draft> {
    if bytes.is_empty() {
        return Err(Error::new("the file is empty")
            .with_kind(ErrorKind::InvalidData)
            .in_file(path));
    }
    reader(bytes, path, files)
        .map_err(|error| error.with_kind(ErrorKind::InvalidData).in_file(path))
}

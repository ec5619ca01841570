//! What a file is, as far as its name and its first bytes tell. `info` and `verify` both go by it.

use std::path::{Path, PathBuf};

use bakehouse_assets::{Disk, Files, file_system, image, is_long, mesh, paths, photometry};
use bakehouse_formats::points::Format;
use bakehouse_formats::vt::Store;
use bakehouse_tool::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Also one that is missing or damaged, so that the error says so.
    Store,
    Folder,
    /// `None` for a CSV file that does not start as ours do.
    Points(Option<Format>),
    /// Lighting, a kernel, or anyone's.
    Json,
    Transfer,
    Material,
    MaterialSource,
    Mesh,
    Photometry,
    Ktx2,
    DeepZoom,
    Svg,
    Shader,
    Image,
    Pipeline,
    /// Read only together with a mesh.
    MeshPart,
    /// Its content may still be an image or photometry.
    Unknown,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        let extension = paths::extension(path);
        if extension == "vt" || Store::exists(path) {
            return Self::Store;
        } else if path.is_dir() {
            return Self::Folder;
        }
        match (Format::of(&head(path)), extension.as_str()) {
            (format @ Some(_), _) | (format, "csv") => Self::Points(format),
            (_, "json") => Self::Json,
            (_, "prt") => Self::Transfer,
            (_, "mlvq") => Self::Material,
            (_, "zip" | "btf") => Self::MaterialSource,
            (_, "ktx2") => Self::Ktx2,
            (_, "dzi") => Self::DeepZoom,
            (_, "svg") => Self::Svg,
            (_, "wgsl" | "glsl" | "hlsl" | "hlsli") => Self::Shader,
            (_, "yaml" | "yml") => Self::Pipeline,
            (_, "mtl" | "bin") => Self::MeshPart,
            _ if mesh::has_mesh_extension(path) => Self::Mesh,
            _ if photometry::has_photometric_extension(path) => Self::Photometry,
            _ if image::has_image_extension(path) => Self::Image,
            _ => Self::Unknown,
        }
    }

    /// The whole of a file of this kind, unless its header is enough to refuse it.
    pub fn read(self, path: &Path) -> Result<Vec<u8>> {
        // Photometry is never long, so only an image is left.
        if self == Self::Unknown && is_long(path) {
            Disk.image_size(path)?;
        }
        image::read(path, &Disk)
    }
}

/// The first bytes of a file. None if it cannot be read: whoever reads it all will say why.
pub fn head(path: &Path) -> Vec<u8> {
    file_system::read_start(path, Format::HEAD_BYTES as u64).unwrap_or_default()
}

/// The files in and below a folder, with a store as one, and hidden ones as [`Kind::Unknown`].
pub fn contents(folder: &Path) -> Result<Vec<(PathBuf, Kind)>> {
    let with_kind = |file: PathBuf| {
        let folders = file.ancestors().skip(1).take_while(|it| *it != folder);
        if let Some(store) = folders.filter(|it| paths::extension(it) == "vt").last() {
            return (store.to_owned(), Kind::Store);
        }
        let is_hidden = file.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        let kind = if is_hidden { Kind::Unknown } else { Kind::of(&file) };
        (file, kind)
    };
    let mut contents: Vec<_> = Disk.list_files(folder)?.into_iter().map(with_kind).collect();
    contents.dedup();
    Ok(contents)
}

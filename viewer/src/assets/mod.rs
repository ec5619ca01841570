//! One module for each kind of file, each of which makes a [`Model`] of it.

mod follow;
mod images;
mod mesh;
mod store;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_assets::{Error, Files, Result, image, paths};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::vt::Store;

pub use follow::{Follower, Wake};

use crate::gpu::Gpu;
use crate::lamps::{self, Pattern};
use crate::model::Model;
use crate::{harmonics, measured, points};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Store,
    Mesh,
    Image,
    Folder,
    Transfer,
    /// Or a kernel, which is JSON too.
    Lighting,
    Points,
    Measured,
}

impl Kind {
    /// From the name, unless it is a folder. So an output that is yet to be built has a kind too.
    pub fn of(path: &Path) -> Option<Self> {
        let extension = paths::extension(path);
        if extension == "vt" || Store::open(path).is_ok() {
            Some(Self::Store)
        } else if path.is_dir() {
            Some(Self::Folder)
        } else if points::is_point_set(path) {
            Some(Self::Points)
        } else if bakehouse_assets::mesh::has_mesh_extension(path) {
            Some(Self::Mesh)
        } else if image::has_image_extension(path) {
            Some(Self::Image)
        } else if extension == "prt" {
            Some(Self::Transfer)
        } else if extension == "mlvq" {
            Some(Self::Measured)
        } else if extension == "json" {
            Some(Self::Lighting)
        } else {
            (extension.is_empty() && !path.exists()).then_some(Self::Folder)
        }
    }
}

/// Whether the viewer knows this kind of file. It need not exist yet.
pub fn can_show(path: &Path) -> bool {
    Kind::of(path).is_some() || lamps::is_light(path)
}

/// One version of a file.
#[derive(Default)]
pub struct Loaded {
    /// `None` if the last one still serves.
    pub model: Option<Model>,
    pub store: Option<Arc<Store>>,
    pub pattern: Option<Arc<Pattern>>,
    pub warnings: Vec<String>,
    /// The files that it was read from.
    pub inputs: Vec<PathBuf>,
}

/// `shown` is the generation that the last model was made for.
fn load(
    gpu: &Gpu,
    path: &Path,
    is_lamp: bool,
    shown: Option<&Store>,
    files: &dyn Files,
) -> Result<Loaded> {
    path.metadata().map_err(|error| {
        Error::io("read", path, &error).with_help("if it is an output, `bakehouse build` makes it")
    })?;
    match Kind::of(path) {
        kind if is_lamp => load_lamp(gpu, path, kind, files),
        Some(Kind::Store) => store::load(gpu, path, shown),
        Some(Kind::Mesh) => mesh::load(gpu, path, files),
        Some(Kind::Image) => images::load_one(gpu, path, files),
        Some(Kind::Folder) => images::load_folder(gpu, path, files),
        Some(Kind::Transfer) => harmonics::load::transfer(gpu, path, files),
        Some(Kind::Lighting) => {
            let bytes = files.read(path)?;
            let load = if Kernel::is_meant(&bytes) { points::load_kernel } else { harmonics::load::lighting };
            load(gpu, &bytes).map_err(|error| error.in_file(path))
        }
        Some(Kind::Measured) => measured::load(gpu, path),
        Some(Kind::Points) => points::load(gpu, path, files),
        None => Err(Error::new("the viewer cannot show this kind of file")
            .in_file(path)
            .with_help("it shows virtual textures (.vt), measured materials (.mlvq), transfers (.prt), lighting and kernels (.json), meshes, point sets, lamps, images and folders of images")),
    }
}

/// With its picture, as an object may show the same file.
fn load_lamp(gpu: &Gpu, path: &Path, kind: Option<Kind>, files: &dyn Files) -> Result<Loaded> {
    let (pattern, warnings) = Pattern::load(gpu, path, files)?;
    let picture =
        if kind == Some(Kind::Image) { images::load_one(gpu, path, files)?.model } else { None };
    let (model, pattern) = (Some(picture.unwrap_or_default()), Some(Arc::new(pattern)));
    Ok(Loaded { model, pattern, warnings, ..Loaded::default() })
}

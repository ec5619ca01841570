//! Turns a file into a [`Model`], with the loader that the catalogue names for its kind.

mod follow;
mod images;
pub mod mesh;
mod store;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bakehouse_assets::image::has_image_extension;
use bakehouse_assets::{Error, Files, Result, paths};
use bakehouse_catalog::{Kind, ViewAs};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::probes::ProbeGrid;
use bakehouse_formats::tileset::TILESET_FILE;
use bakehouse_formats::vt::Store;

pub use follow::{Follower, Wake};

use crate::baked::{Lightmap, Sky, probes, sky};
use crate::gpu::Gpu;
use crate::lamps::Pattern;
use crate::model::Model;
use crate::{frusta, harmonics, measured, points, tileset};

/// The most names that are looked at to tell a folder of cameras from one of images.
const MAX_SEARCHED: usize = 4096;

/// How a file is shown. It need not exist yet, and then a name with no extension is a folder's.
pub fn view_as(path: &Path) -> Option<ViewAs> {
    let is_future_folder = || paths::extension(path).is_empty() && !path.exists();
    match Kind::of(path).view_as {
        _ if is_named_as_tileset(path) => Some(ViewAs::Tileset),
        Some(ViewAs::Folder) if holds_cameras(path) => Some(ViewAs::Cameras),
        kind => kind.or_else(|| is_future_folder().then_some(ViewAs::Folder)),
    }
}

/// The catalogue goes by the content, which a tileset may lack if it is damaged or yet to be built.
fn is_named_as_tileset(path: &Path) -> bool {
    path.ends_with(TILESET_FILE) || path.join(TILESET_FILE).is_file() && path.join("tiles").is_dir()
}

/// Whether a camera file is in the folder or not far below it. It gives up early, as a folder of
/// tiles can be vast.
fn holds_cameras(folder: &Path) -> bool {
    let (mut folders, mut budget) = (VecDeque::from([folder.to_owned()]), MAX_SEARCHED);
    while let Some(folder) = folders.pop_front().filter(|_| budget > 0) {
        for entry in folder.read_dir().into_iter().flatten().flatten().take(budget) {
            let path = entry.path();
            budget -= 1;
            if entry.file_name().as_encoded_bytes().starts_with(b".") || has_image_extension(&path)
            {
                continue;
            } else if path.is_dir() {
                folders.push_back(path);
            } else if Kind::of(&path).view_as == Some(ViewAs::Cameras) {
                return true;
            }
        }
    }
    false
}

pub fn is_lamp(path: &Path) -> bool {
    Kind::of(path).is_lamp(path)
}

/// What a scene takes a file for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoadAs {
    /// Whatever the catalogue says.
    Any,
    Lamp,
    Cameras,
    /// The same as `Any`, but a mesh gets the UVs for a lightmap.
    Lightmapped,
    /// `is_shown` says that an object shows the picture too.
    Lightmap {
        is_shown: bool,
    },
    Sky {
        is_shown: bool,
    },
}

/// One version of a file.
#[derive(Default)]
pub struct Loaded {
    /// `None` if the last model is still valid.
    pub model: Option<Model>,
    pub store: Option<Arc<Store>>,
    pub tileset: Option<tileset::Opened>,
    pub pattern: Option<Arc<Pattern>>,
    pub warnings: Vec<String>,
    /// The files that it was read from.
    pub inputs: Vec<PathBuf>,
}

/// `shown` is the generation that the last model was made for.
fn load(
    gpu: &Gpu,
    path: &Path,
    load_as: LoadAs,
    shown: Option<&Store>,
    files: &dyn Files,
) -> Result<Loaded> {
    path.metadata().map_err(|error| {
        Error::io("read", path, &error).with_help("if it is an output, `bakehouse build` makes it")
    })?;
    let picture = |is_shown, kind| match is_shown && kind == Some(ViewAs::Image) {
        true => images::load_one(gpu, path, files),
        false => Ok(Loaded::default()),
    };
    match (load_as, view_as(path)) {
        (LoadAs::Lightmap { is_shown }, kind) => {
            let mut loaded = picture(is_shown, kind)?;
            loaded.model.get_or_insert_default().lightmap = Some(Lightmap::load(gpu, path, files)?);
            Ok(loaded)
        }
        (LoadAs::Sky { is_shown }, kind) => {
            let (mut loaded, (sky, warnings)) =
                (picture(is_shown, kind)?, Sky::load(gpu, path, files)?);
            let balls = || Model { batches: sky::balls(gpu), ..Model::default() };
            loaded.model.get_or_insert_with(balls).sky = Some(sky);
            loaded.warnings.extend(warnings);
            Ok(loaded)
        }
        (LoadAs::Cameras, _) => frusta::load(path, files),
        (LoadAs::Lamp, kind) => load_lamp(gpu, path, kind, files),
        (_, kind) => load_kind(gpu, path, (kind, load_as), shown, files),
    }
}

fn load_kind(
    gpu: &Gpu,
    path: &Path,
    (kind, load_as): (Option<ViewAs>, LoadAs),
    shown: Option<&Store>,
    files: &dyn Files,
) -> Result<Loaded> {
    match kind {
        Some(ViewAs::Store) => store::load(gpu, path, shown),
        Some(ViewAs::Tileset) => tileset::load(gpu, path, files),
        Some(ViewAs::Mesh) => mesh::load(gpu, path, load_as == LoadAs::Lightmapped, files),
        Some(ViewAs::Image) => images::load_one(gpu, path, files),
        Some(ViewAs::Folder) => images::load_folder(gpu, path, files),
        Some(ViewAs::Transfer) => harmonics::load::transfer(gpu, path, files),
        Some(ViewAs::Lighting) => {
            let bytes = files.read(path)?;
            let load = match &bytes {
                bytes if Kernel::is_meant(bytes) => points::load_kernel,
                bytes if ProbeGrid::is_meant(bytes) => probes::load,
                _ => harmonics::load::lighting,
            };
            load(gpu, &bytes).map_err(|error| error.in_file(path))
        }
        Some(ViewAs::Measured) => measured::load(gpu, path),
        Some(ViewAs::Cameras) => frusta::load(path, files),
        Some(ViewAs::Points) => points::load(gpu, path, files),
        None => Err(Error::new("the viewer cannot show this kind of file")
            .in_file(path)
            .with_help("it shows virtual textures (.vt), tilesets, measured materials (.mlvq), transfers (.prt), lighting, probes and kernels (.json), meshes, cameras, point sets, lamps, images and folders of images")),
    }
}

/// Also loads the file as an image, as an object may show it too.
fn load_lamp(gpu: &Gpu, path: &Path, kind: Option<ViewAs>, files: &dyn Files) -> Result<Loaded> {
    let (pattern, warnings) = Pattern::load(gpu, path, files)?;
    let picture =
        if kind == Some(ViewAs::Image) { images::load_one(gpu, path, files)?.model } else { None };
    let (model, pattern) = (Some(picture.unwrap_or_default()), Some(Arc::new(pattern)));
    Ok(Loaded { model, pattern, warnings, ..Loaded::default() })
}

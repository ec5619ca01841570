//! Opens a tileset, and turns the GLB of a tile into a model.

use std::path::{Path, PathBuf};

use bakehouse_assets::{Files, Result, mesh};
use bakehouse_catalog::SiteFiles;
use bakehouse_formats::tileset::{Site, TILESET_FILE};

use super::hierarchy::Hierarchy;
use crate::assets::{self, Loaded};
use crate::gpu::Gpu;
use crate::model::Model;

/// A tileset as one build left it.
pub struct Version {
    path: PathBuf,
    site: Site,
    pub(super) hierarchy: Hierarchy,
    /// Whether the root is a room. A single tile cannot tell.
    pub(super) is_interior: bool,
}

/// A version with the contents of its root, so that there is always something to draw.
pub struct Opened {
    pub(super) version: Version,
    pub(super) root: Vec<(String, Content)>,
}

pub struct Content {
    pub model: Model,
    pub warnings: Vec<String>,
}

pub fn load(gpu: &Gpu, path: &Path, files: &dyn Files) -> Result<Loaded> {
    // A file that has been looked for is followed.
    if path.is_dir() {
        files.locate(&path.join(TILESET_FILE))?;
    }
    let site = Site::open(path)?;
    let mut root = Vec::new();
    for uri in &site.tileset().root.contents {
        if site.archive().is_none() {
            files.locate(&site.path_of(uri))?;
        }
        root.push((uri.clone(), read(gpu, &site, uri)?));
    }
    let is_interior = matches!(&root[..], [(_, only)] if only.model.is_interior);
    let hierarchy = Hierarchy::of(site.tileset());
    let version = Version { path: path.to_owned(), site, hierarchy, is_interior };
    let model = Some(Model { is_interior, ..Model::default() });
    Ok(Loaded { model, tileset: Some(Opened { version, root }), ..Loaded::default() })
}

impl Version {
    /// Whether a rebuild has switched to other tiles, and so may have removed these.
    pub(super) fn is_outdated(&self) -> bool {
        Site::open(&self.path).is_ok_and(|now| now.tileset() != self.site.tileset())
    }

    pub(super) fn content(&self, gpu: &Gpu, uri: &str) -> Result<Content> {
        let mut content = read(gpu, &self.site, uri)?;
        content.model.is_interior = self.is_interior;
        Ok(content)
    }
}

fn read(gpu: &Gpu, site: &Site, uri: &str) -> Result<Content> {
    let path = site.path_of(uri);
    let content = site.read(uri).and_then(|bytes| {
        let mesh = mesh::decode(&bytes, &path, &SiteFiles(site))?;
        let (mut model, warnings) = assets::mesh::model(gpu, &mesh, None, &path, &SiteFiles(site))?;
        model.is_occlusion = false;
        let named = |warning| format!("{uri}: {warning}");
        Ok(Content { model, warnings: warnings.into_iter().map(named).collect() })
    });
    content.map_err(|error| match error.help() {
        Some(_) => error,
        None => error.with_help("the tileset is not whole: build or copy it again"),
    })
}

//! The buffers and images that a tile names, from its site and from nowhere else.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::{self, Size};
use bakehouse_assets::{Files, Result, paths};
use bakehouse_formats::tileset::Site;

/// The files of a site.
pub struct SiteFiles<'a>(pub &'a Site);

impl SiteFiles<'_> {
    fn name(&self, path: &Path) -> String {
        paths::portable(path, &self.0.path_of("."))
    }
}

impl Files for SiteFiles<'_> {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        self.0.read(&self.name(path))
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        Ok(self.0.length(&self.name(path)).is_ok().then(|| path.to_owned()))
    }

    fn list_images(&self, _: &Path) -> Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        image::size(&self.read(path)?)
    }
}

//! Resolves symbolic links in paths, and caches the result for each folder.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::location::resolve;
use crate::path_map::{PathKey, PathMap, PathSet};

/// How many links in a row are followed, as links may form a loop.
pub const MAX_LINKS: usize = 40;

#[derive(Default)]
pub struct Links {
    /// For each folder, its real path if that differs.
    folders: PathMap<PathBuf, Option<PathBuf>>,
    /// The files that a listing showed to be links. Checking every file would be too slow.
    noted: PathSet<PathBuf>,
}

impl Links {
    pub fn note(&mut self, link: &Path) {
        self.noted.insert(PathKey(link.to_owned()));
    }

    /// Resolves the links in the parents of `path`, and `path` itself if it was noted. It need not
    /// exist.
    pub fn file<'a>(&mut self, path: &'a Path) -> Cow<'a, Path> {
        if !self.noted.is_empty() && self.noted.contains(path.as_os_str()) {
            return self.folder(path);
        }
        let folder = path.parent().and_then(|folder| self.link_target(folder, MAX_LINKS));
        folder.map_or(path.into(), |it| it.join(path.file_name().unwrap_or_default()).into())
    }

    /// Like [`Self::file`], but always follows `path` itself.
    pub fn folder<'a>(&mut self, path: &'a Path) -> Cow<'a, Path> {
        self.link_target(path, MAX_LINKS).map_or(path.into(), Cow::Owned)
    }

    fn link_target(&mut self, folder: &Path, links: usize) -> Option<PathBuf> {
        if let Some(known) = self.folders.get(folder.as_os_str()) {
            return known.clone();
        }
        let (parent, name) = folder.parent().zip(folder.file_name())?;
        let mut real = self.link_target(parent, links).map(|parent| parent.join(name));
        let place = real.as_deref().unwrap_or(folder);
        if let (Some(links), Some(parent), Ok(target)) =
            (links.checked_sub(1), place.parent(), place.read_link())
        {
            let target = resolve(parent, &target);
            real = self.link_target(&target, links).or(Some(target));
        }
        self.folders.insert(PathKey(folder.to_owned()), real.clone());
        real
    }
}

//! Finds files whose names are spelled otherwise, and lists each folder only once for that.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use crate::image::Size;
use crate::{Disk, Files, Result, paths, text};

/// [`Disk`], with a memory of the folders in which it has looked for a missing name.
///
/// A file is always found by its exact path. By another spelling, it is found only if it was there
/// when its folder was listed, or has been [noted](Self::note_new) since. So keep one for a short while.
#[derive(Default)]
pub struct Listings(RwLock<Known>);

#[derive(Default)]
struct Known {
    /// By the path that was asked for. `None` if there is no such folder.
    folders: HashMap<OsString, Arc<OnceLock<Option<Folder>>>>,
    /// The keys of `folders` by their folded, normalized path.
    spellings: HashMap<String, Vec<OsString>>,
}

struct Folder {
    /// As it is spelled on the disk.
    path: PathBuf,
    /// By folded name.
    names: RwLock<HashMap<String, OsString>>,
}

fn folded(name: &OsStr) -> String {
    text::folded(&name.to_string_lossy())
}

impl Folder {
    fn list(path: PathBuf) -> Option<Self> {
        let entries = if path.as_os_str().is_empty() { Path::new(".") } else { &path }.read_dir();
        let folder = Self { path, names: RwLock::default() };
        entries.ok()?.flatten().for_each(|entry| folder.add(entry.file_name()));
        Some(folder)
    }

    /// Of two spellings the smaller stays, because the order of a listing differs between machines.
    fn add(&self, name: OsString) {
        let mut names = self.names.write().unwrap_or_else(PoisonError::into_inner);
        let known = names.entry(folded(&name)).or_insert_with(|| name.clone());
        if name < *known {
            *known = name;
        }
    }

    fn find(&self, name: &OsStr) -> Option<PathBuf> {
        let names = self.names.read().unwrap_or_else(PoisonError::into_inner);
        let (other, exact) = (self.path.join(names.get(&folded(name))?), self.path.join(name));
        Some(if exact.exists() { exact } else { other })
    }
}

impl Listings {
    /// The file or folder whose path differs from `path` at most in letter case and Unicode form.
    pub fn respell(&self, path: &Path) -> Option<PathBuf> {
        let parent = path.parent()?;
        let Some(name) = path.file_name() else {
            // The path ends in `..`, which is spelled alike everywhere.
            return Some(self.folder_at(parent)?.join(path.components().next_back()?));
        };
        let folder = self.entry(parent);
        folder.get_or_init(|| Folder::list(self.folder_at(parent)?)).as_ref()?.find(name)
    }

    fn folder_at(&self, path: &Path) -> Option<PathBuf> {
        let is_there = path.as_os_str().is_empty() || path.is_dir();
        if is_there { Some(path.to_owned()) } else { self.respell(path) }
    }

    fn entry(&self, folder: &Path) -> Arc<OnceLock<Option<Folder>>> {
        let key = folder.as_os_str();
        if let Some(known) = self.0.read().unwrap_or_else(PoisonError::into_inner).folders.get(key)
        {
            return known.clone();
        }
        let place = folded(paths::normalized(&Path::new(".").join(folder)).as_os_str());
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        known.spellings.entry(place).or_default().push(key.to_owned());
        known.folders.entry(key.to_owned()).or_default().clone()
    }

    /// Takes note of a file that has just been written, with the folders on the way to it.
    pub fn note_new(&self, file: &Path) {
        let Known { folders, spellings } =
            &mut *self.0.write().unwrap_or_else(PoisonError::into_inner);
        if folders.is_empty() {
            return;
        }
        let file = paths::normalized(file);
        for (parent, name) in file.ancestors().filter_map(|it| it.parent().zip(it.file_name())) {
            let Some(keys) = spellings.get_mut(&folded(parent.as_os_str())) else { continue };
            keys.retain(|key| match folders.get(key).and_then(|it| it.get()?.as_ref()) {
                Some(folder) => {
                    if folder.path.join(name).exists() {
                        folder.add(name.to_owned());
                    }
                    true
                }
                // It was missing, and will be looked for again.
                None => {
                    folders.remove(key);
                    false
                }
            });
        }
    }

    /// Forgets every folder.
    pub fn clear(&self) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Known::default();
    }
}

impl Files for Listings {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        Disk.read(path)
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        if path.is_file() {
            return Ok(Some(path.to_owned()));
        }
        Ok(self.respell(path).filter(|found| found.is_file()))
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Disk.list_images(folder)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        Disk.image_size(path)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_folder_is_listed_once_and_learns_of_noted_files() {
        let (root, listings) = (tempfile::tempdir().unwrap(), Listings::default());
        let at = |name: &str| root.path().join(name);
        let locate = |name| listings.locate(&at(name)).unwrap();
        fs::create_dir(at("Maps")).unwrap();
        assert_eq!([locate("maps/a.png"), locate("maps/../deep/b.png")], [None, None]);
        fs::create_dir(at("Deep")).unwrap();
        for name in ["Maps/A.png", "Deep/B.png"] {
            fs::write(at(name), "").unwrap();
        }
        assert_eq!([locate("maps/a.png"), locate("Maps/A.png")], [None, Some(at("Maps/A.png"))]);
        ["Maps/A.png", "Deep/B.png"].iter().for_each(|name| listings.note_new(&at(name)));
        assert_eq!(locate("maps/a.png"), Some(at("Maps/A.png")));
        assert_eq!(locate("maps/../deep/b.png"), Some(at("Maps/../Deep/B.png")));
    }
}

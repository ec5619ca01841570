//! Source files straight from the disk, and walks through its folders.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::files::JPEG_START;
use crate::image::{self, Size};
use crate::{Error, Files, Listings, Result, file_system, paths};

/// [`Files`] straight from the disk, with nothing recorded.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disk;

impl Disk {
    /// All the files in and below `folder`, sorted, apart from [bookkeeping](paths::is_bookkeeping).
    pub fn list_files(self, folder: &Path) -> Result<Vec<PathBuf>> {
        Walk::files(folder).map(|walk| walk.files)
    }
}

impl Files for Disk {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        file_system::read(path).map_err(|error| Error::io("read", path, &error))
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        Listings::default().locate(path)
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Walk::images(folder).map(|walk| walk.files)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        image::file_size(path)
    }

    fn is_jpeg(&self, path: &Path) -> Result<bool> {
        let start = file_system::read_start(path, JPEG_START.len() as u64);
        Ok(start.map_err(|error| Error::io("read", path, &error))? == JPEG_START)
    }
}

/// The wanted files in and below `folder`, sorted, without hidden ones.
pub(crate) fn list(folder: &Path, is_wanted: fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    Walk::of(folder, is_hidden, is_wanted, is_wanted).map(|walk| walk.files)
}

fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

/// What is in and below a folder.
#[doc(hidden)]
#[derive(Default)]
pub struct Walk {
    /// The wanted files, sorted.
    pub files: Vec<PathBuf>,
    /// Broken links that may have led to a wanted file, or to a folder of them.
    pub broken_links: Vec<PathBuf>,
}

impl Walk {
    /// As [`Disk::list_files`].
    pub fn files(folder: &Path) -> Result<Self> {
        Self::of(folder, paths::is_bookkeeping, |_| true, image::has_image_extension)
    }

    /// As [`Files::list_images`].
    pub fn images(folder: &Path) -> Result<Self> {
        Self::of(folder, is_hidden, image::has_image_extension, image::has_image_extension)
    }

    /// A broken link is an error only if its name is one that `is_needed`.
    fn of(
        folder: &Path,
        is_skipped: fn(&OsStr) -> bool,
        is_wanted: fn(&Path) -> bool,
        is_needed: fn(&Path) -> bool,
    ) -> Result<Self> {
        let is_listed =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !is_skipped(entry.file_name());
        let entries = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name();
        let mut walk = Self::default();
        for entry in entries.into_iter().filter_entry(is_listed) {
            match entry {
                Ok(entry) if entry.file_type().is_file() && is_wanted(entry.path()) => {
                    walk.files.push(entry.into_path());
                }
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    if !path.is_symlink() || path.exists() {
                        return Err(Error::io("list", &path, &error.into()));
                    } else if path != folder && path.file_name().is_some_and(is_skipped) {
                        // Emacs locks a file with such a link.
                    } else if path == folder || is_needed(&path) {
                        return Err(Error::new("the link leads nowhere").in_file(path));
                    } else if is_wanted(&path) || path.extension().is_none() {
                        walk.broken_links.push(path);
                    }
                }
            }
        }
        Ok(walk)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn folder_with(names: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, name).unwrap();
        }
        folder
    }

    #[test]
    fn locates_a_file_whose_folder_and_name_are_in_another_case() {
        let folder = folder_with(&["Maps/Wänd.JPG"]);
        let found = Disk.locate(&folder.path().join("maps/WÄND.jpg")).unwrap().unwrap();
        assert_eq!(fs::read_to_string(found).unwrap(), "Maps/Wänd.JPG");
        assert!(Disk.locate(&folder.path().join("Maps/Wa\u{308}nd.JPG")).unwrap().is_some());
        assert_eq!(Disk.locate(&folder.path().join("maps/floor.jpg")).unwrap(), None);
        assert_eq!(Disk.locate(&folder.path().join("maps")).unwrap(), None);
    }

    #[test]
    fn lists_images_but_not_sidecars_or_hidden_files() {
        let folder = folder_with(&["b.JPG", "a.png", "a.xmp", "._b.JPG", ".old/c.png", "d/e.tif"]);
        let expected = ["a.png", "b.JPG", "d/e.tif"].map(|name| folder.path().join(name));
        assert_eq!(Disk.list_images(folder.path()).unwrap(), expected);
    }
}

//! The questions that a reader may ask of the disk.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::image::{self, Size};
use crate::{Error, Result, paths, text};

/// Access to source files. A build implements it to learn what a job depends on, so each method
/// reveals as little as its callers need: a job that asks only for an image's size does not run
/// again when the pixels change.
pub trait Files: Sync {
    /// The whole content of a file.
    fn read(&self, path: &Path) -> Result<Vec<u8>>;

    /// The file at `path`, or else one whose path differs only in letter case or in how its
    /// accents are encoded, as names from Windows and macOS do.
    fn locate(&self, path: &Path) -> Result<Option<PathBuf>>;

    /// As [`Self::locate`], for an absolute path that a source file spells out. Unlike all other
    /// paths, it stays where it is when the project moves.
    fn locate_absolute(&self, path: &Path) -> Result<Option<PathBuf>> {
        self.locate(path)
    }

    /// The image files in and below `folder`, sorted, without hidden ones.
    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>>;

    /// The size of an image file, from its header.
    fn image_size(&self, path: &Path) -> Result<Size>;
}

/// [`Files`] straight from the disk, with nothing recorded.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disk;

impl Disk {
    /// All the files in and below `folder`, sorted, apart from [bookkeeping](paths::is_bookkeeping).
    pub fn list_files(self, folder: &Path) -> Result<Vec<PathBuf>> {
        walk(folder, paths::is_bookkeeping, |_| true)
    }
}

impl Files for Disk {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        fs::read(path).map_err(|error| Error::io("read", path, &error))
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        Ok(if path.is_file() { Some(path.to_owned()) } else { in_other_case(path) })
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        list(folder, image::has_image_extension)
    }

    fn image_size(&self, path: &Path) -> Result<Size> {
        image::file_size(path)
    }
}

/// Whether reading or hashing the whole file takes long enough that its header is checked first.
#[doc(hidden)]
pub fn is_long(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 64 << 20)
}

fn folded(name: &OsStr) -> String {
    text::folded(&name.to_string_lossy())
}

/// The wanted files in and below `folder`, sorted, without hidden ones.
pub(crate) fn list(folder: &Path, is_wanted: fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    walk(folder, |name| name.as_encoded_bytes().starts_with(b"."), is_wanted)
}

fn walk(
    folder: &Path,
    is_skipped: fn(&OsStr) -> bool,
    is_wanted: fn(&Path) -> bool,
) -> Result<Vec<PathBuf>> {
    let is_hidden = |entry: &walkdir::DirEntry| entry.depth() > 0 && is_skipped(entry.file_name());
    let walk = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(|entry| !is_hidden(entry)) {
        let entry = entry.map_err(|error| {
            let path = error.path().unwrap_or(folder).to_owned();
            if path.is_symlink() && !path.exists() {
                return Error::new("the link leads nowhere").in_file(path);
            }
            Error::io("list", &path, &error.into())
        })?;
        if entry.file_type().is_file() && is_wanted(entry.path()) {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

fn in_other_case(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::new();
    for component in path.components() {
        let exact = found.join(component);
        found = match component {
            Component::Normal(name) if !exact.exists() => {
                let wanted = folded(name);
                let folder = if found.as_os_str().is_empty() { Path::new(".") } else { &found };
                let names = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.file_name());
                let matches = |name: &OsString| folded(name) == wanted;
                // The smallest, because the order of a listing differs between machines.
                found.join(names.filter(matches).min()?)
            }
            _ => exact,
        };
    }
    found.is_file().then_some(found)
}

#[cfg(test)]
mod tests {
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

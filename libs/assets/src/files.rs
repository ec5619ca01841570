//! The questions that a reader may ask of the disk.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::image::Size;

pub(crate) const JPEG_START: &[u8] = b"\xff\xd8\xff";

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

    /// Whether the file is a JPEG, whatever its name, and so has no alpha.
    #[doc(hidden)]
    fn is_jpeg(&self, path: &Path) -> Result<bool> {
        Ok(self.read(path)?.starts_with(JPEG_START))
    }

    /// All the files in and below `folder`, sorted, hidden ones too.
    #[doc(hidden)]
    fn list_files(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        #[cfg(feature = "importers")]
        return crate::Disk.list_files(folder);
        #[cfg(not(feature = "importers"))]
        self.list_images(folder)
    }

    /// The text of a pipeline file, for its `scene:`. A build fills in the variables.
    #[doc(hidden)]
    fn scene_text(&self, path: &Path) -> Result<String> {
        Ok(crate::text::decode(&self.read(path)?).into_owned())
    }

    /// Tells the user what was dropped or guessed while the file at `path` was decoded.
    fn warn_about(&self, _path: &Path, _warning: &str) {}
}

/// Whether reading or hashing the whole file takes long enough that its header is checked first.
#[doc(hidden)]
pub fn is_long(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() > 64 << 20)
}

//! A tileset with its files, in a folder or in an archive.

use std::path::{Path, PathBuf};

use bakehouse_assets::{file_system, paths};

use super::read::Reader;
use super::{Archive, MAX_FILE_BYTES, TILESET_FILE, Tileset, uri};
use crate::{Error, ErrorKind, Result};

/// An open tileset. Any number of threads can read its files at once.
pub struct Site {
    tileset: Tileset,
    /// The folder, or the archive's file.
    path: PathBuf,
    archive: Option<Archive>,
}

impl Site {
    /// Opens a folder with a `tileset.json`, a tileset's JSON file of any name, or a `.3tz`. An
    /// external tileset becomes a child of the tile that names it, which then has no content.
    pub fn open(path: &Path) -> Result<Self> {
        let (root, name, archive) = if path.is_dir() {
            (path, TILESET_FILE.into(), None)
        } else if paths::extension(path) == "3tz" {
            (path, TILESET_FILE.into(), Some(Archive::open(path)?))
        } else {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            (path.parent().unwrap_or(path), name, None)
        };
        let mut site = Self { tileset: Tileset::default(), path: root.to_owned(), archive };
        site.tileset = Reader::read(root, &name, &|name| site.read(name))?;
        Ok(site)
    }

    /// The tree of tiles.
    pub fn tileset(&self) -> &Tileset {
        &self.tileset
    }

    /// The archive, if it is one.
    pub fn archive(&self) -> Option<&Archive> {
        self.archive.as_ref()
    }

    /// Where a file of the site is. For an archive this serves only in messages.
    pub fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The length in bytes of a file, by its name in the site.
    pub fn length(&self, name: &str) -> Result<u64> {
        if let Some(archive) = &self.archive {
            return archive.length(name);
        }
        let path = self.path_of(name);
        if !uri::is_inside(name) {
            let cause = format!("the name {name:?} leads out of the tileset's folder");
            return Err(Error::new(cause).with_kind(ErrorKind::InvalidInput).in_file(&self.path));
        }
        Ok(file_system::regular(&path).map_err(|error| Error::io("read", &path, &error))?.len())
    }

    /// A file, by its name in the site, as [`Tile::contents`](super::Tile::contents) has it.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        if let Some(archive) = &self.archive {
            return archive.read(name);
        }
        let path = self.path_of(name);
        check_length(self.length(name)?).map_err(|error| error.in_file(&path))?;
        file_system::read(&path).map_err(|error| Error::io("read", &path, &error))
    }
}

pub(super) fn check_length(length: u64) -> Result<()> {
    if length > MAX_FILE_BYTES {
        let cause = format!("{length} bytes are past the limit of {} MiB", MAX_FILE_BYTES >> 20);
        return Err(Error::new(cause).with_kind(ErrorKind::TooLarge));
    }
    Ok(())
}

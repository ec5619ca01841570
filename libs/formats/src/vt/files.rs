//! The files in a store: their names, and reading one from many threads.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use bakehouse_assets::file_system;

use crate::{Error, Result};

pub const INDEX: &str = "index";
pub const MESH: &str = "mesh.glb";
/// A new mesh waits under this name while the index that names it is published.
pub const NEXT_MESH: &str = "mesh.glb.next";

/// The index of the store in `folder`. On Windows an open one is moved away while the next takes its
/// place, and a kill can leave it there.
pub fn index_in(folder: &Path) -> PathBuf {
    let index = folder.join(INDEX);
    let displaced =
        Some(file_system::displaced(&index)).filter(|old| !index.exists() && old.exists());
    displaced.unwrap_or(index)
}

pub fn pack(number: u32) -> String {
    format!("tiles-{number}.pack")
}

/// The number in the name of a pack.
pub fn pack_number(name: &str) -> Option<u32> {
    let number = name.strip_prefix("tiles-")?.strip_suffix(".pack")?.parse().ok()?;
    (pack(number) == name).then_some(number)
}

/// An open file, which stays readable when a baker replaces or removes its name.
#[derive(Debug)]
pub struct SharedFile {
    pub path: PathBuf,
    /// As it was when the file was opened.
    pub length: u64,
    file: Mutex<File>,
}

impl SharedFile {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || file_system::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (length, file) = open().map_err(|error| Error::io("read", path, &error))?;
        Ok(Self { path: path.to_owned(), length, file: Mutex::new(file) })
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let result = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(bytes));
        result.map_err(|error| Error::io("read", &self.path, &error))
    }

    pub fn read_vec(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read(offset, &mut bytes).map(|()| bytes)
    }
}

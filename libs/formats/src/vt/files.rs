//! The names of the files in a store.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use bakehouse_assets::file_system;

/// Of the format, as the index and the pack both state it.
pub const VERSION: u32 = 1;
pub const INDEX_MAGIC: &[u8; 8] = b"BKHVTIDX";

pub const INDEX: &str = "index";
pub const MESH: &str = "mesh.glb";
/// A new mesh waits under this name while the index that names it is published.
pub const NEXT_MESH: &str = "mesh.glb.next";

/// The index of the store in `folder`. On Windows an open one is moved away while the next takes its
/// place, and a kill can leave it there.
pub fn current_index(folder: &Path) -> PathBuf {
    let index = folder.join(INDEX);
    let displaced =
        Some(file_system::displaced(&index)).filter(|old| !index.exists() && old.exists());
    displaced.unwrap_or(index)
}

pub fn open_index(folder: &Path) -> io::Result<File> {
    // A baker may move it between the look and the opening.
    let open = || file_system::open(&current_index(folder));
    open().or_else(|_| open()).or_else(|_| open())
}

pub fn pack(number: u32) -> String {
    format!("tiles-{number}.pack")
}

/// The number in the name of a pack.
pub fn pack_number(name: &str) -> Option<u32> {
    let number = name.strip_prefix("tiles-")?.strip_suffix(".pack")?.parse().ok()?;
    (pack(number) == name).then_some(number)
}

pub fn packs_in(folder: &Path) -> io::Result<Vec<u32>> {
    let names = fs::read_dir(folder)?.flatten().map(|entry| entry.file_name());
    Ok(names.filter_map(|name| pack_number(name.to_str()?)).collect())
}

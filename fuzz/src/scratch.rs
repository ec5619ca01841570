//! Files for the readers that take a path.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::{env, fs, process};

static FOLDER: LazyLock<PathBuf> =
    LazyLock::new(|| env::temp_dir().join(format!("bakehouse-fuzz-{}", process::id())));

pub fn path(name: &str) -> PathBuf {
    FOLDER.join(name)
}

pub fn write(name: &str, bytes: &[u8]) -> PathBuf {
    let path = path(name);
    // Some file systems wait for the disk when a file is written over.
    if fs::remove_file(&path).is_err() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
    }
    fs::write(&path, bytes).unwrap();
    path
}

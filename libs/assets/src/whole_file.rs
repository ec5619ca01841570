//! Writes a small file so that it is whole or not there.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result, paths};

/// What becomes of a file that is in the way.
#[derive(Clone, Copy)]
pub enum Existing {
    Keep,
    Replace,
}

pub fn write(path: &Path, bytes: &[u8], existing: Existing) -> Result<()> {
    let mut name = OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(format!(".{}.tmp", std::process::id()));
    let draft = path.with_file_name(name);
    let publish = || {
        fs::create_dir_all(paths::folder_of(path))?;
        // Containers reuse process ids, so a killed build may have left this very name.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        match existing {
            Existing::Replace => fs::rename(&draft, path),
            // Unlike a rename, a link fails if the name is taken. Some file systems have none.
            Existing::Keep => match fs::hard_link(&draft, path) {
                Err(_) if path.symlink_metadata().is_err() => fs::rename(&draft, path),
                linked => linked,
            },
        }
    };
    let published: io::Result<()> = publish();
    let _ = fs::remove_file(&draft);
    published.map_err(|error| Error::io("write", path, &error))
}

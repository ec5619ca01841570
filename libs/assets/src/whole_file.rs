//! Writes a small file so that it is whole or not there.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result, file_system, paths};

/// What becomes of a file that is in the way.
#[derive(Clone, Copy)]
pub enum Existing {
    Keep,
    Replace,
}

pub fn write(path: &Path, bytes: &[u8], existing: Existing) -> Result<()> {
    let draft = file_system::hidden(path, &format!(".{}.tmp", std::process::id()));
    let publish = || {
        fs::create_dir_all(paths::folder_of(path))?;
        // Containers reuse process ids, so a killed build may have left this very name.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        match existing {
            Existing::Replace => file_system::rename(&draft, path),
            // Unlike a rename, a link fails if the name is taken. Some file systems have none.
            Existing::Keep => match fs::hard_link(&draft, path) {
                Err(_) if path.symlink_metadata().is_err() => file_system::rename(&draft, path),
                linked => linked,
            },
        }
    };
    let published: io::Result<()> = publish();
    let _ = fs::remove_file(&draft);
    published.map_err(|error| Error::io("write", path, &error))
}

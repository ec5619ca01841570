//! Whole folders: copying them, and comparing them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// Every file at any depth, by its path from `folder`.
pub fn files(folder: &Path) -> Result<BTreeSet<PathBuf>> {
    let mut found = BTreeSet::new();
    let mut unread = vec![PathBuf::new()];
    while let Some(inner) = unread.pop() {
        let path = folder.join(&inner);
        for entry in
            fs::read_dir(&path).with_context(|| format!("cannot list {}", path.display()))?
        {
            let entry = entry?;
            let name = inner.join(entry.file_name());
            if entry.path().is_dir() {
                unread.push(name);
            } else {
                found.insert(name);
            }
        }
    }
    Ok(found)
}

/// Writes a file, and the folders that lead to it.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    fs::create_dir_all(path.parent().context("a file needs a folder")?)?;
    fs::write(path, content).with_context(|| format!("cannot write {}", path.display()))
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    files(from)?.iter().try_for_each(|file| write(&to.join(file), fs::read(from.join(file))?))
}

/// Whether both hold the same files, with the same bytes. If not, it names one that differs.
pub fn are_equal(a: &Path, b: &Path) -> Result<bool> {
    let (in_a, in_b) = (files(a)?, files(b)?);
    for file in in_a.union(&in_b) {
        let is_in_both = in_a.contains(file) && in_b.contains(file);
        if !is_in_both || fs::read(a.join(file))? != fs::read(b.join(file))? {
            eprintln!("  {} differs between {} and {}", file.display(), a.display(), b.display());
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_is_equal_until_a_byte_or_a_file_differs() {
        let scratch = tempfile::tempdir().unwrap();
        let (a, b) = (scratch.path().join("a"), scratch.path().join("b"));
        write(&a.join("deep/down/file"), "one").unwrap();
        for changed in ["deep/down/file", "deep/extra"] {
            copy(&a, &b).unwrap();
            assert!(are_equal(&a, &b).unwrap());
            write(&b.join(changed), "two").unwrap();
            assert!(!are_equal(&a, &b).unwrap() && !are_equal(&b, &a).unwrap());
        }
    }
}

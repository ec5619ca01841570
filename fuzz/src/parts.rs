//! Several files in one input.

use std::path::{Path, PathBuf};

use bakehouse_assets::image::Size;
use bakehouse_assets::{Files, Result};

const SEPARATOR: &[u8] = b"\n<8>\n";

pub fn join(parts: &[&[u8]]) -> Vec<u8> {
    parts.join(SEPARATOR)
}

/// The first part, and the rest.
pub fn split(input: &[u8]) -> (&[u8], &[u8]) {
    find(input, SEPARATOR).map_or((input, &[]), |at| (&input[..at], &input[at + SEPARATOR.len()..]))
}

pub fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window[0] == wanted[0] && window == wanted)
}

/// Stands in for the disk, so that no generated name reaches it. The file `main.*` holds the first
/// part, and every other one the rest. A name with `gone` in it is missing.
pub struct Pair<'a>(pub &'a [u8]);

impl Files for Pair<'_> {
    fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let (first, rest) = split(self.0);
        Ok(if path.file_stem().is_some_and(|stem| stem == "main") { first } else { rest }.to_vec())
    }

    fn locate(&self, path: &Path) -> Result<Option<PathBuf>> {
        Ok((!path.to_string_lossy().contains("gone")).then(|| path.to_owned()))
    }

    fn list_images(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Ok(["a.1001.png", "a.1002.png", "a.png"].map(|name| folder.join(name)).into())
    }

    fn image_size(&self, _: &Path) -> Result<Size> {
        Ok(Size::new(8, 8))
    }
}

//! Tells the two formats apart, and reads either.

use std::path::{Path, PathBuf};

use super::{Luminaire, MAX_BYTES, eulumdat, ies};
use crate::{Error, ErrorKind, Files, Result, paths, text};

/// How much of a file [`is_photometric`] looks at.
const SNIFFED_BYTES: usize = 1 << 16;

/// Whether the name is that of a photometric file. Reading goes by content.
pub fn has_photometric_extension(path: &Path) -> bool {
    matches!(paths::extension(path).as_str(), "ies" | "ldt" | "eul")
}

/// The files in and below `folder` that have such a name, sorted, without hidden ones.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    crate::disk::list(folder, has_photometric_extension)
}

/// Whether a file starts as a photometric file does.
pub fn is_photometric(bytes: &[u8]) -> bool {
    let start = text::decode(&bytes[..bytes.len().min(SNIFFED_BYTES)]);
    eulumdat::header_of(&start).is_some() || ies::is_ies(&start)
}

/// Reads a file of either format, and the tilt file that it may name.
pub fn load(path: &Path, files: &dyn Files) -> Result<Luminaire> {
    parse(&read(path, files)?, path, files)
}

/// The bytes of a file, unless it is too large to be photometry.
pub fn read(path: &Path, files: &dyn Files) -> Result<Vec<u8>> {
    let length = path.metadata().map_or(0, |metadata| metadata.len());
    within_limit(length).map_err(|error| error.in_file(path))?;
    files.read(path)
}

/// As [`load`], for a file that has been read.
pub fn parse(bytes: &[u8], path: &Path, files: &dyn Files) -> Result<Luminaire> {
    let read = || -> Result<Luminaire> {
        within_limit(bytes.len() as u64)?;
        let text = text::decode(bytes);
        // Ctrl-Z ended files under DOS, and whatever was in the last disk block follows it.
        let text = text.split('\x1a').next().unwrap_or_default();
        let mut luminaire = match eulumdat::header_of(text) {
            Some(header) => eulumdat::parse(header),
            None if ies::is_ies(text) => ies::parse(text, path, files),
            None => Err(unknown_format(text)),
        }?;
        if luminaire.labels.iter().any(|label| is_garbled(&label.text)) {
            let warning = "the texts look garbled; save the file as UTF-8 to keep its names";
            luminaire.warnings.push(warning.to_owned());
        }
        Ok(luminaire)
    };
    read().map_err(|error| error.with_kind(ErrorKind::InvalidData).in_file(path))
}

/// Whether a text has more accents in a row than any western word: a sign of another code page.
fn is_garbled(text: &str) -> bool {
    let is_legacy = |c: char| matches!(c, '\u{80}'..='\u{2dc}' | '\u{2013}'..='\u{203a}');
    text.split(|c| !is_legacy(c)).any(|run| run.chars().count() >= 4)
}

fn within_limit(length: u64) -> Result<()> {
    let limit = MAX_BYTES >> 20;
    let too_large = || format!("{length} bytes is past the limit of {limit} MiB for photometry");
    (length <= MAX_BYTES)
        .then_some(())
        .ok_or_else(|| Error::new(too_large()).with_kind(ErrorKind::TooLarge))
}

fn unknown_format(text: &str) -> Error {
    let start = text.trim_start();
    if start.is_empty() {
        Error::new("the file is empty")
    } else if start.starts_with("version https://git-lfs") {
        Error::new("this is a Git LFS pointer, not the file").with_help("run `git lfs pull`")
    } else if start.starts_with('<') {
        Error::new("this is XML or a web page, not an IES or EULUMDAT file")
    } else if start.starts_with("PK\x03\x04") {
        Error::new("this is a zip archive").with_help("unpack it, and take the .ies or .ldt file")
    } else {
        Error::new("neither an IES nor a EULUMDAT file").with_help(
            "IES has a line that starts with TILT=, and EULUMDAT has numbers on lines 2 to 7",
        )
    }
}

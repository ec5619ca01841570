//! `.3tz`: a zip whose last entry is an index, by which a reader finds a file with few seeks.

mod read;
mod write;

use md5::{Digest, Md5};
pub use read::Archive;
pub use write::ArchiveWriter;

const INDEX_NAME: &str = "@3dtilesIndex1@";

/// For each file, the MD5 of its name and the offset of its local header. They are sorted by the
/// hash, read as two little-endian numbers.
fn index<'a>(files: impl Iterator<Item = (&'a str, u64)>) -> Vec<u8> {
    let row = |(name, offset): (&str, u64)| {
        let hash = u128::from_le_bytes(Md5::digest(name).into());
        [hash as u64, (hash >> 64) as u64, offset]
    };
    let mut rows: Vec<_> = files.map(row).collect();
    rows.sort_unstable();
    rows.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect()
}

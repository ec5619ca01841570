//! The pack file: a header, then blobs end to end. Published bytes never change.

use std::path::Path;

use twox_hash::XxHash3_64;

use super::damage::damaged;
use super::files::VERSION;
use super::read_at::OpenFile;
use crate::Result;

pub const HEADER_BYTES: u64 = 16;

/// A run of bytes in the pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blob {
    pub offset: u64,
    pub length: u32,
    pub checksum: u64,
}

impl Blob {
    pub fn end(&self) -> u64 {
        self.offset.saturating_add(self.length.into())
    }

    pub fn holds(&self, bytes: &[u8]) -> bool {
        self.length as usize == bytes.len() && self.checksum == XxHash3_64::oneshot(bytes)
    }
}

pub fn header(number: u32) -> Vec<u8> {
    [b"BKHVTPAK".as_slice(), &VERSION.to_le_bytes(), &number.to_le_bytes()].concat()
}

#[derive(Debug)]
pub struct Pack(OpenFile);

impl Pack {
    /// `file` must be the pack `number`, and hold at least `length` bytes.
    pub fn new(file: OpenFile, number: u32, length: u64) -> Result<Self> {
        let path = &file.path;
        if file.length < length {
            let cause = format!("the pack is cut short: it has {} of {length} bytes", file.length);
            return Err(damaged(cause).in_file(path));
        }
        if file.read_vec(0, HEADER_BYTES as usize)? != header(number) {
            return Err(damaged("the header of the pack is damaged").in_file(path));
        }
        Ok(Self(file))
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// A blob that has passed its checksum.
    pub fn read(&self, blob: Blob) -> Result<Vec<u8>> {
        let bytes = self.0.read_vec(blob.offset, blob.length as usize)?;
        if blob.holds(&bytes) {
            return Ok(bytes);
        }
        let cause =
            format!("the {} bytes at offset {} fail their checksum", blob.length, blob.offset);
        Err(damaged(cause).in_file(self.path()))
    }
}

//! Writes a `.3tz`. Its readers take an entry's size from the local header, which rawzip's
//! writer leaves empty.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::{INDEX_NAME, index};

/// In a field of 32 bits, this says that the value is in a Zip64 record.
const IN_ZIP64: u64 = 0xffff_ffff;
/// Version 4.5 of the format brought Zip64.
const VERSION: u64 = 45;
const NAMES_ARE_UTF8: u64 = 1 << 11;
/// The earliest date that a zip can hold.
const JANUARY_1_1980: u64 = 0x21;

/// Writes files as they come, with no compression: tiles have their own.
pub struct ArchiveWriter<W: Write> {
    sink: W,
    position: u64,
    /// Of each file's local header.
    offsets: BTreeMap<String, u64>,
    directory: Vec<u8>,
}

/// Little-endian numbers, each with its length in bytes.
fn fields(numbers: &[(u64, usize)]) -> Vec<u8> {
    numbers
        .iter()
        .flat_map(|&(value, length)| value.to_le_bytes().into_iter().take(length))
        .collect()
}

impl<W: Write> ArchiveWriter<W> {
    /// An archive that starts at the start of `sink`.
    pub fn new(sink: W) -> Self {
        Self::after(sink, 0)
    }

    pub(in crate::tileset) fn after(sink: W, position: u64) -> Self {
        Self { sink, position, offsets: BTreeMap::new(), directory: Vec::new() }
    }

    /// Adds a file, unless one of this name is there: tiles of equal content share a name.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        if self.offsets.contains_key(name) {
            return Ok(());
        }
        let (offset, length) = (self.position, bytes.len() as u64);
        if length >= IN_ZIP64 || name.len() > usize::from(u16::MAX) {
            return Err(io::Error::other("a file or its name is too long for a .3tz"));
        }
        let shared = fields(&[
            (VERSION, 2),
            (NAMES_ARE_UTF8, 2),
            (0, 2), // stored
            (0, 2), // midnight
            (JANUARY_1_1980, 2),
            (rawzip::crc32(bytes).into(), 4),
            (length, 4),
            (length, 4),
            (name.len() as u64, 2),
        ]);
        self.put(&[b"PK\x03\x04", &shared[..], &[0; 2], name.as_bytes()].concat())?;
        self.put(bytes)?;

        let zip64 =
            if offset < IN_ZIP64 { Vec::new() } else { fields(&[(1, 2), (8, 2), (offset, 8)]) };
        // Between these are the comment's length, the disk and the attributes.
        let rest = fields(&[(zip64.len() as u64, 2), (0, 6), (0, 4), (offset.min(IN_ZIP64), 4)]);
        let made_by = fields(&[(VERSION, 2)]);
        self.directory.extend(
            [b"PK\x01\x02", &made_by[..], &shared, &rest, name.as_bytes(), &zip64].concat(),
        );
        self.offsets.insert(name.to_owned(), offset);
        Ok(())
    }

    /// Writes the index and the zip's directory, and returns the sink.
    pub fn finish(mut self) -> io::Result<W> {
        let index = index(self.offsets.iter().map(|(name, offset)| (name.as_str(), *offset)));
        self.add(INDEX_NAME, &index)?;
        let directory = std::mem::take(&mut self.directory);
        let (start, length, count) =
            (self.position, directory.len() as u64, self.offsets.len() as u64);
        self.put(&directory)?;
        if count >= 0xffff || self.position >= IN_ZIP64 {
            let head = fields(&[(44, 8), (VERSION, 2), (VERSION, 2), (0, 8)]);
            let sizes = fields(&[(count, 8), (count, 8), (length, 8), (start, 8)]);
            let locator = fields(&[(0, 4), (self.position, 8), (1, 4)]);
            self.put(&[b"PK\x06\x06", &head[..], &sizes, b"PK\x06\x07", &locator].concat())?;
        }
        let (count, length, start) = (count.min(0xffff), length.min(IN_ZIP64), start.min(IN_ZIP64));
        let end = fields(&[(0, 4), (count, 2), (count, 2), (length, 4), (start, 4), (0, 2)]);
        self.put(&[b"PK\x05\x06", &end[..]].concat())?;
        Ok(self.sink)
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.position += bytes.len() as u64;
        self.sink.write_all(bytes)
    }
}

//! Reads a `.3tz` by the zip's own directory.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use bakehouse_assets::file_system;
use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, FileReader, ZipArchive, ZipArchiveEntryWayfinder};

use super::{INDEX_NAME, index};
use crate::tileset::MAX_TILES;
use crate::tileset::site::check_length;
use crate::{Error, ErrorKind, Result};

/// Tiles may have images beside them.
const MAX_ENTRIES: usize = 2 * MAX_TILES;

/// An open `.3tz`. Any number of threads can read its files at once.
pub struct Archive {
    path: PathBuf,
    zip: ZipArchive<FileReader>,
    entries: BTreeMap<String, Entry>,
}

struct Entry {
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    offset: u64,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the archive is damaged: {cause}")).with_kind(ErrorKind::InvalidData)
}

impl Archive {
    /// Reads its directory.
    pub fn open(path: &Path) -> Result<Self> {
        Self::list(path).map_err(|error| error.in_file(path))
    }

    fn list(path: &Path) -> Result<Self> {
        let file = file_system::open(path).map_err(|error| Error::io("read", path, &error))?;
        let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
        let zip = ZipArchive::from_file(file, &mut buffer)
            .map_err(|_| damaged("it is not a zip file, or it is cut short"))?;
        let (mut records, mut entries) = (zip.entries(&mut buffer), BTreeMap::new());
        while let Some(record) = records.next_entry().map_err(damaged)? {
            if entries.len() == MAX_ENTRIES {
                let cause = format!("the archive is past the limit of {MAX_ENTRIES} files");
                return Err(Error::new(cause).with_kind(ErrorKind::TooLarge));
            }
            if !record.is_dir() {
                let name =
                    String::from_utf8_lossy(record.file_path().as_bytes()).replace('\\', "/");
                let (method, offset) = (record.compression_method(), record.local_header_offset());
                entries.insert(name, Entry { place: record.wayfinder(), method, offset });
            }
        }
        Ok(Self { path: path.to_owned(), zip, entries })
    }

    /// Of its files, sorted, without the index.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str).filter(|name| *name != INDEX_NAME)
    }

    fn entry(&self, name: &str) -> Result<&Entry> {
        self.entries.get(name).ok_or_else(|| {
            let error = Error::new(format!("the archive has no file {name:?}"));
            error.with_kind(ErrorKind::NotFound).in_file(&self.path)
        })
    }

    /// Of a file, in bytes.
    pub fn length(&self, name: &str) -> Result<u64> {
        Ok(self.entry(name)?.place.uncompressed_size_hint())
    }

    /// A file, which has passed its checksum.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        self.unpack(self.entry(name)?).map_err(|error| error.in_file(self.path.join(name)))
    }

    fn unpack(&self, &Entry { place, method, .. }: &Entry) -> Result<Vec<u8>> {
        let length = place.uncompressed_size_hint();
        check_length(length)?;
        let entry = self.zip.get_entry(place).map_err(damaged)?;
        let content: Box<dyn Read> = match method {
            CompressionMethod::STORE => Box::new(entry.reader()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.reader())),
            CompressionMethod::ZSTD => {
                Box::new(zstd::Decoder::new(entry.reader()).map_err(damaged)?)
            }
            _ => {
                let cause = format!("it is packed with {method}, and not with deflate or zstd");
                return Err(Error::new(cause).with_kind(ErrorKind::Unsupported));
            }
        };
        let mut bytes = Vec::new();
        entry
            .verifying_reader(content.take(length + 1))
            .read_to_end(&mut bytes)
            .map_err(damaged)?;
        Ok(bytes)
    }

    /// Fails unless the index, which other readers go by, agrees with the directory.
    pub fn check_index(&self) -> Result<()> {
        let expected = index(self.names().map(|name| (name, self.entries[name].offset)));
        if self.read(INDEX_NAME)? != expected {
            return Err(damaged("its index does not match its files").in_file(&self.path));
        }
        Ok(())
    }
}

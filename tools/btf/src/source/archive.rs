//! A zip file whose entries are read on demand, from any thread.

use std::io::Read;
use std::path::Path;

use bakehouse_tool::{Error, Result};
use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, FileReader, ZipArchive, ZipArchiveEntryWayfinder};

/// Four times the largest image that can be packed whole, as floats with alpha.
const MAX_ENTRY_BYTES: u64 = 256 << 20;
/// Twice the images of the largest set, as a zip from macOS has a twin of each.
const MAX_ENTRIES: u64 = 1 << 21;

pub struct Archive {
    zip: ZipArchive<FileReader>,
    pub entries: Vec<Entry>,
}

pub struct Entry {
    pub name: String,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let file = bakehouse_assets::file_system::open(path)
            .map_err(|error| Error::io("read", path, &error))?;
        let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
        let zip = ZipArchive::from_file(file, &mut buffer).map_err(|_| {
            Error::new("not a zip file, or one that is cut short")
                .with_help("the input is a zip or a folder of images, or a .lp or .btf file")
        })?;
        check_entries(zip.entries_hint())?;
        let damaged = |error| Error::new(format!("the zip's directory is damaged: {error}"));
        let (mut records, mut entries) = (zip.entries(&mut buffer), Vec::new());
        while let Some(record) = records.next_entry().map_err(damaged)? {
            entries.push(Entry {
                name: String::from_utf8_lossy(record.file_path().as_bytes()).replace('\\', "/"),
                place: record.wayfinder(),
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
            });
            check_entries(entries.len() as u64)?;
        }
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self { zip, entries })
    }

    /// The bytes that an entry says it has.
    pub fn length(&self, number: usize) -> u64 {
        self.entries[number].place.uncompressed_size_hint().min(MAX_ENTRY_BYTES)
    }

    /// An entry's content, which has passed its checksum.
    pub fn read(&self, number: usize) -> Result<Vec<u8>> {
        let Entry { place, method, is_encrypted, .. } = self.entries[number];
        let damaged = |cause: String| Error::new(format!("the entry is damaged: {cause}"));
        let length = place.uncompressed_size_hint();
        if length > MAX_ENTRY_BYTES {
            let limit = MAX_ENTRY_BYTES >> 20;
            return Err(Error::new(format!("{length} bytes are past the limit of {limit} MiB"))
                .with_help("unpack the zip, and give its folder"));
        }
        let entry = self.zip.get_entry(place).map_err(|error| damaged(error.to_string()))?;
        let content: Box<dyn Read> = match (method, is_encrypted) {
            (CompressionMethod::STORE, false) => Box::new(entry.reader()),
            (CompressionMethod::DEFLATE, false) => Box::new(DeflateDecoder::new(entry.reader())),
            _ => {
                return Err(Error::new(
                    "the entry is encrypted, or packed by another method than deflate",
                )
                .with_help("unpack the zip, and give its folder"));
            }
        };
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length as usize + 1).map_err(|_| {
            Error::new(format!("its {length} bytes need more memory than is available"))
        })?;
        let mut content = content.take(length + 1);
        let read = entry.verifying_reader(&mut content).read_to_end(&mut bytes);
        if content.limit() == 0 {
            return Err(damaged(format!("it expands past the {length} bytes that it states")));
        }
        read.map_err(|error| damaged(error.to_string()))?;
        Ok(bytes)
    }
}

fn check_entries(count: u64) -> Result<()> {
    if count > MAX_ENTRIES {
        return Err(Error::new(format!(
            "the zip has more than the limit of {MAX_ENTRIES} entries"
        )));
    }
    Ok(())
}

//! Adds blobs to the end of a pack.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bakehouse_assets::file_system;
use twox_hash::XxHash3_64;

use super::pack::{Blob, HEADER_BYTES, Pack, header};
use super::read_at::OpenFile;
use crate::{Error, Result};

/// Appended blobs are written in pieces of about this size.
const WRITE_BYTES: usize = 1 << 20;
/// The disk is kept busy during a long build, so that little is left to wait for at the end.
const SYNC_BYTES: u64 = 16 << 20;

/// Appends to a pack. Unless it is told to [`keep`](Self::keep) them, the new bytes are cut off when
/// it is dropped.
pub struct Appender {
    pub path: PathBuf,
    pub number: u32,
    file: File,
    pending: Vec<u8>,
    written: u64,
    synced: u64,
    kept: u64,
    /// Whether the file has another name too, and so must be [forked](Self::fork) before a write.
    pub is_linked: bool,
}

impl Appender {
    pub fn create(path: &Path, number: u32) -> io::Result<Self> {
        let (file, pending) = (File::create(path)?, header(number));
        let (path, (written, synced, kept, is_linked)) = (path.to_owned(), Default::default());
        Ok(Self { path, number, file, pending, written, synced, kept, is_linked })
    }

    /// Continues after the first `length` bytes. Any others are from an update that was killed.
    pub fn resume(path: &Path, number: u32, length: u64) -> io::Result<Self> {
        let is_linked = file_system::is_linked(path);
        let mut file = File::options().read(true).write(!is_linked).open(path)?;
        if !is_linked && file.metadata()?.len() > length {
            file.set_len(length)?;
        }
        file.seek(SeekFrom::Start(length))?;
        Ok(Self {
            path: path.to_owned(),
            number,
            file,
            pending: Vec::new(),
            written: length,
            synced: length,
            kept: length,
            is_linked,
        })
    }

    /// A new pack `number` at `path`, with the same blobs at the same offsets.
    pub fn fork(&mut self, path: &Path, number: u32) -> io::Result<Self> {
        let mut fork = Self::create(path, number)?;
        fork.flush()?;
        self.file.seek(SeekFrom::Start(HEADER_BYTES))?;
        fork.written +=
            io::copy(&mut (&self.file).take(self.written - HEADER_BYTES), &mut fork.file)?;
        if fork.written == self.written {
            Ok(fork)
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }

    pub fn length(&self) -> u64 {
        self.written + self.pending.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<Blob> {
        let length = u32::try_from(bytes.len()).map_err(io::Error::other)?;
        let blob = Blob { offset: self.length(), length, checksum: XxHash3_64::oneshot(bytes) };
        self.pending.extend_from_slice(bytes);
        if self.length() - self.synced >= SYNC_BYTES {
            self.sync()?;
        } else if self.pending.len() >= WRITE_BYTES {
            self.flush()?;
        }
        Ok(blob)
    }

    pub fn sync(&mut self) -> io::Result<()> {
        self.flush()?;
        if self.synced < self.written {
            self.file.sync_data()?;
            self.synced = self.written;
        }
        Ok(())
    }

    /// A reader of all that has been appended.
    pub fn reader(&mut self) -> Result<Pack> {
        self.flush().map_err(|error| Error::io("write", &self.path, &error))?;
        Pack::new(OpenFile::on_disk(&self.path)?, self.number, self.written)
    }

    /// Call this once an index names the new bytes.
    pub fn keep(&mut self) {
        self.kept = self.written;
    }

    fn flush(&mut self) -> io::Result<()> {
        // Counted first, so that a write which fails half-way is undone as well.
        self.written = self.length();
        let result = self.file.write_all(&self.pending);
        self.pending.clear();
        result
    }
}

impl Drop for Appender {
    fn drop(&mut self) {
        if self.written > self.kept {
            // If this fails the tail is dead space, which the next update cuts off.
            let _ = self.file.set_len(self.kept);
        }
    }
}

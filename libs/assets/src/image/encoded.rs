//! The bytes of an image file, in memory or still on the disk.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result, file_system};

/// Where a decoder reads from. Each type would be another copy of every decoder.
pub(super) trait Section: BufRead + Seek + Send {}

impl<T: BufRead + Seek + Send> Section for T {}

/// An image file that several threads can read parts of.
#[derive(Debug)]
pub struct Encoded<'a>(Place<'a>);

#[derive(Debug)]
enum Place<'a> {
    Memory(&'a [u8]),
    Disk { file: Mutex<File>, length: u64 },
}

impl<'a> Encoded<'a> {
    /// A file that has been read.
    pub fn in_memory(bytes: &'a [u8]) -> Self {
        Self(Place::Memory(bytes))
    }

    /// A file that is read as it is decoded.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = file_system::open(path)?;
            Ok(Self(Place::Disk { length: file.metadata()?.len(), file: Mutex::new(file) }))
        };
        open().map_err(|error| Error::io("read", path, &error))
    }

    pub(super) fn whole(&self) -> Box<dyn Section + '_> {
        self.section(0..u64::MAX)
    }

    /// As much of `range` as the file has, as a stream of its own.
    pub(super) fn section(&self, range: Range<u64>) -> Box<dyn Section + '_> {
        let range = self.within(range);
        match &self.0 {
            Place::Memory(bytes) => {
                Box::new(Cursor::new(&bytes[range.start as usize..range.end as usize]))
            }
            Place::Disk { file, .. } => {
                Box::new(BufReader::with_capacity(1 << 16, FilePart { file, range, position: 0 }))
            }
        }
    }

    /// As much of `range` as the file has, all at once.
    pub(super) fn bytes(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let range = self.within(range);
        match &self.0 {
            Place::Memory(bytes) => Ok(bytes[range.start as usize..range.end as usize].into()),
            Place::Disk { file, .. } => {
                let mut bytes = bytemuck::try_zeroed_vec((range.end - range.start) as usize)
                    .map_err(|()| io::ErrorKind::OutOfMemory)?;
                FilePart { file, range, position: 0 }.read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }

    fn within(&self, range: Range<u64>) -> Range<u64> {
        let length = match self.0 {
            Place::Memory(bytes) => bytes.len() as u64,
            Place::Disk { length, .. } => length,
        };
        range.start.min(length)..range.end.min(length)
    }
}

struct FilePart<'a> {
    file: &'a Mutex<File>,
    range: Range<u64>,
    /// From the start of the range.
    position: u64,
}

impl Read for FilePart<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.range.start.saturating_add(self.position).min(self.range.end);
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        let length = (&mut *file).take(self.range.end - start).read(buffer)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for FilePart<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => (self.range.end - self.range.start).checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

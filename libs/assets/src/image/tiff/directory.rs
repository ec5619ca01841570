//! The directories of a TIFF or a BigTIFF, and the values of their tags.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Seek, SeekFrom};

use crate::image::format::Format;
use crate::{Error, ErrorKind, Result};

/// The most values of one tag: the tiles of the largest image, if they are 96 pixels or more.
const MAX_VALUES: u64 = 1 << 23;
/// Directories that are looked through for the picture and its mask.
const MAX_DIRECTORIES: usize = 256;

#[derive(Clone, Copy)]
pub enum Tag {
    SubfileType = 254,
    Width = 256,
    Height = 257,
    BitsPerSample = 258,
    Compression = 259,
    Photometric = 262,
    FillOrder = 266,
    StripOffsets = 273,
    Orientation = 274,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    PlanarConfiguration = 284,
    T4Options = 292,
    Predictor = 317,
    ColorMap = 320,
    TileWidth = 322,
    TileLength = 323,
    TileOffsets = 324,
    TileByteCounts = 325,
    SubIfds = 330,
    ExtraSamples = 338,
    SampleFormat = 339,
    JpegTables = 347,
    YCbCrSubsampling = 530,
    IccProfile = 34_675,
    GdalNoData = 42_113,
}

pub trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// A file, and how it writes numbers.
pub struct Tiff<'a> {
    source: &'a mut dyn Source,
    pub is_little_endian: bool,
    /// Bytes in an offset or a count: 4, or 8 in a BigTIFF.
    word: usize,
}

/// For each tag, its values' type, their count, and the word that holds them or says where they are.
pub struct Directory(HashMap<u16, (u16, u64, Vec<u8>)>);

impl Directory {
    pub fn has(&self, tag: Tag) -> bool {
        self.0.contains_key(&(tag as u16))
    }
}

fn unreadable(error: io::Error) -> Error {
    Format::Tiff.unreadable(error)
}

impl<'a> Tiff<'a> {
    /// The file, and its directories: one or more.
    pub fn open(source: &'a mut dyn Source) -> Result<(Self, Vec<Directory>)> {
        let mut tiff = Self { source, is_little_endian: false, word: 4 };
        let start = tiff.read(0, 4)?;
        tiff.is_little_endian = start.starts_with(b"II");
        tiff.word = if tiff.integer(&start[2..]) == 43 { 8 } else { 4 };
        let first = tiff.read(tiff.word as u64, tiff.word as u64)?;
        let (first, mut next) = tiff.directory(tiff.integer(&first))?;
        let (mut directories, mut seen) = (vec![first], HashSet::new());
        // A fault in a later directory does not touch the first picture.
        while next != 0
            && directories.len() < MAX_DIRECTORIES
            && seen.insert(next)
            && let Ok((directory, after)) = tiff.directory(next)
        {
            directories.push(directory);
            next = after;
        }
        Ok((tiff, directories))
    }

    /// The directory at `offset`, and where the next one is.
    fn directory(&mut self, offset: u64) -> Result<(Directory, u64)> {
        let (word, count_bytes) = (self.word, if self.word == 8 { 8 } else { 2 });
        let count = self.read(offset, count_bytes)?;
        let count = self.integer(&count).min(u16::MAX.into());
        let (start, length) = (offset + count_bytes, count * (4 + 2 * word as u64));
        let entries = self.read(start, length)?;
        let entry = |entry: &[u8]| {
            let (kind, count) = (self.integer(&entry[2..4]), self.integer(&entry[4..4 + word]));
            (self.integer(&entry[..2]) as u16, (kind as u16, count, entry[4 + word..].to_vec()))
        };
        // In reverse, so that the first of two equal tags counts, as in libtiff.
        let directory = Directory(entries.chunks(4 + 2 * word).rev().map(entry).collect());
        let next = self.read(start + length, word as u64);
        Ok((directory, next.map_or(0, |next| self.integer(&next))))
    }

    fn read(&mut self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.source.seek(SeekFrom::Start(offset)).map_err(|_| Format::Tiff.truncated())?;
        (&mut self.source).take(length).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 == length { Ok(bytes) } else { Err(Format::Tiff.truncated()) }
    }

    fn integer(&self, bytes: &[u8]) -> u64 {
        let push = |sum: u64, digit: &u8| sum << 8 | u64::from(*digit);
        match self.is_little_endian {
            true => bytes.iter().rev().fold(0, push),
            false => bytes.iter().fold(0, push),
        }
    }

    /// The bytes of a tag's values, and how many of them make one value.
    fn values(&mut self, directory: &Directory, tag: Tag) -> Result<(Vec<u8>, usize)> {
        let Some((kind, count, word)) = directory.0.get(&(tag as u16)) else {
            return Ok((Vec::new(), 1));
        };
        let size = match kind {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 13 => 4,
            16..=18 => 8,
            _ => return Err(Format::Tiff.unreadable(format!("tag {} is no integer", tag as u16))),
        };
        if *count > MAX_VALUES {
            let cause = format!("TIFF tag {} is past the limit of {MAX_VALUES} values", tag as u16);
            return Err(Error::new(cause).with_kind(ErrorKind::TooLarge));
        }
        let bytes = match word.get(..*count as usize * size) {
            Some(inline) => inline.to_vec(),
            None => self.read(self.integer(word), count * size as u64)?,
        };
        Ok((bytes, size))
    }

    /// Empty if the tag is absent.
    pub fn bytes(&mut self, directory: &Directory, tag: Tag) -> Result<Vec<u8>> {
        Ok(self.values(directory, tag)?.0)
    }

    /// Empty if the tag is absent.
    pub fn numbers(&mut self, directory: &Directory, tag: Tag) -> Result<Vec<u64>> {
        let (bytes, size) = self.values(directory, tag)?;
        Ok(bytes.chunks(size).map(|value| self.integer(value)).collect())
    }

    /// The tag's first value, if it has one.
    pub fn number(&mut self, directory: &Directory, tag: Tag) -> Result<Option<u32>> {
        let first = self.numbers(directory, tag)?.first().copied();
        Ok(first.map(|number| u32::try_from(number).unwrap_or(u32::MAX)))
    }
}

//! Writes KTX 2.0 files, with no supercompression, and reads their outline.

use std::io::{self, Write};

use bakehouse_assets::image::{Precision, Size};

use crate::vt::Blocks;
use crate::{Error, Result};

pub(crate) const MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";
/// The magic, the header and the index. An entry for each level follows.
const HEADER_BYTES: usize = 80;
const ENTRY_BYTES: usize = 24;

/// How the texels of a file are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Four samples to a texel.
    Rgba(Precision),
    /// Blocks.
    Blocks(Blocks),
}

/// A texture whose levels are all in memory.
#[derive(Clone, Copy, Debug)]
pub struct Ktx2<'a> {
    /// How the texels are stored.
    pub format: Format,
    /// Whether they are light. Only 8-bit formats are then sRGB, and the others must be linear.
    pub is_light: bool,
    /// Of one face of the first level.
    pub size: Size,
    /// 1, or 6 for a cube.
    pub faces: u32,
    /// From the largest, each with its faces one after the other.
    pub levels: &'a [Vec<u8>],
    /// Keys and their texts.
    pub pairs: &'a [(String, String)],
}

impl Ktx2<'_> {
    /// Vulkan's number for the format, and whether it is sRGB.
    fn vulkan_format(&self) -> (u32, bool) {
        let either =
            |plain: u32, srgb: u32| (if self.is_light { srgb } else { plain }, self.is_light);
        match self.format {
            Format::Rgba(Precision::U8) => either(37, 43),
            Format::Rgba(Precision::U16) => (91, false),
            Format::Rgba(Precision::F16) => (97, false),
            Format::Blocks(Blocks::Bc1) => either(131, 132),
            Format::Blocks(Blocks::Bc4) => (139, false),
            Format::Blocks(Blocks::Bc5) => (141, false),
            Format::Blocks(Blocks::Bc6h) => (143, false),
            Format::Blocks(Blocks::Bc7) => either(145, 146),
        }
    }

    /// The data format descriptor, with BT.709 primaries.
    fn descriptor(&self, is_srgb: bool, block_bytes: u32) -> Vec<u32> {
        const ALPHA: u32 = 15;
        const LINEAR: u32 = 0x10;
        const SIGNED: u32 = 0x40;
        const FLOAT: u32 = 0x80;
        let one = 1f32.to_bits();
        let (model, channels, flags, range): (u32, &[u32], _, _) = match self.format {
            Format::Rgba(Precision::U8) => (1, &[0, 1, 2, ALPHA], 0, [0, 0xff]),
            Format::Rgba(Precision::U16) => (1, &[0, 1, 2, ALPHA], 0, [0, 0xffff]),
            Format::Rgba(Precision::F16) => {
                (1, &[0, 1, 2, ALPHA], SIGNED | FLOAT, [(-1f32).to_bits(), one])
            }
            Format::Blocks(Blocks::Bc1) => (128, &[0], 0, [0, u32::MAX]),
            Format::Blocks(Blocks::Bc4) => (131, &[0], 0, [0, u32::MAX]),
            Format::Blocks(Blocks::Bc5) => (132, &[0, 1], 0, [0, u32::MAX]),
            Format::Blocks(Blocks::Bc6h) => (133, &[0], FLOAT, [0, one]),
            Format::Blocks(Blocks::Bc7) => (134, &[0], 0, [0, u32::MAX]),
        };
        let (length, bits) =
            (24 + 16 * channels.len() as u32, 8 * block_bytes / channels.len() as u32);
        let sides = if matches!(self.format, Format::Blocks(_)) { 0x03_03 } else { 0 };
        let colors = model | 1 << 8 | (1 + u32::from(is_srgb)) << 16;
        let mut words = vec![4 + length, 0, length << 16 | 2, colors, sides, block_bytes, 0];
        for (place, &channel) in (0..).zip(channels) {
            let flags = if is_srgb && channel == ALPHA { LINEAR } else { flags };
            words.extend([
                (flags | channel) << 24 | (bits - 1) << 16 | (bits * place),
                0,
                range[0],
                range[1],
            ]);
        }
        words
    }

    fn entries(&self) -> Vec<u8> {
        let mut pairs = self.pairs.to_vec();
        pairs.push(("KTXwriter".to_owned(), "Bakehouse".to_owned()));
        pairs.sort();
        let mut entries = Vec::new();
        for (key, value) in pairs {
            let entry = format!("{key}\0{value}\0");
            entries.extend((entry.len() as u32).to_le_bytes());
            entries.extend(entry.bytes());
            entries.resize(entries.len().next_multiple_of(4), 0);
        }
        entries
    }

    /// All that comes before the levels, which follow from the smallest up.
    pub(crate) fn head(&self) -> Vec<u8> {
        let (sample_bytes, block_bytes) = match self.format {
            Format::Rgba(precision) => (precision.bytes() as u32, 4 * precision.bytes()),
            Format::Blocks(blocks) => (1, blocks.bytes()),
        };
        let ((format, is_srgb), Size { width, height }) = (self.vulkan_format(), self.size);
        let (descriptor, entries) = (self.descriptor(is_srgb, block_bytes as u32), self.entries());
        let descriptor_at = HEADER_BYTES + ENTRY_BYTES * self.levels.len();
        let entries_at = descriptor_at + 4 * descriptor.len();
        // Each level is a whole number of blocks, so the later ones are aligned too.
        let levels_at = (entries_at + entries.len()).next_multiple_of(block_bytes);
        let header =
            [format, sample_bytes, width, height, 0, 0, self.faces, self.levels.len() as u32, 0];
        let index =
            [descriptor_at, 4 * descriptor.len(), entries_at, entries.len()].map(|n| n as u32);

        let mut head = MAGIC.to_vec();
        head.extend(header.into_iter().chain(index).chain([0; 4]).flat_map(u32::to_le_bytes));
        let mut end = levels_at + self.levels.iter().map(Vec::len).sum::<usize>();
        for level in self.levels {
            end -= level.len();
            head.extend(
                [end, level.len(), level.len()].into_iter().flat_map(|n| (n as u64).to_le_bytes()),
            );
        }
        head.extend(descriptor.into_iter().flat_map(u32::to_le_bytes));
        head.extend(entries);
        head.resize(levels_at, 0);
        head
    }

    /// Writes the file.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.head())?;
        self.levels.iter().rev().try_for_each(|level| out.write_all(level))
    }
}

/// What the header of a file says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outline {
    /// Vulkan's number for the format.
    pub format: u32,
    /// Of one face of the first level.
    pub size: Size,
    /// 1, or 6 for a cube.
    pub faces: u32,
    /// How many are stored.
    pub levels: u32,
}

impl Outline {
    /// Fails unless the file holds all that its index names. The format has no checksum.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        Contents::read(bytes).map(|contents| contents.outline)
    }
}

/// A file as far as its index tells.
pub(crate) struct Contents<'a> {
    pub outline: Outline,
    /// Whether it is neither a volume, nor an array, nor supercompressed.
    pub is_plain: bool,
    pub first_level: &'a [u8],
}

impl<'a> Contents<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            return Err(Error::new("not a KTX2 file"));
        }
        let (header, index) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(truncated)?;
        let [format, _, width, height, depth, layers, faces, levels, compression] =
            std::array::from_fn(|word| u32::from_le_bytes(header.as_chunks().0[3 + word]));
        let levels = levels.max(1);
        let level = |entry: &[u8; ENTRY_BYTES]| {
            let [start, length] = [0, 1].map(|word| u64::from_le_bytes(entry.as_chunks().0[word]));
            bytes.get(start.try_into().ok()?..)?.get(..length.try_into().ok()?)
        };
        let entries = index.as_chunks().0.get(..levels as usize);
        let whole = entries.filter(|entries| entries.iter().all(|entry| level(entry).is_some()));
        Ok(Self {
            outline: Outline { format, size: Size::new(width, height.max(1)), faces, levels },
            is_plain: [depth, layers, compression] == [0; 3],
            first_level: whole.and_then(|entries| level(&entries[0])).ok_or_else(truncated)?,
        })
    }
}

pub(crate) fn truncated() -> Error {
    Error::new("damaged KTX2: the data ends before the picture does")
}

/// The keys and their texts. They come before the levels, so a file that is cut short has them too.
pub(crate) fn pairs(bytes: &[u8]) -> Option<Vec<(String, String)>> {
    let word = |bytes: &[u8], at| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let mut rest = bytes.get(word(bytes, 56)? as usize..)?.get(..word(bytes, 60)? as usize)?;
    let mut pairs = Vec::new();
    while let Some(length) = word(rest, 0) {
        let entry = String::from_utf8_lossy(rest[4..].get(..length as usize)?);
        let (key, value) = entry.split_once('\0')?;
        pairs.push((key.to_owned(), value.trim_end_matches('\0').to_owned()));
        rest = rest.get(4 + (length as usize).next_multiple_of(4)..).unwrap_or_default();
    }
    Some(pairs)
}

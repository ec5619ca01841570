//! Writes KTX 2.0 files, and reads their outline.

use std::io::{self, Write};

use bakehouse_assets::image::{Precision, Size, Texels};

use crate::gpu_texture::{Format, GpuTexture, preview_level};
use crate::{Error, ErrorKind, Result, zstandard};

pub(crate) const MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";
/// The magic, the header and the index. An entry for each level follows.
const HEADER_BYTES: usize = 80;
const ENTRY_BYTES: usize = 24;
/// The number of the supercompression scheme.
const ZSTANDARD: u32 = 2;

impl GpuTexture<'_> {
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
            Format::Rgba(Precision::F16) | Format::Rgba32F => {
                (1, &[0, 1, 2, ALPHA], SIGNED | FLOAT, [(-1f32).to_bits(), one])
            }
            Format::Blocks(blocks) => {
                // Only the two channels of BC5 lie apart in a block.
                let samples = &[0, 1][..if blocks.row().channels == 2 { 2 } else { 1 }];
                match blocks.precision() {
                    Precision::F16 => (blocks.row().model, samples, FLOAT, [0, one]),
                    _ => (blocks.row().model, samples, 0, [0, u32::MAX]),
                }
            }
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

    /// All that comes before the levels, which follow from the smallest up. `frames` are the
    /// levels after supercompression.
    pub(crate) fn ktx2_head(&self, frames: Option<&[Vec<u8>]>) -> Vec<u8> {
        self.head(0, frames)
    }

    /// `depth` is 0 for a texture that is not 3D.
    fn head(&self, depth: u32, frames: Option<&[Vec<u8>]>) -> Vec<u8> {
        let (sample_bytes, block_bytes) = match self.format {
            Format::Rgba(precision) => (precision.bytes() as u32, 4 * precision.bytes()),
            Format::Rgba32F => (4, 16),
            Format::Blocks(blocks) => (1, blocks.bytes()),
        };
        let (format, is_srgb) = self.pick(self.format.vulkan());
        let (Size { width, height }, stored) = (self.size, frames.unwrap_or(self.levels));
        let (alignment, scheme) = if frames.is_some() { (1, ZSTANDARD) } else { (block_bytes, 0) };
        let (descriptor, entries) = (self.descriptor(is_srgb, block_bytes as u32), self.entries());
        let descriptor_at = HEADER_BYTES + ENTRY_BYTES * self.levels.len();
        let entries_at = descriptor_at + 4 * descriptor.len();
        // Each level is a whole number of blocks, so the later ones are aligned too.
        let levels_at = (entries_at + entries.len()).next_multiple_of(alignment);
        let header = [
            format,
            sample_bytes,
            width,
            height,
            depth,
            0,
            self.faces,
            self.levels.len() as u32,
            scheme,
        ];
        let index =
            [descriptor_at, 4 * descriptor.len(), entries_at, entries.len()].map(|n| n as u32);

        let mut head = MAGIC.to_vec();
        head.extend(header.into_iter().chain(index).chain([0; 4]).flat_map(u32::to_le_bytes));
        let mut end = levels_at + stored.iter().map(Vec::len).sum::<usize>();
        for (stored, level) in stored.iter().zip(self.levels) {
            end -= stored.len();
            head.extend(
                [end, stored.len(), level.len()].into_iter().flat_map(|n| (n as u64).to_le_bytes()),
            );
        }
        head.extend(descriptor.into_iter().flat_map(u32::to_le_bytes));
        head.extend(entries);
        head.resize(levels_at, 0);
        head
    }

    /// The KTX2 file of a 3D texture, whose one level has `depth` slices.
    pub fn to_ktx2_volume(&self, depth: u32) -> Vec<u8> {
        [self.head(depth, None), self.levels.concat()].concat()
    }

    /// Writes a KTX2 file, with each level compressed by zstd if its level of effort is given.
    #[cfg(feature = "writers")]
    pub fn write_ktx2(&self, zstd: Option<i32>, out: &mut dyn Write) -> io::Result<()> {
        use rayon::prelude::*;
        let compress =
            |effort| self.levels.par_iter().map(|it| zstandard::compress(it, effort)).collect();
        let frames: Option<Result<Vec<_>>> = zstd.map(compress);
        let frames = frames.transpose().map_err(io::Error::other)?;
        out.write_all(&self.ktx2_head(frames.as_deref()))?;
        frames.as_deref().unwrap_or(self.levels).iter().rev().try_for_each(|it| out.write_all(it))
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
    /// The slices of a 3D texture, or 0.
    pub depth: u32,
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
    /// Whether it is neither a volume nor an array.
    pub is_flat: bool,
    /// The number of its supercompression scheme; 0 for none.
    pub compression: u32,
    /// As they are stored, from the largest. There is at least one.
    pub levels: Vec<&'a [u8]>,
}

impl<'a> Contents<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            return Err(Error::new("not a KTX2 file").with_kind(ErrorKind::InvalidData));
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
        Ok(Self {
            outline: Outline {
                format,
                size: Size::new(width, height.max(1)),
                depth,
                faces,
                levels,
            },
            is_flat: [depth, layers] == [0; 2],
            compression,
            levels: entries.and_then(|it| it.iter().map(level).collect()).ok_or_else(truncated)?,
        })
    }
}

/// A mip of about `side` texels, for a thumbnail. `None` for a format that Bakehouse does not write.
pub fn preview(bytes: &[u8], side: u32) -> Option<Texels> {
    let Contents { outline, is_flat, compression, levels } = Contents::read(bytes).ok()?;
    let format = Format::of_vulkan(outline.format).filter(|_| is_flat)?;
    let (level, size) = preview_level(outline.size, outline.levels, side)?;
    match compression {
        0 => format.preview(levels[level], size),
        ZSTANDARD => format
            .preview(&zstandard::decompress(levels[level], format.length(size) as usize)?, size),
        _ => None,
    }
}

pub(crate) fn truncated() -> Error {
    Error::new("damaged KTX2: the data ends before the picture does")
        .with_kind(ErrorKind::InvalidData)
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

//! Writes DirectDraw Surface files, and reads their outline.

use std::io::{self, Write};

use bakehouse_assets::image::{Size, Texels};

use crate::gpu_texture::{Format, GpuTexture, mip_sizes, preview_level};
use crate::vt::Blocks;
use crate::{Error, ErrorKind, Result};

const MAGIC: [u8; 4] = *b"DDS ";
/// The magic and the header; and the same with the extension of Direct3D 10.
const HEADER_WORDS: usize = 32;
const EXTENDED_WORDS: usize = 37;
const DX10: u32 = u32::from_le_bytes(*b"DX10");
const DXT1: u32 = u32::from_le_bytes(*b"DXT1");

// The places of the header's words.
const HEIGHT: usize = 3;
const WIDTH: usize = 4;
const LEVELS: usize = 7;
const FOUR_CC: usize = 21;

impl GpuTexture<'_> {
    /// Writes a DDS file of a texture with one face.
    pub fn write_dds(&self, out: &mut dyn Write) -> io::Result<()> {
        /// DDSD_CAPS, HEIGHT, WIDTH, PIXELFORMAT and MIPMAPCOUNT.
        const FLAGS: u32 = 0x2_1007;
        const PITCH: u32 = 0x8;
        const LINEAR_SIZE: u32 = 0x8_0000;
        const HAS_FOUR_CC: u32 = 0x4;
        const TEXTURE: u32 = 0x1000;
        /// DDSCAPS_COMPLEX and MIPMAP.
        const MIPMAPPED: u32 = 0x40_0008;
        const TEXTURE_2D: u32 = 3;

        let (Size { width, height }, levels) = (self.size, self.levels.len() as u32);
        let (flags, pitch) = match self.format {
            Format::Rgba(_) | Format::Rgba32F => {
                (FLAGS | PITCH, self.format.length(Size::new(width, 1)))
            }
            Format::Blocks(_) => (FLAGS | LINEAR_SIZE, self.format.length(self.size)),
        };
        // Many readers know BC1 in sRGB only by its old name, which states no colour space.
        let is_dxt1 = self.format == Format::Blocks(Blocks::Bc1) && self.is_color;
        let mut words =
            vec![u32::from_le_bytes(MAGIC), 124, flags, height, width, pitch as u32, 0, levels];
        words.resize(FOUR_CC - 2, 0);
        words.extend([32, HAS_FOUR_CC, if is_dxt1 { DXT1 } else { DX10 }, 0, 0, 0, 0, 0]);
        words.push(if levels > 1 { TEXTURE | MIPMAPPED } else { TEXTURE });
        words.resize(HEADER_WORDS, 0);
        if !is_dxt1 {
            words.extend([self.pick(self.format.dxgi()).0, TEXTURE_2D, 0, 1, 0]);
        }
        out.write_all(&words.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<_>>())?;
        self.levels.iter().try_for_each(|level| out.write_all(level))
    }
}

/// What the header of a file says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outline {
    /// `None` for one that Bakehouse does not write.
    pub format: Option<Format>,
    /// Of the first level.
    pub size: Size,
    /// How many are stored.
    pub levels: u32,
    header_bytes: usize,
}

impl Outline {
    /// Fails if a file of a known format is shorter than its levels. DDS has no checksum.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let invalid = |cause| Error::new(cause).with_kind(ErrorKind::InvalidData);
        let truncated = || invalid("damaged DDS: the data ends before the picture does");
        if !bytes.starts_with(&MAGIC) {
            return Err(invalid("not a DDS file"));
        }
        let (words, _) = bytes.as_chunks();
        let word = |at: usize| words.get(at).copied().map(u32::from_le_bytes).ok_or_else(truncated);
        let (size, levels) = (Size::new(word(WIDTH)?, word(HEIGHT)?), word(LEVELS)?.max(1));
        if size.area() == 0 || size.width.max(size.height) > u16::MAX.into() {
            return Err(invalid("damaged DDS: its size is out of range"));
        }
        let (format, header) = match word(FOUR_CC)? {
            DX10 => {
                let number = word(HEADER_WORDS)?;
                (Format::all().find(|format| format.dxgi().contains(&number)), EXTENDED_WORDS)
            }
            code => ((code == DXT1).then_some(Format::Blocks(Blocks::Bc1)), HEADER_WORDS),
        };
        let lengths =
            mip_sizes(size).take(levels as usize).filter_map(|it| Some(format?.length(it)));
        if (bytes.len() as u64) < 4 * header as u64 + lengths.sum::<u64>() {
            return Err(truncated());
        }
        Ok(Self { format, size, levels, header_bytes: 4 * header })
    }
}

/// A mip of about `side` texels, for a thumbnail. `None` for a format that Bakehouse does not write.
pub fn preview(bytes: &[u8], side: u32) -> Option<Texels> {
    let Outline { format, size, levels, header_bytes } = Outline::read(bytes).ok()?;
    let (format, (level, level_size)) = (format?, preview_level(size, levels, side)?);
    let before: u64 = mip_sizes(size).take(level).map(|size| format.length(size)).sum();
    format.preview(bytes.get(header_bytes + before as usize..)?, level_size)
}

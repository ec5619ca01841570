//! A texture as a GPU takes it, with its mips. `ktx2` and `dds` write it to a file.

use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Texels};

use crate::vt::{Blocks, Codec, decode_blocks};

/// The longest side of a texture that graphics APIs all take.
pub const MAX_SIDE: u32 = 16_384;

const FLOATS: TexelFormat =
    TexelFormat { content: Content::Data32, precision: Precision::F16, has_alpha: true };

/// How texels are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Four samples to a texel.
    Rgba(Precision),
    /// Four 32-bit floats to a texel.
    Rgba32F,
    /// Blocks.
    Blocks(Blocks),
}

impl Format {
    /// The uncompressed format that holds such texels. GPUs have no 16-bit sRGB.
    pub fn raw(texels: TexelFormat) -> Self {
        if texels.is_f32() {
            return Self::Rgba32F;
        }
        let is_deep_color = texels.content.is_color() && texels.precision == Precision::U16;
        Self::Rgba(if is_deep_color { Precision::F16 } else { texels.precision })
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let raw = [Precision::U8, Precision::U16, Precision::F16].map(Self::Rgba);
        Blocks::ALL.iter().copied().map(Self::Blocks).chain(raw).chain([Self::Rgba32F])
    }

    /// The one with this `VkFormat`, if Bakehouse writes it.
    pub fn of_vulkan(number: u32) -> Option<Self> {
        Self::all().find(|format| format.vulkan().contains(&number))
    }

    /// As in `bc7` or `rgba8`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rgba(Precision::U8) => "rgba8",
            Self::Rgba(Precision::U16) => "rgba16",
            Self::Rgba(Precision::F16) => "rgba16f",
            Self::Rgba32F => "rgba32f",
            Self::Blocks(blocks) => Codec::Blocks(blocks).name(),
        }
    }

    /// Its `VkFormat` for linear values, and then for sRGB if it can hold that.
    pub(crate) fn vulkan(self) -> &'static [u32] {
        match self {
            Self::Rgba(Precision::U8) => &[37, 43],
            Self::Rgba(Precision::U16) => &[91],
            Self::Rgba(Precision::F16) => &[97],
            Self::Rgba32F => &[109],
            Self::Blocks(blocks) => blocks.row().vulkan,
        }
    }

    /// The same as `DXGI_FORMAT`.
    pub(crate) fn dxgi(self) -> &'static [u32] {
        match self {
            Self::Rgba(Precision::U8) => &[28, 29],
            Self::Rgba(Precision::U16) => &[11],
            Self::Rgba(Precision::F16) => &[10],
            Self::Rgba32F => &[2],
            Self::Blocks(blocks) => blocks.row().dxgi,
        }
    }

    /// Bytes in an image.
    pub(crate) fn length(self, size: Size) -> u64 {
        match self {
            Self::Rgba(precision) => size.area() * 4 * precision.bytes() as u64,
            Self::Rgba32F => size.area() * FLOATS.bytes() as u64,
            Self::Blocks(blocks) => blocks.length(size) as u64,
        }
    }

    /// A level's codes as colour, whatever they mean, in whole blocks. `None` if `data` is too short.
    pub(crate) fn preview(self, data: &[u8], size: Size) -> Option<Texels> {
        let data = data.get(..self.length(size) as usize)?;
        let content = Content::Color;
        Some(match self {
            Self::Rgba(precision) => {
                let format = TexelFormat { content, precision, has_alpha: true };
                Texels { size, format, data: data.to_vec() }
            }
            Self::Rgba32F => Texels { size, format: FLOATS, data: data.to_vec() }
                .into_format(TexelFormat { content, ..FLOATS }),
            Self::Blocks(blocks) => {
                let stored = blocks.implied_content().unwrap_or(content);
                let mut texels = decode_blocks(blocks, data, stored, Blocks::aligned(size));
                texels.format.content = content;
                texels
            }
        })
    }

    /// One level in this format, encoded on all cores. `progress` is given the number of texels that
    /// were done since its last call, and stops the work with an error.
    #[cfg(feature = "writers")]
    pub fn encode(
        self,
        level: Texels,
        progress: impl Fn(u64) -> crate::Result<()> + Sync,
    ) -> crate::Result<Vec<u8>> {
        use rayon::prelude::*;
        let blocks = match self {
            Self::Blocks(blocks) => blocks,
            Self::Rgba(precision) => {
                let format = TexelFormat { precision, has_alpha: true, ..level.format.narrowed() };
                return progress(level.size.area()).map(|()| level.into_format(format).data);
            }
            Self::Rgba32F => {
                return progress(level.size.area()).map(|()| level.into_format(FLOATS).data);
            }
        };
        let band = |rows: &[u8]| {
            let size = Size::new(level.size.width, (rows.len() / level.stride()) as u32);
            progress(size.area())?;
            Ok(blocks.encode(&Texels { size, format: level.format, data: rows.to_vec() }))
        };
        let bands = level.data.par_chunks(Blocks::SIDE as usize * level.stride());
        Ok(bands.map(band).collect::<crate::Result<Vec<_>>>()?.concat())
    }
}

/// The sizes of all the mips of a texture, from the largest. A GPU rounds their sides down.
pub fn mip_sizes(size: Size) -> impl ExactSizeIterator<Item = Size> {
    let Size { width, height } = size;
    let count = width.max(height).max(1).ilog2() + 1;
    (0..count).map(move |level| Size::new((width >> level).max(1), (height >> level).max(1)))
}

/// Of a texture with so many `levels`, the smallest whose longer side is at least `side`, or else the
/// first. `None` if that is too large to decode for a preview.
pub(crate) fn preview_level(size: Size, levels: u32, side: u32) -> Option<(usize, Size)> {
    const MOST_TEXELS: u64 = 1 << 24;
    let mips = mip_sizes(size).take(levels as usize).enumerate();
    let chosen = mips.take_while(|(level, it)| *level == 0 || it.width.max(it.height) >= side);
    chosen.last().filter(|(_, size)| (1..=MOST_TEXELS).contains(&size.area()))
}

/// A texture whose levels are all in memory.
#[derive(Clone, Copy, Debug)]
pub struct GpuTexture<'a> {
    /// How the texels are stored.
    pub format: Format,
    /// Whether they are colour. Only 8-bit formats are then sRGB, and the others must be linear.
    pub is_color: bool,
    /// Of one face of the first level.
    pub size: Size,
    /// 1, or 6 for a cube.
    pub faces: u32,
    /// From the largest, each with its faces one after the other.
    pub levels: &'a [Vec<u8>],
    /// Keys and their texts, which only KTX2 holds.
    pub pairs: &'a [(String, String)],
}

impl GpuTexture<'_> {
    /// Of a format's `numbers`, the one for this texture, and whether that is sRGB.
    pub(crate) fn pick(&self, numbers: &[u32]) -> (u32, bool) {
        numbers.get(1).filter(|_| self.is_color).map_or((numbers[0], false), |srgb| (*srgb, true))
    }
}

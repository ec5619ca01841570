//! The block formats that GPUs sample.

use block_compression::{BC6HSettings, BC7Settings, CompressionVariant, decode, encode};
use glam::{Vec4, Vec4Swizzles};
use half::f16;

use super::{Content, Precision, Size, TexelFormat, Texels};
use crate::{Error, Result};

/// A format of 4×4 texels to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blocks {
    /// RGB at half a byte for each texel.
    Bc1,
    /// Red alone: grey data, or occlusion with no roughness or metalness.
    Bc4,
    /// Red and green: the x and y of unit normals.
    Bc5,
    /// Linear RGB of a high range, unsigned.
    Bc6h,
    /// RGBA at a byte for each texel.
    Bc7,
}

impl Blocks {
    /// The side of a block.
    pub const SIDE: u32 = 4;
    pub(super) const ALL: [Self; 5] = [Self::Bc1, Self::Bc4, Self::Bc5, Self::Bc6h, Self::Bc7];

    pub(super) fn name(self) -> &'static str {
        ["bc1", "bc4", "bc5", "bc6h", "bc7"][self as usize]
    }

    /// Bytes in a block.
    pub fn bytes(self) -> usize {
        if matches!(self, Self::Bc1 | Self::Bc4) { 8 } else { 16 }
    }

    /// Bytes in an image.
    pub fn length(self, size: Size) -> usize {
        let [across, down] = [size.width, size.height].map(|it| it.div_ceil(Self::SIDE) as usize);
        across * down * self.bytes()
    }

    /// The precision that it decodes to.
    pub fn precision(self) -> Precision {
        if self == Self::Bc6h { Precision::F16 } else { Precision::U8 }
    }

    /// For BC7, the quick search.
    fn variant(self, has_alpha: bool) -> CompressionVariant {
        match self {
            Self::Bc1 => CompressionVariant::BC1,
            Self::Bc4 => CompressionVariant::BC4,
            Self::Bc5 => CompressionVariant::BC5,
            Self::Bc6h => CompressionVariant::BC6H(BC6HSettings::fast()),
            Self::Bc7 if has_alpha => CompressionVariant::BC7(BC7Settings::alpha_ultrafast()),
            Self::Bc7 => CompressionVariant::BC7(BC7Settings::opaque_ultra_fast()),
        }
    }

    /// The blocks of an image, in rows. Its sides must be multiples of 4.
    #[doc(hidden)]
    pub fn encode(self, image: &Texels) -> Result<Vec<u8>> {
        let Size { width, height } = image.size;
        if !(width.is_multiple_of(Self::SIDE) && height.is_multiple_of(Self::SIDE)) {
            return Err(Error::new(format!("{} is no whole number of blocks", image.size)));
        }
        let format = TexelFormat { precision: self.precision(), has_alpha: true, ..image.format };
        let rgba = Texels::from_rows(image.size, format, |y, values| {
            image.format.read(image.row(y), values);
            match self {
                // Their z is worked out from x and y, which is right for unit normals only.
                Self::Bc5 => values.iter_mut().for_each(|it| *it = Content::Normal.resolved(*it)),
                Self::Bc6h => values.iter_mut().for_each(|it| *it = it.max(Vec4::ZERO)),
                _ => {}
            }
        });
        let (variant, mut blocks) =
            (self.variant(image.format.has_alpha), vec![0; self.length(image.size)]);
        if self == Self::Bc6h {
            let halves: Vec<f16> =
                rgba.data.as_chunks().0.iter().map(|it| f16::from_le_bytes(*it)).collect();
            encode::compress_rgba16(variant, &halves, &mut blocks, width, height, 4 * width);
        } else {
            encode::compress_rgba8(variant, &rgba.data, &mut blocks, width, height, 4 * width);
        }
        if self == Self::Bc7 {
            refine_bc7(&rgba, image.format.has_alpha, &mut blocks);
        }
        Ok(blocks)
    }

    /// `blocks` must have the [length](Self::length) of `size`, whose sides are multiples of 4.
    pub(super) fn decode(self, blocks: &[u8], content: Content, size: Size) -> Texels {
        let (Size { width, height }, variant) = (size, self.variant(true));
        if self == Self::Bc6h {
            return decode_halves(blocks, content, size);
        }
        let mut data = vec![0; 4 * size.area() as usize];
        decode::decompress_blocks_as_rgba8(variant, width, height, blocks, &mut data);
        let format = TexelFormat { content, precision: Precision::U8, has_alpha: true };
        let mut texels = Texels { size, format, data };
        if self != Self::Bc7 || content != Content::Color {
            texels.drop_alpha();
        }
        let complete: fn(Vec4) -> Vec4 = match (self, content) {
            (Self::Bc4, Content::Orm) => |it| Vec4::ONE.with_x(it.x),
            (Self::Bc4, _) => |it| it.xxxw(),
            (Self::Bc5, _) => {
                |it| it.with_z(0.5 + (0.25 - (it.xy() - 0.5).length_squared()).max(0.0).sqrt())
            }
            _ => return texels,
        };
        texels.update(complete);
        texels
    }
}

/// Searches BC7's partitions for the blocks that one line of colours suits badly. That search takes
/// 14 times as long, and most blocks of a photo have no need of it.
fn refine_bc7(rgba: &Texels, has_alpha: bool, blocks: &mut [u8]) {
    /// A block's summed squares at an error of 2.5 codes in red, green and blue, which is 40 dB.
    const POOR: u32 = 300;
    let settings =
        if has_alpha { BC7Settings::alpha_very_fast() } else { BC7Settings::opaque_very_fast() };
    let across = rgba.size.width / Blocks::SIDE;
    for (index, block) in (0..).zip(blocks.as_chunks_mut::<16>().0) {
        let (left, top) = (16 * (index % across) as usize, Blocks::SIDE * (index / across));
        let rows = [0, 1, 2, 3].map(|y| rgba.row(top + y)[left..].as_chunks::<16>().0[0]);
        let (wanted, mut found) = (rows.as_flattened(), [0; 64]);
        decode::decode_block_bc7(block, &mut found, 16);
        let squares = wanted.iter().zip(found).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2));
        if squares.sum::<u32>() > POOR {
            encode::compress_rgba8(CompressionVariant::BC7(settings), wanted, block, 4, 4, 16);
        }
    }
}

/// Block by block, as the library's function for whole images mixes up RGB and RGBA.
fn decode_halves(blocks: &[u8], content: Content, size: Size) -> Texels {
    let (side, stride) = (Blocks::SIDE as usize, 3 * size.width as usize);
    let (across, mut halves) =
        (size.width as usize / side, vec![f16::ZERO; 3 * size.area() as usize]);
    for (index, block) in blocks.chunks_exact(Blocks::Bc6h.bytes()).enumerate() {
        let start = side * (index / across * stride + index % across * 3);
        decode::decode_block_bc6h(block, &mut halves[start..], stride, false);
    }
    let format = TexelFormat { content, precision: Precision::F16, has_alpha: false };
    Texels { size, format, data: halves.into_iter().flat_map(f16::to_le_bytes).collect() }
}

//! From the bytes of a tile to its blocks or its texels.

use bakehouse_assets::image::{self, Content, Precision, Size, TexelFormat, Texels};
use glam::{Vec4, Vec4Swizzles};

use super::codec::{Blocks, Codec};
use crate::{Error, Result, zstandard};

const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// What a tile holds once zstd is undone.
pub(super) enum Unpacked<'a> {
    File(&'a [u8]),
    Halves(Vec<u8>),
    Blocks(Blocks, Vec<u8>),
}

impl<'a> Unpacked<'a> {
    /// Fails unless the bytes are a tile of `size`.
    pub fn new(bytes: &'a [u8], codec: Codec, size: Size) -> Result<Self> {
        let inflate = |length: usize| {
            let wrong = || Error::new(format!("it does not unpack to {length} bytes"));
            zstandard::decompress(bytes, length).ok_or_else(wrong)
        };
        match codec {
            Codec::Blocks(blocks) => Ok(Self::Blocks(blocks, inflate(blocks.length(size))?)),
            _ if bytes.starts_with(ZSTD_MAGIC) => {
                Ok(Self::Halves(inflate(8 * size.area() as usize)?))
            }
            _ => match image::size(bytes)? {
                found if found == size => Ok(Self::File(bytes)),
                found => Err(Error::new(format!("it is {found}, not {size}"))),
            },
        }
    }

    pub fn decode(self, content: Content, size: Size) -> Result<Texels> {
        let mut texels = match self {
            Self::File(bytes) => return Texels::decode(bytes, content, Vec::new()),
            Self::Blocks(blocks, data) => decode_blocks(blocks, &data, content, size),
            Self::Halves(data) => {
                let format = TexelFormat { content, precision: Precision::F16, has_alpha: true };
                Texels { size, format, data }
            }
        };
        texels.drop_opaque_alpha();
        Ok(texels)
    }
}

/// `data` must have the [length](Blocks::length) of `size`, whose sides are multiples of 4.
pub fn decode_blocks(blocks: Blocks, data: &[u8], content: Content, size: Size) -> Texels {
    let (side, width) = (Blocks::SIDE as usize, size.width as usize);
    let has_alpha = blocks == Blocks::Bc1 || blocks.has_alpha();
    let format = TexelFormat { content, precision: blocks.precision(), has_alpha };
    let mut texels = Texels { size, format, data: vec![0; size.area() as usize * format.bytes()] };
    let (row_bytes, stride) = (side * format.bytes(), texels.stride());
    for (index, block) in data.chunks_exact(blocks.bytes()).enumerate() {
        let start = index / (width / side) * side * stride + index % (width / side) * row_bytes;
        let out = &mut texels.data[start..];
        match blocks {
            Blocks::Bc1 => bcdec_rs::bc1(block, out, stride),
            Blocks::Bc7 => bcdec_rs::bc7(block, out, stride),
            Blocks::Bc4 | Blocks::Bc5 => {
                // Each channel is a block of BC4.
                for (channel, block) in block.as_chunks().0.iter().enumerate() {
                    for (at, value) in bc4(block).into_iter().enumerate() {
                        out[at / side * stride + at % side * 3 + channel] = value;
                    }
                }
            }
            Blocks::Bc6h => {
                let mut halves = [0; 48];
                bcdec_rs::bc6h_half(block, &mut halves, 3 * side, false);
                let bytes = halves.map(u16::to_le_bytes);
                for (y, row) in bytes.as_flattened().chunks_exact(row_bytes).enumerate() {
                    out[y * stride..][..row_bytes].copy_from_slice(row);
                }
            }
        }
    }
    if !blocks.has_alpha() || content != Content::Color {
        texels.drop_alpha();
    }
    let complete: fn(Vec4) -> Vec4 = match (blocks, content) {
        (Blocks::Bc4, Content::Orm) => |it| Vec4::ONE.with_x(it.x),
        (Blocks::Bc4, _) => |it| it.xxxw(),
        (Blocks::Bc5, _) => {
            |it| it.with_z(0.5 + (0.25 - (it.xy() - 0.5).length_squared()).max(0.0).sqrt())
        }
        (Blocks::Bc1 | Blocks::Bc6h | Blocks::Bc7, _) => return texels,
    };
    texels.update(complete);
    texels
}

/// Rounds down, so that a store decodes as it always has. The library's decoder rounds to nearest.
fn bc4(block: &[u8; 8]) -> [u8; 16] {
    let (first, last) = (u32::from(block[0]), u32::from(block[1]));
    let steps = if first > last { 7 } else { 5 };
    let palette: [u8; 8] = std::array::from_fn(|index| match index as u32 {
        0 | 1 => block[index],
        6 if steps == 5 => 0,
        7 if steps == 5 => u8::MAX,
        index => (((steps + 1 - index) * first + (index - 1) * last) / steps) as u8,
    });
    let indices = u64::from_le_bytes(*block) >> 16;
    std::array::from_fn(|at| palette[(indices >> (3 * at) & 7) as usize])
}

#[cfg(test)]
mod tests {
    use block_compression::{BC7Settings, CompressionVariant, decode};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(200) })]

        #[test]
        fn any_bytes_decode_as_in_another_library(data in prop::collection::vec(any::<u8>(), 96)) {
            let size = Size::new(12, 8);
            decode_blocks(Blocks::Bc6h, &data, Content::Data, size);
            for (blocks, variant) in [
                (Blocks::Bc1, CompressionVariant::BC1),
                (Blocks::Bc4, CompressionVariant::BC4),
                (Blocks::Bc5, CompressionVariant::BC5),
                (Blocks::Bc7, CompressionVariant::BC7(BC7Settings::alpha_ultrafast())),
            ] {
                let (data, mut expected) = (&data[..blocks.length(size)], [0; 4 * 96]);
                decode::decompress_blocks_as_rgba8(variant, 12, 8, data, &mut expected);
                let (found, channels) = (decode_blocks(blocks, data, Content::Data, size), blocks.row().channels.min(3));
                for (found, expected) in found.data.chunks(3).zip(expected.chunks(4)) {
                    prop_assert_eq!(&found[..channels], &expected[..channels], "{:?}", blocks);
                }
            }
        }
    }
}

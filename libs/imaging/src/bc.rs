//! Encodes the block formats that GPUs sample. Blocks come in rows, and where a side is no multiple
//! of 4, the last column or row fills up its blocks.

use bakehouse_assets::image::{Content, Precision, Size, TexelFormat, Texels};
use block_compression::{BC6HSettings, BC7Settings, CompressionVariant, decode, encode};
use glam::Vec4;
use half::f16;

const SIDE: u32 = 4;

/// Opaque RGB.
pub fn bc1(image: &Texels) -> Vec<u8> {
    compress(CompressionVariant::BC1, &rgba(image, Precision::U8, |value| value))
}

/// Red alone.
pub fn bc4(image: &Texels) -> Vec<u8> {
    compress(CompressionVariant::BC4, &rgba(image, Precision::U8, |value| value))
}

/// The x and y of normals. They are made unit vectors first, as a shader works out z from them.
pub fn bc5(image: &Texels) -> Vec<u8> {
    compress(CompressionVariant::BC5, &rgba(image, Precision::U8, |it| Content::Normal.resolve(it)))
}

/// Unsigned RGB of a high range.
pub fn bc6h(image: &Texels) -> Vec<u8> {
    let Texels { size, data, .. } = rgba(image, Precision::F16, |value| value.max(Vec4::ZERO));
    let halves: Vec<f16> = data.as_chunks().0.iter().map(|it| f16::from_le_bytes(*it)).collect();
    let variant = CompressionVariant::BC6H(BC6HSettings::fast());
    let mut blocks = vec![0; variant.blocks_byte_size(size.width, size.height)];
    encode::compress_rgba16(variant, &halves, &mut blocks, size.width, size.height, 4 * size.width);
    blocks
}

/// RGBA: a quick search, and a longer one for the blocks that it leaves poor.
pub fn bc7(image: &Texels) -> Vec<u8> {
    let (rgba, has_alpha) = (rgba(image, Precision::U8, |value| value), image.format.has_alpha);
    let settings =
        if has_alpha { BC7Settings::alpha_ultrafast() } else { BC7Settings::opaque_ultra_fast() };
    let mut blocks = compress(CompressionVariant::BC7(settings), &rgba);
    refine_bc7(&rgba, has_alpha, &mut blocks);
    blocks
}

/// The image in whole blocks, with each value passed through `prepare`.
fn rgba(image: &Texels, precision: Precision, prepare: impl Fn(Vec4) -> Vec4 + Sync) -> Texels {
    let Size { width, height } = image.size;
    let size = Size::new(width.next_multiple_of(SIDE), height.next_multiple_of(SIDE));
    let format = TexelFormat { precision, has_alpha: true, ..image.format.narrowed() };
    Texels::from_rows(size, format, |y, values| {
        image.format.read(image.row(y.min(height - 1)), values);
        let last = values[width as usize - 1];
        values[width as usize..].fill(last);
        values.iter_mut().for_each(|value| *value = prepare(*value));
    })
}

fn compress(variant: CompressionVariant, rgba: &Texels) -> Vec<u8> {
    let Size { width, height } = rgba.size;
    let mut blocks = vec![0; variant.blocks_byte_size(width, height)];
    encode::compress_rgba8(variant, &rgba.data, &mut blocks, width, height, 4 * width);
    blocks
}

/// Searches BC7's partitions for the blocks that one line of colours suits badly. That search takes
/// 14 times as long, and most blocks of a photo have no need of it.
fn refine_bc7(rgba: &Texels, has_alpha: bool, blocks: &mut [u8]) {
    /// A block's summed squares at an error of 2.5 codes in red, green and blue, which is 40 dB.
    const POOR: u32 = 300;
    let settings =
        if has_alpha { BC7Settings::alpha_very_fast() } else { BC7Settings::opaque_very_fast() };
    let across = rgba.size.width / SIDE;
    for (index, block) in (0..).zip(blocks.as_chunks_mut::<16>().0) {
        let (left, top) = (16 * (index % across) as usize, SIDE * (index / across));
        let rows = [0, 1, 2, 3].map(|y| rgba.row(top + y)[left..].as_chunks::<16>().0[0]);
        let (wanted, mut found) = (rows.as_flattened(), [0; 64]);
        decode::decode_block_bc7(block, &mut found, 16);
        let squares = wanted.iter().zip(found).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2));
        if squares.sum::<u32>() > POOR {
            encode::compress_rgba8(CompressionVariant::BC7(settings), wanted, block, 4, 4, 16);
        }
    }
}

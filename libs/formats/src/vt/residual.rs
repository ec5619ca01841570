//! What half floats lack of 32-bit ones. It follows a tile's half floats in a frame that zstd skips,
//! so a reader that knows nothing of it still reads the tile.

use bakehouse_assets::image::{Content, Precision, TexelFormat, Texels, half};

use crate::zstandard;

const SKIPPABLE_MAGIC: &[u8] = b"\x50\x2a\x4d\x18";
/// Ends the frame, after its length, so that it is found without parsing the one before.
const TAG: &[u8] = b"BKHVTF32";
const TEXEL_BYTES: usize = 12;

pub const FORMAT: TexelFormat =
    TexelFormat { content: Content::Data32, precision: Precision::F16, has_alpha: false };

/// Each of a tile's RGBA half floats but alpha, as the bytes of a 32-bit one.
fn widened(halves: &[u8]) -> impl Iterator<Item = u8> {
    let samples = halves.as_chunks::<2>().0.chunks_exact(4).flat_map(|texel| &texel[..3]);
    samples.flat_map(|sample| half::to_f32(u16::from_le_bytes(*sample)).to_le_bytes())
}

/// Where a byte of the texels is stored: like bytes lie together, and so compress.
fn place(index: usize, texels: usize) -> usize {
    index % TEXEL_BYTES * texels + index / TEXEL_BYTES
}

/// Appends the frame for a tile in [`FORMAT`], which was rounded to `halves`.
#[cfg(feature = "writers")]
pub fn append(tile: &Texels, halves: &[u8], level: i32, out: &mut Vec<u8>) -> crate::Result<()> {
    let mut planes = vec![0; tile.data.len()];
    for (index, (exact, rounded)) in tile.data.iter().zip(widened(halves)).enumerate() {
        planes[place(index, tile.size.area() as usize)] = exact ^ rounded;
    }
    let frame = zstandard::compress(&planes, level)?;
    let length = ((frame.len() + 4 + TAG.len()) as u32).to_le_bytes();
    out.extend([SKIPPABLE_MAGIC, &length, &frame, &length, TAG].concat());
    Ok(())
}

/// The compressed residual at the end of a tile, if it has one.
pub fn find(tile: &[u8]) -> Option<&[u8]> {
    let length: &[u8; 4] = tile.strip_suffix(TAG)?.last_chunk()?;
    let (before, frame) =
        tile.split_at(tile.len().checked_sub(u32::from_le_bytes(*length) as usize)?);
    before.strip_suffix(length)?.strip_suffix(SKIPPABLE_MAGIC)?;
    frame.strip_suffix(TAG)?.strip_suffix(length)
}

/// The texels in [`FORMAT`]; `None` if the residual is not one of these `halves`.
pub fn apply(residual: &[u8], halves: &[u8]) -> Option<Vec<u8>> {
    let texels = halves.len() / 8;
    let planes = zstandard::decompress(residual, TEXEL_BYTES * texels)?;
    Some(widened(halves).enumerate().map(|(at, byte)| byte ^ planes[place(at, texels)]).collect())
}

//! The `ATTRIBUTES` mode. Items come in blocks, and a block holds a plane for each byte of an
//! item: how that byte differs from the item before.

use super::stream::{Stream, unzigzag};
use crate::{Error, Result, memory};

const VERSION_0: u8 = 0xa0;
const VERSION_1: u8 = 0xa1;

const BLOCK_BYTES: usize = 8192;
const BLOCK_ITEMS: usize = 256;
/// The values of a plane that share a width in bits.
const GROUP: usize = 16;

/// `stride` is a multiple of 4, from 4 to 256.
pub fn decode(packed: &[u8], count: usize, stride: usize) -> Result<Vec<u8>> {
    let (header, mut stream) = Stream::open(packed, VERSION_0..=VERSION_1)?;
    let (has_modes, words) = (header == VERSION_1, stride / 4);
    let (used, least) = if has_modes { (stride + words, 24) } else { (stride, 32) };
    let tail = stream.take_tail(used.max(least))?;
    let (first_item, modes) = tail[tail.len() - used..].split_at(stride);
    let mut previous: Vec<u32> =
        first_item.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let deltas = (0..words).map(|word| Delta::with_mode(modes.get(word).copied().unwrap_or(0)));
    let deltas = deltas.collect::<Result<Vec<_>>>()?;

    let block_items = (BLOCK_BYTES / stride / GROUP * GROUP).min(BLOCK_ITEMS);
    stream.require(count.div_ceil(block_items) * words)?;
    let mut bytes = memory::zeroed(count * stride, "unpacking it")?;
    let mut planes = [[0; BLOCK_ITEMS]; 4];
    for block in bytes.chunks_mut(block_items * stride) {
        let items = block.len() / stride;
        let controls = if has_modes { Some(stream.take(words)?) } else { None };
        for (word, (value, delta)) in previous.iter_mut().zip(&deltas).enumerate() {
            for (byte, plane) in planes.iter_mut().enumerate() {
                match controls.map(|controls| two_bits(controls[word], byte)) {
                    None => read_groups(&mut stream, [0, 2, 4, 8], items, plane)?,
                    Some(0) => read_groups(&mut stream, [0, 1, 2, 4], items, plane)?,
                    Some(1) => read_groups(&mut stream, [1, 2, 4, 8], items, plane)?,
                    Some(2) => plane.fill(0),
                    Some(_) => plane[..items].copy_from_slice(stream.take(items)?),
                }
            }
            for (place, item) in block.chunks_exact_mut(stride).enumerate() {
                let stored = planes.each_ref().map(|plane| plane[place]);
                *value = delta.apply(*value, u32::from_le_bytes(stored));
                item[4 * word..][..4].copy_from_slice(&value.to_le_bytes());
            }
        }
    }
    stream.finish()?;
    Ok(bytes)
}

fn two_bits(byte: u8, place: usize) -> usize {
    usize::from((byte >> (2 * place)) & 3)
}

/// Reads a plane in which each group chooses one of four `widths`.
fn read_groups(
    stream: &mut Stream,
    widths: [usize; 4],
    items: usize,
    plane: &mut [u8; BLOCK_ITEMS],
) -> Result<()> {
    let groups = items.div_ceil(GROUP);
    let choices = stream.take(groups.div_ceil(4))?;
    for (number, group) in plane.as_chunks_mut::<GROUP>().0[..groups].iter_mut().enumerate() {
        let width = widths[two_bits(choices[number / 4], number % 4)];
        let bits = stream.take(GROUP * width / 8)?;
        match width {
            0 => group.fill(0),
            8 => group.copy_from_slice(bits),
            _ => {
                // All ones stand for a whole byte, which follows the group.
                let escape = (1 << width) - 1;
                for (place, value) in group.iter_mut().enumerate() {
                    let (byte, bit) = (place * width / 8, place * width % 8);
                    // Single bits fill a byte from the bottom, and wider values from the top.
                    let shift = if width == 1 { bit } else { 8 - width - bit };
                    let short = (bits[byte] >> shift) & escape;
                    *value = if short == escape { stream.byte()? } else { short };
                }
            }
        }
    }
    Ok(())
}

/// How four bytes of an item follow from those of the item before.
#[derive(Clone, Copy)]
enum Delta {
    Bytes,
    Halves,
    Xor { rotation: u32 },
}

impl Delta {
    fn with_mode(mode: u8) -> Result<Self> {
        match mode {
            0 => Ok(Self::Bytes),
            1 => Ok(Self::Halves),
            _ if mode & 0xf == 2 => Ok(Self::Xor { rotation: u32::from(mode >> 4) }),
            _ => Err(Error::new(format!("a channel has the unknown mode {mode:#04x}"))),
        }
    }

    #[inline]
    fn apply(self, previous: u32, stored: u32) -> u32 {
        let sum = |shift: u32, mask: u32| {
            ((previous >> shift).wrapping_add(unzigzag((stored >> shift) & mask)) & mask) << shift
        };
        match self {
            Self::Bytes => sum(0, 0xff) | sum(8, 0xff) | sum(16, 0xff) | sum(24, 0xff),
            Self::Halves => sum(0, 0xffff) | sum(16, 0xffff),
            Self::Xor { rotation } => previous ^ stored.rotate_right(rotation),
        }
    }
}

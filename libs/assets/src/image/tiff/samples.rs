//! From a decompressed row to numbers: predictors, byte order, and depths that fill no whole byte.

use crate::Result;
use crate::image::format::unsupported;
use crate::image::{Depth, half};

/// The type of a stored sample, with its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Unsigned(u8),
    Signed(u8),
    Float(u8),
}

impl Number {
    /// `format` is the value of the tag SampleFormat.
    pub fn new(format: u32, bits: u64) -> Result<Self> {
        match (format, bits) {
            (1 | 4, 1..=16 | 32 | 64) => Ok(Self::Unsigned(bits as u8)),
            (2, 8 | 16 | 32 | 64) => Ok(Self::Signed(bits as u8)),
            (3, 16 | 32 | 64) => Ok(Self::Float(bits as u8)),
            (1..=4, _) => Err(unsupported(format!("{bits}-bit TIFF"))),
            _ => Err(unsupported("complex-number TIFF")),
        }
    }

    pub fn bits(self) -> u8 {
        let (Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits)) = self;
        bits
    }

    /// The type that holds the same numbers in memory.
    pub fn depth(self) -> Depth {
        match self {
            Self::Unsigned(..=8) => Depth::U8,
            Self::Unsigned(..=16) => Depth::U16,
            _ => Depth::F32,
        }
    }

    /// Bytes in a sample of [`Self::depth`].
    pub fn unpacked_bytes(self) -> usize {
        match self.depth() {
            Depth::U8 => 1,
            Depth::U16 => 2,
            Depth::F32 => 4,
        }
    }

    /// The largest sample; 1 for floats.
    pub fn max(self) -> f64 {
        match self {
            Self::Unsigned(bits) => 2_f64.powi(bits.into()) - 1.0,
            Self::Signed(bits) => 2_f64.powi(i32::from(bits) - 1) - 1.0,
            Self::Float(_) => 1.0,
        }
    }

    /// `value` as an unpacked sample; `None` if no sample can equal it.
    pub fn unpacked(self, value: f64) -> Option<Vec<u8>> {
        let is_whole = value.fract() == 0.0 && (0.0..=self.max()).contains(&value);
        match self.depth() {
            Depth::U8 => is_whole.then(|| vec![value as u8]),
            Depth::U16 => is_whole.then(|| (value as u16).to_ne_bytes().to_vec()),
            Depth::F32 => Some((value as f32).to_ne_bytes().to_vec()),
        }
    }

    fn to_f32(self, stored: u64) -> f32 {
        match self {
            Self::Unsigned(_) => stored as f32,
            Self::Signed(bits) => ((stored << (64 - bits)) as i64 >> (64 - bits)) as f32,
            Self::Float(16) => half::to_f32(stored as u16),
            Self::Float(32) => f32::from_bits(stored as u32),
            Self::Float(_) => f64::from_bits(stored) as f32,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Predictor {
    None,
    /// Each sample is stored as its difference from the one to its left.
    Horizontal,
    /// A row's highest bytes come first, and so on; then each byte is a difference.
    Float,
}

impl Predictor {
    pub fn new(tag: u32, number: Number) -> Result<Self> {
        match (tag, number) {
            (0 | 1, _) => Ok(Self::None),
            (2, _) if matches!(number.bits(), 8 | 16 | 32 | 64) => Ok(Self::Horizontal),
            (3, Number::Float(_)) => Ok(Self::Float),
            _ => Err(unsupported(format!("{}-bit TIFF with predictor {tag}", number.bits()))),
        }
    }
}

/// What a row of a chunk holds.
#[derive(Clone, Copy)]
pub struct Layout {
    pub width: usize,
    /// In each pixel.
    pub samples: usize,
    pub number: Number,
    pub predictor: Predictor,
    pub is_little_endian: bool,
}

impl Layout {
    pub fn stored_bytes(&self) -> usize {
        (self.width * self.samples * usize::from(self.number.bits())).div_ceil(8)
    }

    /// Turns a row's differences into its samples.
    pub fn undo_predictor(&self, row: &mut [u8]) {
        match (self.predictor, self.number.bits()) {
            (Predictor::None, _) => {}
            (Predictor::Float, _) | (_, 8) => accumulate_bytes(row, self.samples),
            (_, 16) => self.accumulate_words::<2>(row),
            (_, 32) => self.accumulate_words::<4>(row),
            _ => self.accumulate_words::<8>(row),
        }
    }

    /// Fills `out` with the first `kept` samples of each of the row's first pixels, unpacked and in
    /// the machine's byte order.
    pub fn unpack(&self, row: &mut [u8], kept: usize, out: &mut [u8]) {
        let Self { samples, number, predictor, .. } = *self;
        let (bits, count) = (usize::from(number.bits()), self.width * samples);
        self.undo_predictor(row);
        if number == Number::Unsigned(8) && kept == samples {
            return out.copy_from_slice(&row[..out.len()]);
        }
        let row = &*row;
        let interleaved = |index| {
            (0..bits / 8).fold(0, |it, byte| it << 8 | u64::from(row[byte * count + index]))
        };
        match bits {
            _ if predictor == Predictor::Float => self.select(kept, out, interleaved),
            8 => self.select(kept, out, |index| row[index].into()),
            16 => self.select(kept, out, |index| self.load::<2>(row.as_chunks().0[index])),
            32 => self.select(kept, out, |index| self.load::<4>(row.as_chunks().0[index])),
            64 => self.select(kept, out, |index| self.load::<8>(row.as_chunks().0[index])),
            _ => self.select(kept, out, |index| packed(row, index * bits, bits)),
        }
    }

    /// `stored` gives a sample by its place in the row.
    fn select(&self, kept: usize, out: &mut [u8], stored: impl Fn(usize) -> u64) {
        fn fill<const N: usize>(
            out: &mut [u8],
            [kept, samples]: [usize; 2],
            sample: impl Fn(usize) -> [u8; N],
        ) {
            for (x, pixel) in out.as_chunks_mut().0.chunks_mut(kept).enumerate() {
                (x * samples..).zip(pixel).for_each(|(index, out)| *out = sample(index));
            }
        }
        let steps = [kept, self.samples];
        match self.number.depth() {
            Depth::U8 => fill(out, steps, |index| [stored(index) as u8]),
            Depth::U16 => fill(out, steps, |index| (stored(index) as u16).to_ne_bytes()),
            Depth::F32 => fill(out, steps, |it| self.number.to_f32(stored(it)).to_ne_bytes()),
        }
    }

    fn load<const N: usize>(&self, mut bytes: [u8; N]) -> u64 {
        if !self.is_little_endian {
            bytes.reverse();
        }
        let mut wide = [0; 8];
        wide[..N].copy_from_slice(&bytes);
        u64::from_le_bytes(wide)
    }

    fn accumulate_words<const N: usize>(&self, row: &mut [u8]) {
        let words = row.as_chunks_mut::<N>().0;
        for index in self.samples..words.len() {
            let sum = self.load(words[index]).wrapping_add(self.load(words[index - self.samples]));
            words[index].copy_from_slice(&sum.to_le_bytes()[..N]);
            if !self.is_little_endian {
                words[index].reverse();
            }
        }
    }
}

/// `bits` bits from `start`, counted from the highest of the first byte.
fn packed(row: &[u8], start: usize, bits: usize) -> u64 {
    let end = (start + bits).div_ceil(8);
    let bytes = row[start / 8..end].iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte));
    bytes >> (8 * end - start - bits) & ((1 << bits) - 1)
}

/// Adds to each byte the one that stands `step` before it.
fn accumulate_bytes(row: &mut [u8], step: usize) {
    /// With the sums in registers, which is four times as fast.
    fn by<const N: usize>(row: &mut [u8]) {
        let mut sums = [0_u8; N];
        for pixel in row.as_chunks_mut::<N>().0 {
            sums = std::array::from_fn(|band| sums[band].wrapping_add(pixel[band]));
            *pixel = sums;
        }
    }
    match step {
        1 => by::<1>(row),
        3 => by::<3>(row),
        4 => by::<4>(row),
        _ => (step..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - step])),
    }
}

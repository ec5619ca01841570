//! How numbers become bits: each is coded with the odds of those whose neighbours were as large.
//!
//! Every method takes values in units of the quantizer's step. For a writer it rounds and stores
//! them; for a reader it puts the stored whole numbers in their place.

use super::dct::{Block, SIDE, Square};
use super::range::{Chance, Coder};

/// The classes that a sum of magnitudes falls into.
const CLASSES: usize = 14;
/// No number is as large as two to the power of this, plus 2.
const MAX_EXPONENT: usize = 24;
/// The squared error, in steps, that a writer accepts to save a bit.
pub const BIT_PRICE: f32 = 0.13;
/// A block ends after the last diagonal that has a value past this.
const WORTH_A_DIAGONAL: f32 = 0.9;

/// Is it above 0, 1 and 2, and then the exponent of the rest in unary.
type Odds = [Chance; 3 + MAX_EXPONENT];

pub struct Model {
    odds: Vec<Odds>,
    /// For the five bits of a block's number of diagonals, by that of the block before.
    endings: [[Chance; 32]; 8],
    last_ending: usize,
    /// For whether a block is plain, by whether the last one was.
    kinds: [Chance; 2],
    was_plain: bool,
    /// For each frequency or column, a running mean of its magnitudes in 4096ths.
    usual: Vec<u32>,
    /// For each value of a plane, its magnitude in the plane before.
    before: Vec<u8>,
}

impl Model {
    pub fn for_blocks(blocks: usize) -> Self {
        Self::new(SIDE * SIDE + 1, blocks * SIDE * SIDE)
    }

    pub fn new(columns: usize, values: usize) -> Self {
        Self {
            odds: vec![[Chance::EVEN; _]; CLASSES * CLASSES],
            endings: [[Chance::EVEN; 32]; 8],
            last_ending: 0,
            kinds: [Chance::EVEN; 2],
            was_plain: false,
            usual: vec![0; columns],
            before: vec![0; values],
        }
    }

    /// Block `number` of a plane: its frequencies, or if `is_plain` the values themselves. Returns
    /// whether they still have to be transformed.
    pub fn block<C: Coder>(
        &mut self,
        coder: &mut C,
        number: usize,
        Block { width, height, .. }: Block,
        is_plain: bool,
        values: &mut Square<f32>,
    ) -> bool {
        let mut ending = 0;
        if C::IS_WRITER {
            for (y, row) in values.iter().enumerate() {
                let last = row.iter().rposition(|value| value.abs() > WORTH_A_DIAGONAL);
                ending = ending.max(last.map_or(0, |x| x + y + 1));
            }
        }
        let (endings, mut node) = (&mut self.endings[self.last_ending / 4], 1);
        for place in (0..5).rev() {
            node = 2 * node + usize::from(coder.bit(&mut endings[node], ending >> place & 1 != 0));
        }
        self.last_ending = node - 32;
        if self.last_ending == 0 {
            return false;
        }
        let is_plain = coder.bit(&mut self.kinds[usize::from(self.was_plain)], is_plain);
        self.was_plain = is_plain;

        // With two rows above and two columns to the left.
        let mut sizes = [[0u32; SIDE + 2]; SIDE + 2];
        for y in 0..height.min(self.last_ending) {
            for x in 0..width.min(self.last_ending - y) {
                let near = 2 * (sizes[y + 2][x + 1] + sizes[y + 1][x + 2])
                    + (sizes[y + 1][x + 1] + sizes[y + 2][x] + sizes[y][x + 2])
                    + sizes[y + 1][(x + 3).min(SIDE + 1)];
                let place = number * SIDE * SIDE + y * SIDE + x;
                let column = if is_plain { SIDE * SIDE } else { y * SIDE + x };
                sizes[y + 2][x + 2] = self.value(coder, near, column, place, &mut values[y][x]);
            }
        }
        !is_plain
    }

    /// A plane in rows of as many columns as the model was made for.
    pub fn table<C: Coder>(&mut self, coder: &mut C, values: &mut [f32]) {
        let columns = self.usual.len();
        // Left of the column in hand, this row; from there on, the row above.
        let mut sizes = vec![0u32; columns + 3];
        for (y, row) in values.chunks_exact_mut(columns).enumerate() {
            for (x, value) in row.iter_mut().enumerate() {
                let near = sizes[x] + 2 * sizes[x + 1] + 4 * sizes[x + 2] + sizes[x + 3];
                sizes[x + 2] = self.value(coder, near, x, y * columns + x, value);
            }
        }
    }

    /// Returns the magnitude, up to 255.
    #[inline(always)]
    fn value<C: Coder>(
        &mut self,
        coder: &mut C,
        near: u32,
        column: usize,
        place: usize,
        value: &mut f32,
    ) -> u32 {
        let (usual, before) = (&mut self.usual[column], &mut self.before[place]);
        let odds = &mut self.odds[class(near + u32::from(*before)) * CLASSES + class(*usual >> 8)];
        let (size, mut wanted) = (value.abs(), 0);
        if C::IS_WRITER && size > 0.5 {
            // The sign, and about half a bit to say that it is no more than 1.
            let extra_bits = odds[0].extra_bits_of_one() + 1.5;
            if 2.0 * size - 1.0 > BIT_PRICE * extra_bits {
                wanted = ((size + 0.42) as u32).clamp(1, 1 << MAX_EXPONENT);
            }
        }
        let mut found = 0;
        while found < 3 && coder.bit(&mut odds[found as usize], wanted > found) {
            found += 1;
        }
        if found == 3 {
            let (rest, mut exponent) = (wanted.saturating_sub(2), 0);
            while exponent + 1 < MAX_EXPONENT
                && coder.bit(&mut odds[3 + exponent], rest >> (exponent + 1) != 0)
            {
                exponent += 1;
            }
            found = 2 + (1 << exponent | coder.plain(exponent as u32, rest));
        }
        let is_negative = found > 0 && coder.plain(1, u32::from(*value < 0.0)) == 1;
        *value = if is_negative { -(found as f32) } else { found as f32 };
        let size = found.min(255);
        *usual = *usual - (*usual >> 5) + 128 * size;
        *before = size as u8;
        size
    }
}

/// 0, 1, 2, 3, and then two classes to each doubling.
#[inline(always)]
fn class(sum: u32) -> usize {
    const TABLE: [u8; 97] = {
        let (mut table, mut sum) = ([1; 97], 2usize);
        table[0] = 0;
        while sum < table.len() {
            table[sum] = 2 * sum.ilog2() as u8 + (sum >> (sum.ilog2() - 1) & 1) as u8;
            sum += 1;
        }
        table
    };
    usize::from(TABLE[sum.min(96) as usize])
}

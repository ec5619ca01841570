//! A binary range coder with adaptive probabilities.
//!
//! Writing and reading share one trait, so that a model of the data is written once.

/// The chance that a bit is 0, in 65,536ths. It learns fast at first, and then ever more slowly.
#[derive(Clone, Copy)]
pub struct Chance {
    of_zero: u16,
    seen: u16,
}

impl Chance {
    pub const EVEN: Self = Self { of_zero: 1 << 15, seen: 0 };

    /// About how many more bits a 1 costs than a 0. A float's bits are nearly its logarithm.
    #[inline(always)]
    pub fn extra_bits_of_one(self) -> f32 {
        let log = |chance: u16| f32::from(chance).to_bits() as i32;
        (log(self.of_zero) - log(self.of_zero.wrapping_neg())) as f32 * (1.0 / 8_388_608.0)
    }

    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let (chance, goal) = (i32::from(self.of_zero), if bit { 64 } else { 65_536 - 64 });
        self.of_zero = (chance + ((goal - chance) >> (self.seen + 2).ilog2())) as u16;
        self.seen += u16::from(self.seen < 254);
    }
}

pub trait Coder {
    const IS_WRITER: bool;

    /// A writer stores `bit` and returns it. A reader ignores it, and returns the stored one.
    fn split(&mut self, of_zero: u16, bit: bool) -> bool;

    #[inline(always)]
    fn bit(&mut self, chance: &mut Chance, bit: bool) -> bool {
        let bit = self.split(chance.of_zero, bit);
        chance.learn(bit);
        bit
    }

    /// The low `count` bits of a number, from the highest, each at even odds.
    #[inline(always)]
    fn plain(&mut self, count: u32, number: u32) -> u32 {
        let mut found = 0;
        for place in (0..count).rev() {
            found = found << 1 | u32::from(self.split(1 << 15, number >> place & 1 != 0));
        }
        found
    }
}

pub struct Writer {
    bytes: Vec<u8>,
    low: u32,
    range: u32,
}

impl Writer {
    pub fn new() -> Self {
        Self { bytes: Vec::new(), low: 0, range: u32::MAX }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(self.low.to_be_bytes());
        self.bytes
    }

    fn carry(&mut self) {
        for byte in self.bytes.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
}

impl Coder for Writer {
    const IS_WRITER: bool = true;

    #[inline(always)]
    fn split(&mut self, of_zero: u16, bit: bool) -> bool {
        let bound = (self.range >> 16) * u32::from(of_zero);
        let has_carry;
        (self.low, has_carry) = self.low.overflowing_add(if bit { bound } else { 0 });
        self.range = if bit { self.range - bound } else { bound };
        if has_carry {
            self.carry();
        }
        while self.range < 1 << 24 {
            self.bytes.push((self.low >> 24) as u8);
            (self.low, self.range) = (self.low << 8, self.range << 8);
        }
        bit
    }
}

pub struct Reader<'a> {
    bytes: &'a [u8],
    next: usize,
    code: u32,
    range: u32,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut reader = Self { bytes, next: 0, code: 0, range: u32::MAX };
        (0..4).for_each(|_| reader.take_byte());
        reader
    }

    /// Whether it has wanted more bytes than there are.
    pub fn is_past_end(&self) -> bool {
        self.next > self.bytes.len()
    }

    /// Whether it has read all bytes and no more, as it has after all that was written.
    pub fn is_at_end(&self) -> bool {
        self.next == self.bytes.len()
    }

    #[inline(always)]
    fn take_byte(&mut self) {
        self.code = self.code << 8 | u32::from(self.bytes.get(self.next).copied().unwrap_or(0));
        self.next += 1;
    }
}

impl Coder for Reader<'_> {
    const IS_WRITER: bool = false;

    #[inline(always)]
    fn split(&mut self, of_zero: u16, _: bool) -> bool {
        let bound = (self.range >> 16) * u32::from(of_zero);
        let bit = self.code >= bound;
        self.code -= if bit { bound } else { 0 };
        self.range = if bit { self.range - bound } else { bound };
        while self.range < 1 << 24 {
            self.take_byte();
            self.range <<= 8;
        }
        bit
    }
}

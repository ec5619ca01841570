//! Sequences of points in the unit cube. Each term is a function of its index alone, so any thread
//! can make any of them.

pub use bakehouse_assets::random::{GOLDEN, mix};

/// The first two coordinates place a point, and the third decides whether a density keeps it.
pub struct Sequence {
    kind: Kind,
    /// Added to each term, round the unit interval.
    shift: [f64; 3],
}

enum Kind {
    Random {
        key: u64,
    },
    Halton {
        bases: [u32; 3],
    },
    Sobol,
    /// Hammersley's set of so many terms, scrambled. Unlike the others it is even only as a whole,
    /// and runs along its first axis in order.
    Net {
        terms: u64,
        key: u64,
    },
}

impl Sequence {
    pub fn random(seed: u64) -> Self {
        Self::new(Kind::Random { key: mix(seed) }, 0)
    }

    pub fn halton([a, b]: [u32; 2], seed: u64) -> Self {
        let mut third = 2;
        while have_common_factor(third, a * b) {
            third += 1;
        }
        Self::new(Kind::Halton { bases: [a, b, third] }, seed)
    }

    pub fn sobol(seed: u64) -> Self {
        Self::new(Kind::Sobol, seed)
    }

    pub fn net(terms: u64, seed: u64) -> Self {
        Self::new(Kind::Net { terms, key: mix(seed) }, mix(seed))
    }

    /// Seed 0 leaves a sequence as the textbooks have it.
    fn new(kind: Kind, seed: u64) -> Self {
        let shift = [1, 2, 3].map(|axis| if seed == 0 { 0.0 } else { unit(mix(mix(seed) ^ axis)) });
        Self { kind, shift }
    }

    /// Each coordinate is at least 0 and below 1.
    #[inline]
    pub fn term(&self, index: u64) -> [f64; 3] {
        let term = match self.kind {
            Kind::Random { key } => [0, 1, 2].map(|axis| unit(mix(key ^ mix(3 * index + axis)))),
            // From 1, because term 0 is a corner.
            Kind::Halton { bases } => bases.map(|base| radical_inverse(index + 1, base)),
            // Not base 3 for the last: multiples of 3 tend to have an even number of bits set.
            Kind::Sobol => {
                [unit(index.reverse_bits()), sobol(index), unit(index.wrapping_mul(GOLDEN))]
            }
            Kind::Net { terms, key } => {
                // Shuffling the index too leaves the strata and no trace of a lattice.
                let shuffled = scramble(index.reverse_bits(), key).reverse_bits();
                let across = unit(scramble(shuffled, mix(key)).reverse_bits());
                let along = (index as f64 + self.shift[0]) / terms as f64;
                return [along, across, wrap(unit(index.wrapping_mul(GOLDEN)) + self.shift[2])];
            }
        };
        [0, 1, 2].map(|axis| wrap(term[axis] + self.shift[axis]))
    }
}

pub fn have_common_factor(a: u32, b: u32) -> bool {
    (2..=a).any(|factor| a.is_multiple_of(factor) && b.is_multiple_of(factor))
}

/// Flips each bit or not, by a hash of the bits below it: Owen's scramble of the mirrored number.
fn scramble(bits: u64, key: u64) -> u64 {
    // Multiplying by an even number carries only upwards.
    let factors = [0xbf58_476d_1ce4_e5ba, 0x94d0_49bb_1331_11ee, 0x6a09_e667_f3bc_c906];
    factors.into_iter().fold(bits, |bits, factor| {
        let bits = bits.wrapping_add(key).wrapping_mul(GOLDEN);
        bits ^ bits.wrapping_mul(factor)
    })
}

/// The bits as a binary fraction.
pub fn unit(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

/// Takes a value below 2 round the unit interval.
pub fn wrap(value: f64) -> f64 {
    if value >= 1.0 { value - 1.0 } else { value }
}

/// The digits of `index`, mirrored about the point.
pub fn radical_inverse(mut index: u64, base: u32) -> f64 {
    if base == 2 {
        return unit(index.reverse_bits());
    }
    let (base, mut mirrored, mut scale) = (u64::from(base), 0, 1);
    while index > 0 {
        (mirrored, scale, index) = (mirrored * base + index % base, scale * base, index / base);
    }
    mirrored as f64 / scale as f64
}

/// Sobol's second dimension, whose matrix is Pascal's triangle modulo 2.
fn sobol(mut index: u64) -> f64 {
    let (mut bits, mut column) = (0, 1 << 63);
    while index > 0 {
        bits ^= column * (index & 1);
        (column, index) = (column ^ (column >> 1), index >> 1);
    }
    unit(bits)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn halton_has_the_published_values() {
        assert_eq!([50, 66, 82].map(|i| radical_inverse(i, 2)), [0.296875, 0.2578125, 0.2890625]);
        assert_eq!(Sequence::halton([2, 3], 0).term(4), [5.0 / 8.0, 7.0 / 9.0, 1.0 / 25.0]);
    }

    #[test]
    fn sobol_puts_one_point_in_every_elementary_interval() {
        for columns in (0..=8).map(|power| f64::from(1 << power)) {
            let cell = |[x, y, _]: [f64; 3]| ((x * columns) as u32, (y * 256.0 / columns) as u32);
            let cells: HashSet<_> = (0..256).map(|i| cell(Sequence::sobol(0).term(i))).collect();
            assert_eq!(cells.len(), 256);
        }
    }
}

//! How many rows each codebook gets, for a file of a given size.

use bakehouse_formats::btf::{Description, Onion};
use bakehouse_tool::Result;

use crate::rings::Rings;

/// These bound the memory and the time, and keep every entry within the format's bits.
const MOST_P4: usize = 1 << 20;
const MOST_P3: usize = 1 << 18;
const MOST_DETAIL: usize = 1 << 18;

/// The sectors, by how many entries of P4 a texel's bits would buy. These and the shares below
/// were found on a crop of the rendered stone, where their optimum is flat.
const SECTORS: [(f64, usize); 5] = [(90.0, 36), (55.0, 24), (30.0, 20), (12.0, 16), (6.0, 12)];
/// The share of the file for P3 and all below it, until each texel has its own row of P4.
const LOWER_SHARE: f64 = 0.35;

/// What the size of a file depends on, apart from the plan.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub texels: usize,
    pub rings: usize,
    /// The most measured views on one ring. More sectors than that would add nothing.
    pub azimuths: usize,
    pub onion: Onion,
    /// All that is not a codebook.
    pub header_bytes: u64,
}

impl Shape {
    pub fn of(description: &Description, rings: &Rings) -> Result<Self> {
        Ok(Self {
            texels: description.texels() as usize,
            rings: rings.0.len(),
            azimuths: rings.busiest(&description.views),
            onion: description.grid.onion,
            header_bytes: description.file_bytes()?,
        })
    }
}

/// The most rows of each codebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub sectors: usize,
    pub p4: usize,
    pub p3: usize,
    pub m: usize,
    pub p2: usize,
    pub p1: usize,
    pub i2: usize,
    pub i1: usize,
    pub c: usize,
    pub scale_bits: ScaleBits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScaleBits {
    pub p6: u32,
    pub p4: u32,
    pub p3: u32,
    pub p2: u32,
}

impl Plan {
    /// The plan that spends at most `budget` bytes, or the smallest if none does.
    pub fn within(budget: u64, shape: &Shape) -> Self {
        let spare = budget.saturating_sub(shape.header_bytes) as f64;
        let texel_bits = 8.0 * spare / shape.texels as f64;
        let affordable = texel_bits / f64::from(shape.texels.ilog2() + 4);
        let sectors =
            SECTORS.into_iter().find(|step| affordable >= step.0).map_or(8, |step| step.1);
        // Even, so that every other sector can be chosen at once.
        let sectors = sectors.min(shape.azimuths.next_multiple_of(2).max(4));
        let extra = u32::from(texel_bits >= 1000.0) + u32::from(texel_bits >= 2000.0);
        let scale_bits = ScaleBits {
            p6: 5 + extra,
            p4: 3 + u32::from(sectors > 16) + extra,
            p3: 5 + extra,
            p2: 6 + extra,
        };
        let plan = |p4, p3, detail| Self::new(shape, sectors, scale_bits, p4, p3, detail);
        let fits = |plan: Self| plan.bytes(shape) <= budget;

        // P3 is a power of two while P4 can take up the rest, so that its index wastes no bit.
        let (most_p4, least) = (shape.texels.min(MOST_P4), plan(1, 1, 1).bytes(shape));
        let lower = least + (LOWER_SHARE * budget.saturating_sub(least) as f64) as u64;
        let vectors = largest(MOST_P3, |p3| plan(1, p3, p3).bytes(shape) <= lower);
        let p3 = 1 << (vectors * 4 / 3).ilog2();
        let p3 = if fits(plan(1, p3, p3)) { p3 } else { 1 };
        let p4 = largest(most_p4, |p4| fits(plan(p4, p3, p3)));
        let p3 = largest(MOST_P3, |p3| fits(plan(p4, p3, p3)));
        plan(p4, p3, largest(MOST_DETAIL, |detail| fits(plan(p4, p3, detail))))
    }

    /// `detail` sets the sizes from M down. No codebook has more rows than entries point to it.
    fn new(
        shape: &Shape,
        sectors: usize,
        scale_bits: ScaleBits,
        p4: usize,
        p3: usize,
        detail: usize,
    ) -> Self {
        let Onion { alphas, betas, .. } = shape.onion;
        let part = |share: f64, most: usize| {
            ((detail as f64 * share) as usize).max(detail.isqrt()).min(most)
        };
        let m = part(0.75, (p3 * shape.rings + p4).min(1 << 19));
        let (p2, i2) = (part(0.25, m.min(1 << 16)), part(1.0 / 32.0, m.min(1 << 12)));
        let (p1, i1) = (part(1.0 / 16.0, p2 * alphas), part(1.0 / 64.0, i2 * alphas));
        let c = (2 * detail.isqrt()).min(i1 * betas);
        Self { sectors, p4, p3, m, p2, p1, i2, i1, c, scale_bits }
    }

    /// The size of the file if every row is used.
    pub fn bytes(&self, shape: &Shape) -> u64 {
        let Self { sectors, p4, p3, m, p2, p1, i2, i1, c, scale_bits } = *self;
        let Onion { alphas, betas, .. } = shape.onion;
        let index = |rows: usize| rows.next_power_of_two().ilog2().max(1);
        let plain = |entries: usize, bits: u32| 4 * (entries as u64 * u64::from(bits)).div_ceil(32);
        let scaled = |entries, rows, bits: u32| plain(entries, index(rows) + bits) + (4 << bits);
        shape.header_bytes
            + scaled(shape.texels, p4, scale_bits.p6)
            + scaled(p4 * sectors, p3, scale_bits.p4)
            + scaled(p4, m, scale_bits.p4 + 1)
            + scaled(p3 * shape.rings, m, scale_bits.p3)
            + plain(m, index(p2) + index(i2))
            + scaled(p2 * alphas, p1, scale_bits.p2)
            + plain(p1 * betas, 8)
            + plain(i2 * alphas, index(i1))
            + plain(i1 * betas, index(c))
            + plain(c, 28)
    }
}

/// The largest number up to `most` for which `holds`, or 1.
fn largest(most: usize, holds: impl Fn(usize) -> bool) -> usize {
    let (mut good, mut bad) = (1, most + 1);
    while bad - good > 1 {
        let middle = good.midpoint(bad);
        *(if holds(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}

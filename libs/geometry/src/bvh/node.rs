//! The inner nodes.

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::WIDTH;
use super::vector::{Columns, Vectors};

/// A node or a leaf, by its index.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Link(u32);

impl Link {
    pub const ROOT: Self = Self(0);
    const LEAF: u32 = 1 << 31;

    pub fn node(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn leaf(index: usize) -> Self {
        Self(index as u32 | Self::LEAF)
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & Self::LEAF != 0
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 & !Self::LEAF) as usize
    }
}

/// The boxes of up to sixteen children. A spare lane's box has `low` above `high`, and it links to the root.
#[derive(Clone)]
pub struct Node {
    pub low: Columns,
    pub high: Columns,
    pub children: [Link; WIDTH],
}

impl Node {
    /// The children that exist.
    #[inline(always)]
    pub fn lanes<S: Simd>(&self, simd: S) -> u64 {
        self.exist(simd).to_bitmask()
    }

    #[inline(always)]
    pub fn exist<S: Simd>(&self, simd: S) -> mask32x16<S> {
        self.low.load(simd).x.simd_le(self.high.load(simd).x)
    }

    /// The slab test: how far along a ray it enters and leaves each box. `is_down` has the signs of
    /// its direction, which say through which face of each pair it enters.
    #[inline(always)]
    pub fn slabs<S: Simd>(
        &self,
        simd: S,
        origin: Vectors<S>,
        inverse: Vectors<S>,
        is_down: [bool; 3],
    ) -> (f32x16<S>, f32x16<S>) {
        let (x0, x1) = self.faces(simd, 0, is_down[0]);
        let (y0, y1) = self.faces(simd, 1, is_down[1]);
        let (z0, z1) = self.faces(simd, 2, is_down[2]);
        let near = Vectors { x: x0, y: y0, z: z0 }.minus(origin);
        let far = Vectors { x: x1, y: y1, z: z1 }.minus(origin);
        (
            (near.x * inverse.x).max(near.y * inverse.y).max((near.z * inverse.z).max(0.0)),
            (far.x * inverse.x).min(far.y * inverse.y).min(far.z * inverse.z),
        )
    }

    #[inline(always)]
    fn faces<S: Simd>(&self, simd: S, axis: usize, is_down: bool) -> (f32x16<S>, f32x16<S>) {
        let (low, high) = (&self.low.0[axis], &self.high.0[axis]);
        let (near, far) = std::hint::select_unpredictable(is_down, (high, low), (low, high));
        (f32x16::load_array_ref(simd, near), f32x16::load_array_ref(simd, far))
    }
}

//! JPEG's blocks of 8×8 pixels, and their discrete cosine transform.

use std::f64::consts::PI;
use std::sync::LazyLock;

use bakehouse_assets::simd::simd_level;
use bakehouse_imaging::plane::{Plane, mirror};
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};

pub const SIDE: usize = 8;

/// Pixels or coefficients, by rows.
pub type Block = [[f32; SIDE]; SIDE];

/// A block in registers.
pub type Rows<S> = [f32x8<S>; SIDE];

/// Orthonormal, which is the scale of JPEG's tables.
pub struct Dct {
    /// A wave in each row, and in each column.
    waves: Block,
    transposed: Block,
}

pub static DCT: LazyLock<Dct> = LazyLock::new(|| {
    let cosine = |k: usize, x: usize| ((2 * x + 1) as f64 * k as f64 * PI / 16.0).cos();
    let norm = |k: usize| if k == 0 { 0.125f64.sqrt() } else { 0.5 };
    let waves = std::array::from_fn(|k| std::array::from_fn(|x| (norm(k) * cosine(k, x)) as f32));
    Dct { waves, transposed: transposed(&waves) }
});

impl Dct {
    /// The coefficients of the block whose corner is at `left`, `top`. The plane is mirrored.
    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, plane: &Plane, left: isize, top: isize) -> Rows<S> {
        let mut pixels = [f32x8::splat(simd, 0.0); SIDE];
        for (y, pixels) in (top..).zip(&mut pixels) {
            let row = plane.row(mirror(y, plane.height));
            let values = match row.get(left as usize..).and_then(<[f32]>::first_chunk) {
                Some(inside) => *inside,
                None => mirrored(row, left),
            };
            *pixels = f32x8::from_slice(simd, &values);
        }
        let columns = product(simd, &self.waves, &pixels);
        product(simd, &stored(&columns), &loaded(simd, &self.transposed))
    }

    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S, coefficients: &Rows<S>) -> Rows<S> {
        let columns = product(simd, &self.transposed, coefficients);
        product(simd, &stored(&columns), &loaded(simd, &self.waves))
    }

    /// As [`Self::forward`], outside the loops where time matters.
    pub fn coefficients(&self, plane: &Plane, left: isize, top: isize) -> Block {
        dispatch!(simd_level(), simd => stored(&self.forward(simd, plane, left, top)))
    }

    /// The plane of `like`'s size whose blocks have the coefficients that `block` gives for their
    /// corners. One corner is at `origin`.
    #[inline(always)]
    pub fn assemble<S: Simd>(
        &self,
        simd: S,
        like: &Plane,
        origin: [isize; 2],
        block: impl Fn(isize, isize) -> Rows<S>,
    ) -> Plane {
        let mut plane = Plane::zeros(like.width, like.height);
        let corners = |origin: isize, length: usize| {
            (-(-origin).rem_euclid(SIDE as isize)..length as isize).step_by(SIDE)
        };
        for top in corners(origin[1], like.height) {
            for left in corners(origin[0], like.width) {
                let pixels = stored(&self.inverse(simd, &block(left, top)));
                let skipped = (-left).max(0) as usize;
                let rows = (top..like.height as isize).zip(&pixels).filter(|(y, _)| *y >= 0);
                for (y, pixels) in rows {
                    let row = &mut plane.values[y as usize * like.width..][..like.width];
                    let places = row[left.max(0) as usize..].iter_mut();
                    places.zip(&pixels[skipped..]).for_each(|(value, pixel)| *value = *pixel);
                }
            }
        }
        plane
    }
}

pub fn transposed(block: &Block) -> Block {
    std::array::from_fn(|y| std::array::from_fn(|x| block[x][y]))
}

#[inline(always)]
pub fn loaded<S: Simd>(simd: S, block: &Block) -> Rows<S> {
    let mut rows = [f32x8::splat(simd, 0.0); SIDE];
    for (row, values) in rows.iter_mut().zip(block) {
        *row = f32x8::from_slice(simd, values);
    }
    rows
}

#[inline(always)]
fn stored<S: Simd>(rows: &Rows<S>) -> Block {
    let mut block = Block::default();
    for (values, row) in block.iter_mut().zip(rows) {
        row.store_slice(values);
    }
    block
}

#[cold]
fn mirrored(row: &[f32], left: isize) -> [f32; SIDE] {
    std::array::from_fn(|x| row[mirror(left + x as isize, row.len())])
}

/// Each sum runs in one lane and in order, so every SIMD level gives the same bits.
#[inline(always)]
fn product<S: Simd>(simd: S, left: &Block, right: &Rows<S>) -> Rows<S> {
    let mut result = [f32x8::splat(simd, 0.0); SIDE];
    for (sum, factors) in result.iter_mut().zip(left) {
        for (factor, terms) in factors.iter().zip(right) {
            *sum = terms.mul_add_precise(*factor, *sum);
        }
    }
    result
}

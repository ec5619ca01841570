//! Dense arithmetic. Every sum has a fixed order and no fused step, so that each SIMD level gives
//! the same bits.

use bakehouse_assets::simd::simd_level;
use fearless_simd::{Simd, SimdBase, dispatch, f32x16};

pub const LANES: usize = 16;
/// Rows of a product that are summed together: as many as fit the registers of AVX2.
const ROWS: usize = 6;

/// Runs `work` with the machine's widest vectors. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn wide<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(simd_level(), _simd => work())
}

/// The sum of `term` over two slices, lane by lane.
#[inline(always)]
pub fn sum_pairs(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (&a, &b)| sum + term(a, b));
    // The barrier keeps the compiler from shaping the whole loop after this narrow last step.
    let sums = std::hint::black_box(sums);
    let quarter = |lane: usize| (sums[lane] + sums[lane + 8]) + (sums[lane + 4] + sums[lane + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
}

#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum_pairs(a, b, |a, b| a * b)
}

#[inline(always)]
pub fn norm(vector: &[f32]) -> f32 {
    dot(vector, vector).sqrt()
}

#[inline(always)]
pub fn distance_squared(a: &[f32], b: &[f32]) -> f32 {
    sum_pairs(a, b, |a, b| (a - b) * (a - b))
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f32], factor: f32, vector: &[f32]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

#[inline(always)]
pub fn scale(vector: &mut [f32], factor: f32) {
    vector.iter_mut().for_each(|value| *value *= factor);
}

/// A quotient that is 0 where there is nothing to divide by.
#[inline(always)]
pub fn share(part: f32, whole: f32) -> f32 {
    if whole > 1e-25 { part / whole } else { 0.0 }
}

/// Makes a vector's length 1, unless it is 0, and returns what it was.
#[inline(always)]
pub fn normalize(vector: &mut [f32]) -> f32 {
    let length = norm(vector);
    scale(vector, share(1.0, length));
    length
}

/// A matrix that has `columns`, with its rows and columns exchanged.
pub fn transposed(matrix: &[f32], columns: usize) -> Vec<f32> {
    let rows = matrix.len() / columns;
    let mut result = vec![0.0; matrix.len()];
    for (y, row) in matrix.chunks_exact(columns).enumerate() {
        row.iter().enumerate().for_each(|(x, &value)| result[x * rows + y] = value);
    }
    result
}

/// The product of two matrices in rows. `inner` is the columns of `a`, and the rows of `b`.
pub fn multiply(a: &[f32], b: &[f32], inner: usize) -> Vec<f32> {
    dispatch!(simd_level(), simd => multiply_with(simd, a, b, inner))
}

#[inline(always)]
fn multiply_with<S: Simd>(simd: S, a: &[f32], b: &[f32], inner: usize) -> Vec<f32> {
    let (rows, columns) = (a.len() / inner, b.len() / inner);
    let mut product = vec![0.0; rows * columns];
    let mut strip = vec![[0.0; LANES]; inner];
    for first in (0..columns).step_by(LANES) {
        let width = LANES.min(columns - first);
        for (strip, row) in strip.iter_mut().zip(b.chunks_exact(columns)) {
            copy_lanes(strip, &row[first..], width);
        }
        for top in (0..rows).step_by(ROWS) {
            let mut factors = [&a[..inner]; ROWS];
            for (row, factors) in factors.iter_mut().enumerate() {
                *factors = &a[(top + row).min(rows - 1) * inner..][..inner];
            }
            let mut sums = [f32x16::splat(simd, 0.0); ROWS];
            for (step, values) in strip[..inner].iter().enumerate() {
                let values = f32x16::from_slice(simd, values);
                for row in 0..ROWS {
                    sums[row] += values * factors[row][step];
                }
            }
            for (row, sums) in (top..rows).zip(sums) {
                copy_lanes(&mut product[row * columns + first..], &sums.to_array(), width);
            }
        }
    }
    product
}

/// A whole register goes without a call.
#[inline(always)]
fn copy_lanes(to: &mut [f32], from: &[f32], width: usize) {
    if width == LANES {
        to[..LANES].copy_from_slice(&from[..LANES]);
    } else {
        to.iter_mut().zip(&from[..width]).for_each(|(to, from)| *to = *from);
    }
}

/// Scatters the bits of a counter.
pub fn hash(number: usize) -> usize {
    let mixed = (number as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33) as usize
}

/// At most `most` of the numbers below `count`, rising. Each is drawn from its own stretch, so
/// that none of a material's periods is favoured.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |stretch| {
        let [first, end] =
            [stretch, stretch + 1].map(|at| (at as u64 * count as u64 / taken as u64) as usize);
        first + hash(stretch) % (end - first)
    })
}

/// Orthonormal rows that span most of `samples`, by subspace iteration. Rows for which the samples
/// leave nothing are 0.
pub fn principal_axes(samples: &[f32], dimensions: usize, count: usize, rounds: usize) -> Vec<f32> {
    let (rows, columns) = (samples.len() / dimensions, transposed(samples, dimensions));
    let mut axes: Vec<f32> =
        (0..count * dimensions).map(|at| (hash(at) % 255) as f32 - 127.0).collect();
    for _ in 0..rounds {
        axes = multiply(&multiply(&axes, &columns, dimensions), samples, rows);
        orthonormalize(&mut axes, dimensions);
    }
    axes
}

/// Gram and Schmidt's method on rows. One that adds nothing to those before it becomes 0.
pub fn orthonormalize(axes: &mut [f32], dimensions: usize) {
    wide(
        #[inline(always)]
        || {
            for number in 0..axes.len() / dimensions {
                let (before, rest) = axes.split_at_mut(number * dimensions);
                let axis = &mut rest[..dimensions];
                normalize(axis);
                // Twice, since the first time may leave little but its own rounding.
                for least in [1e-6, 0.5] {
                    for other in before.chunks_exact(dimensions) {
                        add_scaled(axis, -dot(axis, other), other);
                    }
                    if normalize(axis) < least {
                        axis.fill(0.0);
                    }
                }
            }
        },
    );
}

#[cfg(test)]
pub mod tests {
    use fearless_simd::Level;

    use super::*;

    /// From -1 to 1.
    pub fn noise(count: usize, seed: usize) -> Vec<f32> {
        (0..count).map(|at| (hash(at + (seed << 24)) % 2001) as f32 / 1000.0 - 1.0).collect()
    }

    #[test]
    fn a_product_has_the_bits_of_plain_loops_at_every_level() {
        let (rows, inner, columns) = (13, 7, 35);
        let (a, b) = (noise(rows * inner, 1), noise(inner * columns, 2));
        let cell = |at: usize| {
            (0..inner).fold(0.0, |sum, k| {
                sum + b[k * columns + at % columns] * a[at / columns * inner + k]
            })
        };
        let expected: Vec<f32> = (0..rows * columns).map(cell).collect();
        for level in [Level::new(), Level::baseline()] {
            assert_eq!(dispatch!(level, simd => multiply_with(simd, &a, &b, inner)), expected);
        }
    }

    #[test]
    fn principal_axes_span_samples_of_low_rank() {
        let samples = multiply(&noise(50 * 3, 3), &noise(3 * 20, 4), 3);
        let axes = principal_axes(&samples, 20, 5, 3);
        let rebuilt = multiply(&multiply(&samples, &transposed(&axes, 20), 20), &axes, 5);
        assert!(distance_squared(&samples, &rebuilt) < 1e-8 * dot(&samples, &samples));
    }
}

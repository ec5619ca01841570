//! Evens out the mottle that is left along the edges of an enlarged JPEG, by non-local means.

use bakehouse_assets::simd::simd_level;
use bakehouse_imaging::plane::Plane;
use fearless_simd::dispatch;

/// A pixel is blended with those in a square of this radius, without its corners.
const RADIUS: usize = 2;

/// Two pixels are compared by the 3×3 around each.
const MARGIN: usize = RADIUS + 1;

/// Where their surroundings differ by `tolerance` levels, a neighbour counts for an eighth.
pub fn evened(plane: &Plane, tolerance: f32) -> Plane {
    let padded = plane.padded(MARGIN);
    let mut sums = plane.clone();
    let falloff = 1.0 / (9.0 * tolerance * tolerance);
    let (mut weights, mut columns) = (vec![0.0; plane.width], vec![0.0; plane.width + 2]);
    dispatch!(simd_level(), _ => for (y, sums) in sums.values.chunks_mut(plane.width).enumerate() {
        weights.fill(1.0);
        for (across, down) in neighbours() {
            let rows = |x: usize, y: usize| [0, 1, 2].map(|i| &padded.row(y + i)[x..][..columns.len()]);
            let (own, other) = (rows(RADIUS, y + RADIUS), rows(across, y + down));
            compare(own, other, &mut columns);
            blend(&columns, falloff, &other[1][1..], sums, &mut weights);
        }
        sums.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum /= weight);
    });
    sums
}

/// Counted from the square's corner.
fn neighbours() -> impl Iterator<Item = (usize, usize)> {
    let square = (0..=2 * RADIUS).flat_map(|y| (0..=2 * RADIUS).map(move |x| (x, y)));
    square.filter(|(x, y)| (1..2 * RADIUS).contains(&(x.abs_diff(RADIUS) + y.abs_diff(RADIUS))))
}

/// The squared differences, summed down each column.
#[inline(always)]
fn compare([a, b, c]: [&[f32]; 3], [d, e, f]: [&[f32]; 3], columns: &mut [f32]) {
    fn gaps<'a>(own: &'a [f32], other: &'a [f32]) -> impl Iterator<Item = f32> + 'a {
        own.iter().zip(other).map(|(own, other)| (own - other) * (own - other))
    }
    let gaps = gaps(a, d).zip(gaps(b, e)).zip(gaps(c, f));
    for (column, ((top, middle), bottom)) in columns.iter_mut().zip(gaps) {
        *column = top + middle + bottom;
    }
}

#[inline(always)]
fn blend(columns: &[f32], falloff: f32, values: &[f32], sums: &mut [f32], weights: &mut [f32]) {
    let count = sums.len();
    let [left, middle, right] = [0, 1, 2].map(|x| &columns[x..][..count]);
    let (values, weights) = (&values[..count], &mut weights[..count]);
    for x in 0..count {
        let distance = 1.0 + falloff * (left[x] + middle[x] + right[x]);
        let weight = 1.0 / (distance * distance * distance);
        sums[x] += weight * values[x];
        weights[x] += weight;
    }
}

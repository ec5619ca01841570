//! The principal axes of texels, from a sample of them.

use bakehouse_tool::Result;
use rayon::prelude::*;

use crate::kernel::{add_scaled, hash, multiply, orthonormalize, spread, transposed, wide};
use crate::progress::Progress;
use crate::spill::STEP;
use crate::vq::round;

/// Texels, and rows, that are multiplied together.
const TILE: usize = 256;
const BAND: usize = 96;
/// Of subspace iteration, which starts from texels and so needs few.
const ROUNDS: usize = 2;

/// One channel of some texels in every image.
pub struct Samples {
    /// The numbers of the texels, rising.
    pub texels: Vec<usize>,
    /// Each has a row of up to `TILE` texels for every image.
    tiles: Vec<Vec<i16>>,
}

pub struct Axis {
    /// The mean square of the texels along it.
    pub energy: f32,
    /// A unit vector, with a value for each image.
    pub direction: Vec<f32>,
}

impl Samples {
    pub fn new(texels: usize, most: usize, images: usize) -> Self {
        let texels: Vec<usize> = spread(texels, most).collect();
        let tiles = texels.chunks(TILE).map(|tile| Vec::with_capacity(tile.len() * images));
        Self { tiles: tiles.collect(), texels }
    }

    /// Adds images, each with a value for every one of `texels`.
    pub fn extend(&mut self, images: &[f32]) {
        for image in images.chunks_exact(self.texels.len()) {
            for (tile, values) in self.tiles.iter_mut().zip(image.chunks(TILE)) {
                tile.extend(values.iter().map(|value| round(value * (1.0 / STEP))));
            }
        }
    }

    /// The mean of each image.
    pub fn means(&self) -> Vec<f32> {
        let mut sums = vec![0i64; self.tiles[0].len() / TILE.min(self.texels.len())];
        for (tile, texels) in self.tiles.iter().zip(self.texels.chunks(TILE)) {
            for (sum, row) in sums.iter_mut().zip(tile.chunks_exact(texels.len())) {
                *sum += row.iter().map(|&steps| i64::from(steps)).sum::<i64>();
            }
        }
        sums.iter().map(|&sum| sum as f32 * STEP / self.texels.len() as f32).collect()
    }

    /// Up to `count` axes, the largest first, of the images times their `gains`.
    pub fn axes(&self, gains: &[f32], count: usize, progress: Progress) -> Result<Vec<Axis>> {
        let (rows, texels) = (gains.len(), self.texels.len());
        let count = count.min(rows).min(texels);
        // Rows from `first` on, of a tile.
        let band = |tile: &[i16], first: usize, height: usize| {
            let (width, mut values) = (tile.len() / rows, Vec::new());
            for (row, gain) in tile.chunks_exact(width).zip(gains).skip(first).take(height) {
                values.extend(row.iter().map(|&steps| f32::from(steps) * (STEP * gain)));
            }
            values
        };
        // For each tile, a row for each texel.
        let coordinates = |axes: &[f32]| -> Vec<Vec<f32>> {
            let of_tile = |tile: &Vec<i16>| {
                transposed(&multiply(axes, &band(tile, 0, rows), rows), tile.len() / rows)
            };
            self.tiles.par_iter().map(of_tile).collect()
        };
        let mut axes = Vec::with_capacity(count * rows);
        for (number, texel) in spread(texels, count).enumerate() {
            let tile = &self.tiles[texel / TILE];
            let column = tile[texel % TILE..].iter().step_by(tile.len() / rows).zip(gains);
            axes.extend(column.map(|(&steps, gain)| f32::from(steps) * gain));
            // Equal texels would span too little, and a glint may be in none of them.
            let noise = (number * rows..).map(|at| (hash(at) % 17) as f32 - 8.0);
            axes[number * rows..].iter_mut().zip(noise).for_each(|(value, noise)| *value += noise);
        }
        orthonormalize(&mut axes, rows);
        for round in (0..ROUNDS).filter(|_| count < rows) {
            progress.nth(round, ROUNDS + 1).begin()?;
            let found = coordinates(&axes);
            let next = |first: usize| {
                let mut sums = vec![0.0; BAND.min(rows - first) * count];
                for (tile, found) in self.tiles.iter().zip(&found) {
                    let product = multiply(&band(tile, first, BAND), found, tile.len() / rows);
                    add_scaled(&mut sums, 1.0, &product);
                }
                sums
            };
            let bands: Vec<_> = (0..rows).into_par_iter().step_by(BAND).map(next).collect();
            axes = transposed(&bands.concat(), count);
            orthonormalize(&mut axes, rows);
        }
        progress.nth(ROUNDS, ROUNDS + 1).begin()?;
        let (energies, turn) = diagonalize(&coordinates(&axes), count);
        let directions = multiply(&turn, &axes, count);
        let axis = |(energy, direction): (f32, &[f32])| Axis {
            energy: energy / texels as f32,
            direction: direction.to_vec(),
        };
        Ok(energies.into_iter().zip(directions.chunks_exact(rows)).map(axis).collect())
    }
}

/// The principal axes of vectors of `size` values, which come in several lists: their sums of
/// squares from the largest, and the axes as rows.
pub fn diagonalize(lists: &[Vec<f32>], size: usize) -> (Vec<f32>, Vec<f32>) {
    let mut matrix = vec![0f64; size * size];
    for lists in lists.chunks(16) {
        let square = |list: &Vec<f32>| multiply(&transposed(list, size), list, list.len() / size);
        for part in lists.par_iter().map(square).collect::<Vec<_>>() {
            matrix.iter_mut().zip(part).for_each(|(sum, value)| *sum += f64::from(value));
        }
    }
    // No eigenvalue is then 0, so every row ends as an axis.
    let shift = 1e-9 * matrix.iter().step_by(size + 1).sum::<f64>() + 1e-30;
    matrix.iter_mut().step_by(size + 1).for_each(|value| *value += shift);
    let squares = wide(
        #[inline(always)]
        || make_rows_orthogonal(&mut matrix, size),
    );
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&a, &b| squares[b].total_cmp(&squares[a]));
    let (mut values, mut axes) = (Vec::new(), Vec::with_capacity(matrix.len()));
    for row in order {
        let length = squares[row].sqrt().max(f64::MIN_POSITIVE);
        values.push((length - shift).max(0.0) as f32);
        axes.extend(matrix[row * size..][..size].iter().map(|value| (value / length) as f32));
    }
    (values, axes)
}

/// Hestenes's one-sided Jacobi method. Each row of a symmetric matrix becomes an eigenvector times
/// its eigenvalue. Returns their squares.
#[inline(always)]
fn make_rows_orthogonal(matrix: &mut [f64], size: usize) -> Vec<f64> {
    let mut squares = vec![0.0; size];
    for sweep in 0.. {
        let mut is_settled = true;
        squares
            .iter_mut()
            .zip(matrix.chunks_exact(size))
            .for_each(|(sum, row)| *sum = overlap(row, row));
        for second in (1..size).filter(|_| sweep < 30) {
            let (before, rest) = matrix.split_at_mut(second * size);
            for (first, a) in before.chunks_exact_mut(size).enumerate() {
                let both = overlap(a, &rest[..size]);
                if both * both <= 1e-10 * (squares[first] * squares[second]).abs() {
                    continue;
                }
                let ratio = (squares[second] - squares[first]) / (2.0 * both);
                let tan = 1f64.copysign(ratio) / (ratio.abs() + (1.0 + ratio * ratio).sqrt());
                let cos = 1.0 / (1.0 + tan * tan).sqrt();
                for (a, b) in a.iter_mut().zip(&mut rest[..size]) {
                    (*a, *b) = (cos * (*a - tan * *b), cos * (*b + tan * *a));
                }
                squares[first] -= tan * both;
                squares[second] += tan * both;
                is_settled = false;
            }
        }
        if is_settled {
            break;
        }
    }
    squares
}

#[inline(always)]
fn overlap(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    std::hint::black_box(sums).iter().sum::<f64>()
        + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::tests::noise;
    use crate::kernel::{dot, scale};

    #[test]
    fn finds_the_axes_that_texels_were_made_of() {
        let (rows, texels, sizes) = (100, 700, [6.0, 1.5, 0.4, 0.1]);
        let mut known = noise(4 * rows, 1);
        orthonormalize(&mut known, rows);
        let mut pictures = noise(4 * texels, 2);
        orthonormalize(&mut pictures, texels);
        for (picture, size) in pictures.chunks_exact_mut(texels).zip(sizes) {
            scale(picture, size * (texels as f32).sqrt());
        }
        let mut samples = Samples::new(texels, texels, rows);
        samples.extend(&multiply(&transposed(&known, rows), &pictures, 4));
        for count in [6, rows] {
            let axes = samples.axes(&vec![1.0; rows], count, Progress::new(&|_| Ok(()))).unwrap();
            for ((axis, known), size) in axes.iter().zip(known.chunks(rows)).zip(sizes) {
                assert!(dot(&axis.direction, known).abs() > 0.999);
                assert!((axis.energy.sqrt() / size - 1.0).abs() < 0.01, "{}", axis.energy);
            }
            assert!(axes[4].energy < 1e-4);
        }
    }
}

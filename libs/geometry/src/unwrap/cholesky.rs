//! Sparse symmetric matrices, and their Cholesky factors in envelope form.

use glam::{DVec2, DVec4};

#[derive(Default)]
pub struct Matrix {
    pub diagonal: Vec<f64>,
    /// Where each row's entries end.
    ends: Vec<usize>,
    /// The columns and values off the diagonal. A column may come twice in a row.
    entries: Vec<(u32, f64)>,
}

impl Matrix {
    pub fn len(&self) -> usize {
        self.diagonal.len()
    }

    pub fn push_row(&mut self, diagonal: f64, entries: impl IntoIterator<Item = (u32, f64)>) {
        self.diagonal.push(diagonal);
        self.entries.extend(entries);
        self.ends.push(self.entries.len());
    }

    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[if row == 0 { 0 } else { self.ends[row - 1] }..self.ends[row]]
    }

    /// A row, without its diagonal, times `x`.
    pub fn off_diagonal(&self, row: usize, x: &[DVec2]) -> DVec2 {
        self.row(row).iter().fold(DVec2::ZERO, |sum, &(at, value)| sum + x[at as usize] * value)
    }

    /// The rows that `first` is connected to, breadth first.
    fn breadth_first(&self, first: u32) -> Vec<u32> {
        let (mut order, mut is_seen) = (Vec::with_capacity(self.len()), vec![false; self.len()]);
        order.push(first);
        is_seen[first as usize] = true;
        let mut done = 0;
        while let Some(&row) = order.get(done) {
            done += 1;
            for &(column, _) in self.row(row as usize) {
                if !std::mem::replace(&mut is_seen[column as usize], true) {
                    order.push(column);
                }
            }
        }
        order
    }
}

pub struct Cholesky {
    /// Reverse Cuthill-McKee, which keeps the rows short.
    order: Vec<u32>,
    /// Where each row begins, and the last one ends.
    starts: Vec<usize>,
    /// Each row from its first entry on. It ends with the reciprocal of the diagonal.
    values: Vec<f64>,
}

impl Cholesky {
    /// Factors a connected, positive definite matrix, unless the mean square of the lengths of the
    /// factor's rows, which is the work for each, would be over `limit`.
    pub fn new(matrix: &Matrix, limit: usize) -> Option<Self> {
        let mut order = matrix.breadth_first(*matrix.breadth_first(0).last()?);
        order.reverse();
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &row)| ranks[row as usize] = rank);
        let (mut starts, mut work) = (vec![0], 0_usize);
        for (rank, &row) in order.iter().enumerate() {
            let columns = matrix.row(row as usize).iter().map(|it| ranks[it.0 as usize]);
            let length = rank + 1 - columns.fold(rank, usize::min);
            starts.push(starts[rank] + length);
            work = work.saturating_add(length * length);
        }
        if work / order.len() > limit {
            return None;
        }
        let mut values = vec![0.0; starts[order.len()]];
        // Each entry of a row waits for the last, so four rows are factored side by side.
        let mut panel = Vec::new();
        for (top, sources) in (0..).step_by(4).zip(order.chunks(4)) {
            let first_of = |rank: usize| rank + 1 - (starts[rank + 1] - starts[rank]);
            let first = (top..top + sources.len()).map(first_of).fold(top, usize::min);
            panel.clear();
            panel.resize(top + 4 - first, DVec4::ZERO);
            for (lane, &source) in sources.iter().enumerate() {
                for &(column, value) in matrix.row(source as usize) {
                    if ranks[column as usize] < top + lane {
                        panel[ranks[column as usize] - first][lane] += value;
                    }
                }
            }
            for at in 0..top - first {
                let other = &values[starts[first + at]..starts[first + at + 1]];
                let (last, shared) = (other.len() - 1, at.min(other.len() - 1));
                let known = dot(&panel[at - shared..at], &other[last - shared..last]);
                panel[at] = (panel[at] - known) * other[last];
            }
            for (lane, &source) in sources.iter().enumerate() {
                let (rank, diagonal) = (top + lane, matrix.diagonal[source as usize]);
                let (at, row) = (rank - first, &mut values[starts[rank]..starts[rank + 1]]);
                let length = row.len() - 1;
                let own = &panel[at - length..at];
                row.iter_mut().zip(own).for_each(|(value, lanes)| *value = lanes[lane]);
                let known = dot(own, &row[..length]);
                row[length] = (diagonal - known[lane]).max(1e-14 * diagonal).sqrt().recip();
                panel[at] = (panel[at] - known) * row[length];
            }
        }
        Some(Self { order, starts, values })
    }

    pub fn solve(&self, b: &[DVec2], solution: &mut [DVec2]) {
        let mut x = Vec::from_iter(self.order.iter().map(|&row| b[row as usize]));
        let row = |rank: usize| {
            let end = self.starts[rank + 1] - 1;
            (&self.values[self.starts[rank]..end], self.values[end])
        };
        for rank in 0..x.len() {
            let (row, reciprocal) = row(rank);
            let (pairs, rest) = row.as_chunks::<2>();
            let mut sums = [rest.first().map_or(DVec2::ZERO, |it| x[rank - 1] * it), DVec2::ZERO];
            for (values, x) in pairs.iter().zip(x[rank - row.len()..rank].as_chunks::<2>().0) {
                sums = [sums[0] + x[0] * values[0], sums[1] + x[1] * values[1]];
            }
            x[rank] = (x[rank] - sums[0] - sums[1]) * reciprocal;
        }
        for rank in (0..x.len()).rev() {
            let (row, reciprocal) = row(rank);
            let value = x[rank] * reciprocal;
            solution[self.order[rank] as usize] = value;
            x[rank - row.len()..rank].iter_mut().zip(row).for_each(|(x, it)| *x -= value * it);
        }
    }
}

#[inline]
fn dot(lanes: &[DVec4], values: &[f64]) -> DVec4 {
    let (pairs, rest) = values.as_chunks::<2>();
    let mut sums = [DVec4::ZERO; 2];
    for (lanes, values) in lanes.as_chunks::<2>().0.iter().zip(pairs) {
        sums = [sums[0] + lanes[0] * values[0], sums[1] + lanes[1] * values[1]];
    }
    sums[0] + sums[1] + rest.first().map_or(DVec4::ZERO, |it| lanes[values.len() - 1] * it)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_solves_grids_of_any_number_of_rows() {
        for (width, count) in [(1, 1), (2, 3), (3, 14), (7, 45), (9, 80)] {
            let mut matrix = Matrix::default();
            for row in 0..count {
                let near = [-width, -1, 1, width].map(|it: i32| row + it);
                let near = near.into_iter().filter(|it| (0..count).contains(it));
                matrix.push_row(
                    9.0,
                    near.map(|it| (it as u32, -1.0 - f64::from((it + row) % 3) / 2.0)),
                );
            }
            let x = Vec::from_iter((0..count).map(|it| DVec2::from_angle(it.into())));
            let b =
                Vec::from_iter((0..x.len()).map(|it| matrix.off_diagonal(it, &x) + 9.0 * x[it]));
            let mut found = vec![DVec2::ZERO; x.len()];
            Cholesky::new(&matrix, usize::MAX).unwrap().solve(&b, &mut found);
            assert!(found.iter().zip(&x).all(|(a, b)| a.abs_diff_eq(*b, 1e-12)), "{count}");
        }
    }
}

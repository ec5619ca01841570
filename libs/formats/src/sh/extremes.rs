//! The least value of a smooth function of direction.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

/// Rows of the first grid for each band: eight to a wave of the last one.
const ROWS_PER_BAND: usize = 4;
/// The descent ends at this share of the grid's spacing.
const LAST_STEP: f64 = 1e-3;
/// Ends a descent that creeps along the floor of a ring.
const MAX_STEPS: usize = 64;

/// The least of `value`, which has no band past `degree`, or is the least of several such.
///
/// A grid alone misses up to a sixth of a ring's depth, so each of its troughs is followed down.
pub(super) fn least(degree: usize, value: impl Fn(DVec3) -> f64) -> f64 {
    let rows = ROWS_PER_BAND * (degree + 2);
    let columns = 2 * rows;
    let direction = |cell: usize| {
        let (radius, z) = (((cell / columns) as f64 + 0.5) * PI / rows as f64).sin_cos();
        let (y, x) = ((cell % columns) as f64 * TAU / columns as f64).sin_cos();
        DVec3::new(radius * x, radius * y, z)
    };
    let grid: Vec<f64> = (0..rows * columns).map(|cell| value(direction(cell))).collect();
    let mut least = grid.iter().copied().fold(f64::INFINITY, f64::min);
    for (cell, &here) in grid.iter().enumerate() {
        let (row, column) = (cell / columns, cell % columns);
        let around = [
            (row.saturating_sub(1), column),
            ((row + 1).min(rows - 1), column),
            (row, (column + 1) % columns),
            (row, (column + columns - 1) % columns),
        ]
        .map(|(row, column)| grid[row * columns + column]);
        // A trough falls less between the points of the grid than it rises to its neighbours.
        let rise = around.into_iter().fold(here, f64::max) - here;
        if around.iter().all(|&other| here <= other) && here - rise < least {
            least = least.min(descend(direction(cell), 0.5 * PI / rows as f64, &value));
        }
    }
    least
}

/// Steps to the lowest of four neighbours, and halves the step where none is lower.
fn descend(mut at: DVec3, first_step: f64, value: impl Fn(DVec3) -> f64) -> f64 {
    let (mut lowest, mut step) = (value(at), first_step);
    for _ in 0..MAX_STEPS {
        let (from, (right, up)) = (at, at.any_orthonormal_pair());
        for way in [right, up, -right, -up] {
            let next = (from + step * way).normalize();
            let found = value(next);
            if found < lowest {
                (at, lowest) = (next, found);
            }
        }
        if at == from {
            step /= 2.0;
        }
        if step < LAST_STEP * first_step {
            break;
        }
    }
    lowest
}

//! The cells that a chart and its padding take.

use glam::DVec2;

/// Covers the rounding of UVs, in texels.
pub const SLACK: f64 = 0.02;

/// Some cells of one row.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub row: u32,
    pub start: u32,
    pub end: u32,
}

pub struct Footprint {
    pub size: [u32; 2],
    /// The longest first, and then all over it, so that a place that is taken is soon found out.
    pub runs: Vec<Run>,
    /// The mean row of its cells.
    pub centre: f64,
}

impl Footprint {
    /// Of polygons in texels, from `SLACK` up to `extent`. It reaches `padding` texels past them on
    /// the right and on top, so footprints that share no cell have that many whole texels between.
    pub fn new(
        edges: impl Iterator<Item = [DVec2; 2]>,
        extent: DVec2,
        padding: f64,
        cell: f64,
    ) -> Self {
        let (before, after, shrink) =
            (SLACK / 2.0 / cell, (padding + SLACK / 2.0) / cell, cell.recip());
        let size = (extent * shrink + after).to_array().map(|it| it as u32 + 1);
        let ([right, top], words) = (size.map(|it| it as usize - 1), size[0] as usize / 64 + 1);
        // The cells that the outline touches, and those where a row's centre line crosses it.
        let mut touched = vec![0_u64; words * (top + 1)];
        let mut crossed = touched.clone();
        for [a, b] in edges {
            let (low, high) =
                if a.y < b.y { (a * shrink, b * shrink) } else { (b * shrink, a * shrink) };
            let slope = (high.x - low.x) / (high.y - low.y).max(1e-12);
            let x_at = |y: f64| match y {
                y if y <= low.y => low.x,
                y if y >= high.y => high.x,
                y => low.x + slope * (y - low.y),
            };
            for row in whole(low.y - before)..whole(high.y + after).min(top) + 1 {
                let y = f64::from(row as u32);
                let (p, q) = (x_at(y - after), x_at(y + 1.0 + before));
                let (left, far) = if p < q { (p, q) } else { (q, p) };
                let (first, last) = (whole(left - before), whole(far + after).min(right));
                for word in first / 64..last / 64 + 1 {
                    let from = u64::MAX << first.saturating_sub(64 * word);
                    touched[row * words + word] |=
                        from & u64::MAX >> (64 * word + 63).saturating_sub(last);
                }
                if low.y <= y + 0.5 && y + 0.5 < high.y {
                    let column = whole(x_at(y + 0.5)).min(right);
                    crossed[row * words + column / 64] ^= 1 << (column % 64);
                }
            }
        }
        let mut runs = Vec::new();
        for (row, (touched, crossed)) in (0..).zip(touched.chunks(words).zip(crossed.chunks(words)))
        {
            let (mut parity, mut carry, mut start) = (0, 0, None);
            for (word, (touched, crossed)) in (0..).zip(touched.iter().zip(crossed)) {
                let inside =
                    [1, 2, 4, 8, 16, 32].iter().fold(*crossed, |bits, by| bits ^ bits << by)
                        ^ parity;
                parity = (inside >> 63).wrapping_neg();
                let bits = inside | touched;
                let mut changes = bits ^ (bits << 1 | carry);
                carry = bits >> 63;
                while changes != 0 {
                    let end = 64 * word + changes.trailing_zeros();
                    match start.take() {
                        Some(start) => runs.push(Run { row, start, end }),
                        None => start = Some(end),
                    }
                    changes &= changes - 1;
                }
            }
        }
        let cells = runs.iter().map(|run| (f64::from(run.end - run.start), f64::from(run.row)));
        let (count, moment) = cells.fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.0 * it.1));
        Self { size, runs: scattered(&runs), centre: moment / count }
    }

    /// Turned by half a turn.
    pub fn reversed(&self) -> Self {
        let [width, height] = self.size;
        let turn = |run: &Run| Run {
            row: height - 1 - run.row,
            start: width - run.end,
            end: width - run.start,
        };
        let centre = f64::from(height - 1) - self.centre;
        Self { size: self.size, runs: self.runs.iter().map(turn).collect(), centre }
    }
}

/// Rounds down, to 0 at least. A cast to 64 unsigned bits takes several times as long.
fn whole(value: f64) -> usize {
    value as u32 as usize
}

/// In the order of their numbers' reversed bits, after the longest.
fn scattered(runs: &[Run]) -> Vec<Run> {
    let count = runs.len().next_power_of_two().max(2);
    let order = (0..count).map(|at| at.reverse_bits() >> (usize::BITS - count.ilog2()));
    let mut runs = Vec::from_iter(order.filter_map(|at| runs.get(at).copied()));
    if let Some(longest) = (0..runs.len()).max_by_key(|&at| runs[at].end - runs[at].start) {
        runs[..=longest].rotate_right(1);
    }
    runs
}

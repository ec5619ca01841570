//! Which texels may share their light: those that lie side by side on a surface, with no wall between.

use rayon::prelude::*;

use super::texels::Texel;
use crate::tracer::Tracer;

/// The cosine of the sharpest bend that a link crosses.
const BEND: f32 = 0.7;

/// Whether two texels that are neighbours in the lightmap are so on the surface too.
pub fn are_adjacent(a: &Texel, b: &Texel) -> bool {
    a.normal.dot(b.normal) > BEND && a.origin.distance(b.origin) <= 2.0 * a.span.max(b.span)
}

/// Whether nothing stands between two texels that lie close together.
pub fn are_open(tracer: &Tracer, a: &Texel, b: &Texel) -> bool {
    if !a.is_near_geometry && !b.is_near_geometry || tracer.sees(a.origin, b.origin) {
        return true;
    }
    // The straight way runs under a surface that bulges.
    let bulge = (b.normal - a.normal).dot(b.origin - a.origin) / 2.0;
    let over = a.origin.midpoint(b.origin) + (a.normal + b.normal).normalize_or_zero() * bulge;
    bulge > 0.0 && tracer.sees(a.origin, over) && tracer.sees(over, b.origin)
}

/// For each texel, the run of linked texels that it is in: along its row, and along its column.
pub struct Runs {
    pub side: usize,
    pub numbers: Vec<[u16; 2]>,
}

impl Runs {
    pub fn find(tracer: &Tracer, texels: &[Texel], side: usize) -> Self {
        let is_cut = |index: usize, step: usize| {
            let (a, b) = (&texels[index - step], &texels[index]);
            !(are_adjacent(a, b) && are_open(tracer, a, b))
        };
        let cuts = |it: usize| {
            [!it.is_multiple_of(side) && is_cut(it, 1), it >= side && is_cut(it, side)]
                .map(u16::from)
        };
        let mut numbers: Vec<[u16; 2]> = (0..texels.len()).into_par_iter().map(cuts).collect();
        for index in 0..numbers.len() {
            numbers[index][0] += if index.is_multiple_of(side) { 0 } else { numbers[index - 1][0] };
            numbers[index][1] += if index < side { 0 } else { numbers[index - side][1] };
        }
        Self { side, numbers }
    }

    /// The texel that is `by` farther along an `axis` from that at `x`, `y`, if it is in the same run.
    #[inline]
    pub fn step(&self, [x, y]: [usize; 2], axis: usize, by: isize) -> Option<usize> {
        let mut to = [x, y];
        to[axis] = to[axis].checked_add_signed(by).filter(|&it| it < self.side)?;
        let other = to[1] * self.side + to[0];
        (self.numbers[other][axis] == self.numbers[y * self.side + x][axis]).then_some(other)
    }
}

//! Resamples single channels, which are mirrored at their edges.

use super::{Filter, Taps};
use crate::plane::{Plane, extend_mirrored, mirror};

impl Plane {
    /// Pixels outside the plane are mirrored in.
    pub fn resampled(&self, x: &Taps, y: &Taps) -> Self {
        // Along rows is the slow way, so it gets the fewer rows. The order must not depend on
        // the size, or tiles would round differently.
        match y.shrinks {
            true => self.along_columns(y).along_rows(x),
            false => self.along_rows(x).along_columns(y),
        }
    }

    /// With pixels `step` times as wide.
    pub fn scaled(&self, filter: Filter, step: f64) -> Self {
        let taps = |length| Taps::new(filter, 0..(length as f64 / step) as isize, step);
        self.resampled(&taps(self.width), &taps(self.height))
    }

    /// Twice the size, by Lanczos.
    pub fn interpolated(&self) -> Self {
        self.scaled(Filter::Lanczos, 0.5)
    }

    pub fn convolved(&self, weights: &[f32]) -> Self {
        let taps = |count| Taps::convolution(weights, count);
        self.resampled(&taps(self.width), &taps(self.height))
    }

    fn along_rows(&self, taps: &Taps) -> Self {
        let (span, mut row) = (taps.span(), Vec::new());
        let mut values = Vec::with_capacity(taps.firsts.len() * self.height);
        for y in 0..self.height {
            row.clear();
            extend_mirrored(&mut row, self.row(y), span.clone());
            values.extend(taps.runs().map(|(first, weights)| {
                let run = &row[(first - span.start) as usize..];
                weights.iter().zip(run).map(|(weight, value)| weight * value).sum::<f32>()
            }));
        }
        Self { width: taps.firsts.len(), height: self.height, values }
    }

    fn along_columns(&self, taps: &Taps) -> Self {
        let mut result = Self::zeros(self.width, taps.firsts.len());
        for (sums, (first, weights)) in result.values.chunks_mut(self.width).zip(taps.runs()) {
            for (y, weight) in (first..).zip(weights) {
                let row = self.row(mirror(y, self.height));
                sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        result
    }
}

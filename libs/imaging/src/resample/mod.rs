//! Separable resampling: a [`Filter`] gives [`Taps`] for each axis, which apply to texels or planes.

mod planes;
mod texels;

use std::f64::consts::PI;
use std::ops::Range;

pub use texels::{resample_rows, resample_window, resize};

/// A reconstruction filter. When an image shrinks, the filter widens to match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Filter {
    /// Three lobes.
    Lanczos,
    Triangle,
    /// Catmull-Rom at a `boxiness` of 0, a box at 1, and a blend of the two in between.
    Cubic {
        boxiness: f64,
    },
}

impl Filter {
    pub const BICUBIC: Self = Self::Cubic { boxiness: 0.0 };
    pub const BOX: Self = Self::Cubic { boxiness: 1.0 };

    fn radius(self) -> f64 {
        match self {
            Self::Lanczos => 3.0,
            Self::Triangle => 1.0,
            Self::Cubic { .. } => 2.0,
        }
    }

    fn weight(self, distance: f64) -> f64 {
        let x = distance.abs();
        match self {
            _ if x >= self.radius() => 0.0,
            Self::Lanczos if x.fract() == 0.0 => f64::from(x == 0.0),
            Self::Lanczos => 3.0 * (PI * x).sin() * (PI * x / 3.0).sin() / (PI * PI * x * x),
            Self::Triangle => 1.0 - x,
            Self::Cubic { boxiness } => {
                let cubic = match x < 1.0 {
                    true => (1.5 * x - 2.5) * x * x + 1.0,
                    false => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
                };
                cubic * (1.0 - boxiness) + f64::from(x < 0.5) * boxiness
            }
        }
    }

    /// What halving with this filter leaves of the finest wave that the result can hold.
    pub fn gain_at_limit(self) -> f32 {
        let taps = Taps::new(self, 0..1, 2.0);
        let wave = |at: isize| ((at as f64 - 0.5) * PI / 2.0).cos() as f32;
        (taps.firsts[0]..).zip(&taps.weights).map(|(at, weight)| weight * wave(at)).sum()
    }
}

/// For each pixel along one axis of the result, the weights of a run of source pixels.
pub struct Taps {
    length: usize,
    shrinks: bool,
    firsts: Vec<isize>,
    weights: Vec<f32>,
}

impl Taps {
    /// For the `pixels` of a result whose pixels are each `step` source pixels wide.
    pub fn new(filter: Filter, pixels: Range<isize>, step: f64) -> Self {
        let stretch = step.max(1.0);
        let support = filter.radius() * stretch;
        let length = (2.0 * support).ceil() as usize;
        let (mut firsts, mut weights) = (Vec::new(), Vec::new());
        for pixel in pixels {
            let centre = (pixel as f64 + 0.5) * step - 0.5;
            let first = (centre - support).floor() as isize + 1;
            let start = weights.len();
            let distances = (first..).take(length).map(|at| (at as f64 - centre) / stretch);
            weights.extend(distances.map(|distance| filter.weight(distance) as f32));
            let sum: f32 = weights[start..].iter().sum();
            weights[start..].iter_mut().for_each(|weight| *weight /= sum);
            firsts.push(first);
        }
        Self { length, shrinks: step > 1.0, firsts, weights }
    }

    /// One bilinear sample for each of `count` pixels that cover `window` of the source. That suits
    /// any enlargement, and reductions down to a half.
    pub fn bilinear(window: Range<f64>, count: u32) -> Self {
        let step = (window.end - window.start) / f64::from(count);
        let (mut firsts, mut weights) = (Vec::new(), Vec::new());
        for pixel in 0..count {
            let centre = window.start + (f64::from(pixel) + 0.5) * step - 0.5;
            let share = (centre - centre.floor()) as f32;
            firsts.push(centre.floor() as isize);
            weights.extend([1.0 - share, share]);
        }
        Self { length: 2, shrinks: step > 1.0, firsts, weights }
    }

    /// For each of `count` pixels, the exact mean of the area that it covers of `source` pixels.
    pub fn area(source: u32, count: u32) -> Self {
        let step = f64::from(source) / f64::from(count);
        let length = step.ceil() as usize + usize::from(!source.is_multiple_of(count));
        let (mut firsts, mut weights) = (Vec::new(), Vec::new());
        for pixel in 0..count {
            let (start, end) = (f64::from(pixel) * step, f64::from(pixel + 1) * step);
            let share = |at: f64| ((end.min(at + 1.0) - start.max(at)).max(0.0) / step) as f32;
            firsts.push(start as isize);
            weights.extend((start as isize..).take(length).map(|at| share(at as f64)));
        }
        Self { length, shrinks: step > 1.0, firsts, weights }
    }

    /// The same `weights` around each of `count` pixels.
    pub fn convolution(weights: &[f32], count: usize) -> Self {
        let firsts = (0..count as isize).map(|at| at - weights.len() as isize / 2).collect();
        Self { length: weights.len(), shrinks: false, firsts, weights: weights.repeat(count) }
    }

    /// The source pixels that are read.
    pub fn span(&self) -> Range<isize> {
        self.firsts[0]..self.firsts[self.firsts.len() - 1] + self.length as isize
    }

    pub fn shifted(mut self, by: isize) -> Self {
        self.firsts.iter_mut().for_each(|first| *first += by);
        self
    }

    fn runs(&self) -> impl Iterator<Item = (isize, &[f32])> {
        self.firsts.iter().copied().zip(self.weights.chunks_exact(self.length))
    }
}

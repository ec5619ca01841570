//! Gives chroma back the edges that subsampling and coarse steps took, from those of luma.
//!
//! Within a few pixels, chroma is nearly a linear function of luma. The fit is the guided filter of
//! He, Sun and Tang (2010), and its result is held to the file's quantisation intervals.

use bakehouse_imaging::plane::Plane;
use bakehouse_imaging::resample::{Filter, Taps};

use super::quantiser::{Leeway, Quantiser};

/// The pixels to which a line is fitted, and those over which the lines are averaged.
const WINDOW: [f32; 3] = [0.25, 0.5, 0.25];
const SPREAD: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];

/// The variance of luma under which a slope is mostly chance.
const FLAT: f32 = 5.0;

/// The share that chroma takes of luma's detail past its own resolution.
const DETAIL: f32 = 0.7;

const LEEWAY: Leeway = Leeway { zero: 0.5, other: 0.2 };

/// The decoder's blend of neighbours, seen at chroma's own size, is `[1, 6, 1] / 8`. This undoes it.
const UNBLEND: [f32; 7] =
    [-0.006, 0.0416, -0.2427, std::f32::consts::SQRT_2, -0.2427, 0.0416, -0.006];

/// Luma at chroma's size, and what the fit needs of it.
pub struct Guide {
    ratio: [usize; 2],
    small: Plane,
    mean: Plane,
    variance: Plane,
    /// What luma has past chroma's resolution, if that is lower.
    finest: Option<Plane>,
}

impl Guide {
    /// `luma` starts at the corner of a chroma block, and its sides are multiples of `ratio`.
    pub fn new(luma: &Plane, ratio: [usize; 2]) -> Self {
        let small = shrunk(luma, ratio);
        let mean = small.convolved(&WINDOW);
        let variance = covariance(&small, &small, &mean, &mean);
        let finest = (ratio != [1, 1])
            .then(|| enlarged(&small, ratio).zip(luma, |smooth, luma| luma - smooth));
        Self { ratio, small, mean, variance, finest }
    }

    /// `decoded` is chroma at the image's size, as the decoder gave it.
    pub fn restored(&self, decoded: &Plane, quantiser: &Quantiser) -> Plane {
        let stored = self.stored(decoded);
        let mean = stored.convolved(&WINDOW);
        let slope = covariance(&stored, &self.small, &mean, &self.mean)
            .zip(&self.variance, |both, luma| both / (luma.max(0.0) + FLAT));
        let offset = mean.zip(&times(&slope, &self.mean), |mean, explained| mean - explained);
        let slope = slope.convolved(&SPREAD);
        let guess = offset.convolved(&SPREAD).zip(&times(&slope, &self.small), |a, b| a + b);
        let chroma = quantiser.constrained(&guess, &stored, [0, 0], LEEWAY);
        let Some(finest) = &self.finest else { return chroma };
        let detail = enlarged(&slope, self.ratio).zip(finest, |slope, luma| DETAIL * slope * luma);
        enlarged(&chroma, self.ratio).zip(&detail, |chroma, detail| chroma + detail)
    }

    /// Chroma at the size at which it was compressed.
    fn stored(&self, decoded: &Plane) -> Plane {
        let small = shrunk(decoded, self.ratio);
        if self.finest.is_none() {
            return small;
        }
        // At greater ratios the decoder only repeats pixels.
        let blends = self.ratio.iter().all(|&ratio| ratio <= 2);
        let taps = |ratio, count| {
            Taps::convolution(if blends && ratio == 2 { &UNBLEND } else { &[1.0] }, count)
        };
        small.resampled(&taps(self.ratio[0], small.width), &taps(self.ratio[1], small.height))
    }
}

fn enlarged(plane: &Plane, [across, down]: [usize; 2]) -> Plane {
    let taps = |length: usize, ratio: usize| {
        Taps::new(Filter::BICUBIC, 0..(length * ratio) as isize, 1.0 / ratio as f64)
    };
    plane.resampled(&taps(plane.width, across), &taps(plane.height, down))
}

/// By the mean of the pixels covered, as encoders do.
fn shrunk(plane: &Plane, [across, down]: [usize; 2]) -> Plane {
    if [across, down] == [1, 1] {
        return plane.clone();
    }
    let taps = |length: usize, ratio: usize| Taps::area(length as u32, (length / ratio) as u32);
    plane.resampled(&taps(plane.width, across), &taps(plane.height, down))
}

fn times(a: &Plane, b: &Plane) -> Plane {
    a.clone().zip(b, |a, b| a * b)
}

fn covariance(a: &Plane, b: &Plane, mean_a: &Plane, mean_b: &Plane) -> Plane {
    times(a, b).convolved(&WINDOW).zip(&times(mean_a, mean_b), |both, means| both - means)
}

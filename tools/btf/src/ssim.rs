//! The structural similarity of Wang, Bovik, Sheikh and Simoncelli (2004), on values from 0 to 1:
//! a Gaussian window of 11 pixels with a deviation of 1.5, wherever it lies wholly in the image.

use bakehouse_assets::image::Size;
use bakehouse_assets::simd::simd_level;
use fearless_simd::{Simd, SimdBase, dispatch, f32x16};

use crate::kernel::{LANES, dot, wide};

const RADIUS: usize = 5;
const C1: f32 = 0.01 * 0.01;
const C2: f32 = 0.03 * 0.03;

pub struct Window {
    width: usize,
    height: usize,
    /// Less than [`RADIUS`] only in an image that is smaller than the window.
    radius: usize,
    taps: Vec<f32>,
}

impl Window {
    pub fn new(size: Size) -> Self {
        let (width, height) = (size.width as usize, size.height as usize);
        let radius = RADIUS.min((width.min(height) - 1) / 2);
        let bell = |tap: usize| (-(tap.abs_diff(radius).pow(2) as f32) / 4.5).exp();
        let total: f32 = (0..=2 * radius).map(bell).sum();
        Self {
            width,
            height,
            radius,
            taps: (0..=2 * radius).map(|tap| bell(tap) / total).collect(),
        }
    }

    pub fn ssim(&self, a: &[f32], b: &[f32]) -> f64 {
        wide(
            #[inline(always)]
            || {
                let products = self.means(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>());
                let squares =
                    self.means(&a.iter().zip(b).map(|(a, b)| a * a + b * b).collect::<Vec<_>>());
                let (mut map, means) = (self.means(a), self.means(b));
                for ((a, b), (product, squares)) in
                    map.iter_mut().zip(means).zip(products.iter().zip(squares))
                {
                    let (both, each) = (*a * b, *a * *a + b * b);
                    *a = (2.0 * both + C1) * (2.0 * (product - both) + C2)
                        / ((each + C1) * (squares - each + C2));
                }
                let ones = vec![1.0; self.width - 2 * self.radius];
                let rows =
                    map.chunks(self.width).map(|row| f64::from(dot(&row[..ones.len()], &ones)));
                rows.sum::<f64>() / (ones.len() * (self.height - 2 * self.radius)) as f64
            },
        )
    }

    /// For each pixel, the SSIM that a small squared error costs there: more where the image is
    /// flat, less where its own contrast hides the error.
    pub fn sensitivity(&self, image: &[f32]) -> Vec<f32> {
        let means = self.means(image);
        let mut map = self.means(&image.iter().map(|value| value * value).collect::<Vec<_>>());
        for (square, mean) in map.iter_mut().zip(means) {
            *square = C2 / (2.0 * (*square - mean * mean).max(0.0) + C2);
        }
        let inside =
            |at: usize, side: usize| at.clamp(self.radius, side - 1 - self.radius) - self.radius;
        let mut whole = Vec::with_capacity(image.len());
        for y in 0..self.height {
            let row = &map[inside(y, self.height) * self.width..];
            whole.extend((0..self.width).map(|x| row[inside(x, self.width)]));
        }
        whole
    }

    /// The mean of each window, at the place of its first pixel. Rows keep their stride.
    fn means(&self, image: &[f32]) -> Vec<f32> {
        dispatch!(simd_level(), simd => self.filter(simd, &self.filter(simd, image, self.width), 1))
    }

    #[inline(always)]
    fn filter<S: Simd>(&self, simd: S, values: &[f32], stride: usize) -> Vec<f32> {
        const RUN: usize = 4 * LANES;
        let count = values.len() - 2 * self.radius * stride;
        let mut result = Vec::with_capacity(count);
        for first in (0..count / RUN).map(|run| run * RUN) {
            let mut sums = [f32x16::splat(simd, 0.0); 4];
            for (step, &tap) in self.taps.iter().enumerate() {
                let run = &values[first + step * stride..][..RUN];
                for part in 0..4 {
                    sums[part] += f32x16::from_slice(simd, &run[part * LANES..][..LANES]) * tap;
                }
            }
            for sum in sums {
                result.extend_from_slice(&sum.to_array());
            }
        }
        for first in result.len()..count {
            let terms =
                self.taps.iter().enumerate().map(|(step, tap)| values[first + step * stride] * tap);
            result.push(terms.sum());
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::tests::noise;

    #[test]
    fn matches_the_definition_window_by_window() {
        let (width, height) = (23, 17);
        let a: Vec<f32> = noise(width * height, 1).iter().map(|n| 0.5 + 0.1 * n).collect();
        let b: Vec<f32> =
            noise(a.len(), 2).iter().zip(&a).map(|(n, a)| 0.9 * a + 0.05 * n).collect();
        let mut scores = Vec::new();
        for (x, y) in (5..width - 5).flat_map(|x| (5..height - 5).map(move |y| (x, y))) {
            let mean = |term: &dyn Fn(f64, f64) -> f64| {
                let (mut sum, mut total) = (0.0, 0.0);
                for (i, j) in (x - 5..=x + 5).flat_map(|i| (y - 5..=y + 5).map(move |j| (i, j))) {
                    let weight =
                        (-((i.abs_diff(x).pow(2) + j.abs_diff(y).pow(2)) as f64) / 4.5).exp();
                    sum += weight * term(a[j * width + i].into(), b[j * width + i].into());
                    total += weight;
                }
                sum / total
            };
            let (p, q) = (mean(&|a, _| a), mean(&|_, b| b));
            let covariance = mean(&|a, b| (a - p) * (b - q));
            let variances = mean(&|a, b| (a - p).powi(2) + (b - q).powi(2));
            scores.push(
                (2.0 * p * q + 1e-4) / (p * p + q * q + 1e-4) * (2.0 * covariance + 9e-4)
                    / (variances + 9e-4),
            );
        }
        let expected = scores.iter().sum::<f64>() / scores.len() as f64;
        let found = Window::new(Size::new(width as u32, height as u32)).ssim(&a, &b);
        assert!(expected < 0.95 && (found - expected).abs() < 1e-4, "{found} {expected}");
        assert!((Window::new(Size::new(2, 3)).ssim(&a[..6], &a[..6]) - 1.0).abs() < 1e-4);
    }
}

//! Mip levels that are right for colour, normals, data and alpha tests.

mod fixed_point;
mod srgb8;

use bakehouse_assets::image::{Precision, Texels};

pub use srgb8::halve_rows;

const ALPHA_STEPS: usize = 1020;

/// The cutoff of an alpha test, as a user writes it.
pub fn parse_cutoff(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|alpha| *alpha > 0.0 && *alpha <= 1.0)
        .ok_or("expected a number above 0, up to 1")
}

/// The share of the texels that pass an alpha test.
pub fn alpha_coverage(texels: &Texels, cutoff: f32) -> f64 {
    let mut census = AlphaCensus::new(cutoff);
    census.add(texels);
    census.coverage()
}

/// Scales alpha so that as near to `coverage` of the texels as can be pass an alpha test.
/// Without that, leaves and fences thin out or close up with each mip level.
pub fn keep_alpha_coverage(texels: &mut Texels, cutoff: f32, coverage: f64) {
    let mut census = AlphaCensus::new(cutoff);
    census.add(texels);
    census.scale_for(coverage).inspect(|scale| scale_alpha(texels, *scale));
}

/// Multiplies alpha, up to 1.
pub fn scale_alpha(texels: &mut Texels, scale: f32) {
    texels.update(|it| it.with_w((it.w * scale).min(1.0)));
}

/// How often each alpha occurs in an image, which can be counted in parts.
#[derive(Debug)]
pub struct AlphaCensus {
    cutoff: f32,
    counts: [u64; ALPHA_STEPS + 1],
    passing: u64,
}

impl AlphaCensus {
    /// For an alpha test that passes from `cutoff` up.
    pub fn new(cutoff: f32) -> Self {
        Self { cutoff, counts: [0; _], passing: 0 }
    }

    /// Counts some more of the image.
    pub fn add(&mut self, texels: &Texels) {
        let mut count = |alpha: f32, times: u64| {
            self.counts[(alpha.clamp(0.0, 1.0) * ALPHA_STEPS as f32).round() as usize] += times;
            self.passing += if alpha >= self.cutoff { times } else { 0 };
        };
        if texels.format.has_alpha && texels.format.precision == Precision::U8 {
            for run in texels.data.as_chunks::<4>().0.chunk_by(|a, b| a[3] == b[3]) {
                count(f32::from(run[0][3]) / 255.0, run.len() as u64);
            }
        } else {
            (0..texels.size.height).flat_map(|y| texels.values(y)).for_each(|it| count(it.w, 1));
        }
    }

    fn total(&self) -> f64 {
        self.counts.iter().sum::<u64>() as f64
    }

    /// The share of the texels that pass the test.
    pub fn coverage(&self) -> f64 {
        self.passing as f64 / self.total()
    }

    /// The factor of alpha that brings that share nearest to `coverage`; `None` if it is so already.
    pub fn scale_for(&self, coverage: f64) -> Option<f32> {
        // The test is to fall between the last alpha that passes and the first that fails.
        let (mut missing, mut passes, mut fails) = (coverage * self.total(), None, 0.0);
        for (step, &count) in self.counts.iter().enumerate().skip(1).rev().filter(|it| *it.1 > 0) {
            let alpha = step as f32 / ALPHA_STEPS as f32;
            if missing < count as f64 / 2.0 {
                fails = alpha;
                break;
            }
            (missing, passes) = (missing - count as f64, Some(alpha));
        }
        let cutoff = self.cutoff;
        let threshold = match passes {
            _ if fails < cutoff && passes.is_none_or(|passes| cutoff <= passes) => return None,
            Some(passes) => f32::midpoint(passes, fails.max(0.9 * passes)),
            None => 1.05 * fails,
        };
        Some(cutoff / threshold)
    }
}

/// As [`keep_alpha_coverage`], and then dithers the texels of equal alpha that no scale can tell apart.
/// Otherwise a regular pattern, such as a fence, would pass or fail as a whole.
pub fn dither_alpha_coverage(texels: &mut Texels, cutoff: f32, coverage: f64) {
    /// A smaller error in coverage is not worth the noise.
    const TOLERANCE: f64 = 0.02;
    /// The steps of the R2 sequence, which spreads any share evenly.
    const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
    keep_alpha_coverage(texels, cutoff, coverage);
    let missing = coverage - alpha_coverage(texels, cutoff);
    if missing.abs() < TOLERANCE {
        return;
    }
    let alphas = || (0..texels.size.height).flat_map(|y| texels.values(y)).map(|value| value.w);
    let (tie, settled) = match missing > 0.0 {
        true => (alphas().filter(|it| 0.0 < *it && *it < cutoff).reduce(f32::max), 1.0),
        false => (alphas().filter(|it| *it >= cutoff).reduce(f32::min), 0.0),
    };
    let tied = alphas().filter(|alpha| Some(*alpha) == tie).count();
    let share = missing.abs() * texels.size.area() as f64 / tied as f64;
    texels.update_rows(|y, values| {
        for (x, value) in (0_u32..).zip(values).filter(|(_, value)| Some(value.w) == tie) {
            if (0.5 + f64::from(x) * STEPS[0] + f64::from(y) * STEPS[1]).fract() < share {
                value.w = settled;
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use bakehouse_assets::image::{Bitmap, Content, Size};

    use super::*;

    #[test]
    fn coverage_is_kept_whether_alpha_has_to_rise_or_to_fall() {
        let ramp: Vec<_> = (0..200).map(|alpha| [9, 9, 9, alpha]).collect();
        for wanted in [0.0, 0.1, 0.36, 0.8] {
            let mut texels = Texels::of_bitmap(
                Bitmap { size: Size::new(200, 1), has_alpha: true, data: ramp.concat() },
                Content::Color,
            );
            keep_alpha_coverage(&mut texels, 0.5, wanted);
            assert!((alpha_coverage(&texels, 0.5) - wanted).abs() < 0.011, "{wanted}");
        }
    }
}

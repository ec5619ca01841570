//! Windows, which fade the higher bands against ringing.

use std::f64::consts::PI;

use super::quadrature::gauss_legendre;
use super::{Lighting, Quantity};

/// A way to fade the higher bands, which trades ringing for blur.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Window {
    /// Half a period of a cosine. It leaves about a percent of ringing.
    Hann,
    /// The central lobe of sin(x) / x: sharper, with more ringing.
    Lanczos,
    /// The softest: light that is nowhere negative stays so.
    Positive,
    /// As much fading as this light needs to be nowhere negative, and none if it is so already.
    /// For irradiance, apply it after [`Lighting::into_irradiance`], which needs far less.
    Auto,
}

impl Window {
    /// The factor of each band of `lighting`.
    pub(super) fn factors(self, lighting: &Lighting) -> Vec<f64> {
        let degree = lighting.degree();
        let each = |factor: &dyn Fn(usize) -> f64| {
            [1.0].into_iter().chain((1..=degree).map(factor)).collect()
        };
        let phase = |l: usize| PI * l as f64 / (degree + 1) as f64;
        match self {
            Self::Hann => each(&|l| 0.5 + 0.5 * phase(l).cos()),
            Self::Lanczos => each(&|l| phase(l).sin() / phase(l)),
            // The lobe ((1 + cos) / 2) to the power `degree` has no higher band and is never negative.
            Self::Positive => each(&|l| {
                (1..=l).map(|k| (degree + 1 - k) as f64 / (degree + 1 + k) as f64).product()
            }),
            Self::Auto if lighting.quantity == Quantity::Irradiance => {
                let kept = 1.0 - share_of_mean(lighting);
                each(&|_| kept)
            }
            Self::Auto => adapted(lighting),
        }
    }
}

/// How much of its own mean lifts light above zero. The cosine has blurred irradiance already, so its
/// rings are faint, and this costs far less of its shape than more blur.
fn share_of_mean(lighting: &Lighting) -> f64 {
    let to_unit_mean = lighting.mean().map(|mean| if mean > 0.0 { mean.recip() } else { 0.0 });
    // A little more, so that rounding leaves it above.
    let depth = -1.01 * lighting.clone().scaled(to_unit_mean).least().min(0.0);
    depth / (1.0 + depth)
}

/// Goes from no window to Hann's, and on to Korovkin's, and stops where the light is not negative.
///
/// A mix of two is nowhere darker than the same mix of their darkest values, so the share at which
/// those cancel is enough. The very least share would leave rings that touch black.
fn adapted(lighting: &Lighting) -> Vec<f64> {
    let darkest = |factors: &[f64]| lighting.clone().convolved(|l| factors[l]).least();
    let mut sharp = vec![1.0; lighting.degree() + 1];
    let mut below = darkest(&sharp);
    if below >= 0.0 || lighting.degree() == 0 {
        return sharp;
    }
    for soft in [Window::Hann.factors(lighting), korovkin(lighting.degree())] {
        let above = darkest(&soft);
        if above >= 0.0 {
            let share = below / (below - above);
            return sharp.iter().zip(soft).map(|(from, to)| from + share * (to - from)).collect();
        }
        (sharp, below) = (soft, above);
    }
    sharp
}

/// The factors of the sphere's Fejér–Korovkin kernel: of all lobes of this degree that are never
/// negative, the one whose mean cosine is greatest.
///
/// It is the square of a Jacobi polynomial with its largest root divided out, times 1 + z if the
/// degree is odd.
fn korovkin(degree: usize) -> Vec<f64> {
    let (order, odd) = (degree / 2 + 1, (degree % 2) as f64);
    let jacobi = |z: f64| legendre(order, z) + odd * legendre(order + 1, z);
    // Only the largest root lies between these.
    let (mut low, mut high) = ((PI / (order as f64 + 0.5)).cos(), 1.0);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if jacobi(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    let nodes = gauss_legendre(degree + 1);
    let lobe = |z: f64| (jacobi(z) / (z - low)).powi(2) / (1.0 + odd * z);
    let band = |l| nodes.iter().map(|&(z, weight)| weight * lobe(z) * legendre(l, z)).sum::<f64>();
    (0..=degree).map(|l| band(l) / band(0)).collect()
}

fn legendre(l: usize, z: f64) -> f64 {
    let next = |(before, value): (f64, f64), n: f64| {
        (value, ((2.0 * n - 1.0) * z * value - (n - 1.0) * before) / n)
    };
    (1..=l).map(|n| n as f64).fold((0.0, 1.0), next).1
}

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use proptest::prelude::*;

    use super::super::MAX_DEGREE;
    use super::super::lighting::tests::beam;
    use super::super::quadrature::sphere;
    use super::*;

    #[test]
    fn korovkins_lobe_is_never_negative_and_has_the_known_mean_cosine() {
        for degree in 1..=MAX_DEGREE {
            let factors = korovkin(degree);
            for z in (-1000..=1000).map(|step| f64::from(step) / 1000.0) {
                let term = |l: usize| (2 * l + 1) as f64 * factors[l] * legendre(l, z);
                assert!((0..=degree).map(term).sum::<f64>() > -1e-9, "{degree} at {z}");
            }
        }
        // The largest nodes of Radau's and Gauss's rules.
        for (degree, cosine) in [(1, 0.333_333), (2, 0.577_350), (3, 0.689_898), (10, 0.932_470)] {
            assert!((korovkin(degree)[1] - cosine).abs() < 1e-6, "{degree}");
        }
    }

    #[test]
    fn the_irradiance_of_a_red_sun_keeps_its_peak() {
        for degree in [2, 4, 10] {
            let sun = beam(DVec3::Y, degree).scaled(DVec3::X).into_irradiance();
            let [least, most] = sun.windowed(Window::Auto).range();
            assert!(least >= 0.0 && (most - 1.0).abs() < 0.12, "{degree}: {least} to {most}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 16,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn lamps_under_any_sky_end_nowhere_negative_and_no_softer_than_they_must(
            lamps in prop::collection::vec(
                (prop::array::uniform3(-1.0..1.0), prop::array::uniform3(0.0..1.0)),
                1..4,
            ),
            sky in -3.0..1.5f64,
            degree in 1..=MAX_DEGREE,
        ) {
            let mut light = beam(DVec3::Y, 0).scaled(DVec3::splat(30.0 * 10f64.powf(sky)));
            light = light.with_degree(degree);
            for (from, color) in lamps {
                let lamp = beam(from.into(), degree).scaled(color.into());
                light.coefficients.iter_mut().zip(lamp.coefficients).for_each(|(a, b)| *a += b);
            }
            let by_brute_force = |light: &Lighting| {
                let values = sphere(16 * degree + 64).map(|(way, _)| light.evaluate(way));
                values.map(DVec3::min_element).fold(f64::INFINITY, f64::min)
            };
            let ([least, most], expected) = (light.range(), by_brute_force(&light));
            prop_assert!(least < expected + 1e-6 * most && least > expected - 0.01 * most);

            let irradiance = light.clone().into_irradiance().windowed(Window::Auto);
            prop_assert!(by_brute_force(&irradiance) >= 0.0);
            let windowed = light.clone().windowed(Window::Auto);
            prop_assert!(by_brute_force(&windowed) > -1e-7 * most);
            prop_assert_eq!(windowed.mean(), light.mean());
            prop_assert_eq!(windowed == light, least >= 0.0);
            let mean_cosine = |window: Window| window.factors(&light)[1];
            for fixed in [Window::Hann, Window::Positive] {
                let suffices = light.clone().windowed(fixed).least() >= 0.0;
                prop_assert!(!suffices || mean_cosine(Window::Auto) > mean_cosine(fixed) - 1e-12);
            }
        }
    }
}

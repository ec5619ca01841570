//! Coloured light by direction, and what can be done to it.

use std::ops::Mul;

use glam::DVec3;

use super::basis::{MAX_COUNT, MAX_DEGREE, band, basis, count};
use super::quadrature::sphere;
use super::{Window, clamped_cosine, extremes};
use crate::{Error, Result};

/// Sums of squares of larger coefficients would overflow the floats of a renderer.
const LARGEST_COEFFICIENT: f64 = 1e32;

/// A function of direction in linear RGB.
#[derive(Clone, Debug, PartialEq)]
pub struct Lighting {
    pub(super) coefficients: Vec<DVec3>,
    /// What its values are.
    pub quantity: Quantity,
}

/// What the values of a [`Lighting`] are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quantity {
    /// The light that arrives from a direction.
    Radiance,
    /// The light that falls on an open surface that faces a direction.
    Irradiance,
    /// The light that a luminaire sends in a direction, over its peak.
    Intensity {
        /// The candela of a value of 1, if that is known.
        peak_cd: Option<f64>,
    },
}

impl Quantity {
    /// Its name in a lighting file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Radiance => "radiance",
            Self::Irradiance => "irradiance",
            Self::Intensity { .. } => "intensity",
        }
    }
}

impl Lighting {
    /// Radiance from whole bands of finite coefficients.
    pub fn new(coefficients: Vec<DVec3>) -> Result<Self> {
        let length = coefficients.len();
        if !(0..=MAX_DEGREE).any(|degree| count(degree) == length) {
            let cause =
                format!("expected 1, 4, 9, … or {MAX_COUNT} coefficients, but found {length}");
            return Err(Error::new(cause));
        }
        let is_usable = |color: &DVec3| color.abs().cmple(DVec3::splat(LARGEST_COEFFICIENT)).all();
        match coefficients.iter().position(|color| !is_usable(color)) {
            Some(index) => Err(Error::new(format!("coefficient {index} is out of range"))),
            None => Ok(Self { coefficients, quantity: Quantity::Radiance }),
        }
    }

    /// The last band.
    pub fn degree(&self) -> usize {
        self.coefficients.len().isqrt() - 1
    }

    /// Red, green and blue at each index.
    pub fn coefficients(&self) -> &[DVec3] {
        &self.coefficients
    }

    /// The mean over all directions.
    pub fn mean(&self) -> DVec3 {
        self.coefficients[0] * (0.25 / std::f64::consts::PI).sqrt()
    }

    /// The value in a unit direction.
    pub fn evaluate(&self, direction: DVec3) -> DVec3 {
        let values = &mut [0.0; MAX_COUNT][..self.coefficients.len()];
        basis(direction, values);
        self.coefficients.iter().zip(values).map(|(color, value)| *color * *value).sum()
    }

    /// The least and the greatest value of any channel.
    pub fn range(&self) -> [f64; 2] {
        [self.least(), -extremes::least(self.degree(), |way| -self.evaluate(way).max_element())]
    }

    pub(super) fn least(&self) -> f64 {
        extremes::least(self.degree(), |way| self.evaluate(way).min_element())
    }

    /// Cut off after `degree`, or filled up to it with zeros. It stops at [`MAX_DEGREE`].
    #[must_use]
    pub fn with_degree(mut self, degree: usize) -> Self {
        self.coefficients.resize(count(degree.min(MAX_DEGREE)), DVec3::ZERO);
        self
    }

    /// Each channel multiplied by a factor.
    #[must_use]
    pub fn scaled(mut self, factors: DVec3) -> Self {
        self.coefficients.iter_mut().for_each(|color| *color *= factors);
        self
    }

    /// Turned so that what lay in direction `d` lies in `rotation * d`. The rotation is a
    /// quaternion or an orthogonal matrix, which may mirror too.
    #[must_use]
    pub fn rotated(&self, rotation: impl Mul<DVec3, Output = DVec3> + Copy) -> Self {
        // A rotation keeps the degree, so projecting the turned function again loses nothing.
        let mut coefficients = vec![DVec3::ZERO; self.coefficients.len()];
        let values = &mut [0.0; MAX_COUNT][..coefficients.len()];
        for (direction, weight) in sphere(2 * self.degree()) {
            let light = self.evaluate(direction) * weight;
            basis(rotation * direction, values);
            coefficients.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += light * value);
        }
        Self { coefficients, quantity: self.quantity }
    }

    /// With the higher bands faded.
    #[must_use]
    pub fn windowed(self, window: Window) -> Self {
        let factors = window.factors(&self);
        self.convolved(|l| factors[l])
    }

    /// The irradiance that this light gives.
    #[must_use]
    pub fn into_irradiance(self) -> Self {
        match self.quantity {
            Quantity::Irradiance => self,
            _ => Self { quantity: Quantity::Irradiance, ..self.convolved(clamped_cosine) },
        }
    }

    /// As radiance. Irradiance has lost the odd bands from 3 on, and they stay zero.
    #[must_use]
    pub fn into_radiance(self) -> Self {
        let is_convolved = self.quantity == Quantity::Irradiance;
        let undo = |l| match clamped_cosine(l) {
            _ if !is_convolved => 1.0,
            0.0 => 0.0,
            factor => factor.recip(),
        };
        Self { quantity: Quantity::Radiance, ..self.convolved(undo) }
    }

    pub(super) fn convolved(mut self, factor: impl Fn(usize) -> f64) -> Self {
        for l in 0..=self.degree() {
            let factor = factor(l);
            self.coefficients[band(l)].iter_mut().for_each(|color| *color *= factor);
        }
        self
    }
}

#[cfg(test)]
pub(super) mod tests {
    use glam::DQuat;
    use proptest::prelude::*;

    use super::*;

    /// White light of unit power from one direction.
    pub fn beam(direction: DVec3, degree: usize) -> Lighting {
        let mut values = vec![0.0; count(degree)];
        basis(direction.normalize(), &mut values);
        Lighting::new(values.into_iter().map(DVec3::splat).collect()).unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 24,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn rotation_commutes_with_projection(
            turn in prop::array::uniform3(-3.0..3.0),
            from in prop::array::uniform3(0.1..1.0),
            degree in 0..=MAX_DEGREE,
        ) {
            let (rotation, from) = (DQuat::from_scaled_axis(turn.into()), DVec3::from(from));
            let (turned, expected) = (beam(from, degree).rotated(rotation), beam(rotation * from, degree));
            for (found, expected) in turned.coefficients.iter().zip(&expected.coefficients) {
                prop_assert!(found.distance(*expected) < 1e-11);
            }
        }
    }

    #[test]
    fn the_irradiance_of_a_beam_is_the_clamped_cosine() {
        let irradiance = beam(DVec3::Y, MAX_DEGREE).into_irradiance();
        for (normal, _) in sphere(9) {
            assert!((irradiance.evaluate(normal).x - normal.y.max(0.0)).abs() < 0.025);
        }
        let again = beam(DVec3::Y, 2).into_irradiance().into_radiance();
        assert!(again.evaluate(DVec3::X).distance(beam(DVec3::Y, 2).evaluate(DVec3::X)) < 1e-12);
    }

    #[test]
    fn windows_lessen_ringing_and_keep_the_mean() {
        for degree in [2, 7, 15] {
            let sun = beam(DVec3::new(1.0, 2.0, 3.0), degree);
            let least = |window| {
                let windowed = sun.clone().windowed(window);
                assert_eq!(windowed.mean(), sun.mean());
                windowed.range()[0]
            };
            assert!(sun.range()[0] < 3.0 * least(Window::Lanczos));
            assert!(sun.range()[0] < 5.0 * least(Window::Hann));
            assert!(least(Window::Positive) > -1e-12);
        }
    }
}

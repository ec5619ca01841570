//! Filters that are the same all round an axis. Convolving by one scales each band by a factor.

use std::f64::consts::PI;

/// The factor that takes band `l` of radiance to irradiance.
pub fn clamped_cosine(l: usize) -> f64 {
    PI * phong(1.0, l)
}

/// The factor of band `l` for a lobe of max(cos, 0) to the power `exponent` whose integral is 1.
pub(super) fn phong(exponent: f64, l: usize) -> f64 {
    match l {
        0 => 1.0,
        1 => (exponent + 1.0) / (exponent + 2.0),
        _ => phong(exponent, l - 2) * (exponent + 2.0 - l as f64) / (exponent + 1.0 + l as f64),
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::super::basis::{basis, cosine_index};
    use super::super::quadrature::gauss_legendre;
    use super::*;

    #[test]
    fn a_lobe_has_the_factors_that_integration_gives() {
        let mut values = [0.0; 256];
        for (exponent, l) in [1.0, 8.0, 50.0].into_iter().flat_map(|e| (0..16).map(move |l| (e, l)))
        {
            let term = |(node, weight): (f64, f64)| {
                let z = 0.5 + node / 2.0;
                basis(DVec3::new((1.0 - z * z).sqrt(), 0.0, z), &mut values);
                let legendre = values[cosine_index(l, 0)] * (4.0 * PI / (2 * l + 1) as f64).sqrt();
                weight / 2.0 * (exponent + 1.0) * z.powf(exponent) * legendre
            };
            let integral: f64 = gauss_legendre(40).into_iter().map(term).sum();
            assert!((integral - phong(exponent, l)).abs() < 1e-10);
        }
        assert!((clamped_cosine(2) - PI / 4.0).abs() < 1e-15);
    }
}

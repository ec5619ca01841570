//! The colour of a black body.

use std::ops::RangeInclusive;

use glam::{DMat3, DVec3, Vec3};

/// The temperatures that [`blackbody`] covers.
pub const KELVINS: RangeInclusive<f64> = 1000.0..=40_000.0;

/// The share of red, green and blue in the luminance of linear sRGB.
pub const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

/// The columns are X, Y and Z.
const XYZ_TO_SRGB: DMat3 = DMat3::from_cols_array(&[
    3.2406, -0.9689, 0.0557, -1.5372, 1.8758, -0.2040, -0.4986, 0.0415, 1.0570,
]);

/// Planck's second radiation constant, in nanometres times kelvin.
const C2: f64 = 1.4388e7;

/// The linear sRGB of a black body, with a luminance of 1, so that a tint keeps the lumens.
pub fn blackbody(kelvin: f64) -> Vec3 {
    let kelvin = kelvin.clamp(*KELVINS.start(), *KELVINS.end());
    let seen = |nm: f64| observer(nm) / (nm.powi(5) * (C2 / (nm * kelvin)).exp_m1());
    let xyz: DVec3 = (380..=780).step_by(5).map(f64::from).map(seen).sum();
    let rgb = (XYZ_TO_SRGB * (xyz / xyz.y)).as_vec3().max(Vec3::ZERO);
    rgb / rgb.dot(LUMINANCE)
}

/// The CIE 1931 observer, in the multi-lobe fit of Wyman, Sloan and Shirley (JCGT 2013).
fn observer(nm: f64) -> DVec3 {
    let lobe = |centre: f64, below: f64, above: f64| {
        (-0.5 * ((nm - centre) / if nm < centre { below } else { above }).powi(2)).exp()
    };
    DVec3::new(
        1.056 * lobe(599.8, 37.9, 31.0) + 0.362 * lobe(442.0, 16.0, 26.7)
            - 0.065 * lobe(501.1, 20.4, 26.2),
        0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1),
        1.217 * lobe(437.0, 11.8, 36.0) + 0.681 * lobe(459.0, 26.0, 13.8),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_colours_lie_on_the_planckian_locus() {
        // The first is CIE illuminant A.
        for (kelvin, x, y) in
            [(2856.0, 0.4476, 0.4074), (6500.0, 0.3135, 0.3237), (1e4, 0.2807, 0.2884)]
        {
            let xyz = XYZ_TO_SRGB.inverse() * blackbody(kelvin).as_dvec3();
            let found = xyz / xyz.element_sum();
            assert!((found.x - x).abs().max((found.y - y).abs()) < 0.002, "{kelvin} K: {found}");
            assert!((xyz.y - 1.0).abs() < 1e-3);
        }
    }
}

//! Integrals over the sphere that are exact to rounding.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use bakehouse_assets::image::Size;
use bakehouse_assets::parallel::prelude::*;
use glam::{DQuat, DVec3};

use super::basis::{MAX_DEGREE, basis, cosine_index, count, sine_index};
use super::{Lighting, Quantity};

/// The points and weights on −1..1 that integrate polynomials up to degree `2 × points − 1`.
pub(super) fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let order = points as f64;
    let node = |index: usize| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (order + 0.5)).cos(), 1.0);
        for _ in 0..6 {
            let (mut before, mut value) = (1.0, x);
            for n in (2..=points).map(|n| n as f64) {
                (before, value) = (value, ((2.0 * n - 1.0) * x * value - (n - 1.0) * before) / n);
            }
            slope = order * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..points).map(node).collect()
}

/// Directions and solid angles that integrate polynomials up to `degree`.
pub(super) fn sphere(degree: usize) -> impl Iterator<Item = (DVec3, f64)> {
    let step = TAU / (degree + 1) as f64;
    gauss_legendre(degree / 2 + 1).into_iter().flat_map(move |(z, weight)| {
        let radius = (1.0 - z * z).sqrt();
        (0..=degree).map(move |index| {
            let (sine, cosine) = (step * index as f64).sin_cos();
            (DVec3::new(radius * cosine, radius * sine, z), weight * step)
        })
    })
}

/// The radiance of an equirectangular map, whose pixel at a column and a row is `pixel(x, y)`.
///
/// The top row is +Y, and u = 0.5 + atan2(z, x) / 2π. Each basis function is integrated over the
/// whole of each pixel, so a map of any size is projected exactly. `degree` stops at
/// [`MAX_DEGREE`].
pub fn project_equirectangular(
    size: Size,
    degree: usize,
    pixel: impl Fn(u32, u32) -> DVec3 + Sync,
) -> Lighting {
    // With the map's pole on z, a harmonic is a function of the row times one of the column.
    let degree = degree.min(MAX_DEGREE);
    let (across, down) = (TAU / f64::from(size.width), PI / f64::from(size.height));
    let wave = |x: u32, m: usize| {
        let m = m as f64;
        let width = if m == 0.0 { across } else { 2.0 * (m * across / 2.0).sin() / m };
        let (sine, cosine) = (m * (PI - (f64::from(x) + 0.5) * across)).sin_cos();
        [cosine * width, sine * width]
    };
    let waves: Vec<_> =
        (0..size.width).flat_map(|x| (0..=degree).map(move |m| wave(x, m))).collect();
    let nodes = gauss_legendre(4 + (down * (degree + 1) as f64) as usize);

    let of_row = |y: u32| {
        let mut spectrum = vec![[DVec3::ZERO; 2]; degree + 1];
        for (x, waves) in (0..).zip(waves.chunks_exact(degree + 1)) {
            let color = pixel(x, y);
            for (sums, [cosine, sine]) in spectrum.iter_mut().zip(waves) {
                *sums = [sums[0] + color * cosine, sums[1] + color * sine];
            }
        }
        let (mut values, mut row) = (vec![0.0; count(degree)], vec![DVec3::ZERO; count(degree)]);
        for (node, weight) in &nodes {
            let (radius, z) = ((f64::from(y) + 0.5 + node / 2.0) * down).sin_cos();
            basis(DVec3::new(radius, 0.0, z), &mut values);
            for (l, m) in (0..=degree).flat_map(|l| (0..=l).map(move |m| (l, m))) {
                let polar = values[cosine_index(l, m)] * radius * weight * down / 2.0;
                row[cosine_index(l, m)] += spectrum[m][0] * polar;
                row[sine_index(l, m)] += spectrum[m][1] * polar;
            }
        }
        row
    };
    // Summed in order, so that the number of threads does not show.
    let rows: Vec<_> = (0..size.height).into_par_iter().map(of_row).collect();
    let sums = (0..count(degree)).map(|index| rows.iter().map(|row| row[index]).sum()).collect();
    Lighting { coefficients: sums, quantity: Quantity::Radiance }
        .rotated(DQuat::from_rotation_x(-FRAC_PI_2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_has_band_0_alone_at_any_size() {
        for size in [Size::new(1, 1), Size::new(4, 2), Size::new(37, 19)] {
            let lighting = project_equirectangular(size, MAX_DEGREE, |_, _| DVec3::ONE);
            let (first, rest) = lighting.coefficients().split_first().unwrap();
            assert!((first.x - (4.0 * PI).sqrt()).abs() < 1e-9);
            assert!(rest.iter().all(|other| other.length() < 1e-8), "{size}");
        }
    }

    #[test]
    fn one_pixel_gives_the_basis_in_its_direction() {
        let (size, x, y) = (Size::new(512, 256), 401, 77);
        let lit = |u, v| DVec3::splat(((u, v) == (x, y)).into());
        let lighting = project_equirectangular(size, MAX_DEGREE, lit);
        let longitude = ((f64::from(x) + 0.5) / 512.0 - 0.5) * TAU;
        let [top, middle, bottom] = [0.0, 0.5, 1.0].map(|at| (f64::from(y) + at) / 256.0 * PI);
        let flat = DVec3::new(longitude.cos(), 0.0, longitude.sin());
        let mut expected = [0.0; count(MAX_DEGREE)];
        basis(flat * middle.sin() + DVec3::Y * middle.cos(), &mut expected);
        let solid_angle = (top.cos() - bottom.cos()) * TAU / 512.0;
        for (found, expected) in lighting.coefficients().iter().zip(expected) {
            assert!((found.y / solid_angle - expected).abs() < 2e-3);
        }
    }
}

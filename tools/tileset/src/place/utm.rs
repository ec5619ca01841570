//! From UTM to longitude and latitude, by Krüger's series. Four terms leave under 0.1 mm.

use bakehouse_formats::tileset::Geodetic;
use glam::DVec3;

const SCALE: f64 = 0.9996;
const FALSE_EASTING: f64 = 500_000.0;
const FALSE_NORTHING: f64 = 10_000_000.0;

/// The third flattening, and its powers.
const N: f64 = Geodetic::FLATTENING / (2.0 - Geodetic::FLATTENING);
const N2: f64 = N * N;
const N3: f64 = N2 * N;
const N4: f64 = N3 * N;
/// That of a circle as long as a meridian.
const RECTIFYING_RADIUS: f64 = Geodetic::RADIUS / (1.0 + N) * (1.0 + N2 / 4.0 + N4 / 64.0);
/// From the ellipsoid's projection to that of the conformal sphere.
const TO_SPHERE: [f64; 4] = [
    N / 2.0 - 2.0 * N2 / 3.0 + 37.0 * N3 / 96.0 - N4 / 360.0,
    N2 / 48.0 + N3 / 15.0 - 437.0 * N4 / 1440.0,
    17.0 * N3 / 480.0 - 37.0 * N4 / 840.0,
    4397.0 * N4 / 161_280.0,
];
/// From the conformal latitude to the geodetic one.
const TO_LATITUDE: [f64; 4] = [
    2.0 * N - 2.0 * N2 / 3.0 - 2.0 * N3 + 116.0 * N4 / 45.0,
    7.0 * N2 / 3.0 - 8.0 * N3 / 5.0 - 227.0 * N4 / 45.0,
    56.0 * N3 / 15.0 - 136.0 * N4 / 35.0,
    4279.0 * N4 / 630.0,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zone {
    /// From 1 to 60.
    pub number: u32,
    pub is_south: bool,
}

impl Zone {
    /// `point` is an easting, a northing and a height.
    pub fn place(self, point: DVec3) -> Geodetic {
        let northing = point.y - if self.is_south { FALSE_NORTHING } else { 0.0 };
        let [north, east] =
            [northing, point.x - FALSE_EASTING].map(|it| it / (SCALE * RECTIFYING_RADIUS));
        let multiples = || [2.0, 4.0, 6.0, 8.0].into_iter();
        let (mut along, mut across) = (north, east);
        for (multiple, factor) in multiples().zip(TO_SPHERE) {
            let ((sin, cos), growth) = ((multiple * north).sin_cos(), (multiple * east).exp());
            along -= factor * sin * (growth + growth.recip()) / 2.0;
            across -= factor * cos * (growth - growth.recip()) / 2.0;
        }
        let ((sin, cos), sinh) = (along.sin_cos(), across.sinh());
        let conformal = sin.atan2(sinh.hypot(cos));
        let terms = multiples()
            .zip(TO_LATITUDE)
            .map(|(multiple, factor)| factor * (multiple * conformal).sin());
        let meridian = (6.0 * f64::from(self.number) - 183.0).to_radians();
        Geodetic {
            longitude: meridian + sinh.atan2(cos),
            latitude: conformal + terms.sum::<f64>(),
            height: point.z,
        }
    }
}

//! Places on the WGS 84 ellipsoid, and the Earth-centred coordinates that 3D Tiles uses.

use std::f64::consts::TAU;

use glam::{DMat4, DVec3};

/// A place on the globe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geodetic {
    /// In radians, east of Greenwich.
    pub longitude: f64,
    /// In radians, north of the equator.
    pub latitude: f64,
    /// In metres above the ellipsoid.
    pub height: f64,
}

impl Geodetic {
    /// The radius of the equator, in metres.
    pub const RADIUS: f64 = 6_378_137.0;
    /// How much shorter the polar radius is, as a share of that.
    pub const FLATTENING: f64 = 1.0 / 298.257_223_563;
    const ECCENTRICITY_SQUARED: f64 = Self::FLATTENING * (2.0 - Self::FLATTENING);

    /// The place of an Earth-centred point. Near the ground it is exact to well under a micrometre.
    pub fn of(point: DVec3) -> Self {
        let from_axis = point.x.hypot(point.y);
        let mut latitude = point.z.atan2(from_axis);
        // Each step gains more than two digits.
        for _ in 0..8 {
            let rise = Self::ECCENTRICITY_SQUARED * Self::normal_length(latitude) * latitude.sin();
            latitude = (point.z + rise).atan2(from_axis);
        }
        let ground = Self::RADIUS * Self::RADIUS / Self::normal_length(latitude);
        let height = from_axis * latitude.cos() + point.z * latitude.sin() - ground;
        Self { longitude: point.y.atan2(point.x), latitude, height }
    }

    /// From the ellipsoid to the polar axis, along the vertical.
    fn normal_length(latitude: f64) -> f64 {
        Self::RADIUS / (1.0 - Self::ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt()
    }

    fn up(self) -> DVec3 {
        let ((sin_lon, cos_lon), (sin, cos)) = (self.longitude.sin_cos(), self.latitude.sin_cos());
        DVec3::new(cos * cos_lon, cos * sin_lon, sin)
    }

    /// In Earth-centred coordinates.
    pub fn position(self) -> DVec3 {
        let (up, length) = (self.up(), Self::normal_length(self.latitude));
        up * (length + self.height) - DVec3::Z * (Self::ECCENTRICITY_SQUARED * length * up.z)
    }

    /// From metres east, north and up of this place to Earth-centred coordinates.
    pub fn east_north_up(self) -> DMat4 {
        let (up, east) = (self.up(), DVec3::new(-self.longitude.sin(), self.longitude.cos(), 0.0));
        let [x, y, z] = [east, up.cross(east), up].map(|axis| axis.extend(0.0));
        DMat4::from_cols(x, y, z, self.position().extend(1.0))
    }
}

/// The centre and the half axes of a box around a region.
pub fn region_box([west, south, east, north, low, high]: [f64; 6]) -> (DVec3, [DVec3; 3]) {
    const STEPS: u32 = 8;
    let (width, depth) = (if east < west { east + TAU - west } else { east - west }, north - south);
    let at = |across: f64, along: f64, height| Geodetic {
        longitude: west + width * across,
        latitude: south + depth * along,
        height,
    };
    let frame = at(0.5, 0.5, 0.0).east_north_up();
    let (to_local, mut min, mut max) = (frame.inverse(), DVec3::INFINITY, DVec3::NEG_INFINITY);
    let shares = || (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    for (across, along) in shares().flat_map(|across| shares().map(move |along| (across, along))) {
        for height in [low, high] {
            let point = to_local.transform_point3(at(across, along, height).position());
            (min, max) = (min.min(point), max.max(point));
        }
    }
    // The surface bulges between the samples.
    let bulge = (Geodetic::RADIUS + high) * (width.hypot(depth) / f64::from(STEPS)).powi(2) / 8.0;
    let half = (max - min) / 2.0 + bulge;
    let axes = DVec3::AXES.map(|axis| frame.transform_vector3(axis * half));
    (frame.transform_point3((min + max) / 2.0), axes)
}

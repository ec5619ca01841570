//! The camera, and boxes for it to frame. Both are in `f64`, which holds survey coordinates.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::fmt;
use std::str::FromStr;

use bakehouse_scene::{DEFAULT_FOV, DISTANCES};
use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};
use serde::Serialize;

/// Short of straight up or down, where left and right are undefined.
const MAX_PITCH: f64 = FRAC_PI_2 - 1e-4;
/// Depth is reversed and has no far plane, so the near plane can be very close.
const NEAR_SHARE: f64 = 1e-3;

/// A camera as a user writes it: `X,Y,Z,X,Y,Z[,FOV]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Viewpoint {
    /// Where the camera is.
    pub position: [f64; 3],
    /// What it looks at.
    pub target: [f64; 3],
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

impl Viewpoint {
    pub(crate) fn new(
        position: [f64; 3],
        target: [f64; 3],
        fov: f64,
    ) -> Result<Self, &'static str> {
        bakehouse_scene::Camera::new(position, target, fov).map(|_| Self { position, target, fov })
    }
}

impl FromStr for Viewpoint {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<f64>, _> =
            text.split(',').map(|number| number.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x, y, z, u, v, w]) => Self::new([x, y, z], [u, v, w], DEFAULT_FOV),
            Ok(&[x, y, z, u, v, w, fov]) => Self::new([x, y, z], [u, v, w], fov),
            _ => Err("expected six numbers for the position and the target, and perhaps a seventh"),
        }
    }
}

impl fmt::Display for Viewpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let distance = DVec3::from(self.position).distance(self.target.into());
        let digits = (3.0 - distance.log10()).clamp(0.0, 12.0) as usize;
        self.position
            .iter()
            .chain(&self.target)
            .try_for_each(|value| write!(f, "{value:.digits$},"))?;
        write!(f, "{:.0}", self.fov)
    }
}

/// A box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    /// `None` if there are no points.
    pub fn of(points: impl IntoIterator<Item = DVec3>) -> Option<Self> {
        points.into_iter().map(|point| Self { min: point, max: point }).reduce(Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn centre(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    pub fn corners(&self) -> [DVec3; 8] {
        let side = |index: usize| glam::BVec3::new(index & 1 > 0, index & 2 > 0, index & 4 > 0);
        std::array::from_fn(|index| DVec3::select(side(index), self.max, self.min))
    }

    pub fn transformed(&self, matrix: &DMat4) -> Self {
        Self::of(self.corners().map(|corner| matrix.transform_point3(corner))).unwrap_or(*self)
    }
}

/// A camera that turns about its target, or about itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub target: DVec3,
    pub distance: f64,
    /// About +Y, in radians; 0 looks along -Z.
    pub yaw: f64,
    /// Above the horizon, in radians.
    pub pitch: f64,
    /// Vertical, in degrees.
    pub fov: f64,
}

impl Default for Camera {
    fn default() -> Self {
        Self { target: DVec3::ZERO, distance: 1.0, yaw: 0.0, pitch: 0.0, fov: DEFAULT_FOV }
    }
}

impl From<Viewpoint> for Camera {
    fn from(Viewpoint { position, target, fov }: Viewpoint) -> Self {
        Self::looking(position.into(), target.into(), fov)
    }
}

impl Camera {
    pub fn looking(eye: DVec3, target: DVec3, fov: f64) -> Self {
        let ahead = target - eye;
        let level = ahead.x.hypot(ahead.z);
        let yaw = if level > 0.0 { (-ahead.x).atan2(-ahead.z) } else { 0.0 };
        let pitch = ahead.y.atan2(level).clamp(-MAX_PITCH, MAX_PITCH);
        Self { target, distance: ahead.length().max(DISTANCES.0), yaw, pitch, fov }
    }

    /// From near one end of a room, along its length.
    pub fn inside(room: &Bounds) -> Self {
        let size = room.size();
        let along = if size.x > size.z { DVec3::X } else { DVec3::Z };
        let eye = room.centre() + size * (0.35 * along - 0.2 * DVec3::Y);
        Self::looking(eye, room.centre() - size * 0.15 * DVec3::Y, 65.0)
    }

    pub fn viewpoint(&self) -> Viewpoint {
        Viewpoint { position: self.eye().into(), target: self.target.into(), fov: self.fov }
    }

    /// Its columns point right, up and back.
    pub fn axes(&self) -> DMat3 {
        DMat3::from_rotation_y(self.yaw) * DMat3::from_rotation_x(self.pitch)
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.axes().z_axis * self.distance
    }

    /// Half the picture's width and height, at a distance of one.
    pub fn half_extent(&self, aspect: f64) -> DVec2 {
        DVec2::new(aspect, 1.0) * (self.fov.to_radians() / 2.0).tan()
    }

    /// From world axes with the eye at the origin. Depth is 1 at the near plane and 0 at infinity.
    pub fn clip_from_eye(&self, aspect: f64) -> DMat4 {
        let scale = self.half_extent(aspect).recip();
        let near = self.distance * NEAR_SHARE;
        let projection =
            DMat4::from_cols(DVec4::X * scale.x, DVec4::Y * scale.y, -DVec4::W, DVec4::Z * near);
        projection * DMat4::from_mat3(self.axes().transpose())
    }

    /// The point that shows at `screen` (from -1 to 1, with y up), as far ahead as the target.
    pub fn point_at(&self, screen: DVec2, aspect: f64) -> DVec3 {
        self.target + self.axes() * (screen * self.half_extent(aspect) * self.distance).extend(0.0)
    }

    /// The same for a point with a value from the depth buffer.
    pub fn point_at_depth(&self, screen: DVec2, aspect: f64, depth: f64) -> DVec3 {
        self.eye().lerp(self.point_at(screen, aspect), NEAR_SHARE / depth)
    }

    /// Moves, without turning, until `bounds` just fits.
    pub fn frame(&mut self, bounds: &Bounds, aspect: f64) {
        let (to_view, reach) = (self.axes().transpose(), self.half_extent(aspect) * 0.94);
        let needed = |corner: DVec3| {
            let corner = to_view * (corner - bounds.centre());
            corner.z + (corner.truncate().abs() / reach).max_element()
        };
        self.target = bounds.centre();
        self.distance = bounds.corners().map(needed).into_iter().fold(DISTANCES.0, f64::max);
    }

    /// Turns about the target, by radians to the left and up.
    pub fn orbit(&mut self, turn: DVec2) {
        self.yaw += turn.x;
        self.pitch = (self.pitch + turn.y).clamp(-MAX_PITCH, MAX_PITCH);
    }

    /// Turns about the eye.
    pub fn look(&mut self, turn: DVec2) {
        let eye = self.eye();
        self.orbit(turn);
        self.target += eye - self.eye();
    }

    /// Scales the distance to `point`, which stays where it is in the picture.
    pub fn zoom(&mut self, factor: f64, point: DVec3) {
        let distance = (self.distance * factor).clamp(DISTANCES.0, DISTANCES.1);
        self.target = point.lerp(self.target, distance / self.distance);
        self.distance = distance;
    }

    /// Where the motion from `earlier` to here leads, if it goes on for `steps` times as long.
    pub fn extrapolated(&self, earlier: &Self, steps: f64) -> Self {
        let yaw = (self.yaw - earlier.yaw + PI).rem_euclid(TAU) - PI;
        let turn = DVec2::new(yaw, self.pitch - earlier.pitch) * steps;
        let mut ahead = *self;
        ahead.orbit(turn.clamp_length_max(self.fov.to_radians()));
        ahead.distance *= (self.distance / earlier.distance).powf(steps).clamp(0.25, 4.0);
        let eye = self.eye() + (self.eye() - earlier.eye()) * steps;
        // Whichever of the two moves less is the pivot, and the other swings about it.
        if self.eye().distance(earlier.eye()) < self.target.distance(earlier.target) {
            ahead.target += eye - ahead.eye();
        } else {
            ahead.target += (self.target - earlier.target) * steps;
        }
        ahead
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_screen(camera: &Camera, aspect: f64, point: DVec3) -> DVec3 {
        camera.clip_from_eye(aspect).project_point3(point - camera.eye())
    }

    #[test]
    fn a_viewpoint_survives_as_text_and_as_a_camera() {
        let viewpoint: Viewpoint = "4500000.25, 2, -3, 4500001, 0.5, 1, 60".parse().unwrap();
        assert_eq!(viewpoint.to_string().parse(), Ok(viewpoint));
        assert!(Camera::from(viewpoint).eye().distance(viewpoint.position.into()) < 1e-8);
        for bad in ["1,2,3", "1,2,3,1,2,3", "0,0,0,nan,0,0", "0,0,0,1,0,0,180", "0,0,0,inf,0,0"] {
            assert!(bad.parse::<Viewpoint>().is_err(), "{bad}");
        }
    }

    #[test]
    fn framing_shows_every_corner_and_wastes_little() {
        let bounds = Bounds { min: DVec3::new(-9.0, 1.0, 2.0), max: DVec3::new(5.0, 3.0, 7.0) };
        for (yaw, aspect) in [(0.0, 2.0), (1.0, 0.3), (4.0, 1.0)] {
            let mut camera = Camera { yaw, pitch: -0.4, ..Camera::default() };
            camera.frame(&bounds, aspect);
            let reach = |corner| on_screen(&camera, aspect, corner).truncate().abs().max_element();
            let widest = bounds.corners().map(reach).into_iter().fold(0.0, f64::max);
            assert!((0.9..1.0).contains(&widest), "{widest}");
        }
    }

    #[test]
    fn the_point_under_the_cursor_stays_there_while_zooming_and_is_found_from_its_depth() {
        let mut camera = Camera { yaw: 0.7, pitch: 0.2, distance: 5.0, ..Camera::default() };
        let cursor = DVec2::new(0.5, -0.25);
        let point = camera.point_at(cursor, 1.5);
        camera.zoom(0.3, point);
        let seen = on_screen(&camera, 1.5, point);
        assert!(seen.truncate().distance(cursor) < 1e-9);
        let behind = camera.eye().lerp(point, 3.0);
        assert!(
            camera.point_at_depth(cursor, 1.5, on_screen(&camera, 1.5, behind).z).distance(behind)
                < 1e-9
        );
    }

    #[test]
    fn extrapolation_continues_an_orbit_a_look_and_a_flight() {
        let moves: [fn(&mut Camera); 3] = [
            |camera| camera.orbit(DVec2::new(0.05, 0.0)),
            |camera| camera.look(DVec2::new(0.0, 0.05)),
            |camera| camera.target.x += 0.1,
        ];
        for step in moves {
            let (earlier, mut camera) = (Camera::default(), Camera::default());
            step(&mut camera);
            let predicted = camera.extrapolated(&earlier, 3.0);
            (0..3).for_each(|_| step(&mut camera));
            assert!(
                predicted.eye().distance(camera.eye()) + predicted.target.distance(camera.target)
                    < 1e-9
            );
        }
    }
}

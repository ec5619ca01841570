//! The scene as a light sees it: through a cube around a lamp, or along the rays of a sun.

use glam::{DMat4, DVec2, DVec3, DVec4};

use crate::camera::Bounds;

/// A lamp sees nothing nearer than this many metres. `shadows.wgsl` has the same number.
const NEAR: f64 = 0.02;

/// For each face of a cube map: its centre, and its right and up axes.
const FACES: [[DVec3; 3]; 6] = [
    [DVec3::X, DVec3::NEG_Z, DVec3::Y],
    [DVec3::NEG_X, DVec3::Z, DVec3::Y],
    [DVec3::Y, DVec3::X, DVec3::NEG_Z],
    [DVec3::NEG_Y, DVec3::X, DVec3::Z],
    [DVec3::Z, DVec3::X, DVec3::Y],
    [DVec3::NEG_Z, DVec3::NEG_X, DVec3::Y],
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightView {
    Cube(DVec3),
    /// Parallel rays through a square that covers a sphere.
    Orthographic {
        direction: DVec3,
        centre: DVec3,
        radius: f64,
    },
}

impl LightView {
    pub fn orthographic(direction: DVec3, bounds: &Bounds) -> Self {
        // With a margin, so that a filter never reaches past the square.
        Self::Orthographic {
            direction,
            centre: bounds.centre(),
            radius: 0.51 * bounds.size().length(),
        }
    }

    /// The origin of the positions in its G-buffers.
    pub fn eye(&self) -> DVec3 {
        match *self {
            Self::Cube(eye) | Self::Orthographic { centre: eye, .. } => eye,
        }
    }

    /// The projection of each face. Depth is reversed, as the camera's is.
    pub fn faces(&self) -> Vec<DMat4> {
        let rows = |x: DVec3, y: DVec3, z, w| DMat4::from_cols(x.extend(0.0), y.extend(0.0), z, w);
        match *self {
            Self::Cube(_) => {
                let face = |[ahead, right, up]: [DVec3; 3]| {
                    rows(right, up, DVec4::W * NEAR, ahead.extend(0.0)).transpose()
                };
                FACES.map(face).into()
            }
            Self::Orthographic { direction, radius, .. } => {
                let [right, up] = across(direction).map(|axis| axis / radius);
                let depth = (direction / radius).extend(-1.0) / -2.0;
                vec![rows(right, up, depth, DVec4::W).transpose()]
            }
        }
    }
}

/// The right and up axes of a sun's view.
pub fn across(direction: DVec3) -> [DVec3; 2] {
    direction.any_orthonormal_pair().into()
}

/// The face of a cube that shows a direction, and where: from -1 to 1, with y up.
pub fn on_cube(direction: DVec3) -> (usize, DVec2) {
    let axis = direction.abs().max_position();
    let face = 2 * axis + usize::from(direction[axis] < 0.0);
    let [ahead, right, up] = FACES[face].map(|axis| axis.dot(direction));
    (face, DVec2::new(right, up) / ahead)
}

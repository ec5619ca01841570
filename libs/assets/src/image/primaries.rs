//! The primaries of linear colour that an EXR or a Radiance header states.

use glam::{DMat3, DVec2, DVec3};

/// The rows of a matrix from one linear RGB to another.
pub(super) type Matrix = [[f32; 3]; 3];

/// The CIE x and y of red, green, blue and white.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Chromaticities(pub [[f64; 2]; 4]);

const D65: [f64; 2] = [0.3127, 0.329];
const ACES_WHITE: [f64; 2] = [0.321_68, 0.337_67];

/// From XYZ to the cone responses of Bradford's chromatic adaptation, by columns.
const BRADFORD: DMat3 = DMat3::from_cols_array(&[
    0.8951, -0.7502, 0.0389, 0.2664, 1.7135, -0.0685, -0.1614, 0.0367, 1.0296,
]);

impl Chromaticities {
    pub const REC_709: Self = Self([[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], D65]);
    pub const REC_2020: Self = Self([[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65]);
    pub const P3_D65: Self = Self([[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65]);
    pub const ADOBE_RGB: Self = Self([[0.64, 0.33], [0.21, 0.71], [0.15, 0.06], D65]);
    pub const ACES_AP0: Self = Self([[0.7347, 0.2653], [0.0, 1.0], [0.0001, -0.077], ACES_WHITE]);
    pub const ACES_AP1: Self = Self([[0.713, 0.293], [0.165, 0.83], [0.128, 0.044], ACES_WHITE]);
    /// X, Y and Z themselves, which are equal for white.
    pub const XYZ: Self = Self([[1.0, 0.0], [0.0, 1.0], [0.0, 0.0], [1.0 / 3.0; 2]]);

    /// The matrix to Rec. 709, which keeps white white. `None` where the values are in that already,
    /// or, with a warning, where the primaries make no colour space.
    pub fn to_rec_709(self, warnings: &mut Vec<String>) -> Option<Matrix> {
        let is_near = |(own, usual): (&f64, &f64)| (own - usual).abs() < 1e-3;
        if self.0.as_flattened().iter().zip(Self::REC_709.0.as_flattened()).all(is_near) {
            return None;
        }
        let gains = (BRADFORD * Self::REC_709.white()) / (BRADFORD * self.white());
        let adaptation = BRADFORD.inverse() * DMat3::from_diagonal(gains) * BRADFORD;
        let matrix = self.to_xyz().zip(Self::REC_709.to_xyz());
        let matrix = matrix.map(|(own, usual)| (usual.inverse() * adaptation * own).as_mat3());
        let matrix = matrix.filter(|matrix| matrix.is_finite() && gains.min_element() > 0.0);
        if matrix.is_none() {
            warnings.push("its primaries make no colour space, so Rec. 709 is assumed".to_owned());
        }
        matrix.map(|matrix| matrix.transpose().to_cols_array_2d())
    }

    fn white(self) -> DVec3 {
        xyz(self.0[3]) / self.0[3][1]
    }

    fn to_xyz(self) -> Option<DMat3> {
        let primaries = DMat3::from_cols(xyz(self.0[0]), xyz(self.0[1]), xyz(self.0[2]));
        (primaries.determinant().abs() > 1e-6)
            .then(|| primaries * DMat3::from_diagonal(primaries.inverse() * self.white()))
    }
}

fn xyz([x, y]: [f64; 2]) -> DVec3 {
    DVec2::new(x, y).extend(1.0 - x - y)
}

pub(super) fn transformed(matrix: &Matrix, [r, g, b]: [f32; 3]) -> [f32; 3] {
    matrix.map(|row| row[0] * r + row[1] * g + row[2] * b)
}

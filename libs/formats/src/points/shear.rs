//! Splits a transform that shears into two that do not, as a glTF node may not shear.

use glam::{DMat3, DMat4};

/// The parent's and the child's transform, or `None` if one node can hold `matrix`.
///
/// This is its singular value decomposition, by one-sided Jacobi rotations: the columns are turned
/// against each other until they are square, and the child turns them back.
pub fn split(matrix: DMat4) -> Option<[DMat4; 2]> {
    const PAIRS: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];
    const SWEEPS: usize = 12;
    let mut squared = DMat3::from_mat4(matrix);
    let is_square = |&(a, b): &(usize, usize)| {
        squared.col(a).normalize_or_zero().dot(squared.col(b).normalize_or_zero()).abs() < 1e-6
    };
    if PAIRS.iter().all(is_square) {
        return None;
    }
    let mut turn = DMat3::IDENTITY;
    for (a, b) in PAIRS.into_iter().cycle().take(SWEEPS * PAIRS.len()) {
        let (x, y) = (squared.col(a), squared.col(b));
        let cotangent = (y.length_squared() - x.length_squared()) / (2.0 * x.dot(y));
        if !cotangent.is_finite() {
            continue;
        }
        let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
        let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
        for matrix in [&mut squared, &mut turn] {
            let (x, y) = (matrix.col(a), matrix.col(b));
            *matrix.col_mut(a) = (x - y * tangent) * cosine;
            *matrix.col_mut(b) = (y + x * tangent) * cosine;
        }
    }
    let mut parent = DMat4::from_mat3(squared);
    parent.w_axis = matrix.w_axis;
    Some([parent, DMat4::from_mat3(turn.transpose())])
}

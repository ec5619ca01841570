//! Cube maps: as a GPU holds them, and unfolded into one picture.

mod map;
mod panorama;

use bakehouse_assets::image::{CUBE_FACES, Size};
use glam::{DVec3, UVec2};

pub use map::{CubeMap, face_point};

/// Faces across and down, and the column and row of each of [`CUBE_FACES`].
const GRIDS: [([u32; 2], [[u32; 2]; 6]); 4] = [
    ([4, 3], [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [3, 1]]),
    ([3, 4], [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [1, 3]]),
    ([6, 1], [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0], [5, 0]]),
    ([1, 6], [[0, 0], [0, 1], [0, 2], [0, 3], [0, 4], [0, 5]]),
];

/// Cube maps are left-handed: from inside, +X is to the right of +Z. Our world is right-handed.
const WORLD_FROM_CUBE: DVec3 = DVec3::new(1.0, 1.0, -1.0);

/// Where the faces lie in a picture.
pub struct Arrangement {
    /// Of a face, in pixels.
    pub side: u32,
    /// The top left pixel of each face.
    pub corners: [UVec2; 6],
    /// For each face as it lies: its centre, and the ways right and down, in the world.
    pub axes: [[DVec3; 3]; 6],
}

impl Arrangement {
    /// The cross or the strip that a picture of `size` holds.
    pub fn of(size: Size) -> Option<Self> {
        GRIDS.into_iter().find_map(|([across, down], cells)| {
            let (side, mut axes) = (size.width / across, CUBE_FACES);
            if [across, down] == [3, 4] {
                // −Z is unfolded from below −Y, so it hangs upside down.
                axes[5] = [DVec3::NEG_Z, DVec3::X, DVec3::Y];
            }
            let axes = axes.map(|face| face.map(|axis| axis * WORLD_FROM_CUBE));
            let corners = cells.map(|cell| UVec2::from(cell) * side);
            (size == Size::new(across * side, down * side)).then_some(Self { side, corners, axes })
        })
    }

    /// The first pixel of each face, and the one past its last.
    pub fn areas(&self) -> [(UVec2, UVec2); 6] {
        self.corners.map(|corner| (corner, corner + self.side))
    }
}

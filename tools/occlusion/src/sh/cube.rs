//! Cube maps that are unfolded into one picture.

use bakehouse_assets::image::Size;
use bakehouse_formats::light::CUBE_FACES;
use bakehouse_formats::sh::{Lighting, basis, count};
use bakehouse_tool::Result;
use glam::{DVec2, DVec3, UVec2};
use rayon::prelude::*;

use super::environment::Map;

/// A face with fewer texels along its side has each cut up, as the basis varies across them.
const LEAST_CELLS: u32 = 192;

/// Faces across and down, and the column and row of each of [`CUBE_FACES`].
const GRIDS: [([u32; 2], [[u32; 2]; 6]); 4] = [
    ([4, 3], [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [3, 1]]),
    ([3, 4], [[2, 1], [0, 1], [1, 0], [1, 2], [1, 1], [1, 3]]),
    ([6, 1], [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0], [5, 0]]),
    ([1, 6], [[0, 0], [0, 1], [0, 2], [0, 3], [0, 4], [0, 5]]),
];

/// Where the faces lie in a picture.
pub struct Arrangement {
    side: u32,
    corners: [UVec2; 6],
    axes: [[DVec3; 3]; 6],
}

impl Arrangement {
    pub fn of(size: Size) -> Option<Self> {
        GRIDS.into_iter().find_map(|([across, down], cells)| {
            let (side, mut axes) = (size.width / across, CUBE_FACES);
            if [across, down] == [3, 4] {
                // −Z is unfolded from below −Y, so it hangs upside down.
                axes[5] = [DVec3::NEG_Z, DVec3::X, DVec3::Y];
            }
            let corners = cells.map(|cell| UVec2::from(cell) * side);
            (size == Size::new(across * side, down * side)).then_some(Self { side, corners, axes })
        })
    }

    /// The first pixel of each face, and the one past its last.
    pub fn areas(&self) -> [(UVec2, UVec2); 6] {
        self.corners.map(|corner| (corner, corner + self.side))
    }
}

pub fn project(map: &Map, cube: &Arrangement, degree: usize) -> Result<Lighting> {
    let cuts = LEAST_CELLS.div_ceil(cube.side);
    let cells = cube.side * cuts;
    let on_face = |cell: DVec2| 2.0 * cell / f64::from(cells) - 1.0;
    // The solid angle of the rectangle between the centre of a face and a point on it.
    let wedge = |x: u32, y: u32| {
        let point = on_face(UVec2::new(x, y).as_dvec2());
        (point.x * point.y).atan2(point.extend(1.0).length())
    };
    let of_row = |y: u32| {
        let strips: Vec<_> = (0..=cells).map(|x| wedge(x, y + 1) - wedge(x, y)).collect();
        let (mut values, mut sums) = (vec![0.0; count(degree)], vec![DVec3::ZERO; count(degree)]);
        for (corner, [centre, right, down]) in cube.corners.iter().zip(cube.axes) {
            for (x, strips) in (0..).zip(strips.windows(2)) {
                let cell = UVec2::new(x, y);
                let point = on_face(cell.as_dvec2() + 0.5);
                let light = map.pixel(corner + cell / cuts).as_dvec3() * (strips[1] - strips[0]);
                basis((centre + right * point.x + down * point.y).normalize(), &mut values);
                sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += light * value);
            }
        }
        sums
    };
    // Summed in order, so that the number of threads does not show.
    let rows: Vec<_> = (0..cells).into_par_iter().map(of_row).collect();
    Lighting::new((0..count(degree)).map(|i| rows.iter().map(|row| row[i]).sum()).collect())
}

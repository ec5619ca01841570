//! Projects a cube map onto spherical harmonics.

use bakehouse_formats::sh::{Lighting, basis, count};
use bakehouse_imaging::cube::Arrangement;
use bakehouse_imaging::environment::RadianceMap;
use bakehouse_tool::Result;
use glam::{DVec2, DVec3, UVec2};
use rayon::prelude::*;

/// A face with fewer texels along its side has each cut up, as the basis varies across them.
const LEAST_CELLS: u32 = 192;

pub fn project(map: &RadianceMap, cube: &Arrangement, degree: usize) -> Result<Lighting> {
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

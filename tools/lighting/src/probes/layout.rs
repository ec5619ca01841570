//! The box of a grid, and how it is cut.

use bakehouse_formats::probes::{MAX_COUNT, check};
use bakehouse_tool::Result;
use glam::{DVec3, UVec3};

use super::Options;

const USUAL_SPACING: f64 = 1.0;
/// The usual spacing gives way, so that a model in any unit gets about so many probes.
const USUAL_PROBES: [f64; 2] = [256.0, 4096.0];

/// The box's corners, and the cells along each axis. `level` is the box around the triangles.
pub fn lay_out(level: [DVec3; 2], options: &Options) -> Result<(DVec3, DVec3, UVec3)> {
    let [min, max] = match options.bounds {
        Some([x, y, z, u, v, w]) => {
            let (first, second) = (DVec3::new(x, y, z), DVec3::new(u, v, w));
            [first.min(second), first.max(second)]
        }
        None => with_room(level),
    };
    let size = max - min;
    let counts = options.counts.unwrap_or_else(|| {
        let spacing = options.spacing.unwrap_or_else(|| {
            let [widest, narrowest] = USUAL_PROBES.map(|probes| spacing_for(size, probes));
            USUAL_SPACING.min(widest).max(narrowest).max(size.max_element() / f64::from(MAX_COUNT))
        });
        cells(size, spacing).as_uvec3()
    });
    let help = "choose a wider --spacing, lower --counts, or other --bounds";
    check(min, max, counts).map_err(|error| error.with_help(help))?;
    Ok((min, max, counts))
}

/// A level that is flat gets room for things to move in: above a floor, and on both sides of a wall.
fn with_room([min, max]: [DVec3; 2]) -> [DVec3; 2] {
    let longest = (max - min).max_element();
    let is_flat = (max - min).cmplt(DVec3::splat(1e-3 * longest));
    let room = DVec3::select(is_flat, DVec3::splat(longest / 4.0), DVec3::ZERO);
    [min - room.with_y(0.0), max + room]
}

fn cells(size: DVec3, spacing: f64) -> DVec3 {
    (size / spacing).round().max(DVec3::ONE)
}

/// The narrowest spacing that gives no more than so many probes.
fn spacing_for(size: DVec3, probes: f64) -> f64 {
    let (mut narrow, mut wide) = (size.max_element() / probes, size.max_element());
    for _ in 0..40 {
        let middle = (narrow + wide) / 2.0;
        *if cells(size, middle).element_product() > probes { &mut narrow } else { &mut wide } =
            middle;
    }
    wide
}

//! Tells which way is up in a scan, from how its photos were taken.

use bakehouse_assets::Disk;
use bakehouse_assets::cameras::{self, Photo};
use bakehouse_assets::glam::{DMat3, DVec2, DVec3};
use bakehouse_assets::mesh::Up;

/// Each of these is read, for its EXIF orientation.
const SAMPLED_PHOTOS: usize = 24;

/// A camera, with the direction of the top of its picture.
#[derive(Clone, Copy)]
pub struct Stance {
    pub centre: DVec3,
    pub forward: DVec3,
    pub top: DVec3,
}

impl Stance {
    pub fn turned(&self, turn: DMat3) -> Self {
        Self { centre: turn * self.centre, forward: turn * self.forward, top: turn * self.top }
    }
}

pub fn stances(photos: &[Photo]) -> Vec<Stance> {
    let stance = |Photo { path, view, .. }: &Photo| {
        let to_top = match cameras::orientation(path, &Disk).unwrap_or(1) {
            3 | 4 => DVec2::Y,
            5 | 6 => DVec2::NEG_X,
            7 | 8 => DVec2::X,
            _ => DVec2::NEG_Y,
        };
        let middle = view.size().as_dvec2() / 2.0;
        let top = (view.ray(middle + to_top) - view.ray(middle)).normalize_or_zero();
        Stance { centre: view.centre(), forward: view.forward(), top }
    };
    photos.iter().step_by(photos.len().div_ceil(SAMPLED_PHOTOS).max(1)).map(stance).collect()
}

/// People hold a camera level, tilt it down more than up, and move about more than they climb.
/// The last tells a drone's survey from a facade.
pub fn up_axis(stances: &[Stance]) -> Up {
    let mean =
        |of: &dyn Fn(&Stance) -> f64| stances.iter().map(of).sum::<f64>() / stances.len() as f64;
    let spread = |axis: DVec3| {
        let middle = mean(&|it| it.centre.dot(axis));
        mean(&|it| (it.centre.dot(axis) - middle).powi(2)).sqrt()
    };
    let widest = DVec3::AXES.map(spread).into_iter().fold(f64::MIN_POSITIVE, f64::max);
    let score = |up: &Up| {
        let axis = up.rotation().row(1);
        let held = |it: &Stance| {
            axis.dot(it.top - 0.5 * it.forward) - axis.dot(it.forward.cross(it.top)).abs()
        };
        mean(&held) - spread(axis) / widest
    };
    Up::ALL.into_iter().max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_ways_to_shoot_give_the_axis() {
        let shots = || (0..24).map(f64::from);
        let aimed = |centre: DVec3, forward: DVec3| Stance {
            centre,
            forward: forward.normalize(),
            top: DVec3::Y.reject_from(forward).normalize(),
        };
        let orbit = shots().map(|n| {
            let centre = DVec3::new(n.cos(), 0.2 + 0.4 * (n % 3.0), n.sin());
            aimed(centre, -centre)
        });
        let facade =
            shots().map(|n| aimed(DVec3::new(n, 1.6, 20.0 + n % 2.0), DVec3::new(0.0, 0.3, -1.0)));
        let survey = shots().map(|n| Stance {
            centre: DVec3::new(10.0 * (n % 6.0), 80.0, 15.0 * (n / 6.0).floor()),
            forward: DVec3::NEG_Y,
            top: DVec3::NEG_Z,
        });
        for upright in [Vec::from_iter(orbit), facade.collect(), survey.collect()] {
            for up in Up::ALL {
                let turn = |it: &Stance| it.turned(up.rotation().transpose());
                assert_eq!(up_axis(&Vec::from_iter(upright.iter().map(turn))), up);
            }
        }
    }
}

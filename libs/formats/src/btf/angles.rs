//! A direction as a user writes it.

use std::str::FromStr;

use glam::{Vec3, vec3};

use super::Angles;

impl Angles {
    /// Of a vector of any length. `phi` is from 0 to 360.
    pub fn of(direction: Vec3) -> Self {
        Self {
            theta: direction.truncate().length().atan2(direction.z).to_degrees(),
            phi: direction.y.atan2(direction.x).to_degrees().rem_euclid(360.0),
        }
    }
}

/// `THETA,PHI` in degrees, or a vector `X,Y,Z`. It has to be above the surface.
impl FromStr for Angles {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| text.trim().parse().ok().filter(|it: &f32| it.is_finite());
        match text.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[theta, phi]) if (0.0..90.0).contains(&theta) => {
                Ok(Self { theta, phi: phi.rem_euclid(360.0) })
            }
            Some([_, _]) => Err("the angle from the normal has to be from 0 to below 90"),
            Some(&[x, y, z]) if z > 0.0 => Ok(Self::of(vec3(x, y, z))),
            Some([_, _, _]) => Err("Z is the normal, and has to be above 0"),
            _ => Err("expected THETA,PHI in degrees, as in 45,135, or a vector X,Y,Z"),
        }
    }
}

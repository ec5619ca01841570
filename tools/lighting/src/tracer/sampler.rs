//! Random and evenly spread numbers, and the shapes that they are mapped to. Only arithmetic and
//! square roots make them, since sines differ between systems.

use bakehouse_geometry::sequence::{GOLDEN, mix};
use glam::{UVec2, Vec2, Vec3};

/// A stream of random numbers, which its seed decides.
pub struct Sampler(u64);

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    /// An even sequence at a random shift.
    pub fn spread(&mut self) -> Spread {
        self.0 = self.0.wrapping_add(GOLDEN);
        let bits = mix(self.0);
        Spread(UVec2::new(bits as u32, (bits >> 32) as u32))
    }

    /// At least 0 and below 1.
    pub fn number(&mut self) -> f32 {
        self.spread().at(0).x
    }
}

/// Roberts' R2 sequence: any run of its terms covers the unit square evenly.
#[derive(Clone, Copy)]
pub struct Spread(UVec2);

impl Spread {
    const STEP: UVec2 = UVec2::new(0xc13f_a9a9, 0x91e1_0da5);

    /// A shift for a texel, far from those of the texels round it. Their errors then tend to cancel.
    pub fn of_texel(x: u32, y: u32) -> Self {
        let along = |a: u32, b: u32| x.wrapping_mul(a).wrapping_add(y.wrapping_mul(b));
        Self(UVec2::new(along(Self::STEP.x, Self::STEP.y), along(0x6a09_e667, 0xbb67_ae85)))
    }

    /// A number from 0 to 1 that tells nothing of the terms. Any one term gives all the others, so a
    /// choice that was made by it would bias them.
    pub fn number(self) -> f32 {
        Sampler::new(u64::from(self.0.x) << 32 | u64::from(self.0.y)).number()
    }

    #[inline]
    pub fn at(self, index: u32) -> Vec2 {
        let bits = self.0.wrapping_add(Self::STEP.wrapping_mul(UVec2::splat(index)));
        (bits >> 8_u32).as_vec2() / (1 << 24) as f32
    }
}

/// The unit vector at a share of a full turn.
#[inline]
pub fn on_circle(turns: f32) -> Vec2 {
    // The series of the cosine and the sine at a quarter of the angle, doubled twice.
    let angle = (turns - 0.5) * std::f32::consts::FRAC_PI_2;
    let square = angle * angle;
    let cosine = 1.0 - square * (0.5 - square * (1.0 / 24.0 - square / 720.0));
    let sine = angle * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square / 5040.0)));
    let half = Vec2::new(cosine, sine).rotate(Vec2::new(cosine, sine));
    half.rotate(half).normalize()
}

/// Maps the unit square to the unit disc, keeping areas in proportion.
#[inline]
pub fn on_disc(square: Vec2) -> Vec2 {
    on_circle(square.y) * square.x.sqrt()
}

/// The same, to barycentrics.
#[inline]
pub fn on_triangle(square: Vec2) -> [f32; 3] {
    let root = square.x.sqrt();
    [1.0 - root, root * (1.0 - square.y), root * square.y]
}

/// A point of the unit disc that faces along the unit `axis`.
#[inline]
pub fn across(axis: Vec3, square: Vec2) -> Vec3 {
    let ((u, v), disc) = (axis.any_orthonormal_pair(), on_disc(square));
    u * disc.x + v * disc.y
}

/// Directions whose density follows the cosine to a normal: a Fibonacci spiral on the disc, lifted.
/// Unlike those of `ao`, its rings shift too, so that the horizon has its share.
pub struct Hemisphere(Vec<Vec2>);

impl Hemisphere {
    /// For up to `most` directions at a time.
    pub fn new(most: u32) -> Self {
        let turns = |index: u32| index.wrapping_mul(0x9e37_79b9) as f32 / u32::MAX as f32;
        Self((0..most).map(|index| on_circle(turns(index))).collect())
    }

    /// Replaces `directions`. Those that would enter the face are mirrored in it.
    pub fn above(&self, site: &super::Site, count: u32, shift: Vec2, directions: &mut Vec<Vec3>) {
        let (normal, flat) = (site.normal, site.point.normal);
        let ((u, v), turn) = (normal.any_orthonormal_pair(), on_circle(shift.x));
        let (u, v, step) = (u * turn.x + v * turn.y, v * turn.x - u * turn.y, 1.0 / count as f32);
        directions.clear();
        directions.extend((0_i32..).zip(&self.0[..count as usize]).map(|(ring, heading)| {
            let area = ((ring as f32 + shift.y) * step).min(0.999_999);
            let disc = heading * area.sqrt();
            u * disc.x + v * disc.y + normal * (1.0 - area).sqrt()
        }));
        if normal.dot(flat) < 0.999_999 {
            directions.iter_mut().for_each(|it| *it -= flat * (2.0 * it.dot(flat).min(0.0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_circle_is_that_of_sine_and_cosine() {
        for turns in (0..=100).map(|step| step as f32 / 100.0) {
            let exact = Vec2::from_angle((turns - 0.5) * std::f32::consts::TAU);
            assert!(on_circle(turns).distance(exact) < 1e-4, "{turns}");
        }
    }
}

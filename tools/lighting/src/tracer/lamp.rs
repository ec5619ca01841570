//! The light that one lamp sends to a place.

use bakehouse_assets::photometry::{Opening, Shape};
use bakehouse_scene::{Emitter, EmitterShape, range_falloff, spot_falloff};
use glam::{DVec3, Vec2, Vec3};

use super::groups::Membership;
use super::light_tree::Cluster;
use super::sampler::{Spread, across, on_disc};

/// Rays for each radian that a lamp spans, as far as the budget goes.
const RAYS_PER_RADIAN: f32 = 96.0;
/// Nearer than this many times its size, each point of an opening shines from where it is. From
/// twice as far the luminaire is the point that it was measured as, and only its shadows are soft.
const NEAR_FIELD: f32 = 1.5;

/// Light from one direction, before shadows.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// A unit vector to the light.
    pub direction: Vec3,
    /// How far the way must be free; zero for a light that casts no shadows.
    pub distance: f32,
    /// On a plane that faces it.
    pub lux: Vec3,
    pub member: Membership,
}

/// It has one candela or one lux, times its member's tint. A luminaire has its file's.
pub struct Lamp {
    shape: EmitterShape,
    /// In the tracer's space.
    position: Vec3,
    /// Across its opening: in metres, or for a sun in radians.
    size: f32,
    casts_shadows: bool,
    pub member: Membership,
}

/// The number in a lamp's shape that only scales its light.
pub fn strength(shape: &EmitterShape) -> f32 {
    match *shape {
        EmitterShape::Sun { lux, .. } => lux,
        EmitterShape::Point { candela, .. } | EmitterShape::Spot { candela, .. } => candela,
        EmitterShape::Luminaire { .. } => 1.0,
    }
}

impl Lamp {
    pub fn new(emitter: &Emitter, origin: DVec3, member: Membership) -> Self {
        let (position, size) = match emitter.shape {
            EmitterShape::Sun { angle, .. } => (origin, 2.0 * angle),
            EmitterShape::Point { position, radius, .. } => (position, 2.0 * radius),
            EmitterShape::Spot { position, .. } => (position, 0.0),
            EmitterShape::Luminaire { position, opening: it, .. } => {
                (position, it.length.max(it.width).max(it.height) as f32)
            }
        };
        let (shape, position) = (emitter.shape.clone(), (position - origin).as_vec3());
        Self { shape, position, size, casts_shadows: emitter.casts_shadows, member }
    }

    /// `None` for a sun, which is everywhere.
    pub fn cluster(&self) -> Option<Cluster> {
        let candela = match &self.shape {
            EmitterShape::Sun { .. } => return None,
            EmitterShape::Luminaire { distribution, .. } => distribution.peak() as f32,
            _ => 1.0,
        };
        let (half, power) = (self.size / 2.0, candela * self.member.tint.max_element());
        Some(Cluster { low: self.position - half, high: self.position + half, power })
    }

    /// Gives `visit` up to `most` samples, whose lux add up to the lamp's. The `round`s of one spread
    /// go on filling the gaps of those before.
    #[inline]
    pub fn shine(
        &self,
        place: Vec3,
        most: u32,
        (spread, round): (Spread, u32),
        mut visit: impl FnMut(Arrival),
    ) {
        let (toward, distance) = match self.shape {
            EmitterShape::Sun { direction, .. } => (-direction.as_vec3(), 1.0),
            _ => (self.position - place).normalize_and_length(),
        };
        let count = ((self.size / distance * RAYS_PER_RADIAN) as u32).saturating_add(1).min(most);
        let squares = (0..count).map(|index| spread.at(round * count + index));
        let mut send = |direction, distance: f32, lux: Vec3| {
            // Short of the lamp, which may lie in the very plane of its ceiling.
            let distance = if self.casts_shadows { distance * 0.9995 } else { 0.0 };
            let lux = lux * self.member.tint / count as f32;
            visit(Arrival { direction, distance, lux, member: self.member });
        };
        let lux = self.lux(toward, distance);
        match &self.shape {
            EmitterShape::Luminaire { frame, opening, .. } if self.size > 0.0 => {
                let far = (distance / (NEAR_FIELD * self.size) - 1.0).clamp(0.0, 1.0);
                for square in squares.take_while(|_| far < 1.0 || lux != Vec3::ZERO) {
                    let point = self.position + (*frame * on_opening(opening, square)).as_vec3();
                    let (direction, distance) = (point - place).normalize_and_length();
                    // One sample stands for a patch of the opening, which is never closer than its size.
                    let least = 0.5 * self.size / (count as f32).sqrt();
                    let near = || self.lux(direction, distance.max(least));
                    send(direction, distance, if far < 1.0 { near().lerp(lux, far) } else { lux });
                }
            }
            _ if lux == Vec3::ZERO => (),
            shape => {
                let end = if matches!(shape, EmitterShape::Sun { .. }) {
                    f32::INFINITY
                } else {
                    distance
                };
                for square in squares {
                    let radius = (self.size / 2.0 / distance).min(1.0);
                    let aside =
                        if radius > 0.0 { across(toward, square) * radius } else { Vec3::ZERO };
                    // Longer by the slant, so that the mean cosine is that of the middle.
                    let (direction, slant) = (toward + aside).normalize_and_length();
                    send(direction, end, lux * slant);
                }
            }
        }
    }

    /// From a point source that lies `toward` a direction.
    #[inline]
    fn lux(&self, toward: Vec3, distance: f32) -> Vec3 {
        let candela = match self.shape {
            EmitterShape::Sun { .. } => return Vec3::ONE,
            EmitterShape::Point { range, .. } => Vec3::splat(range_falloff(distance, range)),
            EmitterShape::Spot { direction, inner, outer, range, .. } => {
                let cone = spot_falloff(-toward.dot(direction.as_vec3()), inner, outer);
                Vec3::splat(cone * range_falloff(distance, range))
            }
            EmitterShape::Luminaire { frame, ref distribution, .. } => {
                distribution.candela(frame.transpose() * -toward.as_dvec3())
            }
        };
        let is_sphere = matches!(self.shape, EmitterShape::Point { .. });
        let nearest = if is_sphere { self.size / 2.0 } else { 0.0 };
        candela / distance.max(nearest).max(1e-4).powi(2)
    }
}

/// A point of the opening's middle plane, which for a recessed lamp is all that is not in the
/// ceiling. Only an upright tube has its height.
fn on_opening(opening: &Opening, square: Vec2) -> DVec3 {
    let Opening { length, width, height, shape, .. } = *opening;
    let is_round = matches!(shape, Shape::Cylinder | Shape::Ellipsoid);
    let flat = if is_round { on_disc(square) / 2.0 } else { square - 0.5 }.as_dvec2();
    if height > length.max(width) || length * width == 0.0 && height > 0.0 {
        DVec3::new(flat.x * length, flat.y * height, flat.x * width)
    } else {
        DVec3::new(flat.x * length, 0.0, flat.y * width)
    }
}

//! Where each direction lies in a texture. `sampler.wgsl` has the same mappings.

use std::f64::consts::{PI, TAU};

use bakehouse_assets::image::{CUBE_FACES, Size};
use bakehouse_assets::photometry::{angles_of, direction_of};
use glam::{DVec2, DVec3, I64Vec2};

/// A mapping of the sphere onto an image.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Layout {
    /// The nadir at the centre and the zenith on the inscribed circle; C0 to the right, C90 up.
    Polar,
    /// C from 0 to 360 across, and γ from 0 to 180 downward.
    LatLong,
    /// One row, with γ from 0 to 180 across: the mean over all C.
    Profile,
    /// The faces +X, −X, +Y, −Y, +Z and −Z of a cube map, side by side.
    Cube,
    /// What the light throws on a floor, with C0 to the right, C90 up and a black border.
    Cookie {
        /// The degrees from one edge to the other, less than 180.
        cone: f64,
    },
    /// An equirectangular map with the zenith on top, as environment maps are.
    Panorama,
    /// γ from 0 to 180 across, and C from −180 to 180 downward.
    Unreal,
    /// γ across, with 0 and 180 at the centres of the end texels; C downward, 0 at the first centre.
    Three,
    /// [`Self::Cube`] with C90 along +Z, for a left-handed engine.
    UnityCube,
    /// C from 90 round to 90 across, and γ from 0 to 180 downward: an omni light's projector in Godot.
    Godot,
    /// [`Self::Three`] with C upward, for the files that three.js loads with their last row first.
    ThreeFlipped,
}

impl Layout {
    /// Every layout, in the order of their [codes](Self::code).
    pub(super) const fn all(cone: f64) -> [Self; 11] {
        use Layout::*;
        [
            Polar,
            LatLong,
            Profile,
            Cube,
            Cookie { cone },
            Panorama,
            Unreal,
            Three,
            UnityCube,
            Godot,
            ThreeFlipped,
        ]
    }

    /// Its name in a texture's header.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 11] = [
            "polar",
            "latlong",
            "profile",
            "cube",
            "cookie",
            "panorama",
            "unreal",
            "three",
            "unity-cube",
            "godot",
            "three-flipped",
        ];
        NAMES[self.code() as usize]
    }

    /// The `mapping` of a `LightTexture` in the WGSL sampler.
    pub fn code(self) -> u32 {
        let is_same = |other: &Self| std::mem::discriminant(other) == std::mem::discriminant(&self);
        Self::all(0.0).iter().position(is_same).unwrap_or_default() as u32
    }

    /// The `spread` of a `LightTexture` in the WGSL sampler: the tangent of half a cookie's cone.
    pub fn spread(self) -> f64 {
        match self {
            Self::Cookie { cone } => (cone / 2.0).to_radians().tan(),
            _ => 0.0,
        }
    }

    /// The size of an image that is `side` wide, or whose cube faces are.
    pub fn size(self, side: u32) -> Size {
        match self {
            Self::Polar | Self::Cookie { .. } | Self::Unreal => Size::new(side, side),
            Self::LatLong | Self::Panorama | Self::Godot => Size::new(side, side.div_ceil(2)),
            Self::Profile => Size::new(side, 1),
            Self::Cube | Self::UnityCube => Size::new(side.saturating_mul(6), side),
            Self::Three | Self::ThreeFlipped => Size::new(side, side.saturating_mul(2)),
        }
    }

    pub(super) fn is_cube(self) -> bool {
        matches!(self, Self::Cube | Self::UnityCube)
    }

    /// The most degrees that a texel spans, across and down.
    pub(super) fn texel_angles(self, size: Size) -> DVec2 {
        let whole = match self {
            Self::Polar => DVec2::splat(360.0),
            Self::LatLong | Self::Panorama | Self::Godot => DVec2::new(360.0, 180.0),
            Self::Profile | Self::Unreal | Self::Three | Self::ThreeFlipped => {
                DVec2::new(180.0, 360.0)
            }
            Self::Cube | Self::UnityCube => DVec2::new(12.0, 2.0) * 1f64.to_degrees(),
            Self::Cookie { .. } => DVec2::splat(2.0 * self.spread().to_degrees()),
        };
        whole / size.as_dvec2()
    }

    /// The direction at a point, in texels from the top left, and the steradians in a texel there.
    pub(super) fn direction(self, size: Size, point: DVec2) -> Option<(DVec3, f64)> {
        let sides = size.as_dvec2();
        let (uv, texels) = (point / sides, sides.x * sides.y);
        let band = |c: f64, gamma: f64, texels: f64| {
            let direction = direction_of(c, gamma);
            let sine = (direction.x * direction.x + direction.z * direction.z).sqrt();
            (0.0..=180.0).contains(&gamma).then_some((direction, sine * PI * TAU / texels))
        };
        let flat = |on_plane: DVec3, texel_area: f64| {
            let shrink = on_plane.length_recip();
            Some((on_plane * shrink, texel_area * shrink.powi(3)))
        };
        match self {
            Self::Polar => {
                let angles = (2.0 * uv - 1.0) * PI;
                let gamma = angles.length().max(1e-12);
                let (sin, cos) = gamma.sin_cos();
                let direction = DVec3::new(angles.x * sin / gamma, -cos, angles.y * sin / gamma);
                (gamma < PI).then_some((direction, sin / gamma * TAU * TAU / texels))
            }
            Self::LatLong => band(360.0 * uv.x, 180.0 * uv.y, texels),
            Self::Godot => band(360.0 * uv.x + 90.0, 180.0 * uv.y, texels),
            Self::Panorama => band(180.0 - 360.0 * uv.x, 180.0 - 180.0 * uv.y, texels),
            Self::Profile | Self::Unreal => band(360.0 * uv.y - 180.0, 180.0 * uv.x, texels),
            Self::Three => {
                let steps = DVec2::new(sides.x - 1.0, sides.y);
                let uv = (point - 0.5) / steps;
                band(360.0 * uv.y, 180.0 * uv.x, steps.x * steps.y)
            }
            Self::ThreeFlipped => Self::Three.direction(size, point.with_y(sides.y - point.y)),
            Self::Cube | Self::UnityCube => {
                let face = ((6.0 * uv.x) as usize).min(5);
                let [centre, right, down] = CUBE_FACES[face];
                let st = 2.0 * DVec2::new(6.0 * uv.x - face as f64, uv.y) - 1.0;
                flat((centre + st.x * right + st.y * down) * self.handedness(), 24.0 / texels)
            }
            Self::Cookie { .. } => {
                let spread = self.spread();
                let on_floor = (2.0 * uv - 1.0) * spread;
                let is_inside = point.min_element() > 1.0 && (sides - point).min_element() > 1.0;
                flat(DVec3::new(on_floor.x, -1.0, on_floor.y), 4.0 * spread * spread / texels)
                    .filter(|_| is_inside)
            }
        }
    }

    /// The point of a direction, in texels from the top left. A cookie has none for some.
    pub(super) fn point(self, size: Size, direction: DVec3) -> Option<DVec2> {
        let sides = size.as_dvec2();
        let (c, gamma) = angles_of(direction);
        let (turn, rise) = (c / 360.0, gamma / 180.0);
        let uv = match self {
            Self::Polar => 0.5 + 0.5 * rise * DVec2::from_angle(-c.to_radians()),
            Self::LatLong => DVec2::new(turn, rise),
            Self::Godot => DVec2::new(turn - 0.25, rise),
            Self::Panorama => DVec2::new(0.5 - turn, 1.0 - rise),
            Self::Profile | Self::Unreal => DVec2::new(rise, turn + 0.5),
            Self::Three => (DVec2::new(rise * (sides.x - 1.0), turn * sides.y) + 0.5) / sides,
            Self::ThreeFlipped => {
                let point = Self::Three.point(size, direction)?;
                point.with_y(sides.y - point.y) / sides
            }
            Self::Cube | Self::UnityCube => {
                let direction = direction * self.handedness();
                let axis = direction.abs().max_position();
                let face = 2 * axis + usize::from(direction[axis] < 0.0);
                let [depth, s, t] = CUBE_FACES[face].map(|way| way.dot(direction));
                let margin = DVec2::splat(0.5 / sides.y);
                let on_face = (0.5 + 0.5 * DVec2::new(s, t) / depth).clamp(margin, 1.0 - margin);
                DVec2::new((face as f64 + on_face.x) / 6.0, on_face.y)
            }
            Self::Cookie { .. } => {
                let on_floor =
                    DVec2::new(direction.x, direction.z) / (-direction.y * self.spread());
                let is_inside = direction.y < 0.0 && on_floor.abs().max_element() <= 1.0;
                is_inside.then_some(0.5 + 0.5 * on_floor)?
            }
        };
        Some(uv * sides)
    }

    /// The index of the texel that stands for one that may lie outside the image.
    pub(super) fn index(self, size: Size, texel: I64Vec2) -> usize {
        let (width, height) = (i64::from(size.width), i64::from(size.height));
        let clamped = texel.clamp(I64Vec2::ZERO, I64Vec2::new(width, height) - 1);
        let (x, y) = match self {
            Self::LatLong | Self::Panorama | Self::Godot => (texel.x.rem_euclid(width), clamped.y),
            Self::Unreal | Self::Three | Self::ThreeFlipped => {
                (clamped.x, texel.y.rem_euclid(height))
            }
            _ => clamped.into(),
        };
        (y * width + x) as usize
    }

    fn handedness(self) -> DVec3 {
        DVec3::new(1.0, 1.0, if self == Self::UnityCube { -1.0 } else { 1.0 })
    }
}

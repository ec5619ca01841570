//! An orthographic view that frames a model from its best side.

use bakehouse_assets::image::Size;
use glam::{Mat3, Vec2, Vec3, vec2};

/// The share of the frame that the model spans.
const FILL: f32 = 0.92;
/// Degrees around +Y and above the horizon. The first is the usual three-quarter view.
const VIEWS: [(f32, f32); 6] =
    [(35.0, 24.0), (125.0, 24.0), (215.0, 24.0), (305.0, 24.0), (20.0, 60.0), (20.0, -60.0)];
/// How much more of the model another view must show to be taken.
const USUAL_VIEW_BONUS: f32 = 1.8;

pub struct Camera {
    /// Its columns are right, up and towards the eye.
    axes: Mat3,
    /// Of the model, along those axes.
    centre: Vec2,
    /// Samples for each unit of length.
    pub scale: f32,
    middle: Vec2,
}

impl Camera {
    /// `facets` are the normals of the surface, each as long as its area.
    pub fn framing(
        places: impl Iterator<Item = Vec3>,
        facets: impl Iterator<Item = Vec3>,
        screen: Size,
    ) -> Self {
        let back = best_side(facets);
        let right = Vec3::Y.cross(back).normalize();
        let axes = Mat3::from_cols(right, back.cross(right), back);
        let flat = places.map(|place| axes.transpose_mul_vec3(place).truncate());
        let (least, most) =
            flat.fold((Vec2::MAX, Vec2::MIN), |(least, most), it| (least.min(it), most.max(it)));
        let screen = screen.as_vec2();
        let scale = FILL * (screen / (most - least).max(Vec2::splat(1e-20))).min_element();
        Self { axes, centre: least.midpoint(most), scale, middle: screen / 2.0 }
    }

    /// The place on the screen, with y down, and in z how near it is.
    pub fn project(&self, place: Vec3) -> Vec3 {
        let seen = self.axes.transpose_mul_vec3(place);
        ((seen.truncate() - self.centre) * vec2(self.scale, -self.scale) + self.middle)
            .extend(seen.z)
    }

    pub fn sees(&self, normal: Vec3) -> bool {
        normal.dot(self.axes.z_axis) >= 0.0
    }

    /// Towards a lamp over the viewer's left shoulder.
    pub fn key_light(&self) -> Vec3 {
        self.axes * Vec3::new(-0.48, 0.6, 0.64)
    }

    /// Enough shading to tell the form by, and too little to hide what was baked.
    pub fn shade(&self, normal: Vec3) -> f32 {
        0.45 + 0.6 * normal.dot(self.key_light()).max(0.0)
    }
}

fn best_side(facets: impl Iterator<Item = Vec3>) -> Vec3 {
    let sides = VIEWS.map(|(around, above)| {
        let (around, above) = (around.to_radians(), above.to_radians());
        Vec3::new(around.sin() * above.cos(), above.sin(), around.cos() * above.cos())
    });
    let mut areas = [0.0; VIEWS.len()];
    for facet in facets {
        areas.iter_mut().zip(sides).for_each(|(area, side)| *area += facet.dot(side).max(0.0));
    }
    areas[0] *= USUAL_VIEW_BONUS;
    sides
        [(1..sides.len()).fold(0, |best, next| if areas[next] > areas[best] { next } else { best })]
}

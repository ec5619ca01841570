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
/// The share of the vertices that may lie beyond each edge of the frame.
const OUTLIERS: f32 = 0.04;
const MOST_SAMPLES: usize = 1 << 14;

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
        let (least, most) = subject(flat);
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

/// The box around `places`; or around nearly all of them, if the rest would make those a speck, as the
/// corners of a ground plane or the stray pieces of a scan do.
fn subject(places: impl Iterator<Item = Vec2>) -> (Vec2, Vec2) {
    let (mut least, mut most, mut kept, mut stride) = (Vec2::MAX, Vec2::MIN, Vec::new(), 1);
    for (index, place) in places.enumerate() {
        (least, most) = (least.min(place), most.max(place));
        kept.extend((index % stride == 0).then_some(place));
        if kept.len() == MOST_SAMPLES {
            (kept, stride) = (kept.into_iter().step_by(2).collect(), 2 * stride);
        }
    }
    let outliers = (OUTLIERS * kept.len() as f32) as usize;
    let (mut low, mut high) = (least, most);
    for axis in (0..2).filter(|_| outliers > 0) {
        kept.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
        (low[axis], high[axis]) = (kept[outliers][axis], kept[kept.len() - 1 - outliers][axis]);
    }
    let margin = 0.15 * (high - low).max_element();
    let is_speck = margin > 0.0 && 2.5 * (high - low).max_element() < (most - least).max_element();
    if is_speck { (least.max(low - margin), most.min(high + margin)) } else { (least, most) }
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

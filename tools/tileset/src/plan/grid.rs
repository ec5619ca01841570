//! The one grid that the vertices of all tiles lie on.
//!
//! With a grid for each tile, neighbours would round their shared vertices apart, and the background
//! would sparkle through the border.

use glam::{DVec3, IVec3, Vec3};
use serde::{Deserialize, Serialize};

use super::model::{Model, area};
use crate::geometry::Encoding;

/// In metres. It moves no vertex by half a millimetre.
const COARSEST: f64 = 0.000_55;
const SHORT_STEPS: f64 = 65_535.0;
/// The meshopt filter has a signed mantissa of 24 bits.
const WIDE_STEPS: f64 = 8_388_607.0;
/// The triangles that are looked at to find the size of the model's details.
const SAMPLES: usize = 4096;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Grid {
    pub origin: [f64; 3],
    pub step: f64,
    is_short: bool,
}

impl Grid {
    /// The coarsest that keeps the small triangles and texels; `None` if no triangle has an area.
    pub fn new(model: &Model) -> Option<Self> {
        let (mut low, mut high, mut sizes) = (Vec3::INFINITY, Vec3::NEG_INFINITY, Vec::new());
        let (gap, mut next) = (model.triangle_count().div_ceil(SAMPLES), 0);
        for (index, face) in model.faces().enumerate() {
            let (group, triangle) = (model.group(face), face.triangle as usize);
            let corners @ [a, b, c] = model.corners(group, triangle);
            (low, high) = (low.min(a).min(b).min(c), high.max(a).max(b).max(c));
            if index < next {
                continue;
            }
            let [a, b, c] = corners.map(Vec3::as_dvec3);
            let side = (b - a).cross(c - a).length().sqrt();
            if side > 0.0 {
                let texels =
                    group.source.map_or(0.0, |_| 2.0 * area(model.texels(group, triangle)));
                sizes.push(side / (8.0 * texels.sqrt()).max(32.0));
                next = index + gap;
            }
        }
        sizes.sort_by(f64::total_cmp);
        let extent = (high.as_dvec3() - low.as_dvec3()).max_element();
        let wanted = sizes.get(sizes.len() / 10)?.min(extent / 16_384.0).min(COARSEST);
        // Half the detail is worth giving for positions that every reader's GPU holds in 16 bits.
        let is_short = extent / SHORT_STEPS <= COARSEST.min(2.0 * wanted);
        let step = wanted.max(extent / if is_short { SHORT_STEPS } else { WIDE_STEPS });
        Some(Self { origin: low.as_dvec3().into(), step, is_short })
    }

    pub fn warning(&self) -> Option<String> {
        let step = 1000.0 * self.step;
        (step > 1.0)
            .then(|| format!("the model is so large that its vertices are rounded to {step:.1} mm"))
    }

    pub fn encoding(&self) -> Encoding {
        if self.is_short { Encoding::Short } else { Encoding::Wide }
    }

    pub fn snap(&self, position: [f32; 3]) -> IVec3 {
        ((Vec3::from(position).as_dvec3() - DVec3::from(self.origin)) / self.step + 0.5).as_ivec3()
    }

    pub fn point(&self, place: DVec3) -> DVec3 {
        DVec3::from(self.origin) + place * self.step
    }
}

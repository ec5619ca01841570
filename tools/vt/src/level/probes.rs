//! What a texture showed along its seams when they were solved, to tell whether an edit has spoilt
//! the fit.

use std::collections::BTreeSet;

use bakehouse_formats::vt::Texels;
use glam::{Vec2, Vec4};
use serde::{Deserialize, Serialize};

use super::tone;

/// A probe is the mean of a square of texels that a seam runs through.
const SIDE: u32 = 4;
/// In ΔE. Saving a JPEG again stays well below both: a change to the whole, such as of its exposure,
/// and one to a few probes, such as a stroke.
const MEAN_CHANGE: f32 = 1.5;
const LOCAL_CHANGE: f32 = 8.0;
const FEW: usize = 2;

/// Each with its column and row in squares, and its tone in 255ths.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Probes(Vec<([u16; 2], [u8; 3])>);

impl Probes {
    pub fn take(texels: &Texels, places: impl Iterator<Item = Vec2>) -> Self {
        let last = texels.size.as_vec2() - 1.0;
        let square = |place: Vec2| (place.min(last) / SIDE as f32).as_u16vec2().to_array();
        let squares = BTreeSet::from_iter(places.map(square));
        Self(squares.into_iter().map(|square| (square, mean(texels, square))).collect())
    }

    /// The middle of each, in texels.
    pub fn places(&self) -> impl Iterator<Item = [f64; 2]> {
        self.0.iter().map(|(square, _)| square.map(|it| (f64::from(it) + 0.5) * f64::from(SIDE)))
    }

    /// Whether the seams still look as they did.
    pub fn fit(&self, texels: &Texels) -> bool {
        let tone = |[r, g, b]: [u8; 3]| Vec4::new(r.into(), g.into(), b.into(), 0.0) / 255.0;
        let change = |&(square, seen)| tone::step(tone(seen), tone(mean(texels, square)));
        let changes: Vec<f32> = self.0.iter().map(change).collect();
        changes.iter().sum::<f32>() <= MEAN_CHANGE * changes.len() as f32
            && changes.iter().filter(|change| **change > LOCAL_CHANGE).count() < FEW
    }
}

fn mean(texels: &Texels, square: [u16; 2]) -> [u8; 3] {
    let [left, top] = square.map(|it| u32::from(it) * SIDE);
    let tone = |index: u32| {
        let x = (left + index % SIDE).min(texels.size.width - 1);
        tone::of(texels.value(x, (top + index / SIDE).min(texels.size.height - 1)))
    };
    let sum: Vec4 = (0..SIDE * SIDE).map(tone).sum();
    (sum.truncate() * (255.0 / (SIDE * SIDE) as f32) + 0.5).as_u8vec3().into()
}

//! Doubles a plane with trained networks.

use std::ops::Range;

use bakehouse_imaging::plane::{Plane, Rect};
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::matrix::Matrix;
use super::network::Network;
use super::patch::{INPUTS, OUTPUTS, RADIUS, Reader, Turn};
use crate::degradation::Degradation;
use crate::enlarge::{Doubler, MAX_DOUBLINGS};
use crate::jpeg::{Decoded, Sharpness, evened, sharpened};
use crate::source::{Role, WHITE};
use crate::study::Study;

/// Patches that go through a network together.
const BATCH: usize = 64;

/// The side of the squares of patches that are skipped together.
const CELL: usize = 8;

/// The shares, along each axis, that a patch has in the new pixels that it answers for.
const OVERLAP: [f32; 4] = [0.15, 0.85, 0.85, 0.15];

/// The share of the answer that is used at each doubling. Each is further from what was learned.
const CONFIDENCE: [f32; MAX_DOUBLINGS as usize] = [1.0, 0.7, 0.5];

/// The contrast, in steps of the input, up to which a patch is left to Lanczos.
const FLAT: f32 = 0.1;
const CHROMA_FLAT: f32 = 1.5;
const SUBSAMPLED_FLAT: f32 = 4.0;

/// The same as a share of a JPEG's coarseness, which has left nothing of fainter detail.
const JPEG_FLAT: f32 = 0.2;

/// How strong a JPEG's mottle is, in levels for each root of its coarseness.
const MOTTLE: f32 = 3.5;

pub struct Model {
    pub(super) level: Level,
    /// Their answers are averaged.
    pub(super) networks: Vec<Network>,
    /// How many of them were trained. The others repeat those in other turns, for the first doubling.
    pub(super) trained: usize,
    pub(super) degradation: Degradation,
    /// The step between two of the input's values.
    pub(super) quantum: f32,
    /// The amount of the unsharp mask on a JPEG's first doubling.
    pub(super) sharpening: f32,
}

fn guess(plane: &Plane, missed: &Plane, earlier: u32) -> Plane {
    let confidence = CONFIDENCE[earlier as usize];
    plane.interpolated().zip(missed, |value, missed| value + confidence * missed)
}

/// For each cell of patches, by rows, whether its pixels are too alike for any patch to have a
/// contrast of `flat`. That spares reading the patches of most chroma.
fn calm_cells(padded: &Plane, flat: f32) -> Vec<bool> {
    let spans = |length: usize| {
        let starts = (0..length - 2 * RADIUS).step_by(CELL);
        starts.map(move |start| start..length.min(start + CELL + 2 * RADIUS))
    };
    let is_calm = |columns: Range<usize>, mut rows: Range<usize>| {
        let (mut low, mut high) = (f32::MAX, f32::MIN);
        rows.all(|y| {
            for &value in &padded.row(y)[columns.clone()] {
                (low, high) = (low.min(value), high.max(value));
            }
            // With room for rounding, which grows with the values.
            high - low + 1e-5 * high.abs() < 0.9 * flat
        })
    };
    spans(padded.height)
        .flat_map(|rows| spans(padded.width).map(move |columns| is_calm(columns, rows.clone())))
        .collect()
}

impl Doubler for Model {
    fn double(&self, plane: &Plane, decoded: Option<&Decoded>, role: Role, earlier: u32) -> Plane {
        if self.degradation.jpeg.is_some_and(|jpeg| jpeg.is_subsampled(role)) {
            // Its edges come from luma, so it is doubled as luma is, around a middle grey.
            let grey =
                Plane::from_fn(plane.width, plane.height, |x, y| plane.at(x, y) + WHITE / 2.0);
            let missed = self.missed(&self.networks[..1], &grey, Role::Detail, SUBSAMPLED_FLAT);
            return guess(plane, &missed, earlier);
        }
        // The eye asks less of chroma: one network, and only at edges.
        let count = match (role, earlier) {
            (Role::Chroma, _) => 1,
            (_, 0) => self.networks.len(),
            _ => self.trained,
        };
        let double = self.double_with(&self.networks[..count], plane, decoded, role, earlier);
        let is_sharpened = decoded.is_some() && role == Role::Detail;
        sharpened(double, if is_sharpened { self.sharpening } else { 0.0 })
    }
}

impl Model {
    /// Finds how much a JPEG must be sharpened. One network is enough to tell.
    pub(super) fn fit_sharpening(&mut self, study: &Study) {
        let planes: Vec<_> = study.planes().filter(|(.., role)| *role == Role::Detail).collect();
        let sharpness = |&(plane, decoded, role): &(&Plane, Option<&Decoded>, Role)| {
            let stored = &decoded?.plane;
            let double = self.double_with(&self.networks[..1], plane, decoded, role, 0);
            Some(Sharpness::of(&double, stored, self.degradation.grain))
        };
        self.sharpening =
            Sharpness::amount(&planes.par_iter().filter_map(sharpness).collect::<Vec<_>>());
    }

    fn double_with(
        &self,
        networks: &[Network],
        plane: &Plane,
        decoded: Option<&Decoded>,
        role: Role,
        earlier: u32,
    ) -> Plane {
        let flat = self.quantum * if role == Role::Chroma { CHROMA_FLAT } else { FLAT };
        let flat = decoded.map_or(flat, |it| flat.max(JPEG_FLAT * it.quantiser.coarseness()));
        let mut guess = guess(plane, &self.missed(networks, plane, role, flat), earlier);
        let Some(decoded) = decoded else { return self.degradation.reconcile(guess, plane) };
        if role == Role::Detail {
            guess = evened(&guess, MOTTLE * decoded.quantiser.coarseness().sqrt());
        }
        self.degradation.reconcile_with_jpeg(guess, decoded)
    }

    /// What Lanczos misses, in the patches whose contrast is over `flat` levels.
    fn missed(&self, networks: &[Network], plane: &Plane, role: Role, flat: f32) -> Plane {
        dispatch!(self.level, _ => self.missed_with_simd(networks, plane, role, flat))
    }

    #[inline(always)]
    fn missed_with_simd(
        &self,
        networks: &[Network],
        plane: &Plane,
        role: Role,
        flat: f32,
    ) -> Plane {
        let padded = plane.padded(RADIUS + 1);
        let reader = Reader::new(padded.width, Turn::NONE, role, self.quantum);
        let (width, height) = (plane.width + 2, plane.height + 2);
        let mut sums = Plane::zeros(2 * width + 2, 2 * height + 2);
        let mut inputs = Matrix::zeros(BATCH, INPUTS);
        let mut activations = networks[0].activations(BATCH);
        let (calm, cells) = (calm_cells(&padded, flat), width.div_ceil(CELL));
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let mut pixels = pixels.filter(|(x, y)| !calm[y / CELL * cells + x / CELL]);
        let mut batch = Vec::with_capacity(BATCH);
        loop {
            batch.clear();
            for (x, y) in pixels.by_ref() {
                let (scale, contrast) = reader.read(&padded, x, y, inputs.row_mut(batch.len()));
                if contrast > flat {
                    batch.push((2 * y * sums.width + 2 * x, scale / networks.len() as f32));
                }
                if batch.len() == BATCH {
                    break;
                }
            }
            if batch.is_empty() {
                return sums.cut(&Rect::new(3, 3, 2 * plane.width, 2 * plane.height));
            }
            let mut answers = [[0.0; OUTPUTS]; BATCH];
            for network in networks {
                let more = network.run(self.level, &inputs, &mut activations).values();
                answers
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(more)
                    .for_each(|(sum, more)| *sum += more);
            }
            for (&(corner, scale), answer) in batch.iter().zip(&answers) {
                for (y, answer) in answer.as_chunks::<4>().0.iter().enumerate() {
                    let row = &mut sums.values[corner + y * sums.width..][..4];
                    for x in 0..4 {
                        row[x] += answer[x] * OVERLAP[x] * (OVERLAP[y] * scale);
                    }
                }
            }
        }
    }
}

//! Doubles a plane with trained networks.

use bakehouse_imaging::plane::{Plane, Rect};
use fearless_simd::{Level, dispatch};

use super::matrix::Matrix;
use super::network::Network;
use super::patch::{INPUTS, OUTPUTS, RADIUS, Reader, Turn};
use crate::degradation::Degradation;
use crate::enlarge::{Doubler, MAX_DOUBLINGS};
use crate::source::Role;

/// Patches that go through a network together.
const BATCH: usize = 64;

/// The shares, along each axis, that a patch has in the new pixels that it answers for.
const OVERLAP: [f32; 4] = [0.15, 0.85, 0.85, 0.15];

/// The share of the answer that is used at each doubling. Each is further from what was learned.
const CONFIDENCE: [f32; MAX_DOUBLINGS as usize] = [1.0, 0.7, 0.5];

pub struct Model {
    pub(super) level: Level,
    /// Their answers are averaged.
    pub(super) networks: Vec<Network>,
    pub(super) degradation: Degradation,
    /// The step between two of the input's values.
    pub(super) quantum: f32,
}

impl Doubler for Model {
    fn double(&self, plane: &Plane, role: Role, earlier: u32) -> Plane {
        let confidence = CONFIDENCE[earlier as usize];
        let missed = dispatch!(self.level, _ => self.missed(plane, role));
        let guess = plane.interpolated().zip(&missed, |value, missed| value + confidence * missed);
        self.degradation.reconcile(guess, plane)
    }
}

impl Model {
    /// What Lanczos misses.
    #[inline(always)]
    fn missed(&self, plane: &Plane, role: Role) -> Plane {
        // The eye asks less of chroma: one network, and only at edges.
        let (networks, flat) = match role {
            Role::Chroma => (&self.networks[..1], 1.5 * self.quantum),
            _ => (&self.networks[..], 0.1 * self.quantum),
        };
        let padded = plane.padded(RADIUS + 1);
        let reader = Reader::new(padded.width, Turn::NONE, role, self.quantum);
        let (width, height) = (plane.width + 2, plane.height + 2);
        let mut sums = Plane::zeros(2 * width + 2, 2 * height + 2);
        let mut inputs = Matrix::zeros(BATCH, INPUTS);
        let mut activations = networks[0].activations(BATCH);
        let mut pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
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

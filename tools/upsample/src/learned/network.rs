//! A small perceptron from a patch to what Lanczos misses of its new pixels.

use fearless_simd::Level;

use super::matrix::{Left, Matrix};
use super::patch::{BELL, INPUTS, OUTPUTS, Turn};
use crate::random::{Random, normal};

#[derive(Clone)]
pub struct Network {
    /// Each has a row for an input and a column for an output. A rectifier follows all but the last.
    pub layers: Vec<Matrix>,
}

impl Network {
    /// It starts by answering zero, and its inner layers start near the identity.
    pub fn new(width: usize, hidden_layers: usize, random: &mut Random) -> Self {
        let first = Matrix::from_fn(INPUTS, width, |input, _| {
            let share = if BELL[input] > 0.0 { BELL[input] } else { 1.0 / INPUTS as f32 };
            0.4 * share.sqrt() * normal(random)
        });
        let spread = 0.4 / (width as f32).sqrt();
        let mut layers = vec![first];
        for _ in 1..hidden_layers {
            layers.push(Matrix::from_fn(width, width, |i, j| {
                f32::from(i == j) + spread * normal(random)
            }));
        }
        layers.push(Matrix::zeros(width, OUTPUTS));
        Self { layers }
    }

    /// The network that answers as this one would for the turned image.
    pub fn turned(&self, turn: Turn) -> Self {
        let (mut turned, last) = (self.clone(), self.layers.len() - 1);
        for input in 0..INPUTS {
            turned.layers[0].row_mut(turn.input(input)).copy_from_slice(self.layers[0].row(input));
        }
        for row in 0..self.layers[last].rows {
            for (output, weight) in self.layers[last].row(row).iter().enumerate() {
                turned.layers[last].row_mut(row)[turn.output(output)] = *weight;
            }
        }
        turned
    }

    /// Room for what each layer puts out for `batch` patches.
    pub fn activations(&self, batch: usize) -> Vec<Matrix> {
        self.layers.iter().map(|layer| Matrix::zeros(batch, layer.columns)).collect()
    }

    /// Answers for each row of `inputs`.
    pub fn run<'a>(
        &self,
        level: Level,
        inputs: &Matrix,
        activations: &'a mut [Matrix],
    ) -> &'a Matrix {
        let last = self.layers.len() - 1;
        for (index, layer) in self.layers.iter().enumerate() {
            let (before, rest) = activations.split_at_mut(index);
            let floor = if index < last { 0.0 } else { f32::NEG_INFINITY };
            rest[0].set_product_at_least(
                level,
                Left::Plain(before.last().unwrap_or(inputs)),
                layer,
                floor,
            );
        }
        &activations[last]
    }
}

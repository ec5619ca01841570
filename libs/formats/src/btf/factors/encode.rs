//! From components to streams, at any step of the quantizer.

use bakehouse_assets::parallel::prelude::*;

use super::dct::{Block, SIDE, Square};
use super::model::{BIT_PRICE, Model};
use super::range::{Coder, Writer};
use super::{Coded, Level, TRANSFORM_STEP, pictures_in_a_stream, texels_of};

/// About what a number other than 0 costs among many zeros.
const LONE_BITS: f32 = 6.5;
/// A block is not transformed if its values add up to less than this share of its frequencies.
const PLAIN_ADVANTAGE: f32 = 0.9;

/// A term of the sum that gives one channel.
pub struct Component {
    /// 0 for luminance, and 1 and 2 for the chrominances.
    pub channel: usize,
    /// A value for each texel of each level.
    pub picture: Vec<f32>,
    /// A value for each row of the dome. Their squares add up to about 1.
    pub weights: Vec<f32>,
}

/// Components in the form in which they are quantized.
pub struct Components {
    /// Pictures as frequencies over their level's fineness.
    components: Vec<Component>,
    /// The length of each picture, by which an error in a weight is multiplied.
    norms: Vec<f32>,
    /// The weights after the transform.
    turned: Vec<Vec<f32>>,
    /// For each block of each picture, whether it holds values and not frequencies.
    are_plain: Vec<Vec<bool>>,
    blocks: Vec<Block>,
    texels: usize,
    lights: usize,
    transform: Vec<f32>,
}

impl Components {
    /// `components` are in the order of their channels, the largest of each first, with at least
    /// one of luminance. `transform` is empty, or orthonormal rows with a value for each light, in
    /// whose terms a view's weights are mostly small.
    pub fn new(
        mut components: Vec<Component>,
        levels: &[Level],
        lights: usize,
        mut transform: Vec<f32>,
    ) -> Self {
        let blocks = Block::all(levels.iter().map(|level| level.size));
        transform.iter_mut().for_each(|value| *value = (*value / TRANSFORM_STEP).round());
        let prepare = |Component { picture, weights, .. }: &mut Component| {
            let mut are_plain = Vec::with_capacity(blocks.len());
            for block in &blocks {
                let values = block.read(picture);
                let frequencies = block.to_frequencies(&values);
                // A glint is one value, and all frequencies.
                let is_plain = magnitude(&values) < PLAIN_ADVANTAGE * magnitude(&frequencies);
                let (mut kept, gain) = (
                    if is_plain { values } else { frequencies },
                    1.0 / levels[block.image].fineness,
                );
                kept.as_flattened_mut().iter_mut().for_each(|value| *value *= gain);
                block.write(&kept, picture);
                are_plain.push(is_plain);
            }
            let mut turned = Vec::new();
            for view in weights.chunks_exact(lights) {
                let along = |axis: &[f32]| axis.iter().zip(view).map(|(a, b)| a * b).sum::<f32>();
                turned.extend(transform.chunks_exact(lights).map(|it| along(it) * TRANSFORM_STEP));
            }
            let squares = picture.iter().map(|&value| f64::from(value * value));
            (squares.sum::<f64>().sqrt() as f32, (turned, are_plain))
        };
        let (norms, (turned, are_plain)) =
            components.par_iter_mut().map(prepare).collect::<Vec<_>>().into_iter().unzip();
        let texels = texels_of(levels) as usize;
        Self { components, norms, turned, are_plain, blocks, texels, lights, transform }
    }

    /// A step at which next to nothing is left but the mean of each image.
    pub fn coarsest_step(&self) -> f32 {
        (self.norms[0] / (self.blocks.len() as f32).sqrt() / 64.0).clamp(1e-2, 1e3)
    }

    /// Leaves out the components that would not be worth their bits. `step` is in stored values.
    pub fn code(&self, step: f32) -> Coded {
        let is_kept = |&number: &usize| number == 0 || self.gain(number, step) > 0.0;
        let kept: Vec<usize> = (0..self.components.len()).into_par_iter().filter(is_kept).collect();
        let rank =
            |channel| kept.iter().filter(|&&at| self.components[at].channel == channel).count();
        let (mut streams, weights) = bakehouse_assets::parallel::join(
            || -> Vec<Vec<u8>> {
                let groups = kept.par_chunks(pictures_in_a_stream(self.texels));
                groups.map(|numbers| self.code_pictures(numbers, step)).collect()
            },
            || self.code_weights(&kept, step),
        );
        streams.insert(0, weights);
        Coded { ranks: [0, 1, 2].map(rank), step, streams }
    }

    /// The squared error that a component saves, less the price of its bits, in steps.
    fn gain(&self, number: usize, step: f32) -> f32 {
        let Component { picture, weights, .. } = &self.components[number];
        let weights = if self.transform.is_empty() { weights } else { &self.turned[number] };
        let (least, mut sums) = (1.0 / 12.0 + BIT_PRICE * LONE_BITS, [0.0; 16]);
        let per_step = 1.0 / (step * step);
        for chunk in picture.chunks(16) {
            for (sum, value) in sums.iter_mut().zip(chunk) {
                *sum += (value * value * per_step - least).max(0.0);
            }
        }
        let saved: f32 = sums.iter().sum();
        // A weight is either dropped, or paid for.
        let cost = |weight: &f32| (saved * weight * weight).min(least);
        let endings = 2.0 * BIT_PRICE * self.blocks.len() as f32;
        saved - weights.iter().map(cost).sum::<f32>() - endings
    }

    fn code_pictures(&self, numbers: &[usize], step: f32) -> Vec<u8> {
        let (mut writer, mut model) = (Writer::new(), Model::for_blocks(self.blocks.len()));
        let per_step = 1.0 / step;
        for &number in numbers {
            for (at, block) in self.blocks.iter().enumerate() {
                let mut values = block.read(&self.components[number].picture);
                values.as_flattened_mut().iter_mut().for_each(|value| *value *= per_step);
                model.block(&mut writer, at, *block, self.are_plain[number][at], &mut values);
            }
        }
        writer.finish()
    }

    fn code_weights(&self, numbers: &[usize], step: f32) -> Vec<u8> {
        let plain = || self.code_weights_with(&[], numbers, step);
        if self.transform.is_empty() {
            return plain();
        }
        let turned = self.code_weights_with(&self.transform, numbers, step);
        // In a small file, the transform may take more than it saves.
        let plain = (turned.len() < 8 * self.transform.len()).then(plain);
        plain.filter(|plain| plain.len() <= turned.len()).unwrap_or(turned)
    }

    fn code_weights_with(&self, transform: &[f32], numbers: &[usize], step: f32) -> Vec<u8> {
        let mut writer = Writer::new();
        writer.plain(1, u32::from(!transform.is_empty()));
        for &value in transform {
            writer.plain(14, (value + 8192.0) as u32);
        }
        let mut model = Model::new(self.lights, self.components[0].weights.len());
        for &number in numbers {
            // An error then costs as much in a weight as in the picture.
            let code = (step / self.norms[number]).clamp(1e-6, 0.25).to_bits() >> 19;
            writer.plain(11, code);
            let per_step = 1.0 / f32::from_bits(code << 19);
            let weights = match transform {
                [] => self.components[number].weights.iter(),
                _ => self.turned[number].iter(),
            };
            model
                .table(&mut writer, &mut weights.map(|value| value * per_step).collect::<Vec<_>>());
        }
        writer.finish()
    }
}

/// The sum of absolute values. Of two forms of a block, the one with less is the sparser.
fn magnitude(values: &Square<f32>) -> f32 {
    let mut sums = [0.0; SIDE];
    for row in values {
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value.abs());
    }
    sums.iter().sum()
}

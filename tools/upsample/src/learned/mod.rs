//! The `learned` method: small networks that start from nothing and train on the input alone.
//!
//! They learn to restore the input from its own downscale, and are then applied to the input. The
//! first round knows only the scales below the input's. Its result supplies the second round with
//! examples from the scales in between, which are more like the task.

mod examples;
mod matrix;
mod model;
mod network;
mod optimiser;
mod patch;
#[cfg(test)]
mod tests;
mod train;

use std::sync::atomic::{AtomicUsize, Ordering};

use bakehouse_assets::image::Size;
use bakehouse_assets::simd::simd_level;
use bakehouse_tool::Result;
use fearless_simd::Level;
use rayon::prelude::*;

use self::examples::{Examples, Pair};
pub use self::model::Model;
use self::network::Network;
use self::patch::Turn;
use self::train::{Schedule, train};
use crate::degradation::Degradation;
use crate::enlarge::Doubler;
use crate::jpeg::Decoded;
use crate::random::Random;
use crate::source::Role;
use crate::study::Study;
use bakehouse_imaging::plane::Plane;
use bakehouse_imaging::resample::Filter;

/// Under this many pixels, training is shortened in proportion, toward [`MIN_STEPS`] a round.
const SMALL_AREA: f32 = 8000.0;
const MIN_STEPS: usize = 100;

/// The cautious examples count for this many pixels, over their share in a [`Round`].
const CAUTIOUS_AREA: f32 = 100.0;

/// How often chroma is drawn, against other planes of the same contrast.
const CHROMA_WORTH: f32 = 0.25;

/// How much to learn.
pub struct Effort {
    /// Input pixels to learn from.
    pub study_area: usize,
    /// A network is trained for each, on a thread of its own, and applied to the image so turned.
    /// Errors that depend on direction then cancel.
    turns: &'static [Turn],
    /// Further turns, in which the finished networks answer once more.
    repeats: &'static [Turn],
    width: usize,
    hidden_layers: usize,
    rounds: &'static [Round],
}

struct Round {
    /// The sizes of the examples' fine planes, against the input's. Those over 1 are made from
    /// what the round before gives.
    zooms: &'static [f64],
    /// The share of examples that ask for no more than back-projection gives on the input itself.
    /// They decide where the input has patches that its downscales lack, such as a line's true width.
    caution: f32,
    schedule: Schedule,
}

impl Effort {
    pub const FULL: Self = Self {
        study_area: 1 << 18,
        turns: &[Turn::NONE, Turn(7)],
        repeats: &[],
        width: 64,
        hidden_layers: 4,
        rounds: &[
            Round {
                zooms: &[1.0, 0.85],
                caution: 0.07,
                schedule: Schedule { steps: 500, batch: 384, rate: 0.015 },
            },
            Round {
                zooms: &[1.0, 1.1, 1.25, 1.42, 1.66],
                caution: 0.005,
                schedule: Schedule { steps: 1500, batch: 384, rate: 0.009 },
            },
        ],
    };

    pub const FAST: Self = Self {
        study_area: 1 << 16,
        turns: &[Turn::NONE],
        repeats: &[],
        width: 48,
        hidden_layers: 2,
        rounds: &[Round {
            zooms: &[1.0, 0.85],
            caution: 0.07,
            schedule: Schedule { steps: 600, batch: 256, rate: 0.02 },
        }],
    };

    /// Smaller networks do nearly as well on a JPEG, and pay for the time that restoring it takes.
    pub fn for_jpeg(self, size: Size) -> Self {
        if self.turns.len() == 1 {
            return Self { width: 32, ..self };
        }
        // Beside the training, answering for a small image costs little.
        let is_small = size.area() <= self.study_area as u64;
        Self { hidden_layers: 3, repeats: if is_small { &[Turn(3), Turn(4)] } else { &[] }, ..self }
    }
}

impl Model {
    /// `progress` is told the share that is done, and may end the work with an error.
    pub fn learn(
        study: &Study,
        degradation: Degradation,
        effort: &Effort,
        progress: &(dyn Fn(f32) -> Result<()> + Sync),
    ) -> Result<Self> {
        Self::learn_at(simd_level(), study, degradation, effort, progress)
    }

    fn learn_at(
        level: Level,
        study: &Study,
        degradation: Degradation,
        effort: &Effort,
        progress: &(dyn Fn(f32) -> Result<()> + Sync),
    ) -> Result<Self> {
        let mut learners: Vec<(Network, Random)> = (1..=effort.turns.len() as u64)
            .map(Random)
            .map(|mut random| {
                (Network::new(effort.width, effort.hidden_layers, &mut random), random)
            })
            .collect();
        // A small image would be learned by heart.
        let patience = (study.area() as f32 / SMALL_AREA).min(1.0);
        let steps_of = |round: &Round| {
            MIN_STEPS + (patience * (round.schedule.steps - MIN_STEPS) as f32) as usize
        };
        let total = effort.turns.len() * effort.rounds.iter().map(steps_of).sum::<usize>();
        let done = AtomicUsize::new(0);
        let after_step = || progress(done.fetch_add(1, Ordering::Relaxed) as f32 / total as f32);

        let mut model = Self {
            level,
            networks: Vec::new(),
            trained: learners.len(),
            degradation,
            quantum: study.quantum,
            sharpening: 0.0,
        };
        for round in effort.rounds {
            let examples = model.examples(study, round);
            let schedule = Schedule { steps: steps_of(round), ..round.schedule };
            learners.par_iter_mut().try_for_each(|(network, random)| {
                train(level, network, &examples, schedule, random, &after_step)
            })?;
            let trained = learners.iter().zip(effort.turns);
            model.networks = trained.map(|((network, _), turn)| network.turned(*turn)).collect();
        }
        let repeated = learners.iter().cycle().zip(effort.repeats);
        model.networks.extend(repeated.map(|((network, _), turn)| network.turned(*turn)));
        model.fit_sharpening(study);
        Ok(model)
    }

    fn examples(&self, study: &Study, round: &Round) -> Examples {
        let jpeg = self.degradation.jpeg;
        let planes: Vec<_> = study
            .planes()
            .filter(|&(plane, _, role)| {
                plane.detail() > 0.0 && !jpeg.is_some_and(|jpeg| jpeg.is_subsampled(role))
            })
            .collect();
        // A large study has enough examples without every phase.
        let phases = ((1 << 18) / study.area()).clamp(1, 4);
        let quantum = study.quantum;
        let worth = |role| if role == Role::Chroma { CHROMA_WORTH } else { 1.0 };
        let degraded =
            |(number, &(plane, decoded, role)): (usize, &(&Plane, Option<&Decoded>, Role))| {
                let double = round
                    .zooms
                    .iter()
                    .any(|&zoom| zoom > 1.0)
                    .then(|| self.double(plane, decoded, role, 0));
                let phases = if role == Role::Chroma { 1 } else { phases };
                let pairs_at = |(index, &zoom): (usize, &f64)| {
                    let fine = match &double {
                        // A JPEG's double is cleaner than the JPEG, and has no sharpness to spare.
                        Some(double) if jpeg.is_some() => {
                            double.scaled(Filter::Lanczos, 2.0 / zoom)
                        }
                        Some(double) if zoom > 1.0 => double.scaled(Filter::BICUBIC, 2.0 / zoom),
                        _ if zoom < 1.0 => plane.scaled(Filter::BICUBIC, 1.0 / zoom),
                        _ => plane.clone(),
                    };
                    let mut random = Random((number * 16 + index) as u64);
                    let kind = (role, quantum, worth(role) / phases as f32);
                    let pair =
                        |phase| Pair::degraded(&fine, phase, &self.degradation, kind, &mut random);
                    (index..index + phases).map(pair).collect::<Vec<_>>()
                };
                round.zooms.par_iter().enumerate().flat_map_iter(pairs_at).collect::<Vec<_>>()
            };
        let cautious = |&(plane, _, role): &(&Plane, Option<&Decoded>, Role)| {
            let fine = self.degradation.reconcile(plane.interpolated(), plane);
            Pair::new(plane, fine, role, quantum, worth(role))
        };
        // The fewer the examples, the likelier it is that they mislead.
        // A JPEG's intervals keep the result in check by themselves.
        let caution = if jpeg.is_some() { 0.0 } else { round.caution };
        let caution = caution + CAUTIOUS_AREA / study.area() as f32;
        Examples::new(vec![
            (planes.par_iter().enumerate().flat_map_iter(degraded).collect(), 1.0 - caution),
            (planes.par_iter().map(cautious).collect(), caution),
        ])
    }
}

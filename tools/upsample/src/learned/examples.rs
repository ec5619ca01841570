//! Pairs of a plane and its degraded half, from which patches are drawn to train on.

use bakehouse_imaging::plane::{Plane, Rect};
use rayon::prelude::*;

use super::matrix::Matrix;
use super::patch::{OUTPUTS, RADIUS, Reader, Turn};
use crate::degradation::Degradation;
use crate::random::{Random, by_weight};
use crate::source::Role;

/// The length of the list that patches are drawn from.
const DRAWS: usize = 1 << 20;

/// The places at which a downscale can start.
const PHASES: [(usize, usize); 4] = [(0, 0), (1, 1), (1, 0), (0, 1)];

/// Contrast in levels past which a patch is not drawn more often.
const MAX_WEIGHT: f32 = 100.0;

pub struct Pair {
    /// Padded by [`RADIUS`].
    coarse: Plane,
    /// What Lanczos misses of the fine plane, padded by 1.
    missed: Plane,
    /// For each turn.
    readers: Vec<Reader>,
    /// How often each coarse pixel is to be drawn.
    weights: Vec<f32>,
}

impl Pair {
    pub fn new(coarse: &Plane, fine: Plane, role: Role, quantum: f32, weight: f32) -> Self {
        let missed = fine.zip(&coarse.interpolated(), |fine, guess| fine - guess).padded(1);
        // Errors grow with curvature, so that is where learning pays.
        let padded = coarse.padded(RADIUS);
        let curvature = Plane::from_fn(coarse.width, coarse.height, |x, y| {
            let (x, y) = (x + RADIUS, y + RADIUS);
            let across = 2.0 * padded.at(x, y) - padded.at(x - 1, y) - padded.at(x + 1, y);
            let down = 2.0 * padded.at(x, y) - padded.at(x, y - 1) - padded.at(x, y + 1);
            across * across + down * down
        });
        let mut weights = curvature.convolved(&[1.0 / 3.0; 3]).values;
        for value in &mut weights {
            *value = weight * (*value + quantum * quantum).sqrt().min(MAX_WEIGHT);
        }
        let reader = |turn| Reader::new(padded.width, Turn(turn), role, quantum);
        Self { readers: (0..Turn::COUNT).map(reader).collect(), coarse: padded, missed, weights }
    }

    /// `fine` with its degraded half, in phase number `phase`.
    pub fn degraded(
        fine: &Plane,
        phase: usize,
        degradation: &Degradation,
        (role, quantum, weight): (Role, f32, f32),
        random: &mut Random,
    ) -> Self {
        let (x, y) = PHASES[phase % PHASES.len()];
        let coarse = degradation.apply(fine, role, (x, y), random);
        let fine = fine.cut(&Rect::new(x, y, 2 * coarse.width, 2 * coarse.height));
        Self::new(&coarse, fine, role, quantum, weight)
    }

    fn weight(&self) -> f64 {
        self.weights.iter().map(|&weight| f64::from(weight)).sum()
    }
}

pub struct Examples {
    pairs: Vec<Pair>,
    /// A pair, a column and a row.
    draws: Vec<[u16; 3]>,
}

impl Examples {
    /// Each group of pairs comes with its share of the draws.
    pub fn new(groups: Vec<(Vec<Pair>, f32)>) -> Self {
        let (mut pairs, mut counts) = (Vec::new(), Vec::new());
        for (group, share) in groups {
            let each =
                f64::from(share) * DRAWS as f64 / group.iter().map(Pair::weight).sum::<f64>();
            counts.extend(group.iter().map(|pair| (pair.weight() * each) as usize));
            pairs.extend(group);
        }
        let draws_of = |(number, (pair, count)): (usize, (&Pair, usize))| {
            let width = pair.coarse.width - 2 * RADIUS;
            let pixels = by_weight(&pair.weights, count).into_iter();
            pixels.map(move |pixel| [number, pixel % width, pixel / width].map(|part| part as u16))
        };
        let draws = pairs.par_iter().zip(counts).enumerate().flat_map_iter(draws_of).collect();
        Self { pairs, draws }
    }

    /// Fills each row of `inputs` with a patch in a random turn, and of `answers` with its answer.
    #[inline(always)]
    pub fn draw(&self, random: &mut Random, inputs: &mut Matrix, answers: &mut Matrix) {
        let turns: [[usize; OUTPUTS]; Turn::COUNT] =
            std::array::from_fn(|turn| std::array::from_fn(|output| Turn(turn).output(output)));
        // In a pass of their own, these cache misses overlap.
        let draws: Vec<_> =
            (0..inputs.rows).map(|_| self.draws[random.index(self.draws.len())]).collect();
        for (row, draw) in draws.into_iter().enumerate() {
            let ([number, x, y], turn) = (draw.map(usize::from), random.index(Turn::COUNT));
            let pair = &self.pairs[number];
            let (scale, _) = pair.readers[turn].read(&pair.coarse, x, y, inputs.row_mut(row));
            for (answer, place) in answers.row_mut(row).iter_mut().zip(turns[turn]) {
                *answer = pair.missed.at(2 * x + place % 4, 2 * y + place / 4) / scale;
            }
        }
    }
}

//! A smooth fill for the unused texels of an image.
//!
//! Means of the used texels are pulled up a pyramid and pushed down again into the gaps. The fill
//! has the nearest colours at an edge and grows smoother away from it, so it costs a codec little.

use bakehouse_assets::image::{Size, Texels};
use glam::Vec4;
use rayon::prelude::*;

use crate::Mask;

/// The finest level of the pyramid has texels this many times as large, which bounds its memory.
const FINEST: u32 = 2;

/// Sums of used texels, each with its weight; or, once filled, plain values.
struct Level {
    size: Size,
    values: Vec<Vec4>,
    weights: Vec<f32>,
}

/// Replaces every texel that is black in `used`.
pub fn pull_push(image: &mut Texels, used: &Mask) {
    let mut means = Level::of(image, used);
    means.fill();
    let (format, width, stride) = (image.format, image.size.width, image.stride());
    image.data.par_chunks_mut(stride).enumerate().with_min_len(16).for_each(|(y, row)| {
        let (y, mut start) = (y as u32, 0);
        for run in used.runs(y).chain(std::iter::once(width..width)) {
            let values: Vec<_> = (start..run.start).map(|x| means.enlarged(x, y)).collect();
            format.write(&values, &mut row[start as usize * format.bytes()..]);
            start = run.end;
        }
    });
}

impl Level {
    fn empty(size: Size) -> Self {
        let count = size.area() as usize;
        Self { size, values: vec![Vec4::ZERO; count], weights: vec![0.0; count] }
    }

    fn of(image: &Texels, used: &Mask) -> Self {
        let mut level = Self::empty(image.size.halved());
        let width = level.size.width as usize;
        let rows = level.values.par_chunks_mut(width).zip(level.weights.par_chunks_mut(width));
        rows.enumerate().with_min_len(16).for_each(|(index, (sums, weights))| {
            for y in (FINEST * index as u32..image.size.height).take(FINEST as usize) {
                let values = image.values(y);
                for x in used.runs(y).flatten() {
                    sums[(x / FINEST) as usize] += values[x as usize];
                    weights[(x / FINEST) as usize] += 1.0;
                }
            }
        });
        level
    }

    fn places(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let Size { width, height } = self.size;
        (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
    }

    /// Turns sums into means, and gives the texels with no weight those of coarser levels.
    fn fill(&mut self) {
        let mut coarser = Self::empty(self.size.halved());
        if self.size.area() > 1 {
            for (from, (x, y)) in self.places().enumerate() {
                let to = (y / 2 * coarser.size.width + x / 2) as usize;
                coarser.values[to] += self.values[from];
                coarser.weights[to] += self.weights[from];
            }
            coarser.fill();
        }
        for (index, (x, y)) in self.places().enumerate() {
            self.values[index] = match self.weights[index] {
                0.0 => coarser.enlarged(x, y),
                weight => self.values[index] / weight,
            };
        }
    }

    /// The texel `x`, `y` of this level at twice its size.
    fn enlarged(&self, x: u32, y: u32) -> Vec4 {
        let pair =
            |at: u32, side: u32| [at / 2, (at / 2 + at % 2 * 2).saturating_sub(1).min(side - 1)];
        let [near, far] = pair(x, self.size.width);
        let [own, other] = pair(y, self.size.height).map(|y| {
            let row = &self.values[(y * self.size.width) as usize..];
            row[near as usize].lerp(row[far as usize], 0.25)
        });
        own.lerp(other, 0.25)
    }
}

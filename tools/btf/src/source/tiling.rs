//! Makes a sample repeat without seams: its far edges are faded into the near ones.
//!
//! Every image is cut and faded at the same places, so that a texel stays one piece of material.

use bakehouse_assets::image::Size;
use rayon::prelude::*;

use super::Planes;
use crate::kernel::{dot, share, transposed};

/// The fade takes this share of a side, and the cut at most twice as much again.
const FADE: usize = 8;

pub struct Tiling {
    seams: [Seam; 2],
    /// The largest value that an image can have.
    ceiling: f32,
}

/// Across rows: those from `period` on are faded into the first ones.
struct Seam {
    period: usize,
    overlap: usize,
    /// How alike the two are, from 0 to 1.
    correlation: f32,
}

impl Tiling {
    /// `guide` is a plane that shows the material's pattern.
    pub fn new(guide: &[f32], size: Size, is_hdr: bool) -> Self {
        let (width, height) = (size.width as usize, size.height as usize);
        let seams = [Seam::new(guide, width), Seam::new(&transposed(guide, width), height)];
        Self { seams, ceiling: if is_hdr { f32::MAX } else { 1.0 } }
    }

    pub fn size(&self) -> Size {
        Size::new(self.seams[1].period as u32, self.seams[0].period as u32)
    }

    pub fn apply(&self, planes: Planes, width: usize) -> Planes {
        let [down, across] = &self.seams;
        planes.map(|plane| {
            let turned = transposed(&down.close(plane, width), width);
            let mut plane = transposed(&across.close(turned, down.period), down.period);
            plane.iter_mut().for_each(|value| *value = value.clamp(0.0, self.ceiling));
            plane
        })
    }
}

impl Seam {
    /// Cuts where the pattern best repeats its start, as a weave does after whole threads.
    fn new(guide: &[f32], width: usize) -> Self {
        let rows = guide.len() / width;
        let overlap = rows / FADE;
        let centred = |first: usize| {
            let strip = &guide[first * width..][..overlap * width];
            let mean = mean(strip);
            Vec::from_iter(strip.iter().map(|value| value - mean))
        };
        let start = centred(0);
        let seam = |period: usize| {
            let end = centred(period);
            let correlation =
                share(dot(&start, &end), (dot(&start, &start) * dot(&end, &end)).sqrt());
            Self { period, overlap, correlation: correlation.clamp(0.0, 1.0) }
        };
        // A smaller sample repeats more, so it has to fit better.
        let score = |seam: &Self| seam.period as f32 / (1.01 - seam.correlation);
        let seams: Vec<Self> =
            (rows - 3 * overlap..=rows - overlap).into_par_iter().map(seam).collect();
        seams.into_iter().max_by(|a, b| score(a).total_cmp(&score(b))).expect("there is a period")
    }

    fn close(&self, mut plane: Vec<f32>, width: usize) -> Vec<f32> {
        let (cut, length) = (self.period * width, self.overlap * width);
        // A near lamp lights one side more, which would show as stripes.
        let (start, end) = (mean(&plane[..length]), mean(&plane[cut..][..length]));
        plane.truncate(cut + length);
        for (y, row) in plane.chunks_exact_mut(width).enumerate().filter(|_| start.min(end) > 0.0) {
            let along = (y as f32 - 0.5 * (self.overlap as f32 - 1.0)) / self.period as f32;
            let gain =
                (start.midpoint(end) / (start + (end - start) * along).max(1e-30)).clamp(0.25, 4.0);
            row.iter_mut().for_each(|value| *value *= gain);
        }
        let (level, (kept, beyond)) = (start.midpoint(end), plane.split_at_mut(cut));
        for (y, (row, beyond)) in
            kept.chunks_exact_mut(width).zip(beyond.chunks_exact(width)).enumerate()
        {
            let along = (y as f32 + 0.5) / self.overlap as f32;
            let own = along * along * (3.0 - 2.0 * along);
            // A mean of unlike patterns has less contrast than either.
            let contrast = 1.0 / (1.0 - 2.0 * own * (1.0 - own) * (1.0 - self.correlation)).sqrt();
            for (value, other) in row.iter_mut().zip(beyond) {
                *value = level + contrast * (other + (*value - other) * own - level);
            }
        }
        plane.truncate(cut);
        plane
    }
}

fn mean(values: &[f32]) -> f32 {
    (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len().max(1) as f64) as f32
}

//! JPEG's damage: found in the pixels, so also in a file that was saved again as PNG, and imitated.

use std::f64::consts::PI;
use std::sync::LazyLock;

use bakehouse_assets::image::Size;

use bakehouse_imaging::plane::{Plane, mirror};

type Block = [[f32; 8]; 8];

/// The luminance steps of the JPEG standard's annex K, which most encoders scale.
const STEPS: [[u8; 8]; 8] = [
    [16, 11, 10, 16, 24, 40, 51, 61],
    [12, 12, 14, 19, 26, 58, 60, 55],
    [14, 13, 16, 24, 40, 57, 69, 56],
    [14, 17, 22, 29, 51, 87, 80, 62],
    [18, 22, 37, 56, 68, 109, 103, 77],
    [24, 35, 55, 64, 81, 104, 113, 92],
    [49, 64, 78, 87, 103, 121, 120, 101],
    [72, 92, 95, 98, 112, 100, 103, 99],
];

/// The coefficients that are seldom zero, and so show their steps.
const PROBED: [(usize, usize); 3] = [(0, 1), (1, 0), (1, 1)];
const MAX_BLOCKS: usize = 1000;

static COSINES: LazyLock<Block> = LazyLock::new(|| {
    let cosine = |k: usize, x: usize| ((2 * x + 1) as f64 * k as f64 * PI / 16.0).cos();
    let norm = |k: usize| if k == 0 { 0.125f64.sqrt() } else { 0.5 };
    std::array::from_fn(|k| std::array::from_fn(|x| (norm(k) * cosine(k, x)) as f32))
});

#[derive(Clone, Copy)]
pub struct Quantiser {
    /// What [`STEPS`] are multiplied by.
    scale: f32,
}

impl Quantiser {
    /// `planes` are cut from an image of `size` at multiples of 8.
    pub fn detect(planes: &[&Plane], size: Size) -> Option<Self> {
        // In an image that was turned upright, the grid may start from the far side.
        let (x, y) = (size.width as usize % 8, size.height as usize % 8);
        let mut origins = vec![(0, 0), (0, y), (x, 0), (x, y)];
        origins.sort_unstable();
        origins.dedup();
        origins.into_iter().find_map(|origin| Self::detect_at(planes, origin))
    }

    fn detect_at(planes: &[&Plane], (left, top): (usize, usize)) -> Option<Self> {
        let mut places = Vec::new();
        for plane in planes {
            for y in (top..plane.height.saturating_sub(7)).step_by(8) {
                places.extend(
                    (left..plane.width.saturating_sub(7)).step_by(8).map(|x| (plane, x, y)),
                );
            }
        }
        let places = places.iter().step_by(1 + places.len() / MAX_BLOCKS);
        let blocks: Vec<Block> = places.map(|&(plane, x, y)| spectrum(plane, x, y)).collect();

        // Drawn patterns can have regular coefficients too, but they keep their finest ones.
        let busy = blocks.iter().filter(|block| block[0][1].abs() + block[1][0].abs() > 4.0);
        let is_cut =
            |block: &&Block| block[5..].iter().flat_map(|row| &row[5..]).all(|c| c.abs() < 2.0);
        if 2 * busy.clone().filter(is_cut).count() < busy.count() {
            return None;
        }
        let scale_of = |&(v, u): &(usize, usize)| {
            let sizes: Vec<f32> = blocks.iter().map(|block| block[v][u].abs()).collect();
            Some(step_of(&sizes)? / f32::from(STEPS[v][u]))
        };
        let scales: Vec<f32> = PROBED.iter().filter_map(scale_of).collect();
        (scales.len() >= 2)
            .then(|| Self { scale: scales.iter().sum::<f32>() / scales.len() as f32 })
    }

    /// The quality setting of libjpeg that comes nearest.
    pub fn quality(&self) -> u8 {
        (if self.scale > 1.0 { 50.0 / self.scale } else { 100.0 - 50.0 * self.scale }).round() as u8
    }

    pub fn compress(&self, plane: &mut Plane) {
        let inverse: Block = std::array::from_fn(|x| std::array::from_fn(|k| COSINES[k][x]));
        for top in (0..plane.height).step_by(8) {
            for left in (0..plane.width).step_by(8) {
                let mut block = spectrum(plane, left, top);
                for (value, step) in block.as_flattened_mut().iter_mut().zip(STEPS.as_flattened()) {
                    let step = (f32::from(*step) * self.scale).min(255.0);
                    *value = (*value / step).round() * step;
                }
                let width = (plane.width - left).min(8);
                for (y, row) in (top..plane.height).zip(transform(&block, &inverse)) {
                    plane.values[y * plane.width + left..][..width].copy_from_slice(&row[..width]);
                }
            }
        }
    }

    /// The root mean square of what compression changes.
    pub fn error_on(&self, planes: &[Plane]) -> f32 {
        let squares = planes.iter().flat_map(|plane| {
            let mut compressed = plane.clone();
            self.compress(&mut compressed);
            compressed.zip(plane, |a, b| (a - b) * (a - b)).values
        });
        (squares.sum::<f32>() / planes.iter().map(Plane::area).sum::<usize>() as f32).sqrt()
    }
}

/// The step of which `sizes` are multiples, if there is one.
fn step_of(sizes: &[f32]) -> Option<f32> {
    let fit = |step: f32| {
        let multiples = sizes.iter().map(|size| size / step).filter(|multiple| *multiple > 0.5);
        let (count, ones, miss) = multiples.fold((0.0, 0.0, 0.0), |(count, ones, miss), m| {
            (count + 1.0, ones + f32::from(m < 1.5), miss + (m - m.round()).abs())
        });
        // By chance the mean miss is a quarter. One value alone is a multiple of itself.
        (count >= 24.0 && ones < count && ones > 0.0).then_some((miss / count, step))
    };
    let fits = (3..=160u8).filter_map(|step| fit(f32::from(step)));
    fits.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(miss, _)| *miss < 0.13).map(|(_, step)| step)
}

fn spectrum(plane: &Plane, left: usize, top: usize) -> Block {
    let at = |x: usize, y: usize| {
        plane.at(mirror(x as isize, plane.width), mirror(y as isize, plane.height))
    };
    transform(&std::array::from_fn(|y| std::array::from_fn(|x| at(left + x, top + y))), &COSINES)
}

/// `basis` applied along both axes.
fn transform(block: &Block, basis: &Block) -> Block {
    let dot = |a: &[f32; 8], b: &[f32; 8]| a.iter().zip(b).map(|(a, b)| a * b).sum();
    let pass = |block: &Block| basis.map(|wave| block.map(|row| dot(&wave, &row)));
    pass(&pass(block))
}

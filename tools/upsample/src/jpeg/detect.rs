//! Finds JPEG's blocks in the pixels of a file that was saved again, as a PNG or as a finer JPEG.

use bakehouse_assets::image::Size;
use bakehouse_imaging::plane::Plane;

use super::dct::{Block, DCT};
use super::quantiser::STANDARD;
use super::{Compression, Quantiser};

/// The coefficients that are seldom zero, and so show their steps.
const PROBED: [(usize, usize); 3] = [(0, 1), (1, 0), (1, 1)];
const MAX_BLOCKS: usize = 1000;

impl Compression {
    /// `planes` are cut from an image of `size` at multiples of 8. They are taken to have the
    /// standard table at some scale. Nothing is known of chroma, so it gets the same.
    pub fn detect(planes: &[&Plane], size: Size) -> Option<Self> {
        // In an image that was turned upright, the grid may start from the far side.
        let (x, y) = (size.width as usize % 8, size.height as usize % 8);
        let mut origins = vec![(0, 0), (0, y), (x, 0), (x, y)];
        origins.sort_unstable();
        origins.dedup();
        origins.into_iter().find_map(|origin| {
            let luma = Quantiser::standard(scale_at(planes, origin)?);
            let origin = [origin.0 as isize, origin.1 as isize];
            Some(Self { luma, chroma: [luma; 2], has_chroma: false, subsampling: [1, 1], origin })
        })
    }
}

/// What the standard steps were multiplied by, if blocks start at `left`, `top`.
fn scale_at(planes: &[&Plane], (left, top): (usize, usize)) -> Option<f32> {
    let mut places = Vec::new();
    for plane in planes {
        for y in (top..plane.height.saturating_sub(7)).step_by(8) {
            places.extend((left..plane.width.saturating_sub(7)).step_by(8).map(|x| (plane, x, y)));
        }
    }
    let places = places.iter().step_by(1 + places.len() / MAX_BLOCKS);
    let blocks: Vec<Block> =
        places.map(|&(plane, x, y)| DCT.coefficients(plane, x as isize, y as isize)).collect();

    // Drawn patterns can have regular coefficients too, but they keep their finest ones.
    let busy = blocks.iter().filter(|block| block[0][1].abs() + block[1][0].abs() > 4.0);
    let is_cut =
        |block: &&Block| block[5..].iter().flat_map(|row| &row[5..]).all(|c| c.abs() < 2.0);
    if 2 * busy.clone().filter(is_cut).count() < busy.count() {
        return None;
    }
    let scale_of = |&(v, u): &(usize, usize)| {
        let sizes: Vec<f32> = blocks.iter().map(|block| block[v][u].abs()).collect();
        Some(step_of(&sizes)? / f32::from(STANDARD[v][u]))
    };
    let scales: Vec<f32> = PROBED.iter().filter_map(scale_of).collect();
    (scales.len() >= 2).then(|| scales.iter().sum::<f32>() / scales.len() as f32)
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
